package blackbox

import (
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestListCommandsAgreeWithRedis(t *testing.T) {
	for name, size := range map[string]string{"packed": "-2", "deque": "2"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			servertest.Sequence{
				Flags: []string{"--list-max-listpack-size", size},
				Setup: "SET text x",
				Words: map[string]servertest.Word{
					"key": servertest.Mostly(servertest.OneOf("k0", "k1", "k2"), servertest.OneOf("text", "k3")),
					"end": servertest.Mostly(servertest.OneOf("LEFT", "right"), servertest.OneOf("up")),
					"item": servertest.Mostly(servertest.OneOf("a", "b", "1", "01", "-300"),
						servertest.OneOf("", strings.Repeat("m", 300), strings.Repeat("l", 3000),
							"-9223372036854775808")),
					"rank": servertest.Mostly(servertest.IntIn(-3, 3),
						servertest.OneOf("x", "9223372036854775807", "-9223372036854775807")),
				},
				Templates: []string{
					"(LPUSH|RPUSH) <key> <item>...", "(LPUSH|RPUSH) <key> <item>...",
					"(LPUSH|RPUSH) <key> <item>... <item>...",
					"(LPUSHX|RPUSHX) <key> <item>...", "(LPOP|RPOP) <key> [<int>]", "LLEN <key>", "LINDEX <key> <int>",
					"LSET <key> <int> <item>", "LRANGE <key> <int> <int>", "LTRIM <key> (<int> <int>|1 -2|1 -1)",
					"LINSERT <key> (BEFORE|after|<end>) <item> <item>", "LREM <key> <int> <item>",
					"LPOS <key> <item> [RANK <rank>] [COUNT <int>] [MAXLEN <int>]",
					"LMOVE <key> <key> <end> <end>", "RPOPLPUSH <key> <key>",
					"LMPOP (1 <key>|2 <key> <key>|<int> <key>) <end> [COUNT <int>]",
					"COPY <key> k3 REPLACE",
				},
			}.Run(t)
		})
	}
}

func TestListBlockingFormsAgreeWithRedisWhenTheyNeedNotWait(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`
			SET text x
			RPUSH l 1 2 3 4 5 6 7 8
			BLPOP none l 0
			BRPOP l text 0
			BLPOP text l 0
			BLPOP l -1
			BLPOP l x
			BLPOP none 0.001
			BLMOVE l m LEFT RIGHT 0
			BLMOVE l text LEFT RIGHT 0
			BLMOVE none text LEFT RIGHT 0.001
			BLMOVE l m LEFT up x
			BRPOPLPUSH l l 0
			BLMPOP x 0 l LEFT
			BLMPOP x 1 l LEFT
			BLMPOP 0 2 none l RIGHT COUNT 2
			BLMPOP 0.001 1 none RIGHT
			LMPOP 1 l LEFT COUNT 1 COUNT 1
			LPOP l 1 2
			MULTI
			BLPOP none 0
			BLMOVE none l LEFT LEFT 0
			BRPOPLPUSH none l 0
			BLMPOP 0 1 none LEFT
			EXEC`)
	})
}

func TestListWaitersAreServedInTurn(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client()
	var waiters []*servertest.Client
	for i, command := range [][]any{
		{"BLPOP", "other", "jobs", 0}, {"BLMOVE", "jobs", "taken", "LEFT", "LEFT", 0},
		{"BRPOP", "taken", 0}, {"BLMPOP", 0, 1, "jobs", "RIGHT", "COUNT", 5},
	} {
		waiters = append(waiters, s.Client())
		waiters[i].Send(command...)
		c.EventuallyInfo("blocked_clients", strconv.Itoa(i+1))
	}
	c.Want(4, "RPUSH", "jobs", "a", "b", "c", "d")
	waiters[0].WantNext([]string{"jobs", "a"})
	waiters[1].WantNext("b")
	waiters[2].WantNext([]string{"taken", "b"})
	waiters[3].WantNext([]any{"jobs", []string{"d", "c"}})
	c.Want(0, "DBSIZE")
}

func TestListRefusedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	huge, large := strings.Repeat("x", 2<<20), strings.Repeat("x", 600<<10)
	c.Want(2, "RPUSH", "jobs", "a", large)
	c.WantError("OOM", "RPUSH", "jobs", "b", huge)
	c.WantError("OOM", "LPUSH", "fresh", huge)
	c.WantError("OOM", "LSET", "jobs", 0, huge)
	c.WantError("OOM", "LINSERT", "jobs", "BEFORE", "a", huge)
	c.WantError("OOM", "LMOVE", "jobs", "fresh", "RIGHT", "LEFT")
	c.Want([]string{"a", large}, "LRANGE", "jobs", 0, -1)
	c.Want(1, "DBSIZE")
}
