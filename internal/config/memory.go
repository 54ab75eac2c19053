package config

import (
	"math"
	"time"
)

// Memory holds the settings under "Memory" in the manual.
type Memory struct {
	MaxMemory        int64
	MaxKeys          int64
	MaxMemoryPolicy  string
	MaxMemorySamples int
	EvictionTarget   int // percent
	LFULogFactor     int
	LFUDecayTime     time.Duration
	MemoryAdvisor    bool
	Compression      bool
}

// Policies are the values of maxmemory-policy. A test keeps them equal to evict.Names.
var Policies = []string{
	"noeviction", "allkeys-lru", "volatile-lru", "allkeys-lfu", "volatile-lfu", "allkeys-random", "volatile-random",
	"random", "volatile-ttl", "lru", "lfu", "arc", "lfru", "adaptive",
}

var memorySettings = []*Setting{{
	Name: "maxmemory", Default: "0",
	About: "The most memory for data, as a size or as a percentage of the container's limit or else the " +
		"machine's memory. 0 is no limit.",
	kind: sizeOrShareOfMachine(func(s *Settings) *int64 { return &s.MaxMemory }),
}, {
	Name: "maxkeys", Default: "0",
	About: "The most keys, over all databases. 0 is no limit.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int64 { return &s.MaxKeys }),
}, {
	Name: "maxmemory-policy", Default: "noeviction",
	About: "What goes when a limit is reached: noeviction (writes are refused), adaptive, lru, lfu, lfru, arc, " +
		"random, allkeys-lru, allkeys-lfu, allkeys-random, volatile-lru, volatile-lfu, volatile-random or " +
		"volatile-ttl.",
	kind: choice(Policies, func(s *Settings) *string { return &s.MaxMemoryPolicy }),
}, {
	Name: "maxmemory-samples", Default: "10",
	About: "Keys that a sampling policy looks at for each eviction, 1 to 64.",
	kind:  integer(1, 64, func(s *Settings) *int { return &s.MaxMemorySamples }),
}, {
	Name: "eviction-target", Default: "100",
	About: "Once a limit is reached, evict down to this percentage of it.",
	kind:  integer(1, 100, func(s *Settings) *int { return &s.EvictionTarget }),
}, {
	Name: "lfu-log-factor", Default: "10",
	About: "How slowly the counter of allkeys-lfu and volatile-lfu grows.",
	kind:  integer(0, math.MaxInt32, func(s *Settings) *int { return &s.LFULogFactor }),
}, {
	Name: "lfu-decay-time", Default: "1",
	About: "Idle minutes for each step that the counter falls. 0 is never.",
	kind:  duration(time.Minute, 0, func(s *Settings) *time.Duration { return &s.LFUDecayTime }),
}, {
	Name: "memory-advisor", Default: "no",
	About: "Simulate other sizes and policies on a sample of the traffic, for MEMORY ADVISE.",
	kind:  boolean(func(s *Settings) *bool { return &s.MemoryAdvisor }),
}, {
	Name: "compression", Default: "no",
	About: "Compress idle strings of 64 bytes to 64 KB in the background, with dictionaries learnt from them. " +
		"Clients always see the original bytes.",
	kind: boolean(func(s *Settings) *bool { return &s.Compression }),
}}
