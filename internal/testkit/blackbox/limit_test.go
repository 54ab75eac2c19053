package blackbox

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"ebb/evict"
	"ebb/internal/testkit/servertest"
)

const limitOOM = "OOM command not allowed when used memory > 'maxmemory'."

// limitWrites add about n bytes to a key, one for each type.
var limitWrites = map[string]func(key string, n int) []any{
	"string": func(key string, n int) []any { return []any{"APPEND", key, strings.Repeat("v", n)} },
	"list":   func(key string, n int) []any { return []any{"RPUSH", key, "a", strings.Repeat("v", n)} },
	"set":    func(key string, n int) []any { return []any{"SADD", key, "a", strings.Repeat("v", n)} },
	"hash":   func(key string, n int) []any { return []any{"HSET", key, "a", n, "b", strings.Repeat("v", n)} },
	"zset":   func(key string, n int) []any { return []any{"ZADD", key, n, "a", 2, strings.Repeat("v", n)} },
	"stream": func(key string, n int) []any { return []any{"XADD", key, "*", "a", strings.Repeat("v", n)} },
	"json": func(key string, n int) []any {
		return []any{"JSON.SET", key, "$", `["` + strings.Repeat("v", n) + `"]`}
	},
}

// limitFillUp sets small keys until one is refused.
func limitFillUp(c *servertest.Client) {
	for _, valueLen := range []int{1000, 0} {
		for i := 0; !c.Do("SET", fmt.Sprint("filler", valueLen, ":", i), strings.Repeat("v", valueLen)).IsError(); i++ {
		}
	}
}

func TestLimitHoldsAndIsUsedUnderEveryPolicyAndType(t *testing.T) {
	t.Parallel()
	const limit = 512 << 10
	for _, policy := range evict.Names() {
		c := evictionServer(t, policy, 0, "--maxmemory", fmt.Sprint(limit))
		var commands [][]any
		for i := range 400 {
			for typ, write := range limitWrites {
				key := fmt.Sprint(typ, i)
				commands = append(commands, write(key, 20+i*37%900), []any{"EXPIRE", key, 1000}, []any{"MEMUSAGE"})
			}
		}
		for i, reply := range c.Pipeline(commands...) {
			if reply.IsError() && (policy != "noeviction" || reply.Text != limitOOM || i%3 != 0) ||
				i%3 == 2 && reply.Int > limit {
				t.Fatalf("%s: %v got %v", policy, commands[i][0], reply)
			}
		}
		if used := c.Must("MEMUSAGE").Int; used < limit*95/100 {
			t.Errorf("%s uses only %d bytes of %d", policy, used, limit)
		}
	}
}

func TestLimitOfKeysSpansDatabases(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "lru", 10)
	evictionFill(c, "k", 10, 1)
	c.Want("OK", "SELECT", 3)
	evictionFill(c, "k", 4, 1)
	c.Want("OK", "SELECT", 0)
	c.Want(6, "DBSIZE")
	c.Want("OK", "CONFIG", "SET", "maxmemory-policy", "noeviction")
	c.WantError(limitOOM, "SET", "new", 1)
	c.WantError(limitOOM, "COPY", "k9", "new")
	c.Want("OK", "SET", "k9", "an existing key may grow")
	c.Want("OK", "RENAME", "k9", "new")
	c.Want(1, "MOVE", "new", 3)
}

func TestLimitIsNotMistakenByAWriteThatShrinks(t *testing.T) {
	t.Parallel()
	for _, maxKeys := range []int{0, math.MaxInt64} {
		c := evictionServer(t, "allkeys-lru", maxKeys)
		evictionFill(c, "k", 10, 100)
		c.Want("OK", "RENAME", "k0", "k1")
		c.Want("OK", "SET", "k2", "")
		c.Want(9, "DBSIZE")
	}
}

func TestLimitEvictsDownToTheTarget(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "lru", 1000, "--eviction-target", "95")
	evictionFill(c, "k", 1000, 1)
	c.Want(1000, "DBSIZE")
	c.Want("OK", "SET", "one more", 1)
	c.Want(950, "DBSIZE")

	c.Want("OK", "CONFIG", "SET", "maxkeys", 0, "maxmemory", 1_000_000, "eviction-target", 50)
	for i := 0; c.InfoInt("evicted_keys") == 51; i++ {
		c.Want("OK", "SET", fmt.Sprint("large", i), strings.Repeat("v", 10_000))
	}
	c.Eventually(servertest.Between{480_000, 500_000}, "MEMUSAGE")
}

func TestLimitHasOtherNames(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory_mb", "2", "--eviction_policy", "arc").Client()
	c.Want([]string{"maxmemory", "2097152"}, "CONFIG", "GET", "maxmemory")
	c.Want([]string{"maxmemory-policy", "arc"}, "CONFIG", "GET", "maxmemory-policy")
}

func TestLimitLoweredEvictsWhileWritesGoOn(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"allkeys-lru", "arc", "adaptive"} {
		c := evictionServer(t, policy, 0)
		evictionFill(c, "k", 30_000, 100)
		replies := c.Pipeline([]any{"CONFIG", "SET", "maxmemory", 1_000_000}, []any{"SET", "a", 1}, []any{"MEMUSAGE"})
		if replies[1].IsError() || replies[2].Int < 2_000_000 {
			t.Errorf("%s: the write should neither fail nor wait for the eviction: %v", policy, replies)
		}
		c.Eventually(servertest.Between{950_000, 1_000_000}, "MEMUSAGE")
		// No key may have gone for state that the policy drops in its next cycle.
		time.Sleep(250 * time.Millisecond)
		c.Want(servertest.Between{950_000, 1_000_000}, "MEMUSAGE")
	}
}

func TestLimitRefusalChangesNothing(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"noeviction", "allkeys-lru", "arc", "adaptive", "volatile-lru"} {
		s := servertest.Start(t, "--maxmemory", "1mb", "--maxmemory-policy", policy)
		c := s.Client()
		evictionFill(c, "bystander", 100, 100, "EX", 1000)
		for typ, write := range limitWrites {
			c.Must(write(typ, 10)...)
		}
		before, used := s.Data(), c.Must("MEMUSAGE").Int
		for typ, write := range limitWrites {
			c.WantError(limitOOM, write(typ, 1<<20)...)
			c.WantError(limitOOM, write("absent", 1<<20)...)
		}
		half := strings.Repeat("v", 600<<10)
		c.WantError(limitOOM, "MSET", "a", half, "b", half)
		c.WantError(limitOOM, "SETRANGE", "absent", 2<<20, "x")
		c.WantError(limitOOM, "SETBIT", "absent", 16<<20, 1)
		servertest.WantSameData(t, s.Data(), before)
		c.Eventually(used, "MEMUSAGE")
	}
}

func TestLimitEvictsNothingForACopyThatIsRefused(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "volatile-lru", 0)
	c.Fill(20, func(i int) []any { return []any{"RPUSH", "source", strings.Repeat("v", 500)} })
	c.Want("OK", "SET", "victim", strings.Repeat("v", 2000), "EX", 1000)
	used := c.Must("MEMUSAGE").Int
	// The limit rises in small steps, through the point where the copy nearly fits.
	for limit := used + 1000; ; limit += 16 {
		c.Want("OK", "CONFIG", "SET", "maxmemory", limit)
		if reply := c.Do("COPY", "source", strings.Repeat("k", 200)); !reply.IsError() {
			break
		}
		c.Want(1, "EXISTS", "victim")
		c.Eventually(used, "MEMUSAGE")
	}
	c.Want(0, "EXISTS", "victim")
}

func TestLimitEvictsNothingForAValueThatNearlyFits(t *testing.T) {
	t.Parallel()
	const limit = 12_000
	for _, policy := range []string{"arc", "adaptive"} {
		c := evictionServer(t, policy, 0, "--maxmemory", fmt.Sprint(limit))
		// Small keys leave many ghosts, which a few large keys then keep.
		evictionFill(c, "large", 2, 2500)
		for i := range 300 {
			c.Pipeline([]any{"SET", i, 1}, []any{"GET", "large0"}, []any{"GET", "large1"})
		}
		evictionFill(c, "last", 1, 3000)
		keys := c.Must("DBSIZE").Int
		for size := limit; c.Do("SET", strings.Repeat("k", size%200),
			strings.Repeat("v", size-size%200)).IsError(); size -= 8 {
			c.Want(keys, "DBSIZE")
		}
	}
}

func TestLimitAcceptsAValueThatNeedsNearlyAllOfIt(t *testing.T) {
	t.Parallel()
	for _, policy := range evict.Names()[1:] {
		c := evictionServer(t, policy, 0, "--maxmemory", "256kb")
		evictionFill(c, "k", 2000, 100, "EX", 1000)
		evictionRead(c, "k", 2000)
		evictionFill(c, "l", 1000, 100, "EX", 1000)
		if reply := c.Do("SET", "large", strings.Repeat("v", 245_000)); reply.IsError() {
			t.Errorf("%s: %v", policy, reply)
		}
	}
}

func TestLimitLeavesReadsDeletesPopsAndExpireWorking(t *testing.T) {
	t.Parallel()
	const limit = 256 << 10
	c := evictionServer(t, "noeviction", 0, "--maxmemory", fmt.Sprint(limit))
	for typ, write := range limitWrites {
		c.Must(write(typ, 100)...)
	}
	limitFillUp(c)
	c.WantError(limitOOM, "SET", "new", strings.Repeat("v", 100))
	c.Want(100, "STRLEN", "string")
	c.Fill(100, func(i int) []any { return []any{"EXPIRE", fmt.Sprint("filler1000:", i), 1000} })
	c.Want(servertest.Between{900, 1000}, "TTL", "filler1000:99")
	for _, command := range [][]any{
		{"GETEX", "string", "EX", 100}, {"LPOP", "list"}, {"SPOP", "set"}, {"ZPOPMIN", "zset"}, {"HDEL", "hash", "a"},
		{"XTRIM", "stream", "MAXLEN", 0}, {"JSON.ARRPOP", "json"}, {"RENAME", "list", "a longer name"}, {"GETDEL", "string"},
	} {
		c.Must(command...)
		c.Want(servertest.Between{0, limit}, "MEMUSAGE")
	}
	c.Fill(20, func(i int) []any { return []any{"DEL", fmt.Sprint("filler1000:", i)} })
	c.Want("OK", "SET", "new", 1)
}

func TestLimitIsNotSpentOnClients(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru")
	c := s.Client()
	evictionFill(c, "k", 3000, 1000)
	c.Want("OK", "SET", "large", strings.Repeat("v", 1<<20))
	evicted, used := c.InfoInt("evicted_keys"), c.Must("MEMUSAGE").Int
	for range 4 {
		// Each reply is larger than a socket's buffers.
		s.Client().SendRaw(strings.Repeat("MGET"+strings.Repeat(" large", 20)+"\r\n", 10))
	}
	servertest.Eventually(t, "replies to wait for the clients", func() bool {
		return c.InfoInt("mem_clients_normal") > 1<<20
	})
	c.Want(used, "MEMUSAGE")
	if now := c.InfoInt("evicted_keys"); now != evicted {
		t.Errorf("%d keys were evicted", now-evicted)
	}
}

func TestLimitCountsTheSlackOfGrowingStrings(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "noeviction", 0)
	sizes := map[int64]bool{}
	for i := range int64(1000) {
		replies := c.Pipeline([]any{"APPEND", "k", strings.Repeat("v", 50)}, []any{"MEMUSAGE"})
		sizes[replies[1].Int] = true
		if replies[1].Int < 50*(i+1) {
			t.Fatalf("%d bytes counted for %d", replies[1].Int, 50*(i+1))
		}
	}
	if len(sizes) > 120 {
		t.Errorf("1000 appends moved the value %d times", len(sizes))
	}
}
