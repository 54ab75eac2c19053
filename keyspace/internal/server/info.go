package server

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ebb/internal/host/daemon"
	"ebb/keyspace/internal/command/admin"
	"ebb/keyspace/internal/info"
	"ebb/keyspace/internal/stats"
)

func (s *Server) infoSections(memory admin.Memory) []info.Section {
	section := func(title string, writers ...func(*info.Text)) info.Section {
		return info.Section{Title: title, Writers: writers}
	}
	extra := func(title string, write func(*info.Text)) info.Section {
		return info.Section{Title: title, Writers: []func(*info.Text){write}, Extra: true}
	}
	return []info.Section{
		section("Server", s.serverInfo, s.listenerInfo),
		section("Clients", s.Clients.Info, s.jobs.Info),
		section("Memory", memory.Info),
		section("Persistence", func(t *info.Text) { s.files.Info(t.Number, t.Field) }, moduleForkInfo),
		section("Stats", s.stats.Info, s.dataInfo, s.Clients.StatsInfo, s.replicationStatsInfo),
		section("Advisor", memory.AdvisorInfo),
		section("Replication", func(t *info.Text) { s.node.Info(t.Number, t.Field) }),
		section("CPU", cpuInfo),
		section("Modules"),
		extra("Commandstats", s.commandInfo),
		section("Errorstats", s.stats.ErrorInfo),
		extra("Latencystats", s.latencyInfo),
		section("Cluster", func(t *info.Text) { t.Flag("cluster_enabled", s.env.Cluster) }),
		section("Keyspace", s.keyspaceInfo),
	}
}

func (s *Server) gauges() stats.Gauges {
	counts, limit := s.node.Stats(), s.Config.MaxMemory
	return stats.Gauges{
		ReplicationIn: counts.BytesReceived, ReplicationOut: counts.BytesSent,
		OverLimit: limit > 0 && s.data.Used() > limit,
	}
}

func (s *Server) serverInfo(t *info.Text) {
	build, uptime := daemon.ThisBuild(), s.Clock.Elapsed()-s.stats.Started
	executable, _ := os.Executable() // shown empty if it is unknown
	mode, poller, supervised := "standalone", "epoll", "no"
	if s.env.Cluster {
		mode = "cluster"
	}
	if runtime.GOOS != "linux" {
		poller = "kqueue"
	}
	if os.Getenv("NOTIFY_SOCKET") != "" {
		supervised = "systemd"
	}
	t.Field("redis_version", info.RedisVersion)
	t.Field("ebb_version", build.Version)
	t.Field("ebb_commit", build.Commit)
	t.Field("redis_mode", mode)
	t.Field("os", runtime.GOOS+" "+runtime.GOARCH)
	t.Count("arch_bits", strconv.IntSize)
	t.Field("multiplexing_api", poller)
	t.Field("go_version", runtime.Version())
	t.Count("goroutines", runtime.NumGoroutine())
	t.Count("process_id", os.Getpid())
	t.Field("process_supervised", supervised)
	t.Field("run_id", s.stats.RunID)
	t.Count("tcp_port", cmp.Or(s.Config.Port, s.Config.TLSPort))
	t.Number("server_time_usec", s.Clock.Time().UnixMicro())
	t.Count("uptime_in_seconds", int(uptime.Seconds()))
	t.Count("uptime_in_days", int(uptime.Hours()/24))
	t.Count("hz", int(time.Second/CycleTime))
	t.Count("configured_hz", int(time.Second/CycleTime))
	t.Field("executable", executable)
	t.Field("config_file", s.Config.File)
	t.Flag("io_threads_active", s.Config.IOThreads > 1)
}

// listenerInfo numbers the kinds of socket as Redis does.
func (s *Server) listenerInfo(t *info.Text) {
	addresses := ",bind=" + strings.Join(s.Config.Bind, ",bind=")
	if s.Config.Port != 0 {
		t.Field("listener0", fmt.Sprintf("name=tcp%s,port=%d", addresses, s.Config.Port))
	}
	if s.Config.UnixSocket != "" {
		t.Field("listener1", "name=unix,bind="+s.Config.UnixSocket)
	}
	if s.Config.TLSPort != 0 {
		t.Field("listener2", fmt.Sprintf("name=tls%s,port=%d", addresses, s.Config.TLSPort))
	}
}

// moduleForkInfo has constants: ebb has no modules, and never forks.
func moduleForkInfo(t *info.Text) {
	t.Count("module_fork_in_progress", 0)
	t.Count("module_fork_last_cow_size", 0)
}

func (s *Server) dataInfo(t *info.Text) {
	counts := &s.data.Stats
	t.Number("expired_keys", counts.Expired)
	t.Number("expired_subkeys", counts.ExpiredFields)
	t.Number("expired_time_cap_reached_count", counts.ExpiryCutShort)
	t.Number("evicted_keys", counts.Evicted)
	t.Count("evicted_scripts", s.scripts.Stats().EvictedScripts)
	t.Number("keyspace_hits", counts.Hits)
	t.Number("keyspace_misses", counts.Misses)
	t.Count("slave_expires_tracked_keys", s.replica.local.Len())
	t.Number("active_defrag_hits", s.data.Store().Counts.MovedSlots)
	t.Number("active_defrag_key_hits", s.data.Store().Counts.MovedEntries)
	// ebb never forks, and keeps no connection after a MIGRATE.
	for _, name := range []string{"latest_fork_usec", "total_forks", "migrate_cached_sockets"} {
		t.Count(name, 0)
	}
}

func (s *Server) replicationStatsInfo(t *info.Text) {
	counts := s.node.Stats()
	t.Number("sync_full", counts.FullSyncs)
	t.Number("sync_partial_ok", counts.PartialSyncs)
	t.Number("sync_partial_err", counts.RefusedPartialSyncs)
	t.Number("total_net_repl_input_bytes", counts.BytesReceived)
	t.Number("total_net_repl_output_bytes", counts.BytesSent)
	t.Number("unexpected_error_replies", s.replica.failedCommands)
}

func cpuInfo(t *info.Text) {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return
	}
	t.Float("used_cpu_sys", float64(usage.Stime.Nano())/1e9, 6)
	t.Float("used_cpu_user", float64(usage.Utime.Nano())/1e9, 6)
	t.Float("used_cpu_sys_children", 0, 6)
	t.Float("used_cpu_user_children", 0, 6)
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func (s *Server) commandInfo(t *info.Text) {
	const format = "calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d"
	for _, cmd := range s.table.All() {
		if st := cmd.Stats; st.Calls+st.Rejected+st.Failed > 0 {
			each := microseconds(st.Time) / float64(max(1, st.Calls))
			t.Field("cmdstat_"+cmd.Name, fmt.Sprintf(format, st.Calls, st.Time.Microseconds(), each, st.Rejected, st.Failed))
		}
	}
}

func (s *Server) latencyInfo(t *info.Text) {
	for _, cmd := range s.table.All() {
		if cmd.Stats.Latency == nil || !s.Config.LatencyTracking || len(s.Config.LatencyPercentiles) == 0 {
			continue
		}
		var parts []string
		for _, percent := range s.Config.LatencyPercentiles {
			parts = append(parts, fmt.Sprintf("p%g=%.3f", percent, microseconds(cmd.Stats.Latency.Percentile(percent))))
		}
		t.Field("latency_percentiles_usec_"+cmd.Name, strings.Join(parts, ","))
	}
}

func (s *Server) keyspaceInfo(t *info.Text) {
	for i := range s.data.Databases() {
		one := s.data.Database(i)
		if one.Len() == 0 {
			continue
		}
		volatile, meanTTL := one.Volatile()
		line := fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", one.Len(), volatile, meanTTL)
		// Exporters that were written for Redis 7.0 skip a line with a fourth field.
		if n := one.ExpiringHashes(); n > 0 {
			line += ",subexpiry=" + strconv.Itoa(n)
		}
		t.Field("db"+strconv.Itoa(i), line)
	}
}
