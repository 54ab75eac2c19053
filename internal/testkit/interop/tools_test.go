package interop

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

func toolsCLI(t *testing.T, s *servertest.Server, args ...string) string {
	t.Helper()
	output, status := servertest.Run(t, "redis-cli", append([]string{"-h", "127.0.0.1", "-p", s.Port()}, args...)...)
	if status != 0 {
		t.Fatalf("redis-cli %q: status %d", args, status)
	}
	return output
}

func toolsWantMatches(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			t.Errorf("no match for %s in:\n%.3000s", pattern, text)
		}
	}
}

func TestToolsRedisCLISurveysKeys(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--maxmemory-policy", "allkeys-lfu", "--lfu-log-factor", "0")
	c := s.Client()
	c.Fill(300, func(i int) []any { return []any{"SET", fmt.Sprint("small:", i), i} })
	c.Fill(50, func(int) []any { return []any{"GET", "small:7"} })
	c.Must("SET", "long", strings.Repeat("x", 5000))
	c.Must("RPUSH", "list", "a", "b", "c")
	c.Must("SADD", "set", "a", "b")
	c.Must("HSET", "hash", "a", 1)
	c.Must("ZADD", "zset", 1, "a")
	c.Must("XADD", "stream", "*", "a", 1)

	toolsWantMatches(t, toolsCLI(t, s, "--bigkeys"), `Sampled 306 keys`, `Biggest string found '"long"' has 5000 bytes`,
		`list found '"list"' has 3 items`, `set found '"set"' has 2 members`, `hash found '"hash"' has 1 fields`,
		`zset found '"zset"' has 1 members`, `stream found '"stream"' has 1 entries`)
	toolsWantMatches(t, toolsCLI(t, s, "--memkeys"), `Sampled 306 keys`,
		`Biggest string found '"long"' has 5\d\d\d bytes`)
	toolsWantMatches(t, toolsCLI(t, s, "--hotkeys"), `keyspace!\nhot key found with counter: 5\d\tkeyname: "small:7"`)
	if got := strings.Fields(toolsCLI(t, s, "--scan", "--pattern", "small:29?")); len(got) != 10 {
		t.Errorf("--scan found %q", got)
	}

	// Without a terminal, --stat writes only when its buffer is full.
	stat := servertest.Background(t, "redis-cli", "-h", "127.0.0.1", "-p", s.Port(), "--stat", "-i", "0.001")
	servertest.Eventually(t, "--stat prints", func() bool { return strings.Count(stat.Log(), "\n") > 3 })
	toolsWantMatches(t, stat.Log(), `^306 +[\d.]+[KM] +\d +0 +\d+ \(\+\d+\) +\d+`)
}

func TestToolsRedisCLIPipes(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	var input strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&input, "*3\r\n$3\r\nSET\r\n$5\r\n%05d\r\n$1\r\nv\r\n", i)
	}
	cli := exec.CommandContext(t.Context(), servertest.Need(t, "redis-cli"), "-h", "127.0.0.1", "-p", s.Port(),
		"--pipe")
	cli.Stdin = strings.NewReader(input.String())
	output, err := cli.CombinedOutput()
	if err != nil {
		t.Errorf("redis-cli: %v", err)
	}
	toolsWantMatches(t, string(output), `^errors: 0, replies: 20000$`)
	s.Client().Want(20_000, "DBSIZE")
}

// redis-cli builds both its hints and its help from COMMAND DOCS, and shows the help without a terminal.
func TestToolsRedisCLIKnowsTheCommands(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	toolsWantMatches(t, toolsCLI(t, s, "help", "set"), `SET.*key value .*NX\|XX.*EX seconds`, `summary:.* \w+`,
		`group:.* string`)
	toolsWantMatches(t, toolsCLI(t, s, "help", "config", "get"), `CONFIG GET.*parameter`)
}

func TestToolsPrometheusExporter(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--maxmemory", "64mb", "--maxkeys", "10", "--maxmemory-policy", "lru",
		"--slowlog-log-slower-than", "0")
	c := s.Client()
	c.Fill(15, func(i int) []any { return []any{"SET", i, "v", "EX", 1000} })
	c.Want("v", "GET", 14)
	c.Want(nil, "GET", 0)
	c.WantError("not an integer", "INCR", 14)

	address := fmt.Sprint("127.0.0.1:", servertest.FreePort(t))
	exporter := servertest.Background(t, "prometheus-redis-exporter",
		"-redis.addr", s.Addr(), "-web.listen-address", address, "-export-client-list", "-include-config-metrics")
	var metrics []byte
	servertest.Eventually(t, "the exporter answers", func() bool {
		response, err := http.Get("http://" + address + "/metrics")
		if err != nil {
			return false
		}
		metrics, err = io.ReadAll(response.Body)
		return response.Body.Close() == nil && err == nil
	})
	toolsWantMatches(t, string(metrics), `^redis_up 1$`, `^redis_exporter_last_scrape_error\{err=""\} 0$`,
		`^redis_memory_used_bytes [1-9]`, `^redis_memory_used_rss_bytes [1-9]`,
		`^redis_memory_max_bytes 6.7108864e\+07$`,
		`^redis_evicted_keys_total 5$`, `^redis_keyspace_hits_total 1$`, `^redis_keyspace_misses_total 1$`,
		`^redis_db_keys\{db="db0"\} 10$`, `^redis_db_keys_expiring\{db="db0"\} 10$`, `^redis_db_keys\{db="db15"\} 0$`,
		`^redis_commands_total\{cmd="set"\} 15$`, `^redis_commands_failed_calls_total\{cmd="incr"\} 1$`,
		`^redis_latency_percentiles_usec_count\{cmd="set"\} 15$`, `^redis_errors_total\{err="ERR"\} 1$`,
		`^redis_slowlog_length [1-9]`, `^redis_config_maxclients 10000$`, `^redis_connected_clients_details\{`)

	// The panels of the exporter's own Grafana dashboards ask for these, and on a replica for the age of its link.
	for name := range strings.FieldsSeq(`blocked_clients commands_duration_seconds_total commands_total
		connected_clients connected_slaves db_keys db_keys_expiring evicted_keys_total expired_keys_total
		keyspace_hits_total keyspace_misses_total memory_max_bytes memory_used_bytes
		memory_used_rss_bytes net_input_bytes_total net_output_bytes_total up uptime_in_seconds`) {
		toolsWantMatches(t, string(metrics), "^redis_"+name+"[ {]")
	}

	manual, err := os.ReadFile(filepath.Join(servertest.Root(t), "docs", "operations.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range regexp.MustCompile("`(redis_\\w+)`").FindAllStringSubmatch(string(manual), -1) {
		toolsWantMatches(t, string(metrics), "^"+name[1]+"[ {]")
	}
	if strings.Contains(exporter.Log(), "level=error") {
		t.Error("the exporter logged an error")
	}
}
