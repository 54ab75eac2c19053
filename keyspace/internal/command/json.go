package command

import (
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
	"ebb/resp"
)

func jsonCommands() []Spec {
	const adds = Write | DenyOOM
	return []Spec{
		{"json.set", -4, adds, firstKey, jsonSet, "key path value [NX|XX]", "Sets a JSON document, or values within it."},
		{"json.mset", -4, adds, Keys{First: 1, Last: -1, Step: 3}, jsonMSet, "key path value [key path value ...]", "Sets several JSON values, all or none."},
		{"json.merge", -4, adds, firstKey, jsonMerge, "key path value", "Applies a JSON merge patch."},
		{"json.get", -2, ReadOnly, firstKey, jsonGet,
			"key [INDENT indent] [NEWLINE newline] [SPACE space] [FORMAT format] [path [path ...]]", "Returns JSON values as text."},
		{"json.mget", -3, ReadOnly, Keys{First: 1, Last: -2, Step: 1}, jsonMGet, "key [key ...] path", "Returns JSON values from several keys."},
		{"json.resp", -2, ReadOnly, firstKey, jsonResp, "key [path]", "Returns JSON values as nested replies."},
		{"json.type", -2, ReadOnly, firstKey, jsonType, "key [path]", "Returns the types of JSON values."},
		{"json.del", -2, Write, firstKey, jsonDel, "key [path]", "Deletes JSON values."},
		{"json.forget", -2, Write, firstKey, jsonDel, "key [path]", "Deletes JSON values."},
		{"json.clear", -2, Write, firstKey, jsonClear, "key [path]", "Empties JSON arrays and objects, and sets numbers to 0."},
		{"json.toggle", -3, adds, firstKey, jsonToggle, "key path", "Flips JSON booleans."},
		{"json.numincrby", -4, Write, firstKey, jsonArithmetic(json.Add), "key path number", "Adds to JSON numbers."},
		{"json.nummultby", -4, Write, firstKey, jsonArithmetic(json.Multiply), "key path number", "Multiplies JSON numbers."},
		{"json.numpowby", -4, Write, firstKey, jsonArithmetic(json.Power), "key path number", "Raises JSON numbers to a power."},
		{"json.strappend", -3, adds, firstKey, jsonStrAppend, "key [path] value", "Appends to JSON strings."},
		{"json.strlen", -2, ReadOnly, firstKey, jsonStrLen, "key [path]", "Returns the lengths of JSON strings."},
		{"json.arrappend", -4, adds, firstKey, jsonArrAppend, "key path value [value ...]", "Appends to JSON arrays."},
		{"json.arrinsert", -5, adds, firstKey, jsonArrInsert, "key path index value [value ...]", "Inserts into JSON arrays."},
		{"json.arrindex", -4, ReadOnly, firstKey, jsonArrIndex, "key path value [start [stop]]", "Finds a value in JSON arrays."},
		{"json.arrlen", -2, ReadOnly, firstKey, jsonArrLen, "key [path]", "Returns the lengths of JSON arrays."},
		{"json.arrpop", -2, Write, firstKey, jsonArrPop, "key [FORMAT format] [path [index]]", "Removes and returns an element of JSON arrays."},
		{"json.arrtrim", -5, Write, firstKey, jsonArrTrim, "key path start stop", "Trims JSON arrays to a range."},
		{"json.objkeys", -2, ReadOnly, firstKey, jsonObjKeys, "key [path]", "Returns the keys of JSON objects."},
		{"json.objlen", -2, ReadOnly, firstKey, jsonObjLen, "key [path]", "Returns the number of members of JSON objects."},
		{"json.debug", -2, 0, noKeys, nil, "", "Inspects JSON documents."},
		{"json.debug|memory", -3, ReadOnly, secondKey, jsonDebugMemory, "key [path]", "Returns the memory that JSON values take."},
		helpSpec("json.debug"),
	}
}

const (
	errJSONWrongType = resp.Error("WRONGTYPE Existing key has wrong Redis type")
	errJSONNoKey     = resp.Error("ERR could not perform this operation on a key that doesn't exist")
	errJSONNoPath    = resp.Error("ERR Path does not exist")
	errJSONInteger   = resp.Error("ERR Couldn't parse as integer")
)

func errJSONKind(want, found json.Kind) error {
	return resp.Error("WRONGTYPE wrong type of path value - expected " + want.String() + " but found " + found.String())
}

func (c *Call) jsonInt(i int) (int, error) {
	n, err := c.IntIn(i, math.MinInt64, math.MaxInt64, errJSONInteger)
	return int(n), err
}

// A jsonQuery is a path into a document, which may be absent.
type jsonQuery struct {
	entry  *store.Entry
	path   jsonpath.Path
	finder jsonpath.Finder
}

// replaying reports whether the command comes from the log. Limits that depend on how a document lies in memory,
// or on the client's protocol, must not refuse it then.
func (c *Call) replaying() bool { return c.Server.files.replay != nil }

// jsonPath parses argument i as a path. Without one, it is the legacy root.
func (c *Call) jsonPath(i int) (jsonpath.Path, error) {
	if i >= len(c.Args) {
		return jsonpath.Path{Legacy: true}, nil
	}
	return jsonpath.Parse(c.Arg(i))
}

// search makes e, which may be nil, the document to search.
func (q *jsonQuery) search(e *store.Entry) {
	q.entry = e
	if e != nil {
		q.finder.Open(json.Root(e), e.Size())
	}
}

// jsonQuery returns the query of the path at pathAt into the key at keyAt, through the gate that the command needs.
func (c *Call) jsonQuery(keyAt, pathAt int) (q jsonQuery, err error) {
	gate := (*db.DB).Read
	if c.command.is(Write) {
		gate = (*db.DB).Write
	}
	e, err := gate(c.DB, c.Arg(keyAt), store.JSON)
	if err != nil {
		return q, errJSONWrongType
	}
	q.finder.Unbounded = c.replaying()
	q.search(e)
	q.path, err = c.jsonPath(pathAt)
	return q, err
}

// jsonMatches returns what the path at pathAt matches in the first key's document, which must exist.
func (c *Call) jsonMatches(pathAt int) (q jsonQuery, matches []jsonpath.Match, err error) {
	q, err = c.jsonQuery(1, pathAt)
	if err != nil {
		return q, nil, err
	}
	if q.entry == nil {
		return q, nil, errJSONNoKey
	}
	matches, err = q.finder.All(q.path)
	return q, matches, err
}

// changeJSON reserves for a change and makes it, unless it is empty or its reply has turned out too long.
func (c *Call) changeJSON(e *store.Entry, change *json.Change, event string) error {
	if change.Empty() || c.Reply.Err() != nil {
		return nil
	}
	change.Unbounded = c.replaying()
	growth, err := change.Prepare(e)
	if err == nil && growth > 0 {
		err = c.DB.Reserve(growth)
	}
	if err != nil {
		return err
	}
	change.Apply(e)
	c.DB.Changed(e, config.EventModule, event)
	return nil
}
