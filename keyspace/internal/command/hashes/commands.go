// Package hashes has the commands for hashes.
// Commands returns the family's commands.
package hashes

import "ebb/keyspace/internal/call"

func Commands() []call.Spec {
	return []call.Spec{{
		Name: "hset", Arity: -4, Run: hset,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys: call.Key(1, call.RW|call.Update), Member: 2,
		Syntax: "key field value [field value ...]", Summary: "Sets fields of a hash.",
	}, {
		Name: "hmset", Arity: -4, Run: hmset,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys: call.Key(1, call.RW|call.Update), Member: 2,
		Syntax: "key field value [field value ...]", Summary: "Sets fields of a hash.",
	}, {
		Name: "hsetnx", Arity: 4, Run: hsetnx,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys: call.Key(1, call.RW|call.Insert), Member: 2,
		Syntax: "key field value", Summary: "Sets a field that does not exist.",
	}, {
		Name: "hincrby", Arity: 4, Run: hincrby,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys: call.Key(1, call.RW|call.Access|call.Update), Member: 2,
		Syntax: "key field increment", Summary: "Adds to the integer in a field.",
	}, {
		Name: "hincrbyfloat", Arity: 4, Run: hincrbyfloat,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys: call.Key(1, call.RW|call.Access|call.Update), Member: 2,
		Syntax: "key field increment", Summary: "Adds to the floating-point number in a field.",
	}, {
		Name: "hdel", Arity: -3, Run: hdel,
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Delete), Member: 2,
		Syntax: "key field [field ...]", Summary: "Removes fields from a hash.",
	}, {
		Name: "hget", Arity: 3, Run: readsHash(hget),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 2,
		Syntax: "key field", Summary: "Returns the value of a field.",
	}, {
		Name: "hmget", Arity: -3, Run: readsHash(hmget),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 2,
		Syntax: "key field [field ...]", Summary: "Returns the values of several fields.",
	}, {
		Name: "hexists", Arity: 3, Run: readsHash(hexists),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO), Member: 2,
		Syntax: "key field", Summary: "Tells whether a field exists.",
	}, {
		Name: "hstrlen", Arity: 3, Run: readsHash(hstrlen),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO), Member: 2,
		Syntax: "key field", Summary: "Returns the length of a field's value.",
	}, {
		Name: "hlen", Arity: 2, Run: readsHash(hlen),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the number of fields in a hash.",
	}, {
		Name: "hkeys", Arity: 2, Run: readsHash(hkeys),
		Flags: call.ReadOnly, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOrder,
		Syntax: "key", Summary: "Returns the fields of a hash.",
	}, {
		Name: "hvals", Arity: 2, Run: readsHash(hvals),
		Flags: call.ReadOnly, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOrder,
		Syntax: "key", Summary: "Returns the values of a hash.",
	}, {
		Name: "hgetall", Arity: 2, Run: readsHash(hgetall),
		Flags: call.ReadOnly, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOrder,
		Syntax: "key", Summary: "Returns the fields and values of a hash.",
	}, {
		Name: "hrandfield", Arity: -2, Run: hrandfield,
		Flags: call.ReadOnly, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOutput,
		Syntax: "key [count [WITHVALUES]]", Summary: "Returns random fields of a hash.",
	}, {
		Name: "hscan", Arity: -3, Run: hscan,
		Flags: call.ReadOnly, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Tips: call.RandomOutput,
		Syntax: "key cursor [MATCH pattern] [COUNT count]", Summary: "Walks a hash in steps.",
	}}
}
