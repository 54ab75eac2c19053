package json

import (
	"math"
	"slices"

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
	call   *call.Call
	entry  *store.Entry
	path   jsonpath.Path
	finder jsonpath.Finder
}

// Work on up to unpacedBytes is short, and does without a json.Pacer and the copies that go with one.
const unpacedBytes = 8 << 10

// pacerFor returns the pacer for work on so many bytes, which may be nil.
func pacerFor(c *call.Call, bytes int) *json.Pacer {
	if bytes <= unpacedBytes && !c.AlwaysYield {
		return nil
	}
	return &json.Pacer{Pause: c.Yield, Reserve: c.DB.ReserveHeap}
}

func parseValue(c *call.Call, text []byte) (json.Value, error) {
	c.ExpectBytes(len(text))
	return pacerFor(c, len(text)).Parse(text)
}

func newQuery(c *call.Call) jsonQuery {
	// Work on large arguments pauses, and the document may move then. So may one key's during the work on another.
	const fewArgs = 6
	bytes := unpacedBytes + 1
	if len(c.Args) <= fewArgs {
		bytes = call.TotalBytes(c.Args)
	}
	return jsonQuery{call: c, finder: jsonpath.Finder{Unbounded: c.Replaying(), Pacer: pacerFor(c, bytes)}}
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
	if e == nil {
		return
	}
	if q.finder.Pacer == nil {
		q.finder.Pacer = pacerFor(q.call, e.Size())
	}
	q.finder.Open(q.finder.Pacer.Root(e), e.Size())
}

func (q *jsonQuery) newChange() json.Change {
	return json.Change{Unbounded: q.call.Replaying(), Pacer: q.finder.Pacer}
}

// expectRemoval makes a job of a command that is about to free these values, if that may take long.
func (q *jsonQuery) expectRemoval(matches []jsonpath.Match) {
	q.call.Expect(len(matches))
	if slices.ContainsFunc(matches, jsonpath.Match.IsLarge) {
		q.call.ExpectBytes(q.entry.Size())
	}
}

// apply reserves for a change and makes it, unless it is empty or its reply has turned out too long.
func (q *jsonQuery) apply(change *json.Change, event string) error {
	c := q.call
	if change.Empty() || c.Reply.Err() != nil {
		return nil
	}
	growth, err := change.Prepare(q.entry)
	if err != nil {
		return err
	}
	c.ExpectBytes(growth)
	c.BeginChange(0)
	if growth > 0 {
		if err := c.DB.Reserve(growth); err != nil {
			return err
		}
	}
	change.Apply(q.entry)
	c.DB.Changed(q.entry, db.EventModule, event)
	return nil
}

// parseJSONQuery returns the query of the path at pathAt into the key at keyAt, for reading or writing.
func parseJSONQuery(c *call.Call, keyAt, pathAt int) (q jsonQuery, err error) {
	gate := (*db.DB).Read
	if c.Spec.Is(call.Write) {
		gate = (*db.DB).Write
	}
	e, err := gate(c.DB, c.Arg(keyAt), store.JSON)
	if err != nil {
		return q, errJSONWrongType
	}
	q = newQuery(c)
	q.search(e)
	q.path, err = jsonPath(c, pathAt)
	return q, err
}

// jsonMatches returns what the path at pathAt matches in the first key's document, which must exist.
func jsonMatches(c *call.Call, pathAt int) (q jsonQuery, matches []jsonpath.Match, err error) {
	q, err = parseJSONQuery(c, 1, pathAt)
	if err != nil {
		return q, nil, err
	}
	if q.entry == nil {
		return q, nil, errJSONNoKey
	}
	matches, err = q.finder.All(q.path)
	return q, matches, err
}
