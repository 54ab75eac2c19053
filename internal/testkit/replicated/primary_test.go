package replicated

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestReplicationCommandsAnswerAsRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Lines(`
			ROLE
			WAIT 0 0
			WAIT 1 1
			WAIT x 0
			WAIT 0 -1
			REPLICAOF NO ONE
			REPLICAOF 127.0.0.1 x
			REPLICAOF 127.0.0.1 70000
			REPLCONF listening-port 1 capa eof
			REPLCONF listening-port
			REPLCONF nosuch 1
			REPLCONF rdb-only 2
			FAILOVER
			FAILOVER ABORT
			FAILOVER TIMEOUT 0
			FAILOVER nonsense
			PSYNC a 1 FAILOVER
			MULTI
			SYNC
			EXEC
			CONFIG SET min-replicas-to-write 1
			SET a 1
			GET a
			CLIENT KILL TYPE master
			CLIENT KILL TYPE replica`)
	})
}

func TestInfoAndRoleHaveRedisFields(t *testing.T) {
	t.Parallel()
	describe := func(p program) (names []string) {
		primary := start(t, p)
		replica := startReplica(t, p, primary, "--replica-announce-ip", "127.0.0.9", "--replica-announce-port", "9")
		awaitInStep(primary, replica)
		primary.Want(1, "WAIT", 1, 0)
		primary.Want([]any{"master", servertest.Anything, []any{[]any{"127.0.0.9", "9", servertest.Anything}}}, "ROLE")
		replica.Want([]any{"slave", "127.0.0.1", servertest.Anything, "connected", servertest.Anything}, "ROLE")
		both := primary.Must("INFO", "replication").Text + replica.Must("INFO", "replication").Text
		for line := range strings.Lines(both) {
			name, _, _ := strings.Cut(line, ":")
			names = append(names, name)
		}
		return names
	}
	if got, want := describe(ebb), describe(redis); !slices.Equal(got, want) {
		t.Errorf("ebb has %q\nRedis has %q", got, want)
	}
}

func TestReplicasShareOneSnapshot(t *testing.T) {
	t.Parallel()
	for _, diskless := range []string{"yes", "no"} {
		primary := start(t, ebb, "--repl-diskless-sync", diskless,
			"--repl-diskless-sync-delay", "1000", "--repl-diskless-sync-max-replicas", "2")
		primary.fill("key:", 3000)
		first, second := start(t, ebb), start(t, redis)
		first.follow(primary)
		second.follow(primary)
		wantSame(primary, first, second)
		if log := primary.server.Log(); diskless == "yes" && strings.Count(log, "a full copy begins") != 1 {
			t.Errorf("the replicas did not share a snapshot:\n%s", log)
		}
		if left, _ := filepath.Glob(filepath.Join(primary.server.Dir(), "*rdb")); len(left) > 0 {
			t.Errorf("the copy has left %q", left)
		}
	}
}

func TestRedisCLIFetchesASnapshot(t *testing.T) {
	t.Parallel()
	primary, dir := start(t, ebb), t.TempDir()
	w := startWorkload(primary, redis)
	w.run(1000)
	w.stop()
	awaitBriefDeadlines()
	primary.Must("FUNCTION", "LOAD", "#!lua name=kept\nredis.register_function('one', function() return 1 end)")
	for option, file := range map[string]string{"--rdb": "dump.rdb", "--functions-rdb": "functions.rdb"} {
		output, status := servertest.Run(t, "redis-cli", "-p", primary.server.Port(), option, filepath.Join(dir, file))
		if _, err := os.Stat(filepath.Join(dir, file)); status != 0 || err != nil {
			t.Fatal(output, err)
		}
	}
	servertest.WantSameData(t, start(t, redis, "--dir", dir).server.Data(), primary.server.Data())
	onlyFunctions := start(t, redis, "--dir", dir, "--dbfilename", "functions.rdb")
	onlyFunctions.Want(0, "DBSIZE")
	onlyFunctions.Want(1, "FCALL", "one", 0)
	primary.EventuallyInfo("connected_slaves", 0)
}

// subscribeToStream sends SYNC, and returns the connection at the start of the stream.
func subscribeToStream(primary *node) *servertest.Client {
	c := primary.server.Client()
	c.Send("SYNC")
	var header []byte
	for len(header) < 2 || header[len(header)-1] != '\n' {
		next := make([]byte, 1)
		if _, err := c.Conn.Read(next); err != nil {
			primary.t.Fatal(err)
		}
		header = []byte(strings.TrimLeft(string(header)+string(next), "\n"))
	}
	for size, _ := strconv.Atoi(strings.TrimSpace(string(header[1:]))); size > 0; {
		n, err := c.Conn.Read(make([]byte, size))
		if err != nil {
			primary.t.Fatal(err)
		}
		size -= n
	}
	return c
}

func TestStreamHoldsEffectsAndNotChance(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--repl-ping-replica-period", "1000")
	primary.Must("SADD", "set", "only")
	stream := subscribeToStream(primary)
	primary.Must("SPOP", "set")
	primary.Must("GET", "set")
	primary.Must("DEL", "absent")
	primary.Must("EVAL", "redis.call('SET', 'a', 1) redis.call('INCRBYFLOAT', 'a', 0.5)", 0)
	primary.Must("SET", "brief", 1, "PX", 1)
	for _, want := range []any{
		[]string{"SELECT", "0"}, []string{"SREM", "set", "only"},
		[]string{"MULTI"}, []string{"SET", "a", "1"}, []string{"SET", "a", "1.5", "KEEPTTL"}, []string{"EXEC"},
		[]any{"SET", "brief", "1", "PXAT", servertest.Anything}, []string{"DEL", "brief"},
	} {
		stream.WantNext(want)
	}
}

func TestLargeValuesAndTransactionsArriveWhole(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary := start(t, from)
		replica := startReplica(t, to, primary)
		primary.Must("SET", "large", noise(1, 5<<20))
		primary.Must("EVAL", "for i = 1, 20000 do redis.call('RPUSH', 'list', i) end", 0)
		primary.Pipeline([]any{"MULTI"}, []any{"SELECT", 1}, []any{"SET", "a", noise(2, 1<<20)}, []any{"SELECT", 0},
			[]any{"APPEND", "large", "end"}, []any{"EXEC"})
		wantSame(primary, replica)
		primary.wantInfo("sync_partial_ok", 0)

		// The replica's own backlog keeps the end of a value that is larger than it.
		replica.Must("CONFIG", "SET", "repl-backlog-size", "1mb")
		primary.Must("SET", "large", noise(3, 3<<20))
		awaitInStep(primary, replica)
		primary.Must("FAILOVER")
		replica.EventuallyInfo("role", "master")
		wantSame(replica, primary)
		replica.wantInfo("sync_full", 0)
	})
}

func TestWaitCountsOnlyReplicasThatHaveTheWrite(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary := start(t, from)
		replica := startReplica(t, to, primary)
		primary.Must("SET", "a", 1)
		primary.Want(1, "WAIT", 1, 0)
		replica.Want("1", "GET", "a")
		primary.Want(1, "WAIT", 2, 20)

		replica.freeze()
		primary.Must("SET", "a", 2)
		primary.Want(0, "WAIT", 1, 20)
		primary.Send("WAIT", 1, 0)
		replica.thaw()
		primary.WantNext(1)
		replica.Want("2", "GET", "a")
	})
}

func TestWaitDoesNotCountAReplicaThatHasYetToLoad(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--repl-diskless-sync", "no")
	primary.Must("SET", "a", 1)
	primary.server.Client().Send("PSYNC", "?", -1)
	primary.server.WantLog("a full copy has been sent")
	primary.Want(0, "WAIT", 1, 10)
	primary.Want([]int{0, 0}, "WAITAOF", 0, 1, 10)
}

func TestWaitAOFCountsOnlyLogsThatHaveTheWrite(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--appendonly", "yes")
	logging, _ := startReplica(t, ebb, primary, "--appendonly", "yes"), startReplica(t, ebb, primary)
	primary.Must("SET", "a", 1)
	primary.Want([]int{1, 1}, "WAITAOF", 1, 1, 0)
	primary.Want([]int{1, 1}, "WAITAOF", 1, 2, 20)
	logging.server.Kill()
	start(t, ebb, "--dir", logging.server.Dir(), "--appendonly", "yes").Want("1", "GET", "a")
}

func TestWritesNeedEnoughReplicas(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--min-replicas-to-write", "1", "--min-replicas-max-lag", "1")
	primary.WantError("NOREPLICAS", "SET", "a", 1)
	primary.WantError("NOREPLICAS", "EVAL", "redis.call('SET', 'a', 1)", 0)
	replica := startReplica(t, ebb, primary)
	primary.Eventually("OK", "SET", "a", 1)
	replica.freeze()
	primary.Eventually(servertest.Error("NOREPLICAS"), "SET", "a", 2)
	replica.thaw()
	primary.Eventually("OK", "SET", "a", 3)
}

func TestFailoverSwapsRolesWithoutLosingAWrite(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		old := start(t, from)
		next := startReplica(t, to, old)
		old.Must("SET", "n", 0)
		old.Want(1, "WAIT", 1, 0)
		writer, confirmed := old.server.Client(), make(chan int64)
		go func() {
			var last int64
			for reply, err := writer.Conn.Do("INCR", "n"); err == nil; reply, err = writer.Conn.Do("INCR", "n") {
				last = reply.Int
			}
			confirmed <- last
		}()
		old.awaitMore("total_commands_processed", 100)
		old.Want("OK", "FAILOVER", "TO", "127.0.0.1", next.server.Port())
		last := <-confirmed
		next.wantInfo("role", "master")
		next.Want(strconv.FormatInt(last, 10), "GET", "n")
		wantSame(next, old)
		next.wantInfo("sync_full", 0)
	})
}

func TestFailoverThatCannotFinishLeavesThePrimary(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb)
	replica := startReplica(t, ebb, primary)
	replica.freeze()
	primary.Must("SET", "a", 1)
	primary.Want("OK", "FAILOVER", "TIMEOUT", 50)
	primary.Want("OK", "SET", "a", 2)

	primary.Want("OK", "FAILOVER", "TO", "127.0.0.1", replica.server.Port(), "FORCE", "TIMEOUT", 1)
	primary.EventuallyInfo("master_failover_state", "failover-in-progress")
	replica.server.Kill()
	primary.Want("OK", "SET", "a", 3)
	primary.wantInfo("role", "master")
}

func TestShutdownWaitsForReplicas(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--shutdown-timeout", "1000")
	replica := startReplica(t, ebb, primary)
	replica.freeze()
	primary.fill("key:", 10_000)
	stopper := primary.server.Client()
	stopper.Send("SHUTDOWN")
	primary.Eventually("OK", "SHUTDOWN", "ABORT")
	stopper.WantNext(servertest.Error("Errors trying to SHUTDOWN"))
	primary.Must("SET", "last", 1)

	primary.server.Signal(syscall.SIGTERM)
	servertest.Eventually(t, "it waits again", func() bool {
		return strings.Count(primary.server.Log(), "waiting for") == 2
	})
	replica.thaw()
	if status := primary.server.Wait(); status != 0 {
		t.Errorf("the status is %d", status)
	}
	replica.Want(10_001, "DBSIZE")
}

func TestRestartedPrimaryLetsItsReplicaResume(t *testing.T) {
	t.Parallel()
	primary := start(t, ebb, "--save", "3600 1")
	replica := startReplica(t, ebb, primary)
	primary.Must("SET", "kept", 1)
	awaitInStep(primary, replica)
	primary.Must("SET", "brief", 1, "PX", briefMillis)
	primary.server.Stop()
	awaitBriefDeadlines()
	primary.restart()
	wantSame(primary, replica)
	replica.Eventually(2, "DBSIZE")
	primary.wantInfo("sync_full", 0)
}

func TestBacklogCostsNoKeys(t *testing.T) {
	t.Parallel()
	var kept []int64
	for _, withReplica := range []bool{false, true} {
		primary := start(t, ebb, "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-lru")
		if withReplica {
			startReplica(t, ebb, primary)
		}
		primary.fill("key:", 8000)
		kept = append(kept, primary.Must("DBSIZE").Int)
		if backlog := primary.InfoInt("mem_replication_backlog"); withReplica != (backlog > 8_000_000) {
			t.Errorf("the backlog has %d bytes", backlog)
		}
	}
	if kept[1] < kept[0]*98/100 {
		t.Errorf("%d keys are kept without a replica, and %d with one", kept[0], kept[1])
	}
}
