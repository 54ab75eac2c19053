// Package strings has the commands for strings, counters and LCS.
package strings

import "ebb/keyspace/internal/call"

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "get", Arity: 2, Run: get,
		Flags: call.ReadOnly | call.Fast, Categories: call.String, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key", Summary: "Returns a string.",
	}, {
		Name: "set", Arity: -3, Run: setCommand,
		Flags: call.Write | call.DenyOOM | call.Quick, Categories: call.String,
		Keys:     call.Key(1, call.RW|call.Access|call.Update|call.VariableFlags),
		FindKeys: setKeys, Overwrites: setOverwrites,
		Syntax:  "key value [NX|XX|IFEQ value|IFNE value|IFDEQ digest|IFDNE digest] [GET] [" + call.TimeSyntax + "|KEEPTTL]",
		Summary: "Sets a key to a string.",
	}, {
		Name: "setnx", Arity: 3, Run: setnx,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys: call.Key(1, call.OW|call.Insert), Overwrites: call.Always,
		Syntax: "key value", Summary: "Sets a key that does not exist.",
	}, {
		Name: "setex", Arity: 4, Run: setWithTTL(call.InSeconds),
		Flags: call.Write | call.DenyOOM, Categories: call.String, Keys: call.Key(1, call.OW|call.Update),
		Overwrites: call.Always,
		Syntax:     "key seconds value", Summary: "Sets a key and its time to live.",
	}, {
		Name: "psetex", Arity: 4, Run: setWithTTL(call.InMillis),
		Flags: call.Write | call.DenyOOM, Categories: call.String, Keys: call.Key(1, call.OW|call.Update),
		Overwrites: call.Always,
		Syntax:     "key milliseconds value", Summary: "Sets a key and its time to live.",
	}, {
		Name: "getset", Arity: 3, Run: getset,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys: call.Key(1, call.RW|call.Access|call.Update), Overwrites: call.Always,
		Syntax: "key value", Summary: "Sets a key and returns its old string.",
	}, {
		Name: "getdel", Arity: 2, Run: getdel,
		Flags: call.Write | call.Fast, Categories: call.String, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key", Summary: "Returns a string and deletes its key.",
	}, {
		Name: "getex", Arity: -2, Run: getex,
		Flags: call.Write | call.Fast, Categories: call.String, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax:  "key [" + call.TimeSyntax + "|PERSIST]",
		Summary: "Returns a string and changes its time to live.",
	}, {
		Name: "mget", Arity: -2, Run: mget,
		Flags: call.ReadOnly | call.Fast | call.ManyKeys, Categories: call.String,
		Keys: call.KeyRange(1, -1, 1, call.RO|call.Access), Tips: call.ToKeyShards,
		Syntax: "key [key ...]", Summary: "Returns several strings.",
	}, {
		Name: "mset", Arity: -3, Run: mset,
		Flags: call.Write | call.DenyOOM | call.ManyKeys, Categories: call.String,
		Keys: call.KeyRange(1, -1, 2, call.OW|call.Update), Overwrites: call.Always,
		Tips:   call.ToKeyShards | call.AllSucceed,
		Syntax: "key value [key value ...]", Summary: "Sets several keys.",
	}, {
		Name: "msetnx", Arity: -3, Run: msetnx,
		Flags: call.Write | call.DenyOOM | call.ManyKeys, Categories: call.String,
		Keys: call.KeyRange(1, -1, 2, call.OW|call.Insert), Overwrites: call.Always,
		Tips:   call.ToKeyShards | call.LeastReply,
		Syntax: "key value [key value ...]", Summary: "Sets several keys if none of them exists.",
	}, {
		Name: "msetex", Arity: -4, Run: msetex,
		Flags: call.Write | call.DenyOOM | call.ManyKeys, Categories: call.String,
		Keys: call.CountedKeys(1, 2, call.OW|call.Update), Tips: call.ToKeyShards | call.AllSucceed,
		Syntax:  "numkeys key value [key value ...] [NX|XX] [" + call.TimeSyntax + "|KEEPTTL]",
		Summary: "Sets several keys and their time to live.",
	}, {
		Name: "delex", Arity: -2, Run: delex,
		Flags: call.Write | call.Fast, Categories: call.String,
		Keys: call.Key(1, call.RW|call.Delete|call.VariableFlags), FindKeys: delexKeys,
		Syntax:  "key [IFEQ value|IFNE value|IFDEQ digest|IFDNE digest]",
		Summary: "Deletes a key if its string meets a condition.",
	}, {
		Name: "delifeq", Arity: 3, Run: delifeq,
		Flags: call.Write | call.Fast, Categories: call.String, Keys: call.Key(1, call.RW|call.Access|call.Delete),
		Syntax: "key value", Summary: "Deletes a key if it holds this string.",
	}, {
		Name: "digest", Arity: 2, Run: digest,
		Flags: call.ReadOnly | call.Fast, Categories: call.String, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key", Summary: "Returns the XXH3 hash of a string.",
	}, {
		Name: "strlen", Arity: 2, Run: strlen,
		Flags: call.ReadOnly | call.Fast, Categories: call.String, Keys: call.Key(1, call.RO),
		Syntax: "key", Summary: "Returns the length of a string.",
	}, {
		Name: "append", Arity: 3, Run: appendCommand,
		Flags: call.Write | call.DenyOOM | call.Fast | call.Accumulates, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Insert),
		Syntax: "key value", Summary: "Appends to a string.",
	}, {
		Name: "setrange", Arity: 4, Run: setrange,
		Flags: call.Write | call.DenyOOM, Categories: call.String, Keys: call.Key(1, call.RW|call.Update),
		Syntax: "key offset value", Summary: "Overwrites part of a string.",
	}, {
		Name: "getrange", Arity: 4, Run: getrange,
		Flags: call.ReadOnly, Categories: call.String, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key start end", Summary: "Returns part of a string.",
	}, {
		Name: "substr", Arity: 4, Run: getrange,
		Flags: call.ReadOnly, Categories: call.String, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key start end", Summary: "Returns part of a string.",
	}, {
		Name: "incr", Arity: 2, Run: incr,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key", Summary: "Adds one to an integer.",
	}, {
		Name: "decr", Arity: 2, Run: decr,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key", Summary: "Takes one from an integer.",
	}, {
		Name: "incrby", Arity: 3, Run: incrby,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key increment", Summary: "Adds to an integer.",
	}, {
		Name: "decrby", Arity: 3, Run: decrby,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key decrement", Summary: "Takes from an integer.",
	}, {
		Name: "incrbyfloat", Arity: 3, Run: incrbyfloat,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key increment", Summary: "Adds to a floating-point number.",
	}, {
		Name: "increx", Arity: -2, Run: increx,
		Flags: call.Write | call.DenyOOM | call.Fast, Categories: call.String,
		Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [BYFLOAT increment|BYINT increment] [LBOUND lowerbound] [UBOUND upperbound] [SATURATE] [" +
			call.TimeSyntax + "|PERSIST] [ENX]",
		Summary: "Adds to a number within bounds, and sets its time to live.",
	}, {
		Name: "lcs", Arity: -3, Run: lcsCommand,
		Flags: call.ReadOnly, Categories: call.String, Keys: call.KeyRange(1, 2, 1, call.RO|call.Access),
		Syntax:  "key1 key2 [LEN] [IDX] [MINMATCHLEN min-match-len] [WITHMATCHLEN]",
		Summary: "Finds the longest common subsequence of two strings.",
	}}
}
