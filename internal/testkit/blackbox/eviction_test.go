package blackbox

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ebb/evict"
	"ebb/internal/testkit/servertest"
)

func evictionServer(t *testing.T, policy string, maxKeys int, flags ...string) *servertest.Client {
	t.Helper()
	flags = append([]string{"--maxmemory-policy", policy, "--maxkeys", fmt.Sprint(maxKeys)}, flags...)
	return servertest.Start(t, flags...).Client()
}

// evictionFill sets prefix0 and so on, with options such as EX.
func evictionFill(c *servertest.Client, prefix string, n, valueLen int, options ...any) {
	value := strings.Repeat("v", valueLen)
	c.Fill(n, func(i int) []any { return append([]any{"SET", fmt.Sprint(prefix, i), value}, options...) })
}

func evictionRead(c *servertest.Client, prefix string, n int) {
	c.Fill(n, func(i int) []any { return []any{"GET", fmt.Sprint(prefix, i)} })
}

func evictionCount(c *servertest.Client, prefix string) int {
	return len(c.Must("KEYS", prefix+"*").Elems)
}

// evictionScript reads each key and sets it if it is absent, in one access.
func evictionScript(c *servertest.Client, keys string) {
	for key := range strings.FieldsSeq(keys) {
		c.Must("SET", key, 1, "NX", "GET")
	}
}

func TestEvictionOrderOfExactPolicies(t *testing.T) {
	t.Parallel()
	for _, row := range []struct{ policy, accesses, left string }{
		{"lru", "a b c d e a c f g", "a c e f g"},
		{"lfu", "a a a b b c c d d e e e f g", "a c d e g"},
		// The protected segment holds four, so the fifth promotion demotes a.
		{"lfru", "a b c d e a b c d e f g", "b c d e g"},
		// A scan passes through T1 and leaves the keys that were read twice.
		{"arc", "a a b b c d e f g h i", "a b g h i"},
		// c returns from B1, straight into T2.
		{"arc", "a a b b c d e f c g h i j", "a b c i j"},
	} {
		c := evictionServer(t, row.policy, 5)
		evictionScript(c, row.accesses)
		if got := c.Do("KEYS", "*"); !servertest.Matches(got, servertest.Unordered(strings.Fields(row.left))) {
			t.Errorf("%s after %s: left %v, want %s", row.policy, row.accesses, got.Strings(), row.left)
		}
	}
}

func TestEvictionKeepsHotKeys(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{
		"allkeys-lru", "volatile-lru", "allkeys-lfu", "volatile-lfu", "lru", "lfu", "lfru", "arc", "adaptive",
	} {
		c := evictionServer(t, policy, 500)
		evictionFill(c, "hot", 50, 8, "EX", 1000)
		for round := range 20 {
			evictionRead(c, "hot", 50)
			evictionFill(c, fmt.Sprint("cold", round, ":"), 100, 8, "EX", 1000)
		}
		if hot := evictionCount(c, "hot"); hot < 48 {
			t.Errorf("%s kept %d of 50 hot keys", policy, hot)
		}
		c.Want(500, "DBSIZE")
		if evicted := c.InfoInt("evicted_keys"); evicted != 1550 {
			t.Errorf("%s counted %d evictions", policy, evicted)
		}
	}
}

func TestEvictionAtRandomIgnoresUseAndDatabase(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"random", "allkeys-random", "volatile-random"} {
		c := evictionServer(t, policy, 0)
		evictionFill(c, "k", 3000, 8, "EX", 1000)
		c.Want("OK", "SELECT", 5)
		evictionFill(c, "k", 1000, 8, "EX", 1000)
		evictionRead(c, "k", 1000)
		c.Want("OK", "CONFIG", "SET", "maxkeys", 2000)
		c.EventuallyInfo("evicted_keys", 2000)
		c.Want(servertest.Between{420, 580}, "DBSIZE")
	}
}

func TestEvictionByTTLTakesTheNearestDeadline(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "volatile-ttl", 5)
	for i, key := range []string{"a", "b", "c", "d", "e"} {
		c.Want("OK", "SET", key, 1, "EX", 100*(i+1))
	}
	c.Want(1, "PERSIST", "a")
	c.Want(1, "EXPIRE", "b", 1000)
	c.Want(1, "EXPIRE", "e", 50)
	for _, victim := range []string{"e", "c", "d", "b"} {
		c.Want("OK", "SET", "after-"+victim, 1)
		c.Want(0, "EXISTS", victim)
	}
	c.WantError("OOM", "SET", "f", 1)
	c.Want(1, "EXISTS", "a")
}

func TestEvictionOfVolatileKeysFindsTheFewAndSparesTheRest(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"} {
		c := evictionServer(t, policy, 5003)
		evictionFill(c, "kept", 5000, 8)
		evictionFill(c, "volatile", 3, 8, "EX", 1000)
		c.WantError("OOM", "MSET", "a", 1, "b", 2, "c", 3, "d", 4)
		c.Want(5003, "DBSIZE")
		c.Want("OK", "MSET", "a", 1, "b", 2, "c", 3)
		kept, volatile := evictionCount(c, "kept"), evictionCount(c, "volatile")
		if kept != 5000 || volatile != 0 {
			t.Errorf("%s left %d keys without a TTL and %d with one", policy, kept, volatile)
		}
	}
}

func TestEvictionFindsTheOnlyKeysThatACommandDoesNotName(t *testing.T) {
	t.Parallel()
	for _, policy := range evict.Names()[1:] {
		c := evictionServer(t, policy, 5002)
		evictionFill(c, "named", 5000, 1, "EX", 1000)
		evictionFill(c, "other", 2, 1, "EX", 2000)
		pairs := []any{"new0", 1, "new1", 1}
		for i := range 5000 {
			pairs = append(pairs, fmt.Sprint("named", i), 2)
		}
		if reply := c.Do("MSET", pairs); reply.IsError() || evictionCount(c, "other") != 0 {
			t.Errorf("%s: %v, with %d other keys left", policy, reply, evictionCount(c, "other"))
		}
	}
}

func TestEvictionCountsOneAccessACommand(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "lfu", 0)
	c.Want("OK", "SET", "k", 1)
	c.Want(1, "OBJECT", "FREQ", "k")
	for i, command := range [][]any{
		{"GET", "k"}, {"SET", "k", 2, "GET"}, {"INCR", "k"}, {"MGET", "k", "k", "k"}, {"GETEX", "k", "EX", 100},
		{"MSET", "k", 1, "k", 2}, {"APPEND", "k", strings.Repeat("x", 500)}, {"TOUCH", "k"},
	} {
		c.Must(command...)
		c.Pipeline([]any{"EXISTS", "k"}, []any{"TYPE", "k"}, []any{"TTL", "k"},
			[]any{"OBJECT", "ENCODING", "k"}, []any{"MEMORY", "USAGE", "k"})
		if got := c.Must("OBJECT", "FREQ", "k").Int; got != int64(i+2) {
			t.Fatalf("the count is %d after %v", got, command[0])
		}
	}
}

func TestEvictionCounterOfSampledLFU(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "allkeys-lfu", 0, "--lfu-log-factor", "0")
	c.Want("OK", "SET", "k0", 1)
	c.Want(5, "OBJECT", "FREQ", "k0")
	c.Fill(20, func(int) []any { return []any{"GET", "k0"} })
	c.Want(25, "OBJECT", "FREQ", "k0")
	c.Want("OK", "CONFIG", "SET", "lfu-log-factor", 10)
	c.Fill(2000, func(int) []any { return []any{"GET", "k0"} })
	c.Want(servertest.Between{26, 50}, "OBJECT", "FREQ", "k0")
	c.WantError("LFU", "OBJECT", "IDLETIME", "k0")
}

func TestEvictionKeepsIdleTimesAcrossASwitch(t *testing.T) {
	t.Parallel()
	c := evictionServer(t, "noeviction", 0)
	c.Want("OK", "SET", "k", 1)
	c.Eventually(servertest.Between{1, 20}, "OBJECT", "IDLETIME", "k")
	for _, policy := range []string{"allkeys-lru", "volatile-ttl", "adaptive", "arc"} {
		c.Want("OK", "CONFIG", "SET", "maxmemory-policy", policy)
		c.Want(servertest.Between{1, 20}, "OBJECT", "IDLETIME", "k")
	}
	c.WantError("LFU", "OBJECT", "FREQ", "k")
}

func TestEvictionSwitchesBetweenAnyTwoPoliciesWhenFull(t *testing.T) {
	t.Parallel()
	const limit = 256 << 10
	c, round := evictionServer(t, "lru", 0, "--maxmemory", fmt.Sprint(limit)), 0
	evictionFill(c, "k", 3000, 100, "EX", 1000)
	for _, from := range evict.Names() {
		for _, to := range evict.Names() {
			for _, policy := range []string{from, to} {
				round++
				c.Want("OK", "CONFIG", "SET", "maxmemory-policy", policy)
				if policy != "noeviction" {
					evictionFill(c, fmt.Sprint(round, ":"), 20, 100, "EX", 1000)
				}
				c.Want(servertest.Between{limit * 3 / 4, limit}, "MEMUSAGE")
			}
		}
	}
	c.Want("OK", "CONFIG", "SET", "maxmemory-policy", "lru")
	c.Eventually(func(stats servertest.Reply) bool {
		return stats.Field("policy.bytes").Int == 16*stats.Field("keys.count").Int
	}, "MEMORY", "STATS")
	c.Want("OK", "CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
	c.EventuallyInfo("mem_policy", 0)
}

func TestEvictionTakesKeysPastTheirDeadlineFirst(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"noeviction", "allkeys-lru", "lru"} {
		c := evictionServer(t, policy, 100)
		evictionFill(c, "old", 50, 8)
		evictionFill(c, "due", 50, 8, "PX", 1)
		time.Sleep(3 * time.Millisecond)
		evictionFill(c, "new", 50, 8)
		old, evicted, expired := evictionCount(c, "old"), c.InfoInt("evicted_keys"), c.InfoInt("expired_keys")
		if old != 50 || evicted != 0 || expired != 50 {
			t.Errorf("%s: %d old keys, %d evicted, %d expired", policy, old, evicted, expired)
		}
	}
}
