package blackbox

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"ebb/internal/testkit/servertest"
)

func TestConnectionCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Do("NO\r\nSUCH", "a\r\n+OK", strings.Repeat("x", 200), "b")
		c.Do("OBJECT", "a\r\nb")
		c.Do("EXPIRE", "k", 1, "a\r\nb")
		c.Lines(`PING a b
			ECHO
			CLIENT
			CLIENT GETNAME
			CLIENT SETNAME 'a b'
			CLIENT SETNAME me
			CLIENT GETNAME
			CLIENT GETREDIR
			CLIENT KILL 127.0.0.1:1
			CLIENT KILL ID 0
			CLIENT KILL TYPE odd
			CLIENT KILL TYPE pubsub SKIPME maybe
			CLIENT KILL USER nobody
			CLIENT LIST ID x
			CLIENT LIST TYPE master
			CLIENT PAUSE -1
			CLIENT PAUSE 0 SOME
			CLIENT UNBLOCK 999999
			CLIENT NO-EVICT on
			CLIENT CACHING yes
			CLIENT TRACKING on PREFIX a
			CLIENT TRACKING on REDIRECT 999999
			HELLO 4
			HELLO x
			HELLO 2 what
			AUTH x
			AUTH default x
			AUTH a b c
			ACL WHOAMI
			ACL USERS
			ACL LIST
			ACL GETUSER default
			ACL CAT
			ROLE
			WAIT 0 0
			REPLICAOF NO ONE
			CLUSTER INFO
			READONLY
			MODULE LIST
			SLOWLOG GET -2
			LATENCY LATEST
			LATENCY GRAPH none
			COMMAND GETKEYS MSET a 1 b 2
			COMMAND GETKEYS PING a
			COMMAND GETKEYS GET a b
			COMMAND GETKEYS EVAL script 2 a b c
			COMMAND GETKEYS ZUNIONSTORE d 2 a b
			COMMAND GETKEYS XREAD COUNT 1 STREAMS a b 0 0
			COMMAND GETKEYS SORT a STORE b
			COMMAND GETKEYSANDFLAGS LMOVE a b left right
			COMMAND INFO nosuch`)
	})
}

func TestClientListKillAndReply(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, other := s.Client(), s.Client()
	other.Pipeline([]any{"CLIENT", "SETNAME", "worker"}, []any{"CLIENT", "SETINFO", "LIB-NAME", "lib"},
		[]any{"SELECT", 3}, []any{"SUBSCRIBE", "a"})
	line := c.Must("CLIENT", "LIST", "TYPE", "pubsub").Text
	const want = `^id=\d+ addr=127.* name=worker .* flags=P db=3 sub=1 .* cmd=subscribe .* lib-name=lib lib-ver= ` +
		`watch=0\n$`
	if !regexp.MustCompile(want).MatchString(line) {
		t.Error(line)
	}
	c.Want(1, "CLIENT", "KILL", "TYPE", "pubsub")
	other.WantClosed()

	c.SendRaw("CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\n" +
		"CLIENT REPLY OFF\r\nINCR n\r\nNOSUCH\r\nCLIENT REPLY ON\r\nINCR n\r\n")
	c.WantRaw(":2\r\n+OK\r\n:4\r\n")
	c.Want(1, "CLIENT", "KILL", "ID", c.Must("CLIENT", "ID").Int, "SKIPME", "no")
	c.WantClosed()
}

func TestClientPauseHoldsWritesBack(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c, writer := s.Client(), s.Client()
	c.Want("OK", "CLIENT", "PAUSE", 100_000, "WRITE")
	writer.Send("SET", "a", 1)
	writer.WantSilence(50 * time.Millisecond)
	c.Want(nil, "GET", "a")
	c.Want("OK", "CLIENT", "UNPAUSE")
	writer.WantNext("OK")

	start := time.Now()
	c.Want("OK", "CLIENT", "PAUSE", 100)
	c.Want("1", "GET", "a")
	if took := time.Since(start); took < 100*time.Millisecond {
		t.Errorf("the pause ended after %v", took)
	}
}

func TestStatisticsCountAndReset(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want("OK", "CONFIG", "RESETSTAT")
	c.Fill(100, func(int) []any { return []any{"GET", "missing"} })
	c.Pipeline([]any{"SET", "a", "x"}, []any{"GET", "a"}, []any{"GET"}, []any{"LPUSH", "a", 1})
	info := c.Must("INFO", "all").Text
	for _, want := range []string{
		`cmdstat_get:calls=101,usec=\d+,usec_per_call=[\d.]+,rejected_calls=1,failed_calls=0`,
		`cmdstat_lpush:calls=1,.*failed_calls=1`,
		`errorstat_ERR:count=1\r`, `errorstat_WRONGTYPE:count=1\r`, `total_error_replies:2\r`, `keyspace_hits:1\r`,
		`keyspace_misses:100\r`,
		`latency_percentiles_usec_get:p50=[\d.]+,p99=[\d.]+,p99.9=[\d.]+`, `db0:keys=1,expires=0`,
		`redis_version:7.4.1`,
	} {
		if !regexp.MustCompile(want).MatchString(info) {
			t.Errorf("INFO lacks %s", want)
		}
	}
	c.Want([]any{"get", []any{"calls", 101, "histogram_usec", servertest.Anything}}, "LATENCY", "HISTOGRAM", "get")
	c.Want("OK", "CONFIG", "RESETSTAT")
	if info := c.Must("INFO", "all").Text; strings.Contains(info, "cmdstat_get") ||
		strings.Contains(info, "errorstat_") {
		t.Error(info)
	}
}

func TestSlowCommandsAreLogged(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--slowlog-log-slower-than", "5000", "--latency-monitor-threshold", "5",
		"--slowlog-max-len", "1").Client()
	const slow = "local start = redis.call('TIME') for i = 1, 2e6 do end"
	c.Must("EVAL", slow, 0)
	c.Must("EVAL", slow, 0, strings.Repeat("x", 130))
	c.Want([]any{[]any{
		servertest.Anything, servertest.Anything, servertest.Between{5000, 1e9},
		[]string{"EVAL", slow, "0", strings.Repeat("x", 128) + "... (2 more bytes)"}, servertest.Anything, "",
	}}, "SLOWLOG", "GET")
	if history := c.Must("LATENCY", "HISTORY", "command").Elems; len(history) == 0 || history[0].Elems[1].Int < 5 {
		t.Error(history)
	}
	c.Want(1, "LATENCY", "RESET", "command")
}

func TestMonitorQuotesWhatItShows(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	monitor := s.Client()
	monitor.Want("OK", "MONITOR")
	s.Client().Must("EVAL", "redis.call('SET', 'k', ARGV[1])", 0, "a\r\n\"\x00")
	monitor.Receive()
	if line := monitor.Receive().Text; !strings.HasSuffix(line, ` [0 lua] "SET" "k" "a\r\n\"\x00"`) {
		t.Error(line)
	}
}

func TestKeyThatIsDueDuringAPauseIsHiddenAndDeletedAfterwards(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Pipeline([]any{"MULTI"}, []any{"SET", "k", "v", "PX", 20}, []any{"CLIENT", "PAUSE", 600_000, "WRITE"}, []any{"EXEC"})
	c.Eventually(nil, "GET", "k")
	time.Sleep(250 * time.Millisecond) // two cycles
	if n := c.InfoInt("expired_keys"); n != 0 {
		t.Errorf("%d keys were deleted during the pause", n)
	}
	c.Must("CLIENT", "UNPAUSE")
	c.EventuallyInfo("expired_keys", 1)
}
