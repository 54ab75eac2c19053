package blackbox

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestStreamCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	const add = "XADD <key> <ms>-* (<field> <value>)..."
	id := func(r *rand.Rand) string { return fmt.Sprintf("%d-%d", 1+r.IntN(3), r.IntN(12)) }
	servertest.Sequence{
		Flags: []string{"--stream-node-max-entries", "4", "--stream-node-max-bytes", "0"},
		Setup: "SET text x",
		Steps: 4000,
		Words: map[string]servertest.Word{
			"key": servertest.Mostly(servertest.OneOf("s1", "s2"), servertest.OneOf("s1", "s2", "s3", "text")),
			"ms":  servertest.Mostly(servertest.OneOf("1", "2", "2"), servertest.OneOf("0", "3", "x")),
			"id": servertest.Mostly(id,
				servertest.OneOf("0", "2", "-", "+", "$", ">", "x", "1-", "1-*", "(1-1", "(2", "(-", "(0-0")),
			"after":    servertest.Mostly(id, servertest.OneOf("0", "2", "-", "$", ">", "x", "1-", "1-*", "(1-1")),
			"field":    servertest.OneOf("f", "f", "f", "g", ""),
			"group":    servertest.Mostly(servertest.OneOf("g"), servertest.OneOf("h", "i")),
			"consumer": servertest.OneOf("ann", "bob", "cy"),
			"length":   servertest.Mostly(servertest.IntIn(5, 30), servertest.OneOf("0", "1", "-1", "x")),
			"small":    servertest.Mostly(servertest.IntIn(0, 6), servertest.OneOf("-1", "-2", "x")),
			"idle":     servertest.Mostly(servertest.OneOf("0"), servertest.OneOf("-1", "9000000", "x")),
		},
		Templates: []string{
			add, add, add, add, add, add,
			"XADD <key> [NOMKSTREAM] [MAXLEN [~|=] <length> [LIMIT <small>]] <id> f v [g]",
			"XTRIM <key> (MAXLEN [~|=] <length>)|(MINID ~ <id>) [LIMIT <small>]", "XDEL <key> <id>...", "XLEN <key>",
			"XRANGE|XREVRANGE <key> <id>|- <id>|+ [COUNT <small>]",
			"XREAD [COUNT <small>] STREAMS <key> <key> <after> [<after>]",
			"XGROUP CREATE <key> <group> 0|$|<id> [MKSTREAM] [ENTRIESREAD <small>]", "XGROUP CREATE <key> g 0",
			"XGROUP (SETID <key> <group> <id> [ENTRIESREAD <small>])|(DESTROY <key> h|i)|" +
				"(DELCONSUMER|CREATECONSUMER <key> <group> <consumer>)",
			"XREADGROUP GROUP <group> <consumer> [COUNT <small>] [NOACK] STREAMS <key> >",
			"XREADGROUP GROUP <group> <consumer> COUNT 2 STREAMS <key> <key> >|0 >|<id>", "XACK <key> <group> <id>...",
			"XPENDING <key> <group> [[IDLE <idle>] <id>|- <id>|+ <small> [<consumer>]]",
			"XCLAIM <key> <group> <consumer> <idle> <id>... [FORCE] [JUSTID] " +
				"[RETRYCOUNT <small>] [IDLE 5] [LASTID 1-5]",
			"XAUTOCLAIM <key> <group> <consumer> <idle> <id>|- [COUNT <small>] [JUSTID]",
			"XINFO (STREAM <key> [FULL [COUNT <small>]])|(GROUPS <key>)|(CONSUMERS <key> <group>)",
			"XINFO GROUPS <key>",
			"XSETID <key> <id> [ENTRIESADDED <length>] [MAXDELETEDID <id>]",
			"(DEL <key>)|(COPY s1 s3 REPLACE)|(XLEN s1)|(XLEN s2)|(TYPE s3)",
		},
	}.Run(t)
}

const streamScript = `
	XGROUP CREATE s g $ MKSTREAM
	XADD s 1-1 a 1
	XADD s 1-* a 2
	XADD s 2 b 3
	XADD s MAXLEN 3 3-0 a 4
	XADD s MAXLEN ~ 1 LIMIT 1 4-0 a 5
	XADD s MINID ~ 1 5-0 a 6
	XGROUP CREATE s h 0
	XREADGROUP GROUP g ann COUNT 4 STREAMS s >
	XREADGROUP GROUP g ann COUNT 1 STREAMS s 2
	XREADGROUP GROUP h bob NOACK COUNT 2 STREAMS s >
	XREADGROUP GROUP h idle STREAMS s 0
	XCLAIM s g bob 0 2-0 RETRYCOUNT 7
	XCLAIM s h bob 0 9-9 LASTID 4-0
	XDEL s 4-0
	XTRIM s MINID 2
	XTRIM s MAXLEN ~ 100
	XAUTOCLAIM s g cy 0 3-1
	XACK s g 9-9
	XGROUP CREATECONSUMER s g dee
	XGROUP DELCONSUMER s g cy
	XGROUP CREATE s gone 0
	XGROUP SETID s gone $
	XGROUP DESTROY s gone
	XSETID s 7-7`

func TestStreamEventsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	zsetCompareEvents(t, streamScript)
}

func TestStreamLogReplaysOnBothServers(t *testing.T) {
	t.Parallel()
	for _, writer := range []func(testing.TB, ...string) *servertest.Server{servertest.Start, servertest.StartRedis} {
		s := writer(t, "--appendonly", "yes", "--stream-node-max-entries", "1")
		c := s.Client()
		for line := range strings.Lines(strings.TrimSpace(streamScript)) {
			c.Must(strings.Fields(line))
		}
		c.Must("XADD", "s", "MAXLEN", "~", 1, "LIMIT", 1, "*", "f", "v")
		entries, pending := c.Must("XRANGE", "s", "-", "+"), c.Must("XPENDING", "s", "g")
		s.Stop()
		redis := servertest.StartRedis(t, "--appendonly", "yes", "--dir", s.Dir())
		data := redis.Data()
		redis.Stop()
		ebb := servertest.Start(t, "--appendonly", "yes", "--dir", s.Dir())
		servertest.WantSameData(t, ebb.Data(), data)
		ebb.Client().Want(entries, "XRANGE", "s", "-", "+")
		ebb.Client().Want(pending, "XPENDING", "s", "g")
	}
}

func TestStreamCountersAtTheirLimitsReplay(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--appendonly", "yes")
	c := s.Client()
	c.Must("XGROUP", "CREATE", "s", "g", 0, "MKSTREAM", "ENTRIESREAD", math.MaxInt64)
	c.Must("XSETID", "s", 1, "ENTRIESADDED", math.MaxInt64)
	c.Must("XADD", "s", 2, "f", "v")
	c.Must("XREADGROUP", "GROUP", "g", "ann", "STREAMS", "s", ">")
	data := s.Data()
	servertest.WantSameData(t, s.Restart().Data(), data)
}

func TestStreamRenamedOverAnotherWakesItsReader(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, reader := s.Client(), s.Client()
	c.Must("XGROUP", "CREATE", "s", "g", "$", "MKSTREAM")
	reader.Send("XREADGROUP", "GROUP", "g", "ann", "BLOCK", 0, "STREAMS", "s", ">")
	c.EventuallyInfo("blocked_clients", 1)
	c.Must("XADD", "other", 1, "f", "v")
	c.Want("OK", "RENAME", "other", "s")
	reader.WantNext(servertest.Error("NOGROUP"))
}

func TestStreamBlockedReadersGetNewEntries(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, reader, ann, bob := s.Client(), s.Client(), s.Client(), s.Client()
	c.Want("1-0", "XADD", "s", 1, "old", "entry")
	c.Want("OK", "XGROUP", "CREATE", "s", "g", "$")
	reader.Send("XREAD", "BLOCK", 0, "STREAMS", "other", "s", "$", "$")
	ann.Send("XREADGROUP", "GROUP", "g", "ann", "BLOCK", 0, "STREAMS", "s", ">")
	c.EventuallyInfo("blocked_clients", 2)
	bob.Send("XREADGROUP", "GROUP", "g", "bob", "BLOCK", 0, "STREAMS", "s", ">")
	c.EventuallyInfo("blocked_clients", 3)

	c.Want("2-0", "XADD", "s", 2, "f", "v")
	entries := []any{[]any{"s", []any{[]any{"2-0", []string{"f", "v"}}}}}
	reader.WantNext(entries)
	ann.WantNext(entries)
	c.Want(1, "DEL", "s")
	bob.WantNext(servertest.Error("UNBLOCKED the stream key no longer exists"))
	c.Want(nil, "XREAD", "BLOCK", 10, "STREAMS", "s", "$")
}

func TestStreamRefusedWriteChangesNothing(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--maxmemory", "1mb").Client()
	big := strings.Repeat("x", 2<<20)
	c.WantError("OOM", "XADD", "s", "*", "f", big)
	c.WantError("OOM", "XGROUP", "CREATE", "s", big, "$", "MKSTREAM")
	c.Want(0, "EXISTS", "s")
	c.Want("1-0", "XADD", "s", 1, "f", "v")
	c.Want("OK", "XGROUP", "CREATE", "s", "g", 0)
	c.WantError("OOM", "XREADGROUP", "GROUP", "g", big, "STREAMS", "s", ">")
	c.Want([]any{map[string]any{"name": "g", "consumers": 0, "pending": 0, "last-delivered-id": "0-0",
		"entries-read": nil, "lag": 1}},
		"XINFO", "GROUPS", "s")
}
