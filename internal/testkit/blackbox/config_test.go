package blackbox

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func TestConfigAnswersAsRedis(t *testing.T) {
	t.Parallel()
	servertest.Compare(t, func(c *servertest.Comparer) {
		c.Normalize = map[string]servertest.Normalizer{"CONFIG GET": servertest.SortedPairs}
		c.Lines(`
			CONFIG GET maxmemory
			CONFIG GET MAXMEMORY
			CONFIG GET MAXMEMOR? maxmemory maxclients nosuch
			CONFIG GET hash-* zset-* stream-* list-* lfu-* slowlog-* latency-* append* auto-aof-* client-* tracking-*
			CONFIG GET databases dbfilename rdbc* timeout tcp-keepalive lua-time-limit busy-* proto-* loglevel
			CONFIG GET
			CONFIG
			CONFIG nosuch
			CONFIG SET maxmemory
			CONFIG SET maxmemory 1 timeout
			CONFIG SET nosuch 1
			CONFIG SET maxmemory 1gb maxmemory 2gb
			CONFIG SET maxmemory 1gb timeout x
			CONFIG GET maxmemory
			CONFIG SET maxmemory 1gb hash-max-ziplist-value 1k maxmemory-policy ALLKEYS-LFU
			CONFIG GET maxmemory hash-max-* maxmemory-policy
			CONFIG SET maxmemory bla
			CONFIG SET maxmemory-clients 101%
			CONFIG SET proto-max-bulk-len 1
			CONFIG SET databases 1
			CONFIG SET dir .
			CONFIG SET dbfilename x
			CONFIG SET appendfilename x
			CONFIG SET appendonly maybe
			CONFIG SET appendfsync x
			CONFIG SET loglevel x
			CONFIG SET save 1
			CONFIG SET save '900 1 300 10'
			CONFIG SET notify-keyspace-events Q
			CONFIG SET notify-keyspace-events gKE
			CONFIG SET client-output-buffer-limit 'normal 1 2'
			CONFIG SET client-output-buffer-limit 'replica 1mb 2mb 3 pubsub 4k 5k 6'
			CONFIG SET latency-tracking-info-percentiles 101
			CONFIG SET latency-tracking-info-percentiles '0 99.99'
			CONFIG GET save notify-* client-output-* latency-tracking-*
			CONFIG REWRITE
			CONFIG RESETSTAT
			CONFIG RESETSTAT x`)
	})
}

func TestConfigSetTakesEffect(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want("OK", "CONFIG", "SET", "maxkeys", 1)
	c.Want("OK", "SET", "a", 1)
	c.WantError("OOM", "SET", "b", 1)
	c.WantError("'timeout'", "CONFIG", "SET", "eviction_policy", "lru", "timeout", -1)
	c.WantError("OOM", "SET", "b", 1)
	c.Want("OK", "CONFIG", "SET", "eviction_policy", "lru")
	c.Want("OK", "SET", "b", 1)
	c.Want([]string{"b"}, "KEYS", "*")
	c.WantError("'a  +OK'", "CONFIG", "SET", "a\r\n+OK", 1)
	c.WantError("at most 65536 bytes", "CONFIG", "GET", strings.Repeat("*", 1<<20))
	c.Want("PONG", "PING")
}

func TestConfigResetStat(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(nil, "GET", "absent")
	c.WantError("wrong number", "GET")
	for _, want := range []int64{1, 0} {
		if misses, refused := c.InfoInt("keyspace_misses"), c.InfoInt("total_error_replies"); misses != want ||
			refused != want {
			t.Errorf("%d misses and %d errors, want %d", misses, refused, want)
		}
		c.Want("OK", "CONFIG", "RESETSTAT")
	}
	if got := c.Info("cmdstat_get"); got != "" {
		t.Errorf("cmdstat_get is %q", got)
	}
}

func TestConfigRewriteSurvivesRestart(t *testing.T) {
	t.Parallel()
	const password = "a \"b\"\n\xff"
	for name, text := range map[string]string{"a.toml": "# kept\nmaxmemory = 0\n", "redis.conf": "# kept\nmaxmemory 0\n"} {
		file := servertest.TempFile(t, name, text)
		s := servertest.Start(t, file)
		c := s.Client()
		c.Want("OK", "CONFIG", "SET", "maxmemory", "100mb", "requirepass", password)
		c.Want("OK", "CONFIG", "REWRITE")
		c.Want("OK", "MULTI")
		c.Want("QUEUED", "CONFIG", "SET", "maxkeys", 7)
		c.Want("QUEUED", "CONFIG", "REWRITE")
		c.Want([]string{"OK", "OK"}, "EXEC")

		c = s.Restart().Client()
		c.Want("OK", "AUTH", password)
		c.Want(map[string]string{"maxmemory": "104857600", "maxkeys": "7"}, "CONFIG", "GET", "maxmemory", "maxkeys")
		if got := servertest.FileText(file); !strings.HasPrefix(got, "# kept\nmaxmemory ") {
			t.Errorf("%s is:\n%s", name, got)
		}

		if err := os.RemoveAll(filepath.Dir(file)); err != nil {
			t.Fatal(err)
		}
		c.WantError("Rewriting config file", "CONFIG", "REWRITE")
	}
}
