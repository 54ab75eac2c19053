// Package sort has the commands for SORT.
package sort

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "sort", Arity: -2, Run: sortCommand,
		Flags: call.Write | call.DenyOOM, Categories: call.Set | call.SortedSet | call.List | call.Dangerous,
		Keys: slices.Concat(
			call.Key(1, call.RO|call.Access),
			call.UnknownKeys(call.RO|call.Access),
			call.UnknownKeys(call.OW|call.Update),
		),
		FindKeys: sortKeys, Patterns: sortPatterns,
		Syntax: "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] " +
			"[STORE destination]",
		Summary: "Sorts a list, set or sorted set, and may store the result.",
	}, {
		Name: "sort_ro", Arity: -2, Run: sortCommand,
		Flags: call.ReadOnly, Categories: call.Set | call.SortedSet | call.List | call.Dangerous,
		Keys:     slices.Concat(call.Key(1, call.RO|call.Access), call.UnknownKeys(call.RO|call.Access)),
		FindKeys: sourceKey, Patterns: sortPatterns,
		Syntax:  "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
		Summary: "Sorts a list, set or sorted set.",
	}}
}
