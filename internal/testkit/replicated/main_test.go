// Package replicated tests replication between real processes: ebb to ebb, Redis to ebb and ebb to Redis.
package replicated

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestMain(m *testing.M) {
	servertest.CompressAll = true
	// These tests mostly wait for timers, so more of them can run at once than there are cores.
	_ = flag.Set("test.parallel", "6") // the flag exists, and the command line overrides it
	servertest.Main(m)
}

// A program is the kind of a server.
type program string

const (
	ebb   program = "ebb"
	redis program = "redis"
)

// A node is a server, with a connection that follows its restarts.
type node struct {
	*servertest.Client
	server  *servertest.Server
	t       *testing.T
	program program
}

func start(t *testing.T, p program, flags ...string) *node {
	t.Helper()
	flags = slices.Concat([]string{"--repl-diskless-sync-delay", "0", "--repl-backlog-size", "32mb"}, flags)
	s := servertest.StartWith(t, servertest.Options{Redis: p == redis}, flags...)
	return &node{s.Client(), s, t, p}
}

// startReplica starts a server that follows primary, and waits until it does.
func startReplica(t *testing.T, p program, primary *node, flags ...string) *node {
	t.Helper()
	n := start(t, p, append(flags, "--replicaof", "127.0.0.1", primary.server.Port())...)
	n.awaitLink()
	return n
}

func (n *node) follow(primary *node) {
	n.t.Helper()
	n.Must("REPLICAOF", "127.0.0.1", primary.server.Port())
}

func (n *node) awaitLink() {
	n.t.Helper()
	n.EventuallyInfo("master_link_status", "up")
}

func (n *node) restart(flags ...string) {
	n.t.Helper()
	n.Client = n.server.Restart(flags...).Client()
}

// freeze stops the process, and waits until all its threads have stopped.
func (n *node) freeze() {
	n.t.Helper()
	n.server.Signal(syscall.SIGSTOP)
	if _, err := syscall.Wait4(n.server.Pid(), nil, syscall.WUNTRACED, nil); err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) thaw() { n.server.Signal(syscall.SIGCONT) }

// awaitMore waits until a counter of INFO has grown by so much.
func (n *node) awaitMore(field string, growth int64) {
	n.t.Helper()
	n.awaitAtLeast(field, n.InfoInt(field)+growth)
}

func (n *node) awaitAtLeast(field string, goal int64) {
	n.t.Helper()
	servertest.Eventually(n.t, fmt.Sprint(field, " is ", goal), func() bool { return n.InfoInt(field) >= goal })
}

func (n *node) wantInfo(field string, want any) {
	n.t.Helper()
	if got := n.Info(field); got != fmt.Sprint(want) {
		n.t.Fatalf("%s is %s, want %v", field, got, want)
	}
}

// fill stores n values of a kilobyte that do not compress.
func (n *node) fill(prefix string, count int) {
	n.t.Helper()
	n.Fill(count, func(i int) []any { return []any{"SET", prefix + strconv.Itoa(i), noise(i, 1000)} })
}

var lastMark atomic.Int64

// awaitInStep waits until the replicas have all that the primary has written.
func awaitInStep(primary *node, replicas ...*node) {
	primary.t.Helper()
	mark := strconv.FormatInt(lastMark.Add(1), 10)
	primary.Must("SET", "mark", mark)
	for _, replica := range replicas {
		servertest.Eventually(primary.t, "the replica is in step", func() bool {
			if log := replica.server.Log(); strings.Contains(log, "replication has stopped") {
				primary.t.Fatal("the replica has stopped")
			}
			return replica.Do("GET", "mark").Text == mark
		})
	}
}

// groupProgress is what Redis 7.0 does not tell any replica.
var groupProgress = regexp.MustCompile(`"(entries-read|lag)" \S+`)

// wantSame wants replicas to come to hold just what a primary holds, which nobody writes to any more.
func wantSame(primary *node, replicas ...*node) {
	t := primary.t
	t.Helper()
	primary.Must("CONFIG", "SET", "maxmemory", 0)
	awaitBriefDeadlines()
	awaitInStep(primary, replicas...)
	want := primary.server.Data()
	for _, replica := range replicas {
		got := replica.server.Data()
		if primary.program == redis {
			got, want = got.Without(groupProgress), want.Without(groupProgress)
		}
		servertest.WantSameData(t, got, want)
		replica.Want(primary.Must("FUNCTION", "LIST", "WITHCODE"), "FUNCTION", "LIST", "WITHCODE")
		if strings.Contains(replica.server.Log(), "CRITICAL") {
			t.Error("a command failed on the Redis replica")
		}
	}
}

// eachPair runs a test for each kind of primary and replica that has ebb in it.
func eachPair(t *testing.T, test func(t *testing.T, primary, replica program)) {
	t.Parallel()
	for _, pair := range [][2]program{{ebb, ebb}, {redis, ebb}, {ebb, redis}} {
		t.Run(string(pair[0]+"-to-"+pair[1]), func(t *testing.T) {
			t.Parallel()
			test(t, pair[0], pair[1])
		})
	}
}
