package interop

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

// startSentinel starts a Sentinel that watches primary, with its timers shortened, and returns its address.
func startSentinel(t *testing.T, primary *servertest.Server) string {
	t.Helper()
	port := servertest.FreePort(t)
	settings := servertest.TempFile(t, "sentinel.conf",
		fmt.Sprintf("port %d\nbind 127.0.0.1\ndir %s\n", port, t.TempDir()))
	servertest.Background(t, "redis-sentinel", settings)
	addr := fmt.Sprint("127.0.0.1:", port)
	servertest.Eventually(t, "Sentinel listens", func() bool {
		conn, err := respclient.Dial(addr)
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
	c := servertest.Dial(t, addr)
	// A busy machine must not make it distrust its clock.
	c.Must("SENTINEL", "DEBUG", "info-period", 200, "publish-period", 200, "tilt-trigger", 60_000)
	c.Must("SENTINEL", "MONITOR", "cache", "127.0.0.1", primary.Port(), 2)
	c.Must("SENTINEL", "SET", "cache", "down-after-milliseconds", 2000, "failover-timeout", 3000)
	return addr
}

// A confirmedWriter adds numbers to a set, and keeps those that a replica has acknowledged.
type confirmedWriter struct {
	confirmed []string
	count     atomic.Int64
}

func (w *confirmedWriter) run(ctx context.Context, client *redis.Client) {
	for i := 0; ctx.Err() == nil; i++ {
		pipeline := client.Pipeline()
		pipeline.SAdd(ctx, "numbers", i)
		wait := pipeline.Do(ctx, "WAIT", 1, 500)
		_, err := pipeline.Exec(ctx)
		if replicas, _ := wait.Int(); err == nil && replicas > 0 {
			w.confirmed = append(w.confirmed, strconv.Itoa(i))
			w.count.Add(1)
		} else {
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func (w *confirmedWriter) awaitMore(t *testing.T) {
	t.Helper()
	goal := w.count.Load() + 200
	servertest.Eventually(t, "more writes are confirmed", func() bool { return w.count.Load() >= goal })
}

func TestSentinelsFailOverAKilledPrimary(t *testing.T) {
	t.Parallel()
	servertest.Need(t, "redis-sentinel")
	start := func(settings string) *servertest.Server {
		return servertest.Start(t, servertest.TempFile(t, "redis.conf", settings))
	}
	old := start("# the primary\n")
	follow := "replicaof 127.0.0.1 " + old.Port() + "\n"
	replicas := []*servertest.Server{start(follow), start(follow)}
	sentinels := []string{startSentinel(t, old), startSentinel(t, old), startSentinel(t, old)}
	for _, addr := range sentinels {
		servertest.Dial(t, addr).Eventually(func(r servertest.Reply) bool {
			return r.Field("num-slaves").Text == "2" && r.Field("num-other-sentinels").Text == "2"
		}, "SENTINEL", "MASTER", "cache")
	}

	client := redis.NewFailoverClient(&redis.FailoverOptions{MasterName: "cache", SentinelAddrs: sentinels})
	t.Cleanup(func() { _ = client.Close() })
	var (
		writer  confirmedWriter
		writing sync.WaitGroup
	)
	ctx, stop := context.WithCancel(t.Context())
	writing.Go(func() { writer.run(ctx, client) })
	writer.awaitMore(t)
	old.Kill()
	writer.awaitMore(t)

	next, other := replicas[0], replicas[1]
	if other.Client().Info("role") == "master" {
		next, other = other, next
	}
	old.Restart()
	// Sentinel closes a server's clients when it changes its role.
	servertest.Eventually(t, "the old primary follows the new one", func() bool {
		conn, err := respclient.Dial(old.Addr())
		if err != nil {
			return false
		}
		defer conn.Close()
		reply, _ := conn.Do("INFO", "replication")
		fields := respclient.ParseInfo(reply.Text)
		return fields["master_port"] == next.Port() && fields["master_link_status"] == "up"
	})
	writer.awaitMore(t)
	stop()
	writing.Wait()

	next.Client().Want(2, "WAIT", 2, 0)
	for _, s := range []*servertest.Server{next, other, old} {
		for i, found := range s.Client().Must("SMISMEMBER", "numbers", writer.confirmed).Elems {
			if found.Int == 0 {
				t.Fatalf("the confirmed write %s is lost on port %s", writer.confirmed[i], s.Port())
			}
		}
	}
	if role := old.Restart().Client().Must("ROLE").String(); !strings.Contains(role, next.Port()) {
		t.Errorf("after another restart the old primary's role is %s", role)
	}
}
