package config

import "math"

// Encodings holds the settings under "Encodings" in the manual.
type Encodings struct {
	HashMaxListpackEntries int
	HashMaxListpackValue   int
	SetMaxIntsetEntries    int
	SetMaxListpackEntries  int
	SetMaxListpackValue    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	ListMaxListpackSize    int // positive: items a block; -1 to -5: 4 to 64 KB a block
	ListCompressDepth      int
	StreamNodeMaxBytes     int
	StreamNodeMaxEntries   int
	HLLSparseMaxBytes      int
}

var encodingsSettings = []*Setting{{
	Name: "hash-max-listpack-entries", OlderName: "hash-max-ziplist-entries", Default: "512",
	About: "The most fields in a packed hash.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.HashMaxListpackEntries }),
}, {
	Name: "hash-max-listpack-value", OlderName: "hash-max-ziplist-value", Default: "64",
	About: "The longest field or value in a packed hash.",
	kind:  size(0, func(s *Settings) *int { return &s.HashMaxListpackValue }),
}, {
	Name: "set-max-intset-entries", Default: "512",
	About: "The most members in a packed set of integers.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.SetMaxIntsetEntries }),
}, {
	Name: "set-max-listpack-entries", Default: "64",
	About: "The most members in a packed set of strings.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.SetMaxListpackEntries }),
}, {
	Name: "set-max-listpack-value", Default: "64",
	About: "The longest member in a packed set of strings, in bytes.",
	kind:  size(0, func(s *Settings) *int { return &s.SetMaxListpackValue }),
}, {
	Name: "zset-max-listpack-entries", OlderName: "zset-max-ziplist-entries", Default: "128",
	About: "The most members in a packed sorted set.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.ZSetMaxListpackEntries }),
}, {
	Name: "zset-max-listpack-value", OlderName: "zset-max-ziplist-value", Default: "64",
	About: "The longest member in a packed sorted set.",
	kind:  size(0, func(s *Settings) *int { return &s.ZSetMaxListpackValue }),
}, {
	Name: "list-max-listpack-size", OlderName: "list-max-ziplist-size", Default: "-2",
	About: "The size of a list's blocks: a number of items, or -1 to -5 for 4, 8, 16, 32 or 64 KB.",
	kind:  integer(math.MinInt32, math.MaxInt32, func(s *Settings) *int { return &s.ListMaxListpackSize }),
}, {
	Name: "list-compress-depth", Default: "0",
	About: "How many blocks at each end of a list stay uncompressed. 0 compresses none.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.ListCompressDepth }),
}, {
	Name: "stream-node-max-bytes", Default: "4096",
	About: "The most bytes in a block of a stream.",
	kind:  size(0, func(s *Settings) *int { return &s.StreamNodeMaxBytes }),
}, {
	Name: "stream-node-max-entries", Default: "100",
	About: "The most entries in a block of a stream.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.StreamNodeMaxEntries }),
}, {
	Name: "hll-sparse-max-bytes", Default: "3000",
	About: "The size at which a HyperLogLog turns from sparse to dense.",
	kind:  size(0, func(s *Settings) *int { return &s.HLLSparseMaxBytes }),
}}
