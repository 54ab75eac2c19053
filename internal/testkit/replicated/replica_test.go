package replicated

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
	"ebb/internal/testkit/testcert"
)

func TestChainPassesTheStreamOnAndSurvivesAPromotion(t *testing.T) {
	t.Parallel()
	head := start(t, ebb)
	w := startWorkload(head, redis)
	middle := startReplica(t, ebb, head)
	w.run(1000)
	tail, redisTail, sibling := startReplica(t, ebb, middle), startReplica(t, redis, middle), startReplica(t, ebb, head)
	w.run(1000)
	w.stop()
	wantSame(head, middle, tail, redisTail, sibling)
	head.Must("CONFIG", "SET", "repl-ping-replica-period", 1000)
	awaitInStep(head, middle, sibling)

	middle.Must("REPLICAOF", "NO", "ONE")
	sibling.follow(middle)
	head.follow(middle)
	w = startWorkload(middle, redis)
	w.run(1000)
	w.stop()
	wantSame(middle, head, tail, redisTail, sibling)
	middle.wantInfo("sync_full", 2)
}

func TestReplicaLogsInOverTLS(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		certs, err := testcert.Write(t.TempDir(), "shared")
		if err != nil {
			t.Fatal(err)
		}
		port := strconv.Itoa(servertest.FreePort(t))
		primary := start(t, from, append(certs.ServerFlags(), "--tls-port", port)...)
		primary.Must("ACL", "SETUSER", "standby", "on", ">secret", "+psync", "+replconf", "+ping")
		primary.fill("before:", 2000)
		replica := start(t, to, slices.Concat(certs.ServerFlags(), []string{"--tls-replication", "yes",
			"--masteruser", "standby", "--masterauth", "hunter1", "--replicaof", "127.0.0.1", port})...)
		replica.server.WantLog("WRONGPASS")
		replica.Must("CONFIG", "SET", "masterauth", "secret")
		replica.awaitLink()
		primary.fill("after:", 2000)
		wantSame(primary, replica)
		if strings.Contains(replica.server.Log()+replica.Must("INFO").Text, "hunter") {
			t.Error("the password is shown")
		}
	})
}

func TestReplicaHidesADueKeyAndKeepsIt(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb)
	replica := startReplica(t, ebb, primary)
	awaitInStep(primary, replica)
	// A pause keeps the primary from expiring the key.
	primary.Pipeline([]any{"MULTI"}, []any{"SET", "brief", 1, "PX", 1}, []any{"CLIENT", "PAUSE", 100_000, "WRITE"},
		[]any{"EXEC"})
	replica.Eventually(2, "DBSIZE")
	replica.Eventually(nil, "GET", "brief")
	replica.Want(-2, "TTL", "brief")
	replica.Want([]string{"mark"}, "KEYS", "*")
	replica.Want("mark", "RANDOMKEY")
	replica.Want(2, "DBSIZE")
	primary.Must("CLIENT", "UNPAUSE")
	replica.Eventually(1, "DBSIZE")
}

func TestReplicaRefusesWritesAndStaleReadsAsTheSettingsSay(t *testing.T) {
	t.Parallel()
	primary := start(t, redis)
	primary.Must("SET", "a", 1)
	ours, theirs := startReplica(t, ebb, primary), startReplica(t, redis, primary)
	c := servertest.NewComparer(t, ours.Client, theirs.Client)
	c.Lines(`
		SET a 2
		BLPOP jobs 0
		FLUSHALL
		EVAL 'return redis.pcall("SET", "a", 2)' 0
		EVAL 'return redis.call("GET", "a")' 0
		MULTI
		SET a 2
		EXEC
		PUBLISH news a
		PFCOUNT absent
		WAIT 0 0
		FAILOVER
		REPLICAOF 127.0.0.1 ` + primary.server.Port() + `
		CONFIG SET replica-read-only no
		SET own 1
		SET brief 1 PX 1
		CONFIG SET replica-read-only yes`)
	ours.Eventually(2, "DBSIZE")
	primary.server.Kill()
	ours.EventuallyInfo("master_link_status", "down")
	theirs.EventuallyInfo("master_link_status", "down")
	c.Lines(`
		GET a
		CONFIG SET replica-serve-stale-data no
		GET a
		PING
		ECHO a
		PUBLISH news a
		EVAL 'return redis.call("GET", "a")' 0
		PSYNC ? -1
		REPLICAOF NO ONE
		INCR a`)
}

func TestReplicaTellsItsOwnClientsOfThePrimarysWrites(t *testing.T) {
	t.Parallel()
	primary, replica := start(t, ebb), start(t, ebb, "--notify-keyspace-events", "E$")
	blocked := replica.server.Client()
	blocked.Send("BLPOP", "jobs", 0)
	replica.EventuallyInfo("blocked_clients", 1)
	replica.follow(primary)
	blocked.WantNext(servertest.Error("UNBLOCKED"))
	awaitInStep(primary, replica)

	subscriber, caching := replica.server.Client(), replica.server.Client3()
	subscriber.Must("SUBSCRIBE", "news")
	subscriber.Must("SUBSCRIBE", "__keyevent@0__:set")
	caching.Must("CLIENT", "TRACKING", "ON")
	caching.Must("GET", "a")
	blocked.Send("XREAD", "BLOCK", 0, "STREAMS", "events", "$")
	replica.EventuallyInfo("blocked_clients", 1)
	primary.Must("PUBLISH", "news", "hello")
	primary.Must("SET", "a", 1)
	primary.Must("XADD", "events", "1-1", "a", "b")
	subscriber.WantNext([]string{"message", "news", "hello"})
	subscriber.WantNext([]string{"message", "__keyevent@0__:set", "a"})
	caching.WantNext([]any{"invalidate", []string{"a"}})
	blocked.WantNext([]any{[]any{"events", []any{[]any{"1-1", []string{"a", "b"}}}}})
}

func TestReplicaStopsAtACommandThatItDoesNotKnow(t *testing.T) {
	t.Parallel()
	// Redis sends a renamed command under its new name.
	primary := start(t, redis, "--rename-command", "APPEND", "unheard")
	replica := startReplica(t, ebb, primary)
	primary.Must("SET", "before", 1)
	primary.Pipeline([]any{"MULTI"}, []any{"SET", "with", 1}, []any{"unheard", "a", "b"}, []any{"EXEC"})
	primary.Must("SET", "after", 1)
	replica.server.WantLog("replication has stopped")
	replica.wantInfo("master_link_status", "down")
	replica.wantInfo("slave_priority", 0)
	if cause := replica.Info("master_link_last_error"); !strings.Contains(cause, "unheard") {
		t.Errorf("the last error is %q", cause)
	}
	replica.Want([]string{"before"}, "KEYS", "*")
	replica.follow(primary)
	replica.Eventually("b", "GET", "a")
}

func TestReplicaWithLessMemoryFollowsTheSetting(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb)
	primary.fill("copied:", 4000)
	limit := []string{"--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru"}
	whole := startReplica(t, ebb, primary, limit...)
	evicting := startReplica(t, ebb, primary, slices.Concat(limit, []string{"--replica-ignore-maxmemory", "no"})...)
	primary.fill("streamed:", 4000)
	wantSame(primary, whole)
	whole.server.WantLog("more than its own limit")
	awaitInStep(primary, evicting)
	servertest.Eventually(t, "it is within its limit", func() bool { return evicting.InfoInt("used_memory") <= 2<<20 })

	whole.Must("REPLICAOF", "NO", "ONE")
	servertest.Eventually(t, "it is within its limit", func() bool { return whole.InfoInt("used_memory") <= 2<<20 })
}

func TestReplicaRunsALongCommandInSlices(t *testing.T) {
	t.Parallel()
	primary := start(t, redis)
	seedLargeValues(primary)
	primary.Must("PEXPIRE", "large-set", 1_000_000)
	middle := startReplica(t, ebb, primary, "--maxmemory", "100kb")
	tail := startReplica(t, ebb, middle)
	primary.Fill(30, func(i int) []any { return []any{"ZUNIONSTORE", "sum", 2, "sum", "large-set"} })
	servertest.Eventually(t, "a command runs as a job", func() bool { return middle.InfoInt("total_jobs") > 0 })
	for range 3 {
		middle.Do("BGSAVE")
		middle.Must("CLIENT", "KILL", "TYPE", "master")
		middle.awaitLink()
	}
	wantSame(primary, middle, tail)
	middle.server.Kill()
	middle.restart()
	wantSame(primary, middle)
	primary.wantInfo("sync_full", 1)
}

func TestReplicaLogsWhatItReceives(t *testing.T) {
	t.Parallel()
	primary, replica := start(t, ebb), start(t, ebb, "--appendonly", "yes")
	replica.Must("SET", "stale", 1)
	w := startWorkload(primary)
	w.run(1000)
	replica.follow(primary)
	replica.awaitLink()
	w.run(1000)
	w.stop()
	wantSame(primary, replica)
	replica.restart()
	replica.wantInfo("role", "master")
	servertest.WantSameData(t, replica.server.Data(), primary.server.Data())
}

func TestRoleSurvivesConfigRewriteAndTheLinkAKill(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb)
	server := servertest.Start(t, servertest.TempFile(t, "config.toml", "# empty\n"))
	replica := &node{server.Client(), server, t, ebb}
	replica.follow(primary)
	replica.Must("CONFIG", "REWRITE")
	replica.restart()
	awaitInStep(primary, replica)
	replica.Want(1, "CLIENT", "KILL", "TYPE", "master")
	primary.EventuallyInfo("sync_partial_ok", 1)
	primary.Eventually(1, "CLIENT", "KILL", "TYPE", "replica")
	awaitInStep(primary, replica)

	replica.Must("REPLICAOF", "NO", "ONE")
	replica.Must("CONFIG", "REWRITE")
	replica.restart()
	replica.wantInfo("role", "master")
}

func TestReplicaThatMissedMoreThanTheBacklogGetsAFullCopy(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--repl-backlog-size", "16kb")
	replica := startReplica(t, ebb, primary)
	replica.freeze()
	primary.Want(1, "CLIENT", "KILL", "TYPE", "replica")
	primary.fill("key:", 1000)
	replica.thaw()
	wantSame(primary, replica)
	primary.wantInfo("sync_partial_err", 1)
}

func TestServerThatFollowsItselfStaysUp(t *testing.T) {
	t.Parallel()
	n := start(t, ebb)
	n.Must("SET", "a", 1)
	n.follow(n)
	n.server.WantLog("NOMASTERLINK")
	n.Want("1", "GET", "a")
}
