package json

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
)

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
func jsonMSet(c *call.Call) error {
	if len(c.Args)%3 != 1 {
		return c.ErrArity()
	}
	batches, err := jsonBatches(c)
	if err != nil {
		return err
	}
	var bytes, keys int
	q := newQuery(c)
	for _, b := range batches {
		growth, err := b.prepare(c.DB, &q)
		if err != nil {
			return err
		}
		bytes += growth
		if b.entry == nil {
			keys++
		}
	}
	c.ExpectBytes(bytes)
	c.BeginChange(len(c.Args))
	if err := c.DB.ReserveKeys(bytes, keys); err != nil {
		return err
	}
	done, err := c.DB.Prepay(bytes, keys)
	if err != nil {
		return err
	}
	defer done()
	for _, b := range batches {
		if b.draft != nil {
			if err := installJSON(c, b.key, b.draft); err != nil {
				return err
			}
		} else if !b.change.Empty() {
			b.change.Apply(b.entry)
			c.DB.Changed(b.entry, db.EventModule, "json.mset")
		}
	}
	return c.Reply.OK()
}

func jsonBatches(c *call.Call) (batches []*jsonBatch, err error) {
	byKey := map[string]*jsonBatch{}
	for i := 1; i < len(c.Args); i += 3 {
		q, v, err := jsonQueryAndValue(c, i)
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
	b.change = q.newChange()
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
	b.draft = database.Draft(store.JSON)
	if !b.paths[0].IsRoot() {
		err = database.ReserveDraft(b.draft, b.entry.Size())
		if err == nil {
			err = json.CopyInSteps(b.draft, b.entry, q.call.Step)
		}
		if err != nil {
			return 0, err
		}
	}
	for i, path := range b.paths {
		q.search(b.draft)
		change := q.newChange()
		q.path = path
		if err := q.set(&change, b.values[i], false, false); err != nil {
			return 0, err
		}
		growth, err = change.Prepare(b.draft)
		if err == nil {
			err = database.ReserveDraft(b.draft, growth)
		}
		if err != nil {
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
