package blackbox

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// zsetEncodings keep sorted sets packed, make them outgrow that, and make them large from the start.
var zsetEncodings = []string{"128", "4", "0"}

// zsetUnsignedZero hides the one difference in scores: a large set of Redis's keeps the sign of a zero.
func zsetUnsignedZero(args []string, reply servertest.Reply) servertest.Reply {
	if reply.Text == "-0" {
		reply.Text = "0"
	}
	elems := reply.Elems
	reply.Elems = nil
	for _, elem := range elems {
		reply.Elems = append(reply.Elems, zsetUnsignedZero(args, elem))
	}
	return reply
}

func TestZSetCommandsAgreeWithRedis(t *testing.T) {
	const add = "ZADD <key> (<float> <member>)..."
	for _, entries := range zsetEncodings {
		t.Run(entries, func(t *testing.T) {
			t.Parallel()
			servertest.Sequence{
				Flags: []string{"--zset-max-listpack-entries", entries},
				Setup: "SADD set a b c 1 2 zz\nSADD numbers 1 2 3 300\nSET text x",
				Words: map[string]servertest.Word{
					"key": servertest.Mostly(servertest.OneOf("z1", "z2", "z3", "z4"),
						servertest.OneOf("z1", "z2", "text")),
					"input": servertest.Mostly(servertest.OneOf("z1", "z2", "z3", "z4", "set", "numbers"),
						servertest.OneOf("none", "text")),
					"bound": servertest.Mostly(servertest.OneOf("-inf", "+inf", "0", "(0", "1", "(1", "(3", "100",
						"-2.5"), servertest.OneOf("(inf", "(", "", "x", "nan", "1e999")),
					"lex": servertest.Mostly(servertest.OneOf("-", "+", "[a", "(a", "[c", "(zz", "[1", "(7"),
						servertest.OneOf("[", "(", "", "a", "+a")),
					"weight": servertest.Mostly(servertest.OneOf("1", "2", "0.5"), servertest.OneOf("x", "nan", "4")),
					"small":  servertest.Mostly(servertest.IntIn(-4, 8), servertest.OneOf("x", "-9223372036854775808")),
				},
				Normalize: map[string]servertest.Normalizer{"ZUNION": zsetUnsignedZero, "ZINTER": zsetUnsignedZero},
				Templates: []string{
					add, add, add, add, add, add, "ZADD <key> [NX|XX] [GT|LT] [CH] [INCR] (<float> <member>)...",
					"ZADD <key> NX [XX] <float> [<value>]",
					"ZINCRBY <key> <float> <member>", "ZREM <key> <member>...", "ZCARD <key>", "ZSCORE <key> <member>",
					"ZMSCORE <key> <member>...", "ZRANK|ZREVRANK <key> <member>", "ZCOUNT <key> <bound> <bound>",
					"ZRANGE|ZREVRANGE <key> <int> <int> [REV] [WITHSCORES] [LIMIT <int> <int>]",
					"ZRANGE <key> <bound> <bound> BYSCORE [REV] [LIMIT <int> <int>] [WITHSCORES]",
					"ZRANGEBYSCORE|ZREVRANGEBYSCORE <key> <bound> <bound> [WITHSCORES] [LIMIT <int> <int>]",
					"ZRANGESTORE z3|z4 <key> (<index> <index>)|(<bound> <bound> BYSCORE [LIMIT <int> <int>]) [REV]",
					"ZREMRANGEBYRANK <key> <int> <int>", "ZREMRANGEBYSCORE <key> <bound> <bound>",
					"ZADD lex (0 <member>)...", "ZLEXCOUNT|ZREMRANGEBYLEX lex <lex> <lex>",
					"ZLEXCOUNT lex|text|none <lex> <lex>",
					"ZRANGEBYLEX|ZREVRANGEBYLEX lex <lex> <lex> [LIMIT <int> <int>]",
					"ZRANGE lex <lex> <lex> BYLEX [REV] [WITHSCORES|BYSCORE]",
					"ZPOPMIN|ZPOPMAX <key> [<small>]", "ZMPOP 2 <key> <key> MIN|MAX [COUNT <small>]",
					"ZMPOP <small> <key> MIN|x",
					"ZRANDMEMBER <key> [<small> [WITHSCORES]]", "ZSCAN <key> 0 COUNT 1000 [MATCH a*]",
					"ZUNION|ZINTER|ZDIFF 2 <input> <input> [WEIGHTS <weight> <weight>] " +
						"[AGGREGATE SUM|MIN|MAX|x] [WITHSCORES]",
					"ZUNION|ZINTER|ZDIFF|ZINTERCARD <small> <input>... [WITHSCORES]",
					"ZINTERCARD 2 <input> <input> [LIMIT <int>]",
					"ZUNIONSTORE|ZINTERSTORE z3|z4 2 <input> <input> [WEIGHTS <weight> <weight>] [AGGREGATE MIN|MAX]",
					"ZDIFFSTORE z3|z4 3 <input> <input> <input>", "COPY z1 z2 REPLACE",
				},
			}.Run(t)
		})
	}
}

func TestZSetOfManyMembersAgreesWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		pairs := []any{0.5, strings.Repeat("huge", 30000)}
		for i := range 6000 {
			pairs = append(pairs, math.Sin(float64(i%2000))*1e6, fmt.Sprint("member:", i))
		}
		c.Do("ZADD", "z", pairs)
		c.Lines(`
			OBJECT ENCODING z
			ZRANK z member:4321
			ZCOUNT z (-5000 70000
			ZRANGE z 900000 -inf BYSCORE REV LIMIT 1500 300 WITHSCORES
			ZRANGESTORE most z 7 -300
			ZINTERCARD 2 z most
			ZDIFF 2 z most WITHSCORES
			ZINTER 3 most z most WITHSCORES
			ZUNION 3 most z absent AGGREGATE MAX WITHSCORES
			ZRANGESTORE few z 10 20
			OBJECT ENCODING few
			ZREMRANGEBYRANK z 100 1500
			ZPOPMAX z 200
			ZUNIONSTORE u 2 z few WEIGHTS 0.1 3
			ZINTERSTORE u 2 u z
			ZREMRANGEBYSCORE z -inf +inf
			EXISTS z`)
	})
}

func TestZSetEventsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	zsetCompareEvents(t, `
		ZADD z 1 a 2 b 3 c 4 d 5 e 6 f 7 g
		ZADD z 1 a
		ZADD z INCR 1 a
		ZINCRBY z 0 a
		ZADD none XX 1 a
		ZREM z a none
		ZUNIONSTORE u 1 z
		ZDIFFSTORE u 2 z z
		ZINTERSTORE u 1 z
		ZRANGESTORE u z 0 0
		ZREMRANGEBYLEX u - +
		ZREMRANGEBYRANK z 0 0
		ZREMRANGEBYSCORE z 3 3
		ZPOPMIN z
		BZPOPMAX z 0
		ZMPOP 1 z MAX COUNT 9
		GEOADD g 1 1 a
		GEOSEARCHSTORE u g FROMMEMBER a BYRADIUS 1 m
		GEORADIUS g 1 1 1 km STOREDIST u
		GEORADIUS g 9 9 1 km STORE u`)
}

// zsetCompareEvents wants the same keyspace events from both servers for a script of commands.
func zsetCompareEvents(t *testing.T, script string) {
	t.Helper()
	flags := []string{"--notify-keyspace-events", "KAn"}
	ebb, redis := servertest.Start(t, flags...), servertest.StartRedis(t, flags...)
	ours, theirs := ebb.Client3(), redis.Client3()
	for _, c := range []*servertest.Client{ours, theirs} {
		c.Send("PSUBSCRIBE", "*")
		c.Receive()
	}
	servertest.NewComparer(t, ebb.Client(), redis.Client()).Lines(script)
	if got, want := fmt.Sprint(ours.Pushes()), fmt.Sprint(theirs.Pushes()); got != want {
		t.Errorf("got events\n%s\nwant\n%s", got, want)
	}
}

func TestZSetBlockedClientsAreServedInOrder(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, first, second := s.Client(), s.Client(), s.Client()
	first.Send("BZPOPMAX", "other", "z", 0)
	c.EventuallyInfo("blocked_clients", 1)
	second.Send("BZMPOP", 0, 1, "z", "MIN", "COUNT", 5)
	c.EventuallyInfo("blocked_clients", 2)
	c.Want(3, "ZADD", "z", 1, "a", 2, "b", 3, "c")
	first.WantNext([]string{"z", "c", "3"})
	second.WantNext([]any{"z", [][]string{{"a", "1"}, {"b", "2"}}})
	c.Want(nil, "BZPOPMIN", "z", 0.01)
}

func TestZSetRandomMembersAreDistinctAndBounded(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Fill(300, func(i int) []any { return []any{"ZADD", "z", i, i} })
	ever := map[string]bool{}
	for _, count := range []int{5, 150, 290, 290, 290, 290, 290} {
		seen := map[string]bool{}
		for _, member := range c.Must("ZRANDMEMBER", "z", count).Strings() {
			seen[member], ever[member] = true, true
		}
		if len(seen) != count {
			t.Errorf("asked for %d members, got %d distinct ones", count, len(seen))
		}
	}
	if len(ever) != 300 {
		t.Errorf("only %d members were ever chosen", len(ever))
	}
	c.WantError("ERR", "ZRANDMEMBER", "z", -1<<40)
}

func TestZSetRefusedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	big := strings.Repeat("x", 600<<10)
	c.Want(2, "ZADD", "z", 1, "a", 2, big)
	c.WantError("OOM", "ZADD", "z", 5, "a", 3, big+"y")
	c.WantError("OOM", "ZADD", "new", 3, big)
	c.WantError("OOM", "ZUNIONSTORE", "new", 1, "z")
	c.Want(0, "EXISTS", "new")
	c.Want([]string{"a", "1"}, "ZPOPMIN", "z")
}
