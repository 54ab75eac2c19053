package blackbox

import (
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestHashCommandsAgreeWithRedis(t *testing.T) {
	for name, limit := range map[string]string{"packed": "400", "table": "4"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			servertest.Sequence{
				Flags: []string{"--hash-max-listpack-entries", limit, "--hash-max-listpack-value", limit},
				Setup: "SET k5 x",
				Templates: []string{
					"(HSET|HMSET) <key> (<member> <value>)...", "HSET <key> <member> <value> [<member>]",
					"HSETNX <key> <member> <value>",
					"(HGET|HEXISTS|HSTRLEN) <key> <member>", "HMGET <key> <member>...", "HDEL <key> <member>... <member>...",
					"(HLEN|HKEYS|HVALS|HGETALL) <key>", "HINCRBY <key> <member> <int>", "HINCRBYFLOAT <key> <member> <float>",
					"HRANDFIELD <key> [(<index>|x|-9223372036854775808) [WITHVALUES|x]]",
					"HSCAN <key> 0 COUNT 1000 [MATCH <member>*|COUNT 0|TYPE hash|MATCH]", "COPY <key> k0 REPLACE",
				},
			}.Run(t)
		})
	}
}

func TestHashRandomFieldsComeWithTheirValues(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	for _, size := range []int{20, 1000} {
		c.Fill(size, func(i int) []any { return []any{"HSET", "h", i, "v" + strconv.Itoa(i)} })
		for _, count := range []int{3, size - 1, size, -2 * size} {
			pairs, fields := c.Must("HRANDFIELD", "h", count, "WITHVALUES").Strings(), map[string]bool{}
			for i := 0; i < len(pairs); i += 2 {
				fields[pairs[i]] = true
				if pairs[i+1] != "v"+pairs[i] {
					t.Fatalf("field %s came with %s", pairs[i], pairs[i+1])
				}
			}
			if len(pairs) != 2*max(count, -count) || count > 0 && len(fields) != count {
				t.Errorf("a count of %d gave %d pairs, %d of them distinct", count, len(pairs)/2, len(fields))
			}
		}
	}
	c.WantError("out of range", "HRANDFIELD", "h", -1<<40)
}

func TestHashRefusedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	huge := strings.Repeat("x", 2<<20)
	c.Want(1, "HSET", "h", "a", 1)
	c.WantError("OOM", "HSET", "h", "a", 2, "b", huge)
	c.WantError("OOM", "HSETNX", "fresh", "b", huge)
	c.WantError("OOM", "HINCRBY", "fresh", huge, 1)
	c.Want([]string{"a", "1"}, "HGETALL", "h")
	c.Want(1, "DBSIZE")
}
