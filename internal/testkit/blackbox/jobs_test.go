package blackbox

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func fillSet(c *servertest.Client, key string, n int) {
	c.Fill(n/100, func(i int) []any {
		command := []any{"SADD", key}
		for j := range 100 {
			command = append(command, fmt.Sprintf("%s:%030d", key, i*100+j))
		}
		return command
	})
}

func TestSlowReaderHoldsUpNoWriterAndGetsTheOldValue(t *testing.T) {
	t.Parallel()
	const items = 4000
	s := servertest.Start(t)
	c, reader, item := s.Client(), s.Client(), strings.Repeat("x", 8000)
	c.Fill(items, func(int) []any { return []any{"RPUSH", "list", item} })
	reader.Send("LRANGE", "list", 0, -1)
	c.EventuallyInfo("running_jobs", 1)
	c.Want(items, "LLEN", "list")
	if held := c.InfoInt("mem_clients_normal"); held > 4<<20 {
		t.Errorf("a reply that nobody reads takes %d bytes", held)
	}
	c.Want("OK", "LTRIM", "list", 0, 0)
	reader.WantNext(slices.Repeat([]string{item}, items))
}

func TestResultThatCannotFitEvictsNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-lru").Client()
	fillSet(c, "a", 30_000)
	fillSet(c, "b", 30_000)
	c.Must("SET", "bystander", 1)
	for _, command := range []string{
		"SUNIONSTORE out a b", "ZUNIONSTORE out 2 a b", "ZUNION 2 a b", "SORT a BY nosort GET # GET # GET # STORE out",
	} {
		c.WantError("OOM", strings.Fields(command))
		c.Want(servertest.Unordered{"a", "b", "bystander"}, "KEYS", "*")
	}
	c.Want(60_000, "SUNIONCARD", 2, "a", "b")
}

func TestWideCommandsAgreeWithRedisAndReplay(t *testing.T) {
	t.Parallel()
	var keys, pairs []string
	for i := range 9000 {
		keys = append(keys, "k"+strconv.Itoa(i%8900))
		pairs = append(pairs, keys[i], strconv.Itoa(i))
	}
	s, redis := servertest.Start(t, "--appendonly", "yes"), servertest.StartRedis(t)
	c := servertest.NewComparer(t, s.Client(), redis.Client())
	for _, command := range [][]any{
		{"MSETNX", pairs}, {"DEL", keys[500:]}, {"MSETNX", pairs}, {"MGET", keys}, {"EXISTS", keys}, {"MSET", pairs[900:]},
	} {
		c.Do(command...)
	}
	servertest.WantSameData(t, s.Restart().Data(), redis.Data())
	small := servertest.Start(t, "--maxmemory", "60kb").Client()
	small.WantError("OOM", "MSET", pairs)
	small.Want(0, "DBSIZE")
}

func TestFullServerCanDrainAQueueAndEvictsAKeyThatFillsIt(t *testing.T) {
	t.Parallel()
	c, item := servertest.Start(t, "--maxmemory", "1mb").Client(), strings.Repeat("x", 1000)
	length := 0
	for !c.Do("RPUSH", "queue", item).IsError() {
		length++
	}
	for range length {
		c.Want(item, "LMOVE", "queue", "done", "LEFT", "RIGHT")
	}
	const grow = "redis.call('DEL', 'none', ARGV[1]) for i = 1, 5000 do redis.call('RPUSH', 'more', ARGV[2]) end"
	c.Must("RPOP", "done", 20)
	c.Must("SET", "first", 1)
	c.WantError("OOM", "EVAL", grow, 0, "first", item)
	c.Want(servertest.Between{1 << 20, 1 << 20 * 105 / 100}, "MEMUSAGE")
	c.Must("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
	c.Fill(3*length, func(int) []any { return []any{"RPUSH", "queue", item} })
	c.Want(servertest.Between{1, int64(length) * 11 / 10}, "LLEN", "queue")
}

func TestCommandsAroundOneWithVeryManyArgumentsAllRun(t *testing.T) {
	c := servertest.Start(t).Client()
	for _, n := range []int{10_000, 20_000, 100_000} {
		push := []any{"RPUSH", n}
		for range n {
			push = append(push, "x")
		}
		replies := c.Pipeline([]any{"LLEN", n}, push, []any{"LLEN", n}, push, push, []any{"LLEN", n})
		for i, pushes := range []int{0, 1, 1, 2, 3, 3} {
			if replies[i].Int != int64(pushes*n) {
				t.Errorf("reply %d with %d arguments is %v", i, n, replies[i])
			}
		}
	}
}
