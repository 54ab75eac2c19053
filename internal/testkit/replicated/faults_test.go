package replicated

import (
	"regexp"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestReplicaHoldsTheSameDataAfterRandomCommands(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary := start(t, from)
		w := startWorkload(primary, from, to)
		w.run(2000)
		replica := startReplica(t, to, primary)
		w.run(8000)
		w.stop()
		wantSame(primary, replica)
		primary.wantInfo("sync_full", 1)
	})
}

func TestReplicaLosesWhatThePrimaryEvicts(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary := start(t, from, "--maxmemory", "6mb", "--maxmemory-policy", "allkeys-random",
			"--repl-backlog-size", "1mb")
		replica := startReplica(t, to, primary)
		w := startWorkload(primary, from, to)
		for round := range 10 {
			primary.fill(string(rune('a'+round)), 1000)
			w.run(300)
		}
		w.stop()
		if primary.InfoInt("evicted_keys") == 0 {
			t.Error("nothing was evicted")
		}
		wantSame(primary, replica)
		replica.wantInfo("evicted_keys", 0)
	})
}

func TestLinkThatIsCutAtAnyStageRecovers(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary, replica := start(t, from), start(t, to)
		primary.fill("bulk:", 500)
		w, link := startWorkload(primary, from, to), startProxy(primary)
		// In the handshake, the answer to PSYNC, the snapshot's header and its keys.
		for _, bytes := range []int{3, 12, 90, 200, 300_000} {
			link.disable()
			link.heal()
			link.cutAfter(bytes)
			replica.Must("REPLICAOF", "NO", "ONE")
			connections := primary.InfoInt("total_connections_received")
			replica.Must("REPLICAOF", "127.0.0.1", link.port)
			primary.awaitAtLeast("total_connections_received", connections+2) // it has been cut, and has come again
		}
		link.heal()
		awaitInStep(primary, replica)

		copies := primary.Info("sync_full")
		link.cutAfter(20_000)
		primary.awaitMore("sync_partial_ok", 3)
		link.heal()
		w.stop()
		wantSame(primary, replica)
		primary.wantInfo("sync_full", copies)
	})
}

func TestLinkThatIsSlowOrStalledRecovers(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary, replica := start(t, from, "--repl-ping-replica-period", "1"), start(t, to, "--repl-timeout", "1")
		w, link := startWorkload(primary, from, to), startProxy(primary)
		stall := func(direction string) {
			link.add(direction, "timeout", `"timeout":0`)
			primary.awaitMore("total_connections_received", 1) // the link has been given up for another
			link.heal()
		}
		link.add(toReplica, "slicer", `"average_size":2000,"size_variation":1999,"delay":10`)
		link.add(toPrimary, "latency", `"latency":20,"jitter":20`)
		replica.Must("REPLICAOF", "127.0.0.1", link.port)
		replica.awaitLink()
		w.run(1000)
		stall(toReplica)
		awaitInStep(primary, replica)

		primary.Must("CONFIG", "SET", "repl-timeout", 1)
		link.add(toPrimary, "timeout", `"timeout":0`)
		primary.EventuallyInfo("connected_slaves", 0)
		primary.Must("CONFIG", "SET", "repl-timeout", 60)
		replica.Must("CONFIG", "SET", "repl-timeout", 60)
		link.heal()
		w.stop()
		wantSame(primary, replica)
	})
}

func TestEitherSideMayBeKilled(t *testing.T) {
	eachPair(t, func(t *testing.T, from, to program) {
		primary := start(t, from)
		w := startWorkload(primary, from, to)
		replica := startReplica(t, to, primary)
		w.run(1000)
		replica.Must("SAVE")
		w.run(500)
		replica.server.Kill()
		w.run(500)
		replica.restart()
		awaitInStep(primary, replica)
		primary.wantInfo("sync_full", 1)

		// The primary goes back to its snapshot, so the replica has writes that it must give up.
		primary.Must("SAVE")
		w.run(500)
		awaitInStep(primary, replica)
		primary.server.Kill()
		primary.restart()
		w.run(1000)
		w.stop()
		wantSame(primary, replica)
		primary.wantInfo("sync_full", 1)
	})
}

// startStuckCopy returns a replica that has saved the key "old", and has since loaded a part of a full copy.
func startStuckCopy(t *testing.T, flags ...string) (primary, replica *node, link *proxy) {
	t.Helper()
	primary, replica = start(t, ebb), start(t, ebb, flags...)
	primary.fill("new:", 20_000)
	replica.Must("SET", "old", 1)
	replica.Must("SAVE")
	link = startProxy(primary)
	link.add(toReplica, "bandwidth", `"rate":300`)
	replica.Must("REPLICAOF", "127.0.0.1", link.port)
	servertest.Eventually(t, "some keys are loaded", func() bool { return replica.Info("db0") > "keys=1,~" })
	return primary, replica, link
}

func TestCopyThatBreaksOffIsNeitherServedNorSaved(t *testing.T) {
	t.Parallel()
	for _, persistence := range [][]string{{"--save", "1 1"}, {"--appendonly", "yes"}} {
		primary, replica, _ := startStuckCopy(t, persistence...)
		for range 2 {
			replica.WantError("LOADING", "GET", "new:0")
			replica.WantError("LOADING", "SAVE")
			replica.wantInfo("slave_priority", 0)
			primary.server.Kill()
			replica.EventuallyInfo("master_sync_in_progress", 0)
		}
		replica.restart()
		replica.Want([]string{"old"}, "KEYS", "*")
	}
}

func TestWritesDuringACopyTravelAlongWithIt(t *testing.T) {
	t.Parallel()
	primary, replica, link := startStuckCopy(t)
	primary.fill("during:", 3000)
	w := startWorkload(primary)
	link.heal()
	replica.awaitLink()
	w.stop()
	wantSame(primary, replica)
	if !regexp.MustCompile(`stream_bytes=\d{7}`).MatchString(primary.server.Log()) {
		t.Error("less than a megabyte of the stream went with the copy")
	}
	primary.wantInfo("sync_full", 1)
}

func TestWholeDatabasesMayChangeDuringACopy(t *testing.T) {
	t.Parallel()
	primary, replica, link := startStuckCopy(t)
	target := start(t, ebb)
	primary.Must("FUNCTION", "LOAD", "#!lua name=kept\nredis.register_function('one', function() return 1 end)")
	primary.Must("FUNCTION", "RESTORE", primary.Must("FUNCTION", "DUMP").Text, "REPLACE")
	primary.Must("SWAPDB", 0, 1)
	primary.Must("FLUSHALL", "ASYNC")
	primary.fill("later:", 100)
	primary.Want("OK", "MIGRATE", "127.0.0.1", target.server.Port(), "later:1", 0, 30_000)
	link.heal()
	wantSame(primary, replica)
}

func TestReplicaWithoutDataCanBeRedirectedAsSentinelDoesIt(t *testing.T) {
	t.Parallel()
	primary, replica, link := startStuckCopy(t)
	link.disable()
	replica.EventuallyInfo("master_sync_in_progress", 0)
	replies := replica.Pipeline([]any{"MULTI"}, []any{"SLAVEOF", "127.0.0.1", primary.server.Port()},
		[]any{"CONFIG", "REWRITE"}, []any{"CLIENT", "KILL", "TYPE", "normal"}, []any{"EXEC"})
	if exec := replies[4]; exec.IsError() {
		t.Fatal(exec.Text)
	}
	awaitInStep(primary, replica)
	replica.Want(20_001, "DBSIZE")
}

func TestPrimaryServesWritesWhileACopyIsStuckAndDropsItsReplicaAtTheLimit(t *testing.T) {
	t.Parallel()
	primary, replica, link := startStuckCopy(t)
	primary.Must("CONFIG", "SET", "repl-backlog-size", "1mb", "client-output-buffer-limit", "replica 8mb 0 0")
	primary.fill("new:", 3000)
	for _, field := range []string{"mem_clients_slaves", "mem_total_replication_buffers", "mem_not_counted_for_evict"} {
		if held := primary.InfoInt(field); held < 1<<20 {
			t.Errorf("%s is %d", field, held)
		}
	}
	primary.fill("new:", 20_000)
	primary.server.WantLog("raise client-output-buffer-limit")
	link.disable()
	link.heal()
	wantSame(primary, replica)
	if held := primary.InfoInt("mem_total_replication_buffers"); held > 2<<20 {
		t.Errorf("%d bytes are still held", held)
	}
}
