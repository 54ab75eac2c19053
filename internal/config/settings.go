package config

import (
	"io/fs"
	"log/slog"
	"time"
)

// Settings holds the effective value of every setting. Sizes are in bytes.
type Settings struct {
	Bind           []string // a leading "-" marks an address that may be absent
	Port           int      // 0 turns TCP off
	UnixSocket     string
	UnixSocketPerm fs.FileMode
	Timeout        time.Duration
	TCPKeepAlive   time.Duration
	IOThreads      int
	IONap          time.Duration
	ProtectedMode  bool
	RequirePass    string

	MaxClients             int
	MaxMemoryClients       Share // of MaxMemory
	ClientQueryBufferLimit int64
	ProtoMaxBulkLen        int64
	NormalOutputLimit      OutputLimit
	PubSubOutputLimit      OutputLimit
	replicaOutputLimit     OutputLimit
	TrackingTableMaxKeys   int

	Databases            int
	NotifyKeyspaceEvents Events
	BusyReplyThreshold   time.Duration
	ScriptMaxMemory      int64

	MaxMemory        int64
	MaxKeys          int64
	MaxMemoryPolicy  string
	MaxMemorySamples int
	EvictionTarget   int // percent
	LFULogFactor     int
	LFUDecayTime     time.Duration
	MemoryAdvisor    bool

	HashMaxListpackEntries int
	HashMaxListpackValue   int
	SetMaxIntsetEntries    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	ListMaxListpackSize    int // positive: items a block; -1 to -5: 4 to 64 KB a block
	ListCompressDepth      int
	StreamNodeMaxBytes     int
	StreamNodeMaxEntries   int
	HLLSparseMaxBytes      int

	Dir                      string
	DBFilename               string
	Save                     []SavePoint
	StopWritesOnBGSaveError  bool
	RDBCompression           bool
	RDBChecksum              bool
	AppendOnly               bool
	AppendFilename           string
	AppendDirname            string
	AppendFsync              string // "always", "everysec" or "no"
	AutoAOFRewritePercentage int
	AutoAOFRewriteMinSize    int64
	AOFLoadTruncated         bool

	LogLevel                slog.Level
	LogFile                 string
	PIDFile                 string
	SlowlogLogSlowerThan    time.Duration // negative turns the slow log off
	SlowlogMaxLen           int
	LatencyMonitorThreshold time.Duration
	LatencyTracking         bool
	LatencyPercentiles      []float64
}

// A Share is a size given either in bytes or as a percentage of another size.
type Share struct {
	Bytes   int64
	Percent int
}

// Of returns the share's size when the other size is whole.
func (s Share) Of(whole int64) int64 {
	if s.Percent > 0 {
		return whole * int64(s.Percent) / 100
	}
	return s.Bytes
}

// An OutputLimit disconnects a client whose unsent output reaches Hard, or stays above Soft for SoftFor.
// A size of 0 is no limit.
type OutputLimit struct {
	Hard, Soft int64
	SoftFor    time.Duration
}

// A SavePoint asks for a snapshot once After has passed with at least Changes writes.
type SavePoint struct {
	After   time.Duration
	Changes int64
}

// Events is a set of keyspace notification classes.
type Events uint16

// The classes, with their letters in notify-keyspace-events.
const (
	EventKeyspace Events = 1 << iota // K
	EventKeyevent                    // E
	EventGeneric                     // g
	EventString                      // $
	EventList                        // l
	EventSet                         // s
	EventHash                        // h
	EventZSet                        // z
	EventExpired                     // x
	EventEvicted                     // e
	EventStream                      // t
	EventModule                      // d, which JSON uses
	EventKeyMiss                     // m
	EventNew                         // n
)
