package config

import "math"

// Clients holds the settings under "Clients" in the manual.
type Clients struct {
	MaxClients             int
	MaxMemoryClients       Share // of MaxMemory
	ClientQueryBufferLimit int64
	ProtoMaxBulkLen        int64
	NormalOutputLimit      OutputLimit
	PubSubOutputLimit      OutputLimit
	ReplicaOutputLimit     OutputLimit
	TrackingTableMaxKeys   int
}

var clientsSettings = []*Setting{{
	Name: "maxclients", Default: "10000",
	About: "The most clients connected at once. It is lowered, with a warning, to fit the descriptor limit.",
	kind:  integer(1, math.MaxUint32, func(s *Settings) *int { return &s.MaxClients }),
}, {
	Name: "maxmemory-clients", Default: "0",
	About: "The most memory for all clients' buffers together, as a size or a percentage of maxmemory. Past it " +
		"the largest clients are disconnected. 0 is no limit.",
	kind: share(func(s *Settings) *Share { return &s.MaxMemoryClients }),
}, {
	Name: "client-query-buffer-limit", Default: "1gb",
	About: "The most input that one client may have waiting. At least 1mb.",
	kind:  size(1<<20, func(s *Settings) *int64 { return &s.ClientQueryBufferLimit }),
}, {
	Name: "proto-max-bulk-len", Default: "512mb",
	About: "The longest argument, and the longest that a string may grow. At least 1mb.",
	kind:  size(1<<20, func(s *Settings) *int64 { return &s.ProtoMaxBulkLen }),
}, {
	Name: "client-output-buffer-limit", Default: "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
	About: "For each class of client: a hard limit, a soft limit and seconds. A client is disconnected when " +
		"its unsent output reaches the hard limit, or stays above the soft one for that long. 0 is no " +
		"limit. A replica's output is how far it is behind.",
	kind: outputLimits(),
}, {
	Name: "tracking-table-max-keys", Default: "1000000",
	About: "The most keys remembered for client-side caching. 0 is no limit.",
	kind:  integer(0, math.MaxInt64, func(s *Settings) *int { return &s.TrackingTableMaxKeys }),
}}
