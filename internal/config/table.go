package config

import (
	"io/fs"
	"log/slog"
	"math"
	"time"

	"ebb/evict"
)

// A setting is one row of the table.
type setting struct {
	name    string
	older   string // the name that earlier versions of Redis used
	initial string // the default
	access  access
	about   string // for config.toml and the manual, which a test writes from the table
	kind    kind
}

// An access says whether a client may change a setting. Redis words the two refusals differently.
type access int

const (
	changeable access = iota
	immutable
	protected
)

type section struct {
	title    string
	settings []*setting
}

var table = []section{
	{"Network", []*setting{{
		name: "bind", initial: "127.0.0.1", access: immutable,
		about: `The addresses to listen on. "*" is every IPv4 address and "::*" every IPv6 one. An address with a ` +
			`leading "-" may be absent.`,
		kind: addresses(func(s *Settings) *[]string { return &s.Bind }),
	}, {
		name: "port", initial: "6379", access: immutable,
		about: "The TCP port. 0 turns TCP off.",
		kind:  integer(0, 65535, func(s *Settings) *int { return &s.Port }),
	}, {
		name: "unixsocket", initial: "", access: immutable,
		about: "A Unix socket to listen on as well.",
		kind:  path(func(s *Settings) *string { return &s.UnixSocket }),
	}, {
		name: "unixsocketperm", initial: "0", access: immutable,
		about: "The socket's permissions in octal, such as 770. 0 leaves them to the umask.",
		kind:  permissions(func(s *Settings) *fs.FileMode { return &s.UnixSocketPerm }),
	}, {
		name: "timeout", initial: "0",
		about: "Seconds after which an idle client is disconnected. 0 is never.",
		kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.Timeout }),
	}, {
		name: "tcp-keepalive", initial: "300",
		about: "Seconds of silence before TCP probes a client. 0 is never.",
		kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.TCPKeepAlive }),
	}, {
		name: "io-threads", initial: "1", access: immutable,
		about: "Event loops that read, parse and write, 1 to 64. Commands run on one goroutine whatever this is.",
		kind:  integer(1, 64, func(s *Settings) *int { return &s.IOThreads }),
	}, {
		name: "io-nap-microseconds", initial: "50",
		about: "While many connections take turns, a single event loop that runs out of work sleeps this long, up to 1000, " +
			"so that one wake-up serves several requests. 0 is never: the least latency, for more CPU.",
		kind: durationUpTo(time.Microsecond, 0, 1000, func(s *Settings) *time.Duration { return &s.IONap }),
	}, {
		name: "protected-mode", initial: "yes",
		about: "While there is no password, serve only clients on loopback and the Unix socket.",
		kind:  boolean(func(s *Settings) *bool { return &s.ProtectedMode }),
	}, {
		name: "requirepass", initial: "",
		about: "The password that clients give to AUTH. Empty is none.",
		kind:  secret(func(s *Settings) *string { return &s.RequirePass }),
	}}},
	{"Clients", []*setting{{
		name: "maxclients", initial: "10000",
		about: "The most clients connected at once.",
		kind:  integer(1, math.MaxUint32, func(s *Settings) *int { return &s.MaxClients }),
	}, {
		name: "maxmemory-clients", initial: "0",
		about: "The most memory for all clients' buffers together, as a size or a percentage of maxmemory. Past it " +
			"the largest clients are disconnected. 0 is no limit.",
		kind: share(func(s *Settings) *Share { return &s.MaxMemoryClients }),
	}, {
		name: "client-query-buffer-limit", initial: "1gb",
		about: "The most input that one client may have waiting. At least 1mb.",
		kind:  size(1<<20, func(s *Settings) *int64 { return &s.ClientQueryBufferLimit }),
	}, {
		name: "proto-max-bulk-len", initial: "512mb",
		about: "The longest argument, and the longest that a string may grow. At least 1mb.",
		kind:  size(1<<20, func(s *Settings) *int64 { return &s.ProtoMaxBulkLen }),
	}, {
		name: "client-output-buffer-limit", initial: "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
		about: "For each class of client: a hard limit, a soft limit and seconds. A client is disconnected when its " +
			"unsent output reaches the hard limit, or stays above the soft one for that long. 0 is no limit. No " +
			"client is of the replica class.",
		kind: outputLimits(),
	}, {
		name: "tracking-table-max-keys", initial: "1000000",
		about: "The most keys remembered for client-side caching. 0 is no limit.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.TrackingTableMaxKeys }),
	}}},
	{"Memory", []*setting{{
		name: "maxmemory", initial: "0",
		about: "The most memory for data, as a size or as a percentage of the container's limit or else the " +
			"machine's memory. 0 is no limit.",
		kind: sizeOrShareOfMachine(func(s *Settings) *int64 { return &s.MaxMemory }),
	}, {
		name: "maxkeys", initial: "0",
		about: "The most keys, over all databases. 0 is no limit.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int64 { return &s.MaxKeys }),
	}, {
		name: "maxmemory-policy", initial: "noeviction",
		about: "What goes when a limit is reached: noeviction (writes are refused), adaptive, lru, lfu, lfru, arc, " +
			"random, allkeys-lru, allkeys-lfu, allkeys-random, volatile-lru, volatile-lfu, volatile-random or " +
			"volatile-ttl.",
		kind: choice(evict.Names(), func(s *Settings) *string { return &s.MaxMemoryPolicy }),
	}, {
		name: "maxmemory-samples", initial: "10",
		about: "Keys that a sampling policy looks at for each eviction, 1 to 64.",
		kind:  integer(1, 64, func(s *Settings) *int { return &s.MaxMemorySamples }),
	}, {
		name: "eviction-target", initial: "100",
		about: "Once a limit is reached, evict down to this percentage of it.",
		kind:  integer(1, 100, func(s *Settings) *int { return &s.EvictionTarget }),
	}, {
		name: "lfu-log-factor", initial: "10",
		about: "How slowly the counter of allkeys-lfu and volatile-lfu grows.",
		kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.LFULogFactor }),
	}, {
		name: "lfu-decay-time", initial: "1",
		about: "Idle minutes for each step that the counter falls. 0 is never.",
		kind:  duration(time.Minute, 0, func(s *Settings) *time.Duration { return &s.LFUDecayTime }),
	}, {
		name: "memory-advisor", initial: "no",
		about: "Simulate other sizes and policies on a sample of the traffic, for MEMORY ADVISE.",
		kind:  boolean(func(s *Settings) *bool { return &s.MemoryAdvisor }),
	}}},
	{"Commands", []*setting{{
		name: "databases", initial: "16", access: immutable,
		about: "The number of databases, 1 to 128.",
		kind:  integer(1, 128, func(s *Settings) *int { return &s.Databases }),
	}, {
		name: "notify-keyspace-events", initial: "",
		about: "The keyspace notifications to publish: K (keyspace channels) or E (keyevent channels), with any of g " +
			"(generic), $ (string), l (list), s (set), h (hash), z (sorted set), t (stream), d (JSON), x " +
			"(expired), e (evicted), A (all of those), m (miss) and n (new key).",
		kind: events(func(s *Settings) *Events { return &s.NotifyKeyspaceEvents }),
	}, {
		name: "busy-reply-threshold", older: "lua-time-limit", initial: "5000",
		about: "Milliseconds that a script runs before other clients get -BUSY and SCRIPT KILL is heard.",
		kind:  duration(time.Millisecond, 0, func(s *Settings) *time.Duration { return &s.BusyReplyThreshold }),
	}, {
		name: "script-max-memory", initial: "256mb",
		about: "The most memory that a running script may take. At least 1mb.",
		kind:  size(1<<20, func(s *Settings) *int64 { return &s.ScriptMaxMemory }),
	}}},
	{"Encodings", []*setting{{
		name: "hash-max-listpack-entries", older: "hash-max-ziplist-entries", initial: "512",
		about: "The most fields in a packed hash.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.HashMaxListpackEntries }),
	}, {
		name: "hash-max-listpack-value", older: "hash-max-ziplist-value", initial: "64",
		about: "The longest field or value in a packed hash.",
		kind:  size(0, func(s *Settings) *int { return &s.HashMaxListpackValue }),
	}, {
		name: "set-max-intset-entries", initial: "512",
		about: "The most members in a packed set of integers.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.SetMaxIntsetEntries }),
	}, {
		name: "zset-max-listpack-entries", older: "zset-max-ziplist-entries", initial: "128",
		about: "The most members in a packed sorted set.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.ZSetMaxListpackEntries }),
	}, {
		name: "zset-max-listpack-value", older: "zset-max-ziplist-value", initial: "64",
		about: "The longest member in a packed sorted set.",
		kind:  size(0, func(s *Settings) *int { return &s.ZSetMaxListpackValue }),
	}, {
		name: "list-max-listpack-size", older: "list-max-ziplist-size", initial: "-2",
		about: "The size of a list's blocks: a number of items, or -1 to -5 for 4, 8, 16, 32 or 64 KB.",
		kind:  integer(math.MinInt32, math.MaxInt32, func(s *Settings) *int { return &s.ListMaxListpackSize }),
	}, {
		name: "list-compress-depth", initial: "0",
		about: "How many blocks at each end of a list stay uncompressed. 0 compresses none.",
		kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.ListCompressDepth }),
	}, {
		name: "stream-node-max-bytes", initial: "4096",
		about: "The most bytes in a block of a stream.",
		kind:  size(0, func(s *Settings) *int { return &s.StreamNodeMaxBytes }),
	}, {
		name: "stream-node-max-entries", initial: "100",
		about: "The most entries in a block of a stream.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.StreamNodeMaxEntries }),
	}, {
		name: "hll-sparse-max-bytes", initial: "3000",
		about: "The size at which a HyperLogLog turns from sparse to dense.",
		kind:  size(0, func(s *Settings) *int { return &s.HLLSparseMaxBytes }),
	}}},
	{"Persistence", []*setting{{
		name: "dir", initial: ".", access: protected,
		about: "The directory of the snapshot and the write log. It must exist. A relative logfile, pidfile or " +
			"unixsocket is taken from here.",
		kind: directory(func(s *Settings) *string { return &s.Dir }),
	}, {
		name: "dbfilename", initial: "dump.rdb", access: protected,
		about: "The snapshot's name.",
		kind:  fileName(func(s *Settings) *string { return &s.DBFilename }),
	}, {
		name: "save", initial: "3600 1 300 100 60 10000",
		about: "Pairs of seconds and writes: take a snapshot once that long has passed with at least that many " +
			"writes. Empty is never.",
		kind: savePoints(func(s *Settings) *[]SavePoint { return &s.Save }),
	}, {
		name: "stop-writes-on-bgsave-error", initial: "yes",
		about: "Refuse writes while snapshots fail.",
		kind:  boolean(func(s *Settings) *bool { return &s.StopWritesOnBGSaveError }),
	}, {
		name: "rdbcompression", initial: "yes",
		about: "Compress long strings in snapshots.",
		kind:  boolean(func(s *Settings) *bool { return &s.RDBCompression }),
	}, {
		name: "rdbchecksum", initial: "yes", access: immutable,
		about: "Write and check the checksum of snapshots.",
		kind:  boolean(func(s *Settings) *bool { return &s.RDBChecksum }),
	}, {
		name: "appendonly", initial: "no",
		about: "Keep a log of writes, and load it at start-up instead of the snapshot.",
		kind:  boolean(func(s *Settings) *bool { return &s.AppendOnly }),
	}, {
		name: "appendfilename", initial: "appendonly.aof", access: immutable,
		about: "How the names of the write log's files begin.",
		kind:  fileName(func(s *Settings) *string { return &s.AppendFilename }),
	}, {
		name: "appenddirname", initial: "appendonlydir", access: immutable,
		about: "The write log's directory, inside dir.",
		kind:  fileName(func(s *Settings) *string { return &s.AppendDirname }),
	}, {
		name: "appendfsync", initial: "everysec",
		about: "When the write log is forced to disk: always (before each reply), everysec, or no (left to the " +
			"system).",
		kind: choice([]string{"everysec", "always", "no"}, func(s *Settings) *string { return &s.AppendFsync }),
	}, {
		name: "auto-aof-rewrite-percentage", initial: "100",
		about: "Rewrite the write log when it has grown by this percentage since the last rewrite. 0 is never.",
		kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.AutoAOFRewritePercentage }),
	}, {
		name: "auto-aof-rewrite-min-size", initial: "64mb",
		about: "A write log smaller than this is not rewritten automatically.",
		kind:  size(0, func(s *Settings) *int64 { return &s.AutoAOFRewriteMinSize }),
	}, {
		name: "aof-load-truncated", initial: "yes",
		about: "Load a write log whose end is cut off, up to its last whole record. Otherwise such a log stops " +
			"start-up.",
		kind: boolean(func(s *Settings) *bool { return &s.AOFLoadTruncated }),
	}}},
	{"Logging and monitoring", []*setting{{
		name: "loglevel", initial: "notice",
		about: "The least that is logged: debug, verbose, notice or warning.",
		kind:  logLevel(func(s *Settings) *slog.Level { return &s.LogLevel }),
	}, {
		name: "logfile", initial: "", access: immutable,
		about: "The file that log lines are appended to. Empty is standard output.",
		kind:  path(func(s *Settings) *string { return &s.LogFile }),
	}, {
		name: "pidfile", initial: "", access: immutable,
		about: "A file that holds the process ID while the server runs.",
		kind:  path(func(s *Settings) *string { return &s.PIDFile }),
	}, {
		name: "slowlog-log-slower-than", initial: "10000",
		about: "Microseconds from which a command enters SLOWLOG. 0 is every command and -1 none.",
		kind:  duration(time.Microsecond, -1, func(s *Settings) *time.Duration { return &s.SlowlogLogSlowerThan }),
	}, {
		name: "slowlog-max-len", initial: "128",
		about: "The most entries in SLOWLOG.",
		kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.SlowlogMaxLen }),
	}, {
		name: "latency-monitor-threshold", initial: "0",
		about: "Milliseconds from which an event is recorded for LATENCY. 0 turns that off.",
		kind:  duration(time.Millisecond, 0, func(s *Settings) *time.Duration { return &s.LatencyMonitorThreshold }),
	}, {
		name: "latency-tracking", initial: "yes",
		about: "Keep a histogram of each command's latency.",
		kind:  boolean(func(s *Settings) *bool { return &s.LatencyTracking }),
	}, {
		name: "latency-tracking-info-percentiles", initial: "50 99 99.9",
		about: "The percentiles that INFO latencystats shows.",
		kind:  percentiles(func(s *Settings) *[]float64 { return &s.LatencyPercentiles }),
	}}},
}
