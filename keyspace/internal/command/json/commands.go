// Package json has the commands for JSON documents.
package json

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/json"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "json.set", Arity: -4, Run: jsonSet,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path value [NX|XX]", Summary: "Sets a JSON document, or values within it.",
	}, {
		Name: "json.mset", Arity: -4, Run: jsonMSet,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.KeyRange(1, -1, 3, call.RW|call.Access|call.Update),
		Syntax: "key path value [key path value ...]", Summary: "Sets several JSON values, all or none.",
	}, {
		Name: "json.merge", Arity: -4, Run: jsonMerge,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path value", Summary: "Applies a JSON merge patch.",
	}, {
		Name: "json.get", Arity: -2, Run: jsonGet,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax:  "key [INDENT indent] [NEWLINE newline] [SPACE space] [FORMAT format] [path [path ...]]",
		Summary: "Returns JSON values as text.",
	}, {
		Name: "json.mget", Arity: -3, Run: jsonMGet,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.KeyRange(1, -2, 1, call.RO|call.Access),
		Syntax: "key [key ...] path", Summary: "Returns JSON values from several keys.",
	}, {
		Name: "json.resp", Arity: -2, Run: jsonResp,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns JSON values as nested replies.",
	}, {
		Name: "json.type", Arity: -2, Run: jsonType,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the types of JSON values.",
	}, {
		Name: "json.del", Arity: -2, Run: jsonDel,
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [path]", Summary: "Deletes JSON values.",
	}, {
		Name: "json.forget", Arity: -2, Run: jsonDel,
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [path]", Summary: "Deletes JSON values.",
	}, {
		Name: "json.clear", Arity: -2, Run: jsonClear,
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [path]", Summary: "Empties JSON arrays and objects, and sets numbers to 0.",
	}, {
		Name: "json.toggle", Arity: -3, Run: jsonToggle,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path", Summary: "Flips JSON booleans.",
	}, {
		Name: "json.numincrby", Arity: -4, Run: jsonArithmetic(json.Add),
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path number", Summary: "Adds to JSON numbers.",
	}, {
		Name: "json.nummultby", Arity: -4, Run: jsonArithmetic(json.Multiply),
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path number", Summary: "Multiplies JSON numbers.",
	}, {
		Name: "json.numpowby", Arity: -4, Run: jsonArithmetic(json.Power),
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path number", Summary: "Raises JSON numbers to a power.",
	}, {
		Name: "json.strappend", Arity: -3, Run: jsonStrAppend,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [path] value", Summary: "Appends to JSON strings.",
	}, {
		Name: "json.strlen", Arity: -2, Run: jsonStrLen,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the lengths of JSON strings.",
	}, {
		Name: "json.arrappend", Arity: -4, Run: jsonArrAppend,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path value [value ...]", Summary: "Appends to JSON arrays.",
	}, {
		Name: "json.arrinsert", Arity: -5, Run: jsonArrInsert,
		Flags: call.Write | call.DenyOOM, Categories: call.JSON,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path index value [value ...]", Summary: "Inserts into JSON arrays.",
	}, {
		Name: "json.arrindex", Arity: -4, Run: jsonArrIndex,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key path value [start [stop]]", Summary: "Finds a value in JSON arrays.",
	}, {
		Name: "json.arrlen", Arity: -2, Run: jsonArrLen,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the lengths of JSON arrays.",
	}, {
		Name: "json.arrpop", Arity: -2, Run: jsonArrPop,
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key [FORMAT format] [path [index]]", Summary: "Removes and returns an element of JSON arrays.",
	}, {
		Name: "json.arrtrim", Arity: -5, Run: jsonArrTrim,
		Flags: call.Write, Categories: call.JSON, Keys: call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key path start stop", Summary: "Trims JSON arrays to a range.",
	}, {
		Name: "json.objkeys", Arity: -2, Run: jsonObjKeys,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the keys of JSON objects.",
	}, {
		Name: "json.objlen", Arity: -2, Run: jsonObjLen,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the number of members of JSON objects.",
	}, {
		Name: "json.debug", Arity: -2,
		Summary: "Inspects JSON documents.",
	}, {
		Name: "json.debug|memory", Arity: -3, Run: jsonDebugMemory,
		Flags: call.ReadOnly, Categories: call.JSON, Keys: call.Key(2, call.RO|call.Access),
		Syntax: "key [path]", Summary: "Returns the memory that JSON values take.",
	}}
}
