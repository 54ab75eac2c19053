package json

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
	"ebb/resp"
)

const (
	errJSONWrongType = resp.Error("WRONGTYPE Existing key has wrong Redis type")
	errJSONNoKey     = resp.Error("ERR could not perform this operation on a key that doesn't exist")
	errJSONNoPath    = resp.Error("ERR Path does not exist")
	errJSONInteger   = resp.Error("ERR Couldn't parse as integer")
)

func errJSONKind(want, found json.Kind) error {
	return resp.Error("WRONGTYPE wrong type of path value - expected " + want.String() + " but found " + found.String())
}

func jsonInt(c *call.Call, i int) (int, error) {
	n, err := c.IntIn(i, math.MinInt64, math.MaxInt64, errJSONInteger)
	return int(n), err
}

// A jsonQuery is a path into a document, which may be absent.
type jsonQuery struct {
	entry  *store.Entry
	path   jsonpath.Path
	finder jsonpath.Finder
}

// jsonPath parses argument i as a path. Without one, it is the legacy root.
func jsonPath(c *call.Call, i int) (jsonpath.Path, error) {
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

// parseJsonQuery returns the query of the path at pathAt into the key at keyAt, through the gate that the command needs.
func parseJsonQuery(c *call.Call, keyAt, pathAt int) (q jsonQuery, err error) {
	gate := (*db.DB).Read
	if c.Spec.Is(call.Write) {
		gate = (*db.DB).Write
	}
	e, err := gate(c.DB, c.Arg(keyAt), store.JSON)
	if err != nil {
		return q, errJSONWrongType
	}
	q.finder.Unbounded = c.Replaying()
	q.search(e)
	q.path, err = jsonPath(c, pathAt)
	return q, err
}

// jsonMatches returns what the path at pathAt matches in the first key's document, which must exist.
func jsonMatches(c *call.Call, pathAt int) (q jsonQuery, matches []jsonpath.Match, err error) {
	q, err = parseJsonQuery(c, 1, pathAt)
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
func changeJSON(c *call.Call, e *store.Entry, change *json.Change, event string) error {
	if change.Empty() || c.Reply.Err() != nil {
		return nil
	}
	change.Unbounded = c.Replaying()
	growth, err := change.Prepare(e)
	if err == nil && growth > 0 {
		err = c.DB.Reserve(growth)
	}
	if err != nil {
		return err
	}
	change.Apply(e)
	c.DB.Changed(e, db.EventModule, event)
	return nil
}
