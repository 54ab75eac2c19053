// Package sets has the commands for sets.
package sets

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/set"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "sadd", Arity: -3, Run: sadd,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Set,
		Keys: call.Key(1, call.RW|call.Insert), Member: 2,
		Syntax: "key member [member ...]", Summary: "Adds members to a set.",
	}, {
		Name: "srem", Arity: -3, Run: srem,
		Flags: call.Write | call.Fast, Categories: call.Set, Keys: call.Key(1, call.RW|call.Delete), Member: 2,
		Syntax: "key member [member ...]", Summary: "Removes members from a set.",
	}, {
		Name: "smove", Arity: 4, Run: smove,
		Flags: call.Write | call.Fast | call.MovesData, Categories: call.Set,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax: "source destination member", Summary: "Moves a member from one set to another.",
	}, {
		Name: "spop", Arity: -2, Run: spop,
		Flags: call.Write | call.Fast, Categories: call.Set, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Tips:   call.RandomOutput,
		Syntax: "key [count]", Summary: "Takes random members from a set.",
	}, {
		Name: "scard", Arity: 2, Run: readsSet(scard),
		Flags: call.ReadOnly | call.Fast, Categories: call.Set, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the number of members in a set.",
	}, {
		Name: "sismember", Arity: 3, Run: readsSet(sismember),
		Flags: call.ReadOnly | call.Fast, Categories: call.Set, Keys: call.Key(1, call.RO), Member: 2,
		Syntax: "key member", Summary: "Tells whether a set has a member.",
	}, {
		Name: "smismember", Arity: -3, Run: readsSet(smismember),
		Flags: call.ReadOnly | call.Fast, Categories: call.Set, Keys: call.Key(1, call.RO|call.Access), Member: 2,
		Syntax: "key member [member ...]", Summary: "Tells which of several members a set has.",
	}, {
		Name: "smembers", Arity: 2, Run: readsSet(smembers),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOrder,
		Syntax: "key", Summary: "Returns the members of a set.",
	}, {
		Name: "srandmember", Arity: -2, Run: srandmember,
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOutput,
		Syntax: "key [count]", Summary: "Returns random members of a set.",
	}, {
		Name: "sscan", Arity: -3, Run: sscan,
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOutput,
		Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a set in steps.",
	}, {
		Name: "sinter", Arity: -2, Run: repliesWithSet(set.Intersect),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.KeyRange(1, -1, 1, call.RO|call.Access),
		Tips:   call.RandomOrder,
		Syntax: "key [key ...]", Summary: "Returns the intersection of sets.",
	}, {
		Name: "sunion", Arity: -2, Run: repliesWithSet(set.Unite),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.KeyRange(1, -1, 1, call.RO|call.Access),
		Tips:   call.RandomOrder,
		Syntax: "key [key ...]", Summary: "Returns the union of sets.",
	}, {
		Name: "sdiff", Arity: -2, Run: repliesWithSet(set.Subtract),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.KeyRange(1, -1, 1, call.RO|call.Access),
		Tips:   call.RandomOrder,
		Syntax: "key [key ...]", Summary: "Returns the members of a set that no other has.",
	}, {
		Name: "sinterstore", Arity: -3, Run: storesSet(set.Intersect),
		Flags: call.Write | call.DenyOOM, Categories: call.Set,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Update), call.KeyRange(2, -1, 1, call.RO|call.Access)),
		Syntax: "destination key [key ...]", Summary: "Stores the intersection of sets.",
	}, {
		Name: "sunionstore", Arity: -3, Run: storesSet(set.Unite),
		Flags: call.Write | call.DenyOOM, Categories: call.Set,
		Keys:   slices.Concat(call.Key(1, call.OW|call.Update), call.KeyRange(2, -1, 1, call.RO|call.Access)),
		Syntax: "destination key [key ...]", Summary: "Stores the union of sets.",
	}, {
		Name: "sdiffstore", Arity: -3, Run: storesSet(set.Subtract),
		Flags: call.Write | call.DenyOOM, Categories: call.Set,
		Keys:   slices.Concat(call.Key(1, call.OW|call.Update), call.KeyRange(2, -1, 1, call.RO|call.Access)),
		Syntax: "destination key [key ...]", Summary: "Stores the members of a set that no other has.",
	}, {
		Name: "sunioncard", Arity: -3, Run: countsSet(set.Unite),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax: "numkeys key [key ...] [APPROX] [LIMIT limit]", Summary: "Returns the size of the union of sets.",
	}, {
		Name: "sdiffcard", Arity: -3, Run: countsSet(set.Subtract),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Counts the members of a set that no other has.",
	}, {
		Name: "sintercard", Arity: -3, Run: countsSet(set.Intersect),
		Flags: call.ReadOnly, Categories: call.Set, Keys: call.CountedKeys(1, 1, call.RO|call.Access),
		Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Returns the size of the intersection of sets.",
	}}
}
