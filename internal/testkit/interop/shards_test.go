package interop

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

func shardsStart(t *testing.T) [3]*servertest.Server {
	t.Helper()
	return [3]*servertest.Server{servertest.Start(t), servertest.Start(t), servertest.Start(t)}
}

// shardsSurviveOutage spreads keys through a client, stops one shard and brings it back. do runs a
// command, and returns "" for a miss.
func shardsSurviveOutage(t *testing.T, shards [3]*servertest.Server, do func(args ...string) (string, error)) {
	t.Helper()
	keys := make([]string, 150)
	for i := range keys {
		keys[i] = fmt.Sprintf("%d:key", i*7919)
	}
	writeAll := func(value string) bool {
		for _, key := range keys {
			if _, err := do("SET", key, value+key, "EX", "3600"); err != nil {
				return false
			}
		}
		return true
	}
	// countHits returns -1 if a read fails.
	countHits := func(value string) (hits int) {
		for _, key := range keys {
			switch got, err := do("GET", key); {
			case err != nil:
				return -1
			case got == "":
			case got != value+key:
				t.Fatalf("%s is %q, want %q", key, got, value+key)
			default:
				hits++
			}
		}
		return hits
	}
	size := func(shard int) int {
		c := shards[shard].Client()
		defer c.Close()
		return int(c.Must("DBSIZE").Int)
	}

	servertest.Eventually(t, "every key is written", func() bool { return writeAll("first") })
	lost := size(1)
	if min(size(0), lost, size(2)) == 0 || size(0)+lost+size(2) != len(keys) || countHits("first") != len(keys) {
		t.Fatalf("the shards hold %d, %d and %d keys", size(0), lost, size(2))
	}

	shards[1].Stop()
	servertest.Eventually(t, "only the stopped shard's keys miss", func() bool {
		return countHits("first") == len(keys)-lost
	})
	servertest.Eventually(t, "two shards take every key", func() bool { return writeAll("second") })
	if held := size(0) + size(2); held != len(keys) {
		t.Fatalf("two shards hold %d keys", held)
	}

	shards[1].Restart()
	servertest.Eventually(t, "the shard has its keys again", func() bool {
		return writeAll("third") && size(1) == lost
	})
	if hits := countHits("third"); hits != len(keys) {
		t.Errorf("%d hits", hits)
	}
}

func TestShardsBehindGoRedisRing(t *testing.T) {
	t.Parallel()
	shards := shardsStart(t)
	ring := redis.NewRing(&redis.RingOptions{
		Addrs: map[string]string{"one": shards[0].Addr(), "two": shards[1].Addr(), "three": shards[2].Addr()},
		// Only to shorten the test.
		HeartbeatFrequency: 20 * time.Millisecond, MaxRetries: -1, DialerRetries: 1,
	})
	t.Cleanup(func() { _ = ring.Close() })
	shardsSurviveOutage(t, shards, func(args ...string) (string, error) {
		command := make([]any, len(args))
		for i, arg := range args {
			command[i] = arg
		}
		text, err := ring.Do(t.Context(), command...).Text()
		if errors.Is(err, redis.Nil) {
			return "", nil
		}
		return text, err
	})
}

// The proxy runs on the configuration that the manual prints, with other ports.
func TestShardsBehindTwemproxy(t *testing.T) {
	t.Parallel()
	servertest.Need(t, "nutcracker")
	shards := shardsStart(t)
	manual := servertest.FileText(filepath.Join(servertest.Root(t), "docs", "replication.md"))
	_, yaml, _ := strings.Cut(manual, "```yaml\n")
	yaml, _, _ = strings.Cut(yaml, "```")
	proxy := fmt.Sprint("127.0.0.1:", servertest.FreePort(t))
	yaml = strings.NewReplacer("127.0.0.1:22121", proxy,
		"127.0.0.1:7001", shards[0].Addr(), "127.0.0.1:7002", shards[1].Addr(), "127.0.0.1:7003",
		shards[2].Addr()).Replace(yaml)
	servertest.Background(t, "nutcracker", "--conf-file", servertest.TempFile(t, "nutcracker.yml", yaml),
		"--stats-addr", "127.0.0.1", "--stats-port", strconv.Itoa(servertest.FreePort(t)))

	var conn *respclient.Conn
	servertest.Eventually(t, "the proxy listens", func() bool {
		var err error
		conn, err = respclient.Dial(proxy)
		return err == nil
	})
	t.Cleanup(func() { conn.Close() })
	shardsSurviveOutage(t, shards, func(args ...string) (string, error) {
		reply, err := conn.Do(args...)
		if err == nil && reply.IsError() {
			err = errors.New(reply.Text)
		}
		return reply.Text, err
	})
}
