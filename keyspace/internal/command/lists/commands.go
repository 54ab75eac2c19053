// Package lists has the commands for lists.
package lists

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/list"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "lpush", Arity: -3, Run: pushTo(list.Front),
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.List,
		Keys:   call.Key(1, call.RW|call.Insert),
		Syntax: "key element [element ...]", Summary: "Adds elements at the front of a list.",
	}, {
		Name: "rpush", Arity: -3, Run: pushTo(list.Back),
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.List,
		Keys:   call.Key(1, call.RW|call.Insert),
		Syntax: "key element [element ...]", Summary: "Adds elements at the back of a list.",
	}, {
		Name: "lpushx", Arity: -3, Run: pushToExisting(list.Front),
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.List, Keys: call.Key(1, call.RW|call.Insert),
		Syntax: "key element [element ...]", Summary: "Adds elements at the front of a list that exists.",
	}, {
		Name: "rpushx", Arity: -3, Run: pushToExisting(list.Back),
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.List, Keys: call.Key(1, call.RW|call.Insert),
		Syntax: "key element [element ...]", Summary: "Adds elements at the back of a list that exists.",
	}, {
		Name: "llen", Arity: 2, Run: llen,
		Flags: call.ReadOnly | call.Fast, Categories: call.List, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the length of a list.",
	}, {
		Name: "lindex", Arity: 3, Run: lindex,
		Flags: call.ReadOnly, Categories: call.List, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key index", Summary: "Returns an element of a list.",
	}, {
		Name: "lrange", Arity: 4, Run: lrange,
		Flags: call.ReadOnly, Categories: call.List, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key start stop", Summary: "Returns a range of a list.",
	}, {
		Name: "lpos", Arity: -3, Run: lpos,
		Flags: call.ReadOnly, Categories: call.List, Keys: call.Key(1, call.RO|call.Access),
		Syntax:  "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
		Summary: "Returns where an element is in a list.",
	}, {
		Name: "lset", Arity: 4, Run: lset,
		Flags: call.Write | call.DenyOOM, Categories: call.List, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key index element", Summary: "Replaces an element of a list.",
	}, {
		Name: "linsert", Arity: 5, Run: linsert,
		Flags: call.Write | call.DenyOOM, Categories: call.List, Keys: call.Key(1, call.RW|call.Insert),
		Syntax: "key <BEFORE|AFTER> pivot element", Summary: "Adds an element next to another.",
	}, {
		Name: "lrem", Arity: 4, Run: lrem,
		Flags: call.Write, Categories: call.List, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key count element", Summary: "Removes copies of an element from a list.",
	}, {
		Name: "ltrim", Arity: 4, Run: ltrim,
		Flags: call.Write, Categories: call.List, Keys: call.Key(1, call.RW|call.Delete),
		Syntax: "key start stop", Summary: "Cuts a list down to a range.",
	}, {
		Name: "lpop", Arity: -2, Run: popFrom(list.Front),
		Flags: call.Write | call.Fast, Categories: call.List, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key [count]", Summary: "Takes elements from the front of a list.",
	}, {
		Name: "rpop", Arity: -2, Run: popFrom(list.Back),
		Flags: call.Write | call.Fast, Categories: call.List, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key [count]", Summary: "Takes elements from the back of a list.",
	}, {
		Name: "blpop", Arity: -3, Run: awaitPopFrom(list.Front),
		Flags: call.Write | call.Blocking, Categories: call.List,
		Keys:   call.KeyRange(1, -2, 1, call.RW|call.Access|call.Delete),
		Syntax: "key [key ...] timeout", Summary: "Takes the first element of a list, or waits for one.",
	}, {
		Name: "brpop", Arity: -3, Run: awaitPopFrom(list.Back),
		Flags: call.Write | call.Blocking, Categories: call.List,
		Keys:   call.KeyRange(1, -2, 1, call.RW|call.Access|call.Delete),
		Syntax: "key [key ...] timeout", Summary: "Takes the last element of a list, or waits for one.",
	}, {
		Name: "lmpop", Arity: -4, Run: lmpop,
		Flags: call.Write, Categories: call.List, Keys: call.CountedKeys(1, 1, call.RW|call.Access|call.Delete),
		Syntax:  "numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
		Summary: "Takes elements from the first list that has any.",
	}, {
		Name: "blmpop", Arity: -5, Run: blmpop,
		Flags: call.Write | call.Blocking, Categories: call.List,
		Keys:    call.CountedKeys(2, 1, call.RW|call.Access|call.Delete),
		Syntax:  "timeout numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
		Summary: "Takes elements from the first list that has any, or waits.",
	}, {
		Name: "lmove", Arity: 5, Run: lmove,
		Flags: call.Write | call.DenyOOM | call.MovesData, Categories: call.List,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax: "source destination <LEFT|RIGHT> <LEFT|RIGHT>", Summary: "Moves an element from one list to another.",
	}, {
		Name: "blmove", Arity: 6, Run: lmove,
		Flags: call.Write | call.DenyOOM | call.Blocking | call.MovesData, Categories: call.List,
		Keys:    slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax:  "source destination <LEFT|RIGHT> <LEFT|RIGHT> timeout",
		Summary: "Moves an element from one list to another, or waits for one.",
	}, {
		Name: "lmovem", Arity: -5, Run: lmovem,
		Flags: call.Write | call.DenyOOM | call.MovesData, Categories: call.List,
		Keys:    slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax:  "source destination <LEFT|RIGHT> <LEFT|RIGHT> [<COUNT count|EXACTLY count> <OBO|BULK>]",
		Summary: "Moves elements from one list to another.",
	}, {
		Name: "blmovem", Arity: -6, Run: blmovem,
		Flags: call.Write | call.DenyOOM | call.Blocking | call.MovesData, Categories: call.List,
		Keys:    slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax:  "source destination <LEFT|RIGHT> <LEFT|RIGHT> timeout [<COUNT count|EXACTLY count> <OBO|BULK>]",
		Summary: "Moves elements from one list to another, or waits for them.",
	}, {
		Name: "rpoplpush", Arity: 3, Run: rpoplpush,
		Flags: call.Write | call.DenyOOM | call.MovesData, Categories: call.List,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax: "source destination", Summary: "Moves the last element of a list to the front of another.",
	}, {
		Name: "brpoplpush", Arity: 4, Run: rpoplpush,
		Flags: call.Write | call.DenyOOM | call.Blocking | call.MovesData, Categories: call.List,
		Keys:    slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.RW|call.Insert)),
		Syntax:  "source destination timeout",
		Summary: "Moves the last element of a list to the front of another, or waits.",
	}}
}
