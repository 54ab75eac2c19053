package servertest

import (
	"bufio"
	"math/rand/v2"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"ebb/internal/testkit/respclient"
)

func parse(t *testing.T, wire string) Reply {
	t.Helper()
	wire = strings.ReplaceAll(wire, " ", "\r\n") + "\r\n"
	reply, err := respclient.ReadReply(bufio.NewReader(strings.NewReader(wire)))
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func TestMatchesTellsTypesApart(t *testing.T) {
	for _, test := range []struct {
		wire        string
		match, miss any
	}{
		{":1", 1, "1"},
		{"$1 1", "1", 1},
		{"$0 ", "", nil},
		{"$-1", nil, ""},
		{"*-1", nil, []string{}},
		{"*0", []string{}, nil},
		{"-ERR", Error("ERR"), "ERR"},
		{",1.5", 1.5, 2.5},
		{"#t", true, 1},
		{":5", Between{1, 5}, Between{6, 9}},
		{"*2 +b +a", Unordered{"a", "b"}, []string{"a", "b"}},
		{"*2 :1 *1 _", []any{1, []any{nil}}, []any{1, nil}},
		{"%1 +a :1", map[string]int{"a": 1}, map[string]int{"b": 1}},
	} {
		if got := parse(t, test.wire); !Matches(got, test.match) || Matches(got, test.miss) {
			t.Errorf("%v should match %#v and not %#v", got, test.match, test.miss)
		}
	}
}

func TestAgreementIsExactButForWhatServersMayChoose(t *testing.T) {
	for _, test := range []struct {
		command, a, b string
		want          bool
	}{
		{"GET k", "$1 a", "+a", false},
		{"GET k", "$-1", "*-1", false},
		{"LRANGE k", "*2 +a +b", "*2 +b +a", false},
		{"smembers k", "*2 +a +b", "*2 +b +a", true},
		{"SMEMBERS k", "*1 +a", "~1 +a", false},
		{"HGETALL k", "*4 +a +1 +b +2", "*4 +b +2 +a +1", true},
		{"HGETALL k", "*4 +a +1 +b +2", "*4 +a +2 +b +1", false},
		{"TTL k", ":100", ":99", true},
		{"TTL k", ":100", ":90", false},
		{"TTL k", ":-1", ":-2", false},
		{"SPOP k", "$1 a", "$1 b", true},
		{"SPOP k", "*1 +a", "*2 +a +b", false},
		{"SPOP k", "-ERR", "-WRONGTYPE", false},
		{"XPENDING k g - + 9", "*1 *4 +1-1 +c :5 :1", "*1 *4 +1-1 +c :6 :1", true},
		{"XPENDING k g - + 9", "*1 *4 +1-1 +c :5 :1", "*1 *4 +1-1 +c :5 :2", false},
	} {
		if got := agree(strings.Fields(test.command), parse(t, test.a), parse(t, test.b), nil); got != test.want {
			t.Errorf("%s: agree(%s, %s) = %v", test.command, test.a, test.b, got)
		}
	}
}

func TestTemplateDrawsEveryFormAndNoOther(t *testing.T) {
	draw, err := compileTemplate("ADD k<n> [NX|XX GT] (a b)...", map[string]Word{"n": IntIn(1, 2)})
	if err != nil {
		t.Fatal(err)
	}
	valid := regexp.MustCompile(`^ADD k[12]( NX| XX GT)?( a b){1,4}$`)
	random, seen := rand.New(rand.NewPCG(1, 1)), map[string]bool{}
	for range 2000 {
		command := strings.Join(draw(random), " ")
		seen[command] = true
		if !valid.MatchString(command) {
			t.Fatalf("drew %q", command)
		}
	}
	if len(seen) != 2*3*4 {
		t.Errorf("drew %d forms, want 24", len(seen))
	}
	for _, bad := range []string{"GET [a", "GET a)", "GET <unknown>", "... a"} {
		if _, err := compileTemplate(bad, nil); err == nil {
			t.Errorf("%q compiled", bad)
		}
	}
}

func TestRedisAgreesWithItself(t *testing.T) {
	Sequence{
		Setup: "XGROUP CREATE s g 0 MKSTREAM\nMULTI\nSADD t a b c d ''\nSMEMBERS t\nEXEC",
		Templates: []string{
			"SADD <key> <member>...", "SADD <key> <member>...", "SPOP <key> [<count>]", "SRANDMEMBER <key> [<index>]",
			"SMEMBERS <key>",
			"SSCAN <key> 0 COUNT 1000", "HSET h (<member> <value>)...", "HGETALL h", "PEXPIRE <key> <ttl>",
			"PTTL <key>", "KEYS *",
			"XADD s 1-* f <value>", "XREADGROUP GROUP g <member> STREAMS s >", "XPENDING s g [- + 10]",
			"XINFO STREAM s [FULL]",
		},
		Steps: 600,
	}.run(t, Options{Redis: true})
}

func TestDataSurvivesRestartAndShowsChanges(t *testing.T) {
	s := StartRedis(t, "--save", "100 1")
	s.Client().Pipeline([]any{"SET", "a", 1}, []any{"SET", "b", 1}, []any{"SELECT", 9},
		[]any{"RPUSH", "c", []int{1, 2}})
	before, addr := s.Data(), s.Addr()
	c := s.Restart("--maxmemory", "10mb").Client()
	WantSameData(t, s.Data(), before)
	if limit := c.InfoInt("maxmemory"); limit != 10<<20 || s.Addr() != addr {
		t.Errorf("restarted at %s with maxmemory %d", s.Addr(), limit)
	}
	c.Pipeline([]any{"EXPIRE", "a", 1000}, []any{"DEL", "b"}, []any{"SELECT", 9}, []any{"RPOP", "c"})
	if found := differences(s.Data(), before); len(found) != 3 {
		t.Errorf("want 3 differences, got %q", found)
	}
}

func TestDoSetsPushesAside(t *testing.T) {
	s := StartRedis(t)
	c := s.Client3()
	c.Send("SUBSCRIBE", "news")
	c.WantNext([]any{"subscribe", "news", 1})
	c.WantSilence(time.Millisecond)
	s.Client().Want(1, "PUBLISH", "news", "hi")
	c.Want(nil, "GET", "k")
	c.WantNext([]string{"message", "news", "hi"})
	c.SendRaw("QUIT\r\n")
	c.WantRaw("+OK\r\n")
	c.WantClosed()
}

type failureRecorder struct {
	testing.TB
	failed bool
}

func (r *failureRecorder) Errorf(string, ...any) { r.failed = true }

func TestServerThatDiesOrReportsARaceFailsTheTest(t *testing.T) {
	for name, run := range map[string]func(testing.TB){
		"death": func(t testing.TB) {
			s := StartRedis(t)
			s.Signal(syscall.SIGKILL)
			Eventually(t, "it has ended", s.current.Exited)
		},
		"race": func(t testing.TB) {
			StartWith(t, Options{Redis: true,
				Wrapper: []string{"sh", "-c", `echo "WARNING: DATA RACE"; exec "$@"`, "sh"}})
		},
	} {
		Need(t, "redis-server")
		var recorder failureRecorder
		t.Run(name, func(t *testing.T) {
			recorder.TB = t
			run(&recorder)
		})
		if !recorder.failed {
			t.Errorf("%s went unnoticed", name)
		}
	}
}
