package blackbox

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

// docs/compatibility.md lists these too.
var fieldsOfRedisInsides = regexp.MustCompile(`^(redis_(git_.*|build_id)|gcc_version|atomicvar_api|monotonic_clock|` +
	`lru_clock|allocator_muzzy|mem_overhead_db_hashtable_rehashing|expired_stale_perc|expire_cycle_cpu_milliseconds|` +
	`active_defrag_(key_)?misses|.*_active_defrag_time|dump_payload_sanitizations|reply_buffer_.*|.*eventloop_.*|` +
	`used_cpu_.*_main_thread)$`)

func TestInfoHasRedisFields(t *testing.T) {
	t.Parallel()
	fieldsOf := func(s *servertest.Server) map[string]string {
		return respclient.ParseInfo(s.Client().Must("INFO").Text)
	}
	ebb, redis := fieldsOf(servertest.Start(t, "--appendonly", "yes")),
		fieldsOf(servertest.StartRedis(t, "--appendonly", "yes"))
	for name, want := range redis {
		got, has := ebb[name]
		_, gotErr := strconv.ParseFloat(got, 64)
		_, wantErr := strconv.ParseFloat(want, 64)
		if has == fieldsOfRedisInsides.MatchString(name) || has && wantErr == nil && gotErr != nil {
			t.Errorf("%s: ebb has %q, Redis %q", name, got, want)
		}
	}
	for name := range strings.FieldsSeq(`listener0 pubsub_clients watching_clients total_watched_keys total_blocking_keys
		total_blocking_keys_on_nokey expired_subkeys evicted_scripts client_query_buffer_limit_disconnections
		client_output_buffer_limit_disconnections acl_access_denied_auth acl_access_denied_channel`) {
		if ebb[name] == "" {
			t.Errorf("%s, of Redis 7.4, is missing", name)
		}
	}
}

func wantPositive(t *testing.T, c *servertest.Client, fields ...string) {
	t.Helper()
	for _, field := range fields {
		servertest.Eventually(t, field+" is positive", func() bool {
			value, err := strconv.ParseFloat(c.Info(field), 64)
			return err == nil && value > 0
		})
	}
}

func TestInfoCountsBackgroundWork(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t, "--io-threads", "2").Client()
	c.Fill(20_000, func(i int) []any { return []any{"SET", i, strings.Repeat("v", 100)} })
	c.Fill(10_000, func(i int) []any { return []any{"DEL", 2 * i} })
	c.Fill(3000, func(int) []any { return []any{"RPUSH", "long", strings.Repeat("v", 2000)} })
	c.Must("DEL", "long")
	counters := []string{"active_defrag_hits", "active_defrag_key_hits", "lazyfreed_objects"}
	wantPositive(t, c, append(counters, "io_threaded_reads_processed", "io_threaded_writes_processed")...)
	c.Must("MEMORY", "PURGE")
	c.Must("CONFIG", "RESETSTAT")
	for _, field := range append(counters, "active_defrag_running") {
		c.EventuallyInfo(field, 0)
	}
}

func TestInfoTimesHowLongTheDataIsOverTheLimit(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Must("SET", "k", "v")
	c.EventuallyInfo("total_eviction_exceeded_time", 0)
	c.Must("CONFIG", "SET", "maxmemory", 1)
	wantPositive(t, c, "current_eviction_exceeded_time")
	c.Must("CONFIG", "SET", "maxmemory", 0)
	c.EventuallyInfo("current_eviction_exceeded_time", 0)
	wantPositive(t, c, "total_eviction_exceeded_time")
}

func TestInfoFollowsReplicationTraffic(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--repl-diskless-sync-delay", "0")
	primary := s.Client()
	replica := servertest.Start(t, "--replicaof", "127.0.0.1 "+s.Port(), "--replica-read-only", "no").Client()
	replica.EventuallyInfo("master_link_status", "up")
	for c, field := range map[*servertest.Client]string{
		primary: "instantaneous_output_repl_kbps", replica: "instantaneous_input_repl_kbps",
	} {
		servertest.Eventually(t, field+" is positive", func() bool {
			primary.Must("SET", "k", strings.Repeat("v", 1000))
			return c.Info(field) != "0.00"
		})
	}
	replica.Must("SET", "local", 1, "EX", 1000)
	replica.EventuallyInfo("slave_expires_tracked_keys", 1)
}

func TestInfoListsTheSockets(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "s")
	s := servertest.Start(t, "--unixsocket", path)
	s.Client().EventuallyInfo("listener0", "name=tcp,bind=127.0.0.1,port="+s.Port())
	s.Client().EventuallyInfo("listener1", "name=unix,bind="+path)
}
