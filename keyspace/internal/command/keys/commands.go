// Package keys has the commands for keys of any type.
package keys

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "del", Arity: -2, Run: del,
		Flags: call.Write | call.ManyKeys, Categories: call.Keyspace, Keys: call.KeyRange(1, -1, 1, call.RM|call.Delete),
		Overwrites: call.Always, Tips: call.ToKeyShards | call.SumReplies,
		Syntax: "key [key ...]", Summary: "Deletes keys. A large value is freed in slices.",
	}, {
		Name: "unlink", Arity: -2, Run: del,
		Flags: call.Write | call.Fast | call.ManyKeys, Categories: call.Keyspace,
		Keys:       call.KeyRange(1, -1, 1, call.RM|call.Delete),
		Overwrites: call.Always, Tips: call.ToKeyShards | call.SumReplies,
		Syntax: "key [key ...]", Summary: "Deletes keys, as DEL does.",
	}, {
		Name: "exists", Arity: -2, Run: exists,
		Flags: call.ReadOnly | call.Fast | call.ManyKeys, Categories: call.Keyspace, Keys: call.KeyRange(1, -1, 1, call.RO),
		Tips:   call.ToKeyShards | call.SumReplies,
		Syntax: "key [key ...]", Summary: "Counts the keys that exist.",
	}, {
		Name: "touch", Arity: -2, Run: touch,
		Flags: call.ReadOnly | call.Fast | call.ManyKeys, Categories: call.Keyspace, Keys: call.KeyRange(1, -1, 1, call.RO),
		Tips:   call.ToKeyShards | call.SumReplies,
		Syntax: "key [key ...]", Summary: "Counts as an access to keys.",
	}, {
		Name: "type", Arity: 2, Run: typeCommand,
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the type of a key's value.",
	}, {
		Name: "randomkey", Arity: 1, Run: randomkey,
		Flags: call.ReadOnly, Categories: call.Keyspace, Tips: call.ToAllShards | call.RandomOutput,
		Summary: "Returns a random key.",
	}, {
		Name: "rename", Arity: 3, Run: rename,
		Flags: call.Write, Categories: call.Keyspace,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.OW|call.Update)),
		Syntax: "key newkey", Summary: "Renames a key.",
	}, {
		Name: "renamenx", Arity: 3, Run: renamenx,
		Flags: call.Write | call.Fast, Categories: call.Keyspace,
		Keys:   slices.Concat(call.Key(1, call.RW|call.Access|call.Delete), call.Key(2, call.OW|call.Insert)),
		Syntax: "key newkey", Summary: "Renames a key if the new name is free.",
	}, {
		Name: "move", Arity: 3, Run: move,
		Flags: call.Write | call.Fast | call.AnyDatabase, Categories: call.Keyspace,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key db", Summary: "Moves a key to another database.",
	}, {
		Name: "copy", Arity: -3, Run: copyCommand,
		Flags: call.Write | call.DenyOOM | call.AnyDatabase, Categories: call.Keyspace,
		Keys:   slices.Concat(call.Key(1, call.RO|call.Access), call.Key(2, call.OW|call.Update)),
		Syntax: "source destination [DB destination-db] [REPLACE]", Summary: "Copies a key.",
	}, {
		Name: "expire", Arity: -3, Run: expireIn(call.InSeconds),
		Flags: call.Write | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key seconds [NX|XX|GT|LT]", Summary: "Sets a key's time to live.",
	}, {
		Name: "pexpire", Arity: -3, Run: expireIn(call.InMillis),
		Flags: call.Write | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key milliseconds [NX|XX|GT|LT]", Summary: "Sets a key's time to live.",
	}, {
		Name: "expireat", Arity: -3, Run: expireIn(call.AtSeconds),
		Flags: call.Write | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key unix-time-seconds [NX|XX|GT|LT]", Summary: "Sets when a key expires.",
	}, {
		Name: "pexpireat", Arity: -3, Run: expireIn(call.AtMillis),
		Flags: call.Write | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key unix-time-milliseconds [NX|XX|GT|LT]", Summary: "Sets when a key expires.",
	}, {
		Name: "ttl", Arity: 2, Run: ttlIn(call.InSeconds),
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key", Summary: "Returns a key's time to live in seconds.",
	}, {
		Name: "pttl", Arity: 2, Run: ttlIn(call.InMillis),
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key", Summary: "Returns a key's time to live in milliseconds.",
	}, {
		Name: "expiretime", Arity: 2, Run: ttlIn(call.AtSeconds),
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key", Summary: "Returns when a key expires, in Unix seconds.",
	}, {
		Name: "pexpiretime", Arity: 2, Run: ttlIn(call.AtMillis),
		Flags: call.ReadOnly | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key", Summary: "Returns when a key expires, in Unix milliseconds.",
	}, {
		Name: "persist", Arity: 2, Run: persistKey,
		Flags: call.Write | call.Fast, Categories: call.Keyspace, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key", Summary: "Removes a key's time to live.",
	}, {
		Name: "keys", Arity: 2, Run: keysCommand,
		Flags: call.ReadOnly, Categories: call.Keyspace | call.Dangerous, Tips: call.ToAllShards | call.RandomOrder,
		Syntax: "pattern", Summary: "Returns all keys that match a pattern.",
	}, {
		Name: "scan", Arity: -2, Run: scan,
		Flags: call.ReadOnly, Categories: call.Keyspace, Tips: call.RandomOutput | call.SpecialRequest,
		Syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type]", Summary: "Walks the keys in steps.",
	}, {
		Name: "object", Arity: -2,
		Summary: "Inspects how a key is held.",
	}, {
		Name: "object|encoding", Arity: 3, Run: inspecting(objectEncoding),
		Flags: call.ReadOnly, Categories: call.Keyspace, Keys: call.Key(2, call.RO), Tips: call.RandomOutput,
		Syntax: "key", Summary: "Returns Redis's nearest name for a value's encoding.",
	}, {
		Name: "object|freq", Arity: 3, Run: inspecting(objectFreq),
		Flags: call.ReadOnly, Categories: call.Keyspace, Keys: call.Key(2, call.RO), Tips: call.RandomOutput,
		Syntax: "key", Summary: "Returns a key's access counter, under an LFU policy.",
	}, {
		Name: "object|idletime", Arity: 3, Run: inspecting(objectIdletime),
		Flags: call.ReadOnly, Categories: call.Keyspace, Keys: call.Key(2, call.RO), Tips: call.RandomOutput,
		Syntax: "key", Summary: "Returns the seconds since a key's last access.",
	}, {
		Name: "object|refcount", Arity: 3, Run: inspecting(objectRefcount),
		Flags: call.ReadOnly, Categories: call.Keyspace, Keys: call.Key(2, call.RO), Tips: call.RandomOutput,
		Syntax: "key", Summary: "Returns 1: values are never shared.",
	}}
}
