package config

import (
	"math"
)

// Persistence holds the settings under "Persistence" in the manual.
type Persistence struct {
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
}

var persistenceSettings = []*Setting{{
	Name: "dir", Default: ".", Access: Protected,
	About: "The directory of the snapshot and the write log. It must exist. A relative logfile, pidfile or " +
		"unixsocket is taken from here.",
	kind: directory(func(s *Settings) *string { return &s.Dir }),
}, {
	Name: "dbfilename", Default: "dump.rdb", Access: Protected,
	About: "The snapshot's name.",
	kind:  fileName(func(s *Settings) *string { return &s.DBFilename }),
}, {
	Name: "save", Default: "3600 1 300 100 60 10000",
	About: "Pairs of seconds and writes: take a snapshot once that long has passed with at least that many " +
		"writes. Empty is never.",
	kind: savePoints(func(s *Settings) *[]SavePoint { return &s.Save }),
}, {
	Name: "stop-writes-on-bgsave-error", Default: "yes",
	About: "Refuse writes while snapshots fail.",
	kind:  boolean(func(s *Settings) *bool { return &s.StopWritesOnBGSaveError }),
}, {
	Name: "rdbcompression", Default: "yes",
	About: "Compress long strings in snapshots.",
	kind:  boolean(func(s *Settings) *bool { return &s.RDBCompression }),
}, {
	Name: "rdbchecksum", Default: "yes", Access: Immutable,
	About: "Write a checksum into snapshots. A snapshot that has one is always checked when it is loaded.",
	kind:  boolean(func(s *Settings) *bool { return &s.RDBChecksum }),
}, {
	Name: "appendonly", Default: "no",
	About: "Keep a log of writes, and load it at start-up instead of the snapshot.",
	kind:  boolean(func(s *Settings) *bool { return &s.AppendOnly }),
}, {
	Name: "appendfilename", Default: "appendonly.aof", Access: Immutable,
	About: "How the names of the write log's files begin.",
	kind:  fileName(func(s *Settings) *string { return &s.AppendFilename }),
}, {
	Name: "appenddirname", Default: "appendonlydir", Access: Immutable,
	About: "The write log's directory, inside dir.",
	kind:  fileName(func(s *Settings) *string { return &s.AppendDirname }),
}, {
	Name: "appendfsync", Default: "everysec",
	About: "When the write log is forced to disk: always (before each reply), everysec, or no (left to the " +
		"system).",
	kind: choice([]string{"everysec", "always", "no"}, func(s *Settings) *string { return &s.AppendFsync }),
}, {
	Name: "auto-aof-rewrite-percentage", Default: "100",
	About: "Rewrite the write log when it has grown by this percentage since the last rewrite. 0 is never.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.AutoAOFRewritePercentage }),
}, {
	Name: "auto-aof-rewrite-min-size", Default: "64mb",
	About: "A write log smaller than this is not rewritten automatically.",
	kind:  size(0, func(s *Settings) *int64 { return &s.AutoAOFRewriteMinSize }),
}, {
	Name: "aof-load-truncated", Default: "yes",
	About: "Load a write log whose end is cut off, up to its last whole record. Otherwise such a log stops " +
		"start-up.",
	kind: boolean(func(s *Settings) *bool { return &s.AOFLoadTruncated }),
}}
