package blackbox

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

// The tests in this file are of the commands and options that came after Redis 7.0.

func TestLaterStringCommandsAgree(t *testing.T) {
	t.Parallel()
	servertest.Sequence{
		Later: true, Setup: "RPUSH k5 x",
		Words: map[string]servertest.Word{
			"digest": servertest.OneOf("e6c632b61e964e1f", "E6C632B61E964E1F", "0000000000000000"),
			"number": servertest.OneOf("0", "1", "-3", "2.5", "0.1", "7", "x"),
		},
		Templates: []string{
			"SET <key> <value> [(IFEQ|IFNE) <value>|(IFDEQ|IFDNE) <digest>] [GET] [EX <ttl>|KEEPTTL]", "DIGEST <key>",
			"DELEX <key> [(IFEQ|IFNE|IF) <value>|(IFDEQ|IFDNE) <digest>]", "TTL <key>", "SET k0 a", "RPUSH k5 x",
			"MSETEX (2|2|1|3) <key> <value> <key> <value> [NX|XX] [PX <ttl>|KEEPTTL|EX 0]",
			"INCREX <key> [BYINT <int>] [LBOUND <int>] [UBOUND <int>] [SATURATE] [EX <ttl> [ENX]|PERSIST|EXAT 1]",
			"INCREX <key> BYFLOAT <number> [LBOUND <number>] [UBOUND <number>] [SATURATE] [EX <ttl>]",
			"BITOP (DIFF|DIFF1|ANDOR|ONE) <key> <key>...",
		},
	}.Run(t)
}

func TestLaterHashCommandsAgree(t *testing.T) {
	t.Parallel()
	const fields = "FIELDS (1 <field>|2 <field> <field>)"
	servertest.Sequence{
		Later: true, Setup: "SET k5 x",
		Words: map[string]servertest.Word{
			"field": servertest.OneOf("a", "b", "c", "d", "7"),
			"at":    servertest.OneOf("4000000000", "4000001000", "4000002000", "4000003000", "1"),
		},
		Normalize: map[string]servertest.Normalizer{"HSCAN": func(_ []string, r servertest.Reply) servertest.Reply {
			return servertest.Sorted(nil, r.Elems[1])
		}},
		Templates: []string{
			"HSET <key> (<field> <value>)...", "HDEL <key> <field>", "(HGETALL|HLEN) <key>", "HSCAN <key> 0 NOVALUES",
			"HINCRBY <key> <field> 1", "HINCRBYFLOAT <key> <field> 0.5", "COPY <key> k0 REPLACE",
			"HEXPIREAT <key> <at> [NX|XX|GT|LT] " + fields, "HPEXPIREAT <key> <at>001 " + fields,
			"(HEXPIRE|HPEXPIRE) <key> (0|-1|x) " + fields, "(HEXPIRETIME|HPEXPIRETIME|HPERSIST|HGETDEL) <key> " + fields,
			"HGETEX <key> [EXAT <at>|PERSIST|EX 0] " + fields,
			"HSETEX <key> [FNX|FXX] [EXAT <at>|KEEPTTL] FIELDS (1|2 <field> <value>) <field> <value>",
		},
	}.Run(t)
}

func TestLaterSortedSetCommandsAgree(t *testing.T) {
	t.Parallel()
	servertest.Sequence{
		Later: true, Steps: 600,
		Templates: []string{
			"ZADD <key> (<count> <member>)...", "SADD k5 <member>", "(ZRANK|ZREVRANK) <key> <member> [WITHSCORE|x]",
			"(ZUNION|ZINTER) 2 <key> <key> [WEIGHTS <count> <count>] AGGREGATE COUNT WITHSCORES",
			"(ZUNIONSTORE|ZINTERSTORE) k0 2 <key> <key> AGGREGATE COUNT",
		},
	}.Run(t)
}

func TestLaterStreamCommandsAgree(t *testing.T) {
	t.Parallel()
	const ids, references = "IDS (1 <id>|2 <id> <id>)", "[KEEPREF|DELREF|ACKED]"
	servertest.Sequence{
		Later: true,
		Setup: "XGROUP CREATE s g 0 MKSTREAM\nXGROUP CREATE s h 0\nXGROUP CREATECONSUMER s g c\nXGROUP CREATECONSUMER s h c",
		Words: map[string]servertest.Word{
			"id":    func(r *rand.Rand) string { return "1-" + strconv.Itoa(r.IntN(r.IntN(300)+1)) },
			"group": servertest.OneOf("g", "h"),
		},
		Normalize: map[string]servertest.Normalizer{"XREADGROUP": withoutIdleTimes},
		Templates: []string{
			"XADD s 1-* f <value>", "XADD s " + references + " MAXLEN 60 1-* f v", "XREAD STREAMS s none + +",
			"XTRIM s MINID 1-<count> " + references, "XDELEX s " + references + " " + ids,
			"XACKDEL s <group> " + references + " " + ids, "XACK s <group> <id>...", "XPENDING s <group> [- + 5]",
			"XNACK s <group> (SILENT|FAIL|FATAL) " + ids + " [RETRYCOUNT 3] [FORCE]", "XCLAIM s <group> c 900000 <id>...",
			"XREADGROUP GROUP <group> c COUNT (1|3) [CLAIM 900000] [NOACK] STREAMS s >",
		},
	}.Run(t)
}

// withoutIdleTimes hides how long each entry that XREADGROUP CLAIM returns was idle.
func withoutIdleTimes(_ []string, reply servertest.Reply) servertest.Reply {
	reply.Elems = slices.Clone(reply.Elems)
	for i, elem := range reply.Elems {
		reply.Elems[i] = withoutIdleTimes(nil, elem)
	}
	if len(reply.Elems) == 4 && reply.Elems[2].Kind == respclient.Integer {
		reply.Elems[2] = servertest.Shape(nil, reply.Elems[2])
	}
	return reply
}

// wantTranscript runs lines of "command -> reply", where a reply is written as plainReply does.
func wantTranscript(t *testing.T, c *servertest.Client, transcript string) {
	t.Helper()
	for line := range strings.SplitSeq(strings.TrimSpace(transcript), "\n") {
		command, want, _ := strings.Cut(strings.TrimSpace(line), " -> ")
		reply := c.Do(strings.Fields(command))
		if got := plainReply(reply); want == "" && reply.IsError() || want != "" && got != want {
			t.Errorf("%s gives %s, want %s", command, got, want)
		}
	}
}

func plainReply(reply servertest.Reply) string {
	switch {
	case reply.Nil:
		return "nil"
	case reply.Kind == respclient.Integer:
		return strconv.FormatInt(reply.Int, 10)
	case !reply.IsAggregate():
		return reply.Text
	}
	parts := make([]string, len(reply.Elems))
	for i, elem := range reply.Elems {
		parts[i] = plainReply(elem)
	}
	return "[" + strings.Join(parts, " ") + "]"
}

func TestLaterCommandsGiveTheRepliesOfTheManual(t *testing.T) {
	t.Parallel()
	wantTranscript(t, servertest.Start(t).Client(), `
		SET lock x IFEQ x -> nil
		SET lock x IFNE y -> OK
		DIGEST lock -> eaf06c6480b2cd11
		SET lock y IFDNE eaf06c6480b2cd11 GET -> x
		SET lock y IFDEQ eaf06c6480b2cd11 -> OK
		SET lock z IFDEQ eaf0 -> ERR must be exactly 16 hexadecimal characters
		DELIFEQ lock x -> 0
		DELEX lock IFNE y -> 0
		DELIFEQ lock y -> 1
		MSETEX 2 a 1 b 2 NX EX 100 -> 1
		MSETEX 2 b 3 c 4 XX -> 0
		INCREX b BYINT 9 UBOUND 5 -> [2 0]
		INCREX b BYINT 9 UBOUND 5 SATURATE EX 7 ENX -> [5 3]
		TTL b -> 100
		INCREX b BYFLOAT -0.25 PERSIST -> [4.75 -0.25]
		TTL b -> -1
		MSET p 7 q 5 r 3
		BITOP DIFF d p q -> 1
		BITCOUNT d -> 1
		BITOP ONE d p q r
		BITCOUNT d -> 0
		HSETEX h EXAT 4000000000 FIELDS 2 a 1 b 2 -> 1
		HSETEX h FNX FIELDS 2 b 3 c 4 -> 0
		HINCRBY h a 1 -> 2
		HEXPIREAT h 3999999999 GT FIELDS 2 a z -> [0 -2]
		HGETEX h PERSIST FIELDS 1 b -> [2]
		HEXPIRETIME h FIELDS 2 a b -> [4000000000 -1]
		HEXPIRE h 0 FIELDS 1 a -> [2]
		HSCAN h 0 NOVALUES -> [0 [b]]
		HGETDEL h FIELDS 2 b b -> [2 nil]
		EXISTS h -> 0
		ZADD z 5 a 6 b
		ZREVRANK z a WITHSCORE -> [1 5]
		ZUNION 2 z z WEIGHTS 1 2 AGGREGATE COUNT WITHSCORES -> [a 3 b 3]
		XGROUP CREATE s g 0 MKSTREAM
		XADD s 1 f v
		XADD s 2 f v
		XADD s 3 f v
		XADD t 1 f v
		XREAD STREAMS s + -> [[s [[3-0 [f v]]]]]
		XREAD COUNT 2 MAXCOUNT 3 STREAMS s s t 0 0 0 -> [[s [[1-0 [f v]] [2-0 [f v]]]] [s [[1-0 [f v]]]]]
		XREAD MAXSIZE 1 STREAMS s t 0 0 -> [[s [[1-0 [f v]]]]]
		XREADGROUP GROUP g c MAXSIZE 100 STREAMS s > -> [[s [[1-0 [f v]] [2-0 [f v]]]]]
		XNACK s g SILENT IDS 2 2 9 -> 1
		XPENDING s g 2 + 9 -> [[2-0  -1 0]]
		XDELEX s ACKED IDS 2 1 3 -> [2 2]
		XACKDEL s g ACKED IDS 2 1 3 -> [1 -1]
		XTRIM s MAXLEN 1 ACKED -> 0
		XTRIM s MAXLEN 1 DELREF -> 1
		XPENDING s g -> [0 nil nil nil]
		XREADGROUP GROUP g c CLAIM 1000 STREAMS s > -> [[s [[3-0 [f v] 0 0]]]]`)
}

func TestMovesOfSeveralItemsFollowAModel(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--list-max-listpack-size", "3")
	c, random, lists := s.Client(), rand.New(rand.NewPCG(1, 2)), map[string][]string{}
	pick := func(a, b string) string { return servertest.OneOf(a, b)(random) }
	for step := range 600 {
		source, destination, from, to := pick("a", "b"), pick("a", "b"), pick("LEFT", "RIGHT"), pick("LEFT", "RIGHT")
		amount, order, count := pick("COUNT", "EXACTLY"), pick("OBO", "BULK"), 1+random.IntN(9)
		if step%40 < 4 {
			lists[source] = append(lists[source], strconv.Itoa(step))
			c.Must("RPUSH", source, step)
			c.Must("EXPIRE", source, 100_000)
		}
		reply, old := c.Must("LMOVEM", source, destination, from, to, amount, count, order), lists[source]
		if amount == "EXACTLY" && count > len(old) {
			if !reply.Nil {
				t.Fatalf("%d of %d items were moved: %v", count, len(old), reply)
			}
			continue
		}
		n := min(count, len(old))
		moved, rest := slices.Clone(old[:n]), old[n:]
		if from == "RIGHT" {
			moved, rest = slices.Clone(old[len(old)-n:]), old[:len(old)-n]
		}
		if order == "OBO" && from == to {
			slices.Reverse(moved)
		}
		lists[source] = rest
		if to == "LEFT" {
			lists[destination] = slices.Concat(moved, lists[destination])
		} else {
			lists[destination] = slices.Concat(lists[destination], moved)
		}
		if !slices.Equal(reply.Strings(), moved) {
			t.Fatalf("%s %s %s gives %v, want %v", from, to, order, reply, moved)
		}
		c.Want(lists[source], "LRANGE", source, 0, -1)
		c.Want(lists[destination], "LRANGE", destination, 0, -1)
	}
	want := s.Data()
	servertest.WantSameData(t, s.Restart().Data(), want)
}

func TestExactMoveWaitsForEnoughItems(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, waiter := s.Client(), s.Client()
	waiter.Send("BLMOVEM", "in", "out", "LEFT", "RIGHT", 0, "EXACTLY", 2, "BULK")
	c.EventuallyInfo("blocked_clients", 1)
	c.Want(1, "RPUSH", "in", "a")
	c.Want(3, "RPUSH", "in", "b", "c")
	waiter.WantNext([]string{"a", "b"})
	c.Want(nil, "BLMOVEM", "in", "out", "LEFT", "RIGHT", 0.01, "EXACTLY", 2, "BULK")
}

func TestSetCountsEqualTheSizesOfTheirResults(t *testing.T) {
	t.Parallel()
	c, random := servertest.Start(t).Client(), rand.New(rand.NewPCG(3, 4))
	c.Fill(3000, func(i int) []any { return []any{"SADD", i % 20 * (i % 3), "m" + strconv.Itoa(random.IntN(900))} })
	for range 60 {
		keys, limit := random.Perm(24)[:1+random.IntN(20)], 1+random.IntN(500)
		for _, operation := range []string{"SUNION", "SDIFF"} {
			n := len(c.Must(operation, keys).Elems)
			c.Want(n, operation+"CARD", len(keys), keys)
			c.Want(min(n, limit), operation+"CARD", len(keys), keys, "LIMIT", limit)
		}
		n := c.Must("SUNIONCARD", len(keys), keys).Int
		c.Want(servertest.Between{n * 95 / 100, n * 105 / 100}, "SUNIONCARD", len(keys), keys, "APPROX")
	}
}

func TestBlockedClaimWakesWhenAnEntryIsIdleOrReleased(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, waiter := s.Client(), s.Client()
	wantTranscript(t, c, "XGROUP CREATE s g 0 MKSTREAM\nXADD s 1 f v\nXREADGROUP GROUP g first STREAMS s >")
	claim := func(minIdle int) {
		waiter.Send("XREADGROUP", "GROUP", "g", "second", "BLOCK", 0, "CLAIM", minIdle, "STREAMS", "s", ">")
	}
	wantClaimed := func(idle servertest.Between, deliveries int) {
		waiter.WantNext([]any{[]any{"s", []any{[]any{"1-0", []string{"f", "v"}, idle, deliveries}}}})
	}
	claim(150)
	wantClaimed(servertest.Between{150, 60_000}, 1)
	claim(1_000_000)
	c.EventuallyInfo("blocked_clients", 1)
	c.Want(1, "XNACK", "s", "g", "FAIL", "IDS", 1, "1-0")
	wantClaimed(servertest.Between{1_000_000, math.MaxInt64}, 2)
}

func TestFieldsExpireWithEventsAndStayGoneAfterARestart(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes", "--notify-keyspace-events", "Kgh")
	c, listener := s.Client(), s.Client()
	c.Must("HSET", "h", "a", 1, "b", 2)
	c.Must("HSET", "kept", "a", 1, "b", 2)
	listener.Must("SUBSCRIBE", "__keyspace@0__:h")
	c.Must("HPEXPIRE", "kept", 20, "FIELDS", 1, "a")
	c.Must("HPEXPIRE", "h", 20, "FIELDS", 2, "a", "b")
	for _, event := range []string{"hexpire", "hexpired", "del"} {
		listener.WantNext([]string{"message", "__keyspace@0__:h", event})
	}
	c.EventuallyInfo("expired_subkeys", 3)
	c.Want(5, "HINCRBY", "kept", "a", 5)
	c = s.Restart().Client()
	c.Want([]string{"kept"}, "KEYS", "*")
	c.Want([]string{"5", "2"}, "HMGET", "kept", "a", "b")
}

func TestHotKeysFindsTheBusiestAmongMany(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(nil, "HOTKEYS", "GET")
	c.Want("OK", "HOTKEYS", "START", "METRICS", 2, "CPU", "NET", "COUNT", 2)
	c.WantError("in progress", "HOTKEYS", "RESET")
	c.Fill(6000, func(i int) []any {
		return []any{"GET", []string{"first", "first", "other", "k" + strconv.Itoa(i)}[i%4]}
	})
	c.Want("OK", "HOTKEYS", "STOP")
	c.Want(nil, "GET", "first")
	const bytesEach = len("*2\r\n$3\r\nGET\r\n$5\r\nfirst\r\n$-1\r\n")
	results := c.Must("HOTKEYS", "GET").Elems[0]
	if !servertest.Matches(results.Field("by-net-bytes"), []any{"first", 3000 * bytesEach, "other", 1500 * bytesEach}) ||
		len(results.Field("by-cpu-time-us").Elems) != 4 || results.Field("tracking-active").Int != 0 {
		t.Errorf("got %v", results)
	}
	c.Want("OK", "HOTKEYS", "RESET")
	c.Want(nil, "HOTKEYS", "GET")
}

func TestWhatEbbLeavesOutIsRefusedByName(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	for command, feature := range map[string]string{
		"ARSET a 0 x": "arrays", "VADD v": "vector sets", "bf.add b x": "modules", "HIMPORT SET k f": "import",
		"BACKUP START": "backups", "XADD s IDMPAUTO p * f v": "idempotent", "XCFGSET s": "idempotent",
	} {
		c.WantError(strings.Fields(command)[0], strings.Fields(command))
		c.WantError(feature, strings.Fields(command))
	}
	c.Want(0, "DBSIZE")
}
