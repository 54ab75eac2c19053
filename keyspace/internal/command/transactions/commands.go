// Package transactions has MULTI, EXEC and WATCH.
package transactions

import "ebb/keyspace/internal/call"

// Commands returns the family's commands.
func Commands(server Server) []call.Spec {
	return []call.Spec{{
		Name: "multi", Arity: 1, Run: multi,
		Flags:      call.NoScript | call.Loading | call.Stale | call.Fast | call.AllowBusy | call.Unqueued,
		Categories: call.Transaction,
		Summary:    "Starts a transaction.",
	}, {
		Name: "exec", Arity: 1, Run: execWith(server),
		Flags: call.NoScript | call.Loading | call.Stale | call.SkipSlowlog | call.RunsCommands |
			call.Unqueued | call.RunsQueue,
		Categories: call.Transaction,
		Summary:    "Runs the commands of a transaction.",
	}, {
		Name: "discard", Arity: 1, Run: discard,
		Flags:      call.NoScript | call.Loading | call.Stale | call.Fast | call.AllowBusy | call.Unqueued,
		Categories: call.Transaction,
		Summary:    "Drops a transaction.",
	}, {
		Name: "watch", Arity: -2, Run: watchWith(server),
		Flags:      call.NoScript | call.Loading | call.Stale | call.Fast | call.AllowBusy | call.Unqueued,
		Categories: call.Transaction, Keys: call.KeyRange(1, -1, 1, call.RO),
		Syntax: "key [key ...]", Summary: "Makes the next transaction depend on keys staying as they are.",
	}, {
		Name: "unwatch", Arity: 1, Run: unwatch,
		Flags: call.NoScript | call.Loading | call.Stale | call.Fast | call.AllowBusy, Categories: call.Transaction,
		Summary: "Forgets the watched keys.",
	}}
}
