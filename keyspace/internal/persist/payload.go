package persist

import "ebb/keyspace/internal/persist/snapshot"

// Dump and Restore are those of package snapshot.
var (
	Dump    = snapshot.Dump
	Restore = snapshot.Restore
)
