package blackbox

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ebb/internal/testkit/records"
	"ebb/internal/testkit/servertest"
)

// Under an LFU policy values are compressed without first having to be idle, which keeps these tests short.
var compressionFlags = []string{"--compression", "yes", "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lfu"}

func setOrders(c *servertest.Client, from, to int) {
	c.Fill(to-from, func(i int) []any { return []any{"SET", fmt.Sprint("o", from+i), records.Order(from + i)} })
}

func TestCommandsSeeTheOriginalsOfCompressedStrings(t *testing.T) {
	t.Parallel()
	ebb, redis := servertest.Start(t, compressionFlags...), servertest.StartRedis(t)
	c := servertest.NewComparer(t, ebb.Client(), redis.Client())
	setOrders(c.Ebb, 0, 300)
	setOrders(c.Redis, 0, 300)
	c.Ebb.EventuallyInfo("compression_values", 300)
	c.Lines(`STRLEN o0
		EXPIRE o0 1000
		RENAME o0 renamed
		MOVE o1 1`)
	c.Ebb.EventuallyInfo("compression_decodes", 0)
	c.Lines(`GET renamed
		OBJECT ENCODING renamed
		GETEX o2 EX 1000
		GETRANGE o3 5 -5
		COPY o4 copied
		BITCOUNT o5
		LCS o6 o7 LEN
		BITOP XOR mixed o8 o9 o10
		RPUSH numbers 11 12 13
		SORT numbers BY o* ALPHA GET o*
		EVAL 'return redis.call("GET", KEYS[1])' 1 o14`)
	if n := c.Ebb.InfoInt("compression_values"); n < 300 {
		t.Errorf("reads have left %d values compressed", n)
	}
	c.Lines(`APPEND o20 tail
		SETRANGE o21 3 middle
		SETBIT o22 9 1
		BITFIELD o23 INCRBY u8 0 1
		INCR o24
		PFADD o25 a
		GETSET o26 new
		GETDEL o27`)
	keys := []string{}
	for i := range 300 {
		keys = append(keys, fmt.Sprint("o", i))
	}
	c.Do("MGET", keys)
	c.Redis.Want("OK", "RESTORE", "o30", 0, c.Ebb.Must("DUMP", "o30").Text, "REPLACE")
	c.Ebb.Want("OK", "CONFIG", "SET", "compression", "no")
	servertest.WantSameData(t, ebb.Data(), redis.Data())

	c.Ebb.Must("SAVE")
	saved, err := os.ReadFile(filepath.Join(ebb.Dir(), "dump.rdb"))
	if err != nil {
		t.Fatal(err)
	}
	redis.Kill()
	if err := os.WriteFile(filepath.Join(redis.Dir(), "dump.rdb"), saved, 0o600); err != nil {
		t.Fatal(err)
	}
	servertest.WantSameData(t, redis.Restart().Data(), ebb.Data())
}

func TestRestartKeepsKeysThatFitOnlyCompressed(t *testing.T) {
	t.Parallel()
	for _, persistence := range [][]string{{"--save", "3600 1"}, {"--appendonly", "yes"}} {
		t.Run(persistence[0], func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, append(persistence, compressionFlags...)...)
			c := s.Client()
			const keys = 5000
			setOrders(c, 0, 500)
			c.EventuallyInfo("compression_values", 500)
			setOrders(c, 500, keys)
			c.EventuallyInfo("compression_values", keys)
			c.EventuallyInfo("compression_pending", 0)
			limit := c.InfoInt("used_memory") - c.InfoInt("mem_compression") + 150_000
			if original := c.InfoInt("compression_original_bytes"); original < 2*limit {
				t.Fatalf("values of %d bytes need a limit of %d", original, limit)
			}
			want := s.Data()
			s.Restart("--maxmemory", fmt.Sprint(limit)).Client().Want(keys, "DBSIZE")
			servertest.WantSameData(t, s.Data(), want)
		})
	}
}

func TestReplicaGetsOriginalsAndCompressesThemItself(t *testing.T) {
	t.Parallel()
	primary := servertest.Start(t, append([]string{"--repl-diskless-sync-delay", "0"}, compressionFlags...)...)
	c := primary.Client()
	setOrders(c, 0, 300)
	c.EventuallyInfo("compression_values", 300)
	follow := []string{"--replicaof", "127.0.0.1", primary.Port()}
	own := servertest.Start(t, append(follow, compressionFlags...)...)
	redis := servertest.StartRedis(t, follow...)
	c.Must("APPEND", "o1", "tail")
	c.Must("COPY", "o2", "copied")
	for _, replica := range []*servertest.Server{own, redis} {
		replica.Client().Eventually(1, "EXISTS", "copied")
		servertest.WantSameData(t, replica.Data(), primary.Data())
	}
	own.Client().EventuallyInfo("compression_values", 301)
}

func TestForcedCompressionTakesEveryString(t *testing.T) {
	t.Parallel()
	if !servertest.StoreCheck {
		t.Skip("only the storecheck build forces compression")
	}
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Do("MSET", "empty", "", "number", 1, "random", records.Noise(1, 100))
		c.Do("INCR", "number")
		if n := c.Ebb.InfoInt("compression_values"); n != 3 {
			t.Errorf("%d of 3 values are compressed", n)
		}
	})
}

// Each value is 64 KB when read, and all of them together many times the limit.
func TestFullServerReadsManyLongCompressedValuesAtOnce(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, compressionFlags...).Client()
	value := func(i int) string { return strings.Repeat(records.Order(i), 200)[:64<<10] }
	var keys []string
	for i := range 100 {
		keys = append(keys, fmt.Sprint(i))
		c.Must("SET", i, value(i))
	}
	c.EventuallyInfo("compression_values", len(keys))
	c.Want("OK", "CONFIG", "SET", "maxmemory-policy", "noeviction", "maxmemory", 1)
	for i, got := range c.Must("MGET", keys).Strings() {
		if got != value(i) {
			t.Fatalf("value %d reads %.60q", i, got)
		}
	}
	c.WantError("OOM", "SETBIT", 0, 0, 1)
	c.Want(value(0), "GETEX", 0, "PERSIST")
	c.EventuallyInfo("mem_scratch", 0)
}

func TestAdviceSaysWhetherCompressionPays(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	wantAdvice := func(part string) {
		t.Helper()
		if advice := c.Must("MEMORY", "ADVISE").Text; !strings.Contains(advice, part) {
			t.Errorf("no %q in %q", part, advice)
		}
	}
	wantAdvice("no keys to try it on")
	c.Fill(100, func(i int) []any { return []any{"SET", i, records.Noise(i, 500)} })
	wantAdvice("Leave compression off. It shrinks 0 of")
	setOrders(c, 0, 300)
	wantAdvice("Set compression to yes")
	c.Want("OK", "CONFIG", "SET", "compression", "yes")
	wantAdvice("Compression is on")
}
