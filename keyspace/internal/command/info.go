package command

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ebb/internal/host/daemon"
)

// redisVersion is the Redis whose behaviour ebb has, for clients that choose features by it.
const redisVersion = "7.0.15"

func infoCommands() []Spec {
	return []Spec{
		{"info", -1, Loading | Stale, noKeys, info, "[section [section ...]]", "Reports the server's state and statistics."},
		{"time", 1, Loading | Stale | Fast, noKeys, timeCommand, "", "Returns the Unix time in seconds and microseconds."},
	}
}

// An infoSection is a part of INFO.
type infoSection struct {
	title     string
	byDefault bool
	write     func(*Server, *infoText)
}

func infoSections() []infoSection {
	return []infoSection{
		{"Server", true, (*Server).infoServer},
		{"Clients", true, (*Server).infoClients},
		{"Memory", true, (*Server).infoMemory},
		{"Persistence", true, (*Server).infoPersistence},
		{"Stats", true, (*Server).infoStats},
		{"Advisor", true, (*Server).infoAdvisor},
		{"Replication", true, (*Server).infoReplication},
		{"CPU", true, (*Server).infoCPU},
		{"Modules", true, func(*Server, *infoText) {}},
		{"Commandstats", false, (*Server).infoCommandStats},
		{"Errorstats", true, (*Server).infoErrorStats},
		{"Latencystats", false, (*Server).infoLatencyStats},
		{"Cluster", true, func(_ *Server, t *infoText) { t.count("cluster_enabled", 0) }},
		{"Keyspace", true, (*Server).infoKeyspace},
	}
}

// infoText builds the lines of INFO.
type infoText struct{ strings.Builder }

var lineEnds = strings.NewReplacer("\r", " ", "\n", " ")

func (t *infoText) text(name, value string) {
	t.WriteString(name + ":" + lineEnds.Replace(value) + "\r\n")
}
func (t *infoText) number(name string, n int64) { t.text(name, strconv.FormatInt(n, 10)) }
func (t *infoText) count(name string, n int)    { t.number(name, int64(n)) }

func (t *infoText) float(name string, f float64, decimals int) {
	t.text(name, strconv.FormatFloat(f, 'f', decimals, 64))
}

// INFO [section [section ...]]
func info(c *Call) error {
	s := c.Server
	if len(c.Args) == 2 && c.Is(1, "advisor") {
		return c.replyWhenAdvised(func() string { return s.info([][]byte{[]byte("advisor")}) })
	}
	return c.Reply.Verbatim(s.info(c.Args[1:]))
}

func (s *Server) info(sections [][]byte) string {
	asked := func(name string) bool {
		return slices.ContainsFunc(sections, func(arg []byte) bool { return isWord(arg, name) })
	}
	all, defaults := asked("all") || asked("everything"), len(sections) == 0 || asked("default")
	var t infoText
	for _, section := range infoSections() {
		if all || defaults && section.byDefault || asked(strings.ToLower(section.title)) {
			if t.Len() > 0 {
				t.WriteString("\r\n")
			}
			t.WriteString("# " + section.title + "\r\n")
			section.write(s, &t)
		}
	}
	return t.String()
}

// TIME
func timeCommand(c *Call) error {
	now := c.Server.Clock.Time()
	c.Reply.Array(2)
	c.Reply.BulkInt(now.Unix())
	return c.Reply.BulkInt(int64(now.Nanosecond() / 1000))
}

func (s *Server) infoServer(t *infoText) {
	build, uptime := daemon.ThisBuild(), s.Clock.Elapsed()-s.stats.started
	executable, _ := os.Executable() // shown empty if it is unknown
	t.text("redis_version", redisVersion)
	t.text("ebb_version", build.Version)
	t.text("ebb_commit", build.Commit)
	t.text("redis_mode", "standalone")
	t.text("os", runtime.GOOS+" "+runtime.GOARCH)
	t.count("arch_bits", strconv.IntSize)
	t.text("go_version", runtime.Version())
	t.count("goroutines", runtime.NumGoroutine())
	t.count("process_id", os.Getpid())
	t.text("run_id", s.stats.runID)
	t.count("tcp_port", s.Config.Port)
	t.number("server_time_usec", s.Clock.Time().UnixMicro())
	t.count("uptime_in_seconds", int(uptime.Seconds()))
	t.count("uptime_in_days", int(uptime.Hours()/24))
	t.count("hz", int(time.Second/CycleTime))
	t.count("configured_hz", int(time.Second/CycleTime))
	t.text("executable", executable)
	t.text("config_file", s.Config.File)
	t.count("io_threads_active", min(1, s.Config.IOThreads-1))
}

func (s *Server) infoClients(t *infoText) {
	var input, output, timed int
	for _, cl := range s.clients.byID {
		input, output = max(input, cl.Unparsed), max(output, cl.outputBytes())
		if cl.blocked != nil && cl.blocked.timer != nil {
			timed++
		}
	}
	t.count("connected_clients", len(s.clients.byID))
	t.count("cluster_connections", 0)
	t.count("maxclients", s.Config.MaxClients)
	t.count("client_recent_max_input_buffer", input)
	t.count("client_recent_max_output_buffer", output)
	t.count("blocked_clients", s.blocking.clients)
	t.count("tracking_clients", s.tracker.clients)
	t.count("clients_in_timeout_table", timed)
}

func (s *Server) infoStats(t *infoText) {
	st, data := &s.stats, &s.Data.Stats
	commands, in, out := st.rates(s.Clock.Elapsed())
	t.number("total_connections_received", st.connections)
	t.number("total_commands_processed", st.commands)
	t.count("instantaneous_ops_per_sec", int(commands))
	t.number("total_net_input_bytes", st.traffic.BytesIn)
	t.number("total_net_output_bytes", st.traffic.BytesOut)
	t.float("instantaneous_input_kbps", in, 2)
	t.float("instantaneous_output_kbps", out, 2)
	t.number("rejected_connections", st.rejectedConnections)
	t.number("expired_keys", data.Expired)
	t.number("evicted_keys", data.Evicted)
	t.number("evicted_clients", st.evictedClients)
	t.number("keyspace_hits", data.Hits)
	t.number("keyspace_misses", data.Misses)
	t.count("pubsub_channels", len(s.topics[channels]))
	t.count("pubsub_patterns", len(s.topics[patterns]))
	t.count("pubsubshard_channels", len(s.topics[shards]))
	t.count("latest_fork_usec", 0)
	t.count("total_forks", 0)
	t.count("migrate_cached_sockets", 0)
	t.count("tracking_total_keys", len(s.tracker.readers))
	t.count("tracking_total_items", s.tracker.items)
	t.count("tracking_total_prefixes", len(s.tracker.broadcasts))
	t.number("total_error_replies", st.errors)
	t.number("total_reads_processed", st.traffic.Reads)
	t.number("total_writes_processed", st.traffic.Writes)
}

func (s *Server) infoReplication(t *infoText) {
	t.text("role", "master")
	t.count("connected_slaves", 0)
	t.text("master_failover_state", "no-failover")
	t.text("master_replid", s.stats.runID)
	t.count("master_repl_offset", 0)
	t.count("repl_backlog_active", 0)
}

func (s *Server) infoCPU(t *infoText) {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return
	}
	t.float("used_cpu_sys", float64(usage.Stime.Nano())/1e9, 6)
	t.float("used_cpu_user", float64(usage.Utime.Nano())/1e9, 6)
	t.float("used_cpu_sys_children", 0, 6)
	t.float("used_cpu_user_children", 0, 6)
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func (s *Server) infoCommandStats(t *infoText) {
	for _, cmd := range s.table.all {
		if st := cmd.stats; st.calls+st.rejected+st.failed > 0 {
			t.text("cmdstat_"+cmd.Name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				st.calls, st.time.Microseconds(), microseconds(st.time)/float64(max(1, st.calls)), st.rejected, st.failed))
		}
	}
}

func (s *Server) infoErrorStats(t *infoText) {
	for _, code := range slices.Sorted(maps.Keys(s.stats.errorsByCode)) {
		t.text("errorstat_"+code, fmt.Sprintf("count=%d", s.stats.errorsByCode[code]))
	}
}

func (s *Server) infoLatencyStats(t *infoText) {
	for _, cmd := range s.table.all {
		if cmd.stats.latency == nil || !s.Config.LatencyTracking || len(s.Config.LatencyPercentiles) == 0 {
			continue
		}
		var parts []string
		for _, percent := range s.Config.LatencyPercentiles {
			parts = append(parts, fmt.Sprintf("p%g=%.3f", percent, microseconds(cmd.stats.latency.percentile(percent))))
		}
		t.text("latency_percentiles_usec_"+cmd.Name, strings.Join(parts, ","))
	}
}

func (s *Server) infoKeyspace(t *infoText) {
	for i := range s.Data.Databases() {
		if one := s.op.DB(i); one.Len() > 0 {
			volatile, meanTTL := one.Volatile()
			t.text("db"+strconv.Itoa(i), fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", one.Len(), volatile, meanTTL))
		}
	}
}
