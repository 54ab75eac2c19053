// Package hashes has the commands for hashes.
package hashes

import "ebb/keyspace/internal/call"

const fieldsSyntax = "FIELDS numfields field [field ...]"

// Commands returns the family's commands.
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
		Syntax: "key cursor [MATCH pattern] [COUNT count] [NOVALUES]", Summary: "Walks a hash in steps.",
	}, {
		Name: "hgetdel", Arity: -5, Run: hgetdel,
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key " + fieldsSyntax, Summary: "Returns the values of fields, and removes them.",
	}, {
		Name: "hgetex", Arity: -5, Run: hgetex,
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax:  "key [" + call.TimeSyntax + "|PERSIST] " + fieldsSyntax,
		Summary: "Returns the values of fields, and changes their time to live.",
	}, {
		Name: "hsetex", Arity: -6, Run: hsetex,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.Hash,
		Keys:    call.Key(1, call.RW|call.Update),
		Syntax:  "key [FNX|FXX] [" + call.TimeSyntax + "|KEEPTTL] FIELDS numfields field value [field value ...]",
		Summary: "Sets fields and their time to live.",
	}, {
		Name: "hexpire", Arity: -6, Run: expireIn(call.InSeconds),
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Update), Member: 5,
		Syntax: "key seconds [NX|XX|GT|LT] " + fieldsSyntax, Summary: "Sets the time to live of fields.",
	}, {
		Name: "hpexpire", Arity: -6, Run: expireIn(call.InMillis),
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Update), Member: 5,
		Syntax: "key milliseconds [NX|XX|GT|LT] " + fieldsSyntax, Summary: "Sets the time to live of fields.",
	}, {
		Name: "hexpireat", Arity: -6, Run: expireIn(call.AtSeconds),
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Update), Member: 5,
		Syntax: "key unix-time-seconds [NX|XX|GT|LT] " + fieldsSyntax, Summary: "Sets when fields expire.",
	}, {
		Name: "hpexpireat", Arity: -6, Run: expireIn(call.AtMillis),
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Update), Member: 5,
		Syntax: "key unix-time-milliseconds [NX|XX|GT|LT] " + fieldsSyntax, Summary: "Sets when fields expire.",
	}, {
		Name: "hpersist", Arity: -5, Run: hpersist,
		Flags: call.Write | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RW|call.Update), Member: 4,
		Syntax: "key " + fieldsSyntax, Summary: "Removes the time to live of fields.",
	}, {
		Name: "httl", Arity: -5, Run: ttlIn(call.InSeconds),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 4,
		Tips:   call.RandomOutput,
		Syntax: "key " + fieldsSyntax, Summary: "Returns the time to live of fields in seconds.",
	}, {
		Name: "hpttl", Arity: -5, Run: ttlIn(call.InMillis),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 4,
		Tips:   call.RandomOutput,
		Syntax: "key " + fieldsSyntax, Summary: "Returns the time to live of fields in milliseconds.",
	}, {
		Name: "hexpiretime", Arity: -5, Run: ttlIn(call.AtSeconds),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 4,
		Syntax: "key " + fieldsSyntax, Summary: "Returns when fields expire, in Unix seconds.",
	}, {
		Name: "hpexpiretime", Arity: -5, Run: ttlIn(call.AtMillis),
		Flags: call.ReadOnly | call.Fast, Categories: call.Hash, Keys: call.Key(1, call.RO|call.Access), Member: 4,
		Syntax: "key " + fieldsSyntax, Summary: "Returns when fields expire, in Unix milliseconds.",
	}}
}
