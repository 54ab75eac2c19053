package command

import (
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/json"
	"ebb/keyspace/internal/jsonpath"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

const errJSONNotRoot = resp.Error("ERR new objects must be created at the root")

// jsonSetOptions parses what follows the value of JSON.SET or, without conditions, of JSON.MERGE.
func (c *Call) jsonSetOptions(conditions bool) (nx, xx bool, err error) {
	for i := 4; i < len(c.Args); i++ {
		switch {
		case conditions && !nx && !xx && (c.Is(i, "nx") || c.Is(i, "xx")):
			nx, xx = c.Is(i, "nx"), c.Is(i, "xx")
		case !c.Is(i, "format"):
			return false, false, errSyntax
		case c.Is(i+1, "json") || c.Is(i+1, "string"):
			i++
		default:
			return false, false, errorf("wrong format: only JSON is supported")
		}
	}
	return nx, xx, nil
}

// JSON.SET key path value [NX|XX]
func jsonSet(c *Call) error {
	nx, xx, err := c.jsonSetOptions(true)
	if err != nil {
		return err
	}
	q, v, err := c.jsonQueryAndValue(1)
	switch {
	case err != nil:
		return err
	case xx && q.entry == nil, nx && q.entry != nil && q.path.IsRoot():
		return c.Reply.Null()
	case q.path.IsRoot():
		return c.putJSON(v)
	case q.entry == nil:
		return errJSONNotRoot
	}
	var change json.Change
	if err := q.set(&change, v, nx, xx); err != nil || change.Empty() {
		return c.nullOr(err)
	}
	c.Reply.OK()
	return c.changeJSON(q.entry, &change, "json.set")
}

// jsonQueryAndValue parses a key, a path and a value, from argument i on.
func (c *Call) jsonQueryAndValue(i int) (q jsonQuery, v json.Value, err error) {
	if q, err = c.jsonQuery(i, i+1); err == nil {
		v, err = json.Parse(c.Arg(i + 2))
	}
	return q, v, err
}

// putJSON makes v the first key's document.
func (c *Call) putJSON(v json.Value) error {
	draft := c.DB.Draft(store.JSON)
	json.Set(draft, v)
	c.Reply.OK()
	return c.installJSON(c.Arg(1), draft)
}

// installJSON makes a draft a key's document. Like any change of a document, it keeps the key's deadline.
func (c *Call) installJSON(key []byte, draft *store.Entry) error {
	deadline := db.NoDeadline
	if old := c.DB.Find(key); old != nil {
		deadline = c.DB.Deadline(old)
	}
	e, err := c.DB.Install(key, draft, deadline)
	if err == nil {
		c.DB.Changed(e, config.EventModule, c.command.Name)
	}
	return err
}

// set adds to a change what makes v the value at the query's path.
func (q *jsonQuery) set(change *json.Change, v json.Value, nx, xx bool) error {
	matches, err := q.finder.All(q.path)
	switch {
	case err != nil:
		return err
	case len(matches) == 0 && !xx:
		return q.addMember(change, v)
	case !nx:
		for _, m := range jsonpath.Outermost(matches) {
			change.Replace(m.At, v)
		}
	}
	return nil
}

// addMember adds v where the query's path, which matches nothing, points: if all but its last name is there.
func (q *jsonQuery) addMember(change *json.Change, v json.Value) error {
	if !q.path.IsStatic() {
		return errorf("wrong static path")
	}
	path, name, isName := q.path.Parent()
	parents, err := q.finder.All(path)
	switch {
	case err != nil || len(parents) == 0:
		return err
	case !isName:
		return errorf("array index out of range")
	case parents[0].Kind() == json.Object:
		change.AddMember(parents[0].At, name, v)
	}
	return nil
}

// JSON.MERGE key path value
func jsonMerge(c *Call) error {
	if _, _, err := c.jsonSetOptions(false); err != nil {
		return err
	}
	q, patch, err := c.jsonQueryAndValue(1)
	switch {
	case err != nil:
		return err
	case q.entry == nil && q.path.IsRoot():
		return c.putJSON(json.WithoutNulls(patch))
	case q.entry == nil:
		return errJSONNotRoot
	}
	targets, err := q.finder.All(q.path)
	if err != nil {
		return err
	}
	var change json.Change
	if len(targets) == 0 {
		if err := q.addMember(&change, json.WithoutNulls(patch)); err != nil || change.Empty() {
			return c.nullOr(err)
		}
	}
	merge, err := json.NewMerge(&change, patch, len(targets))
	if err != nil {
		return err
	}
	for _, target := range jsonpath.Distinct(targets) {
		merge.Into(target.At, target.Value)
	}
	c.Reply.OK()
	return c.changeJSON(q.entry, &change, "json.merge")
}

// A jsonBatch is what JSON.MSET does to one key: a change of its document, or else a draft that replaces it.
type jsonBatch struct {
	key    []byte
	entry  *store.Entry
	paths  []jsonpath.Path
	values []json.Value
	change json.Change
	draft  *store.Entry
}

// JSON.MSET key path value [key path value ...]
func jsonMSet(c *Call) error {
	if len(c.Args)%3 != 1 {
		return c.ErrArity()
	}
	batches, err := c.jsonBatches()
	if err != nil {
		return err
	}
	var bytes, keys int
	var q jsonQuery
	for _, b := range batches {
		growth, err := b.prepare(c.DB, &q)
		if err != nil {
			return err
		}
		if bytes += growth; b.entry == nil {
			keys++
		}
	}
	if err := c.DB.ReserveKeys(bytes, keys); err != nil {
		return err
	}
	// All is paid for, so nothing below may be refused.
	defer c.Server.Data.SetMode(c.Server.Data.Mode())
	c.Server.Data.SetMode(db.Committed)
	for _, b := range batches {
		if b.draft != nil {
			if err := c.installJSON(b.key, b.draft); err != nil {
				return err
			}
		} else if !b.change.Empty() {
			b.change.Apply(b.entry)
			c.DB.Changed(b.entry, config.EventModule, "json.mset")
		}
	}
	return c.Reply.OK()
}

func (c *Call) jsonBatches() (batches []*jsonBatch, err error) {
	byKey := map[string]*jsonBatch{}
	for i := 1; i < len(c.Args); i += 3 {
		q, v, err := c.jsonQueryAndValue(i)
		if err != nil {
			return nil, err
		}
		b := byKey[string(c.Arg(i))]
		if b == nil {
			if q.entry == nil && !q.path.IsRoot() {
				return nil, errJSONNotRoot
			}
			b = &jsonBatch{key: c.Arg(i), entry: q.entry}
			byKey[string(b.key)], batches = b, append(batches, b)
		}
		b.paths, b.values = append(b.paths, q.path), append(b.values, v)
	}
	return batches, nil
}

// prepare works out the batch without touching its key, and returns the most that it will add.
func (b *jsonBatch) prepare(database *db.DB, q *jsonQuery) (growth int, err error) {
	if b.paths[0].IsRoot() || len(b.paths) > 1 && !jsonpath.Independent(b.paths) {
		return b.prepareDraft(database, q)
	}
	q.search(b.entry)
	for i, path := range b.paths {
		q.path = path
		if err := q.set(&b.change, b.values[i], false, false); err != nil {
			return 0, err
		}
	}
	return b.change.Prepare(b.entry)
}

// prepareDraft is for paths that may depend on what those before them set.
func (b *jsonBatch) prepareDraft(database *db.DB, q *jsonQuery) (growth int, err error) {
	if b.draft = database.Draft(store.JSON); !b.paths[0].IsRoot() {
		json.Copy(b.draft, b.entry)
	}
	for i, path := range b.paths {
		var change json.Change
		q.search(b.draft)
		q.path = path
		if err := q.set(&change, b.values[i], false, false); err != nil {
			return 0, err
		}
		if _, err := change.Prepare(b.draft); err != nil {
			return 0, err
		}
		change.Apply(b.draft)
	}
	// The draft is counted already, and it and the old document go once the key's entry holds the new one.
	n := len(b.draft.Bytes())
	growth = store.EntrySize(len(b.key), n, b.entry != nil && b.entry.HasDeadline()) - store.EntrySize(0, n, false)
	if b.entry != nil {
		growth -= b.entry.Size()
	}
	return growth, nil
}
