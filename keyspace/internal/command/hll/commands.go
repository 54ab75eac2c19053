// Package hll has the commands for HyperLogLogs.
package hll

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "pfadd", Arity: -2, Run: pfadd,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.HyperLogLog,
		Keys:   call.Key(1, call.RW|call.Insert),
		Syntax: "key [element [element ...]]", Summary: "Adds elements to a HyperLogLog.",
	}, {
		Name: "pfcount", Arity: -2, Run: pfcount,
		Flags: call.ReadOnly | call.MayWrite, Categories: call.HyperLogLog,
		Keys:   call.KeyRange(1, -1, 1, call.RW|call.Access),
		Syntax: "key [key ...]", Summary: "Estimates how many different elements HyperLogLogs hold.",
	}, {
		Name: "pfmerge", Arity: -2, Run: pfmerge,
		Flags: call.Write | call.DenyOOM, Categories: call.HyperLogLog,
		Keys: slices.Concat(
			call.Key(1, call.RW|call.Access|call.Insert),
			call.KeyRange(2, -1, 1, call.RO|call.Access),
		),
		Syntax: "destkey [sourcekey [sourcekey ...]]", Summary: "Merges HyperLogLogs into one.",
	}}
}
