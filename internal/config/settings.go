package config

import "time"

// Settings holds the effective value of every setting. Sizes are in bytes. Each topic has a file of its own.
type Settings struct {
	Network
	TLS
	Security
	Clients
	Memory
	Commands
	Encodings
	Persistence
	Replication
	Cluster
	Logging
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
