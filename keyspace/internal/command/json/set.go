package json

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/json"
	"ebb/resp"
)

const errJSONNotRoot = resp.Error("ERR new objects must be created at the root")

// jsonSetOptions parses what follows the value of JSON.SET or, without conditions, of JSON.MERGE.
func jsonSetOptions(c *call.Call, conditions bool) (nx, xx bool, err error) {
	for i := 4; i < len(c.Args); i++ {
		switch {
		case conditions && !nx && !xx && (c.Is(i, "nx") || c.Is(i, "xx")):
			nx, xx = c.Is(i, "nx"), c.Is(i, "xx")
		case !c.Is(i, "format"):
			return false, false, call.ErrSyntax
		case c.Is(i+1, "json") || c.Is(i+1, "string"):
			i++
		default:
			return false, false, call.Errorf("wrong format: only JSON is supported")
		}
	}
	return nx, xx, nil
}

// JSON.SET key path value [NX|XX]
func jsonSet(c *call.Call) error {
	nx, xx, err := jsonSetOptions(c, true)
	if err != nil {
		return err
	}
	q, v, err := jsonQueryAndValue(c, 1)
	switch {
	case err != nil:
		return err
	case xx && q.entry == nil, nx && q.entry != nil && q.path.IsRoot():
		return c.Reply.Null()
	case q.path.IsRoot():
		return putJSON(c, v)
	case q.entry == nil:
		return errJSONNotRoot
	}
	change := q.newChange()
	if err := q.set(&change, v, nx, xx); err != nil || change.Empty() {
		return nullOr(c, err)
	}
	c.Reply.OK()
	return q.apply(&change, "json.set")
}

// jsonQueryAndValue parses a key, a path and a value, from argument i on.
func jsonQueryAndValue(c *call.Call, i int) (q jsonQuery, v json.Value, err error) {
	q, err = parseJSONQuery(c, i, i+1)
	if err == nil {
		v, err = parseValue(c, c.Arg(i+2))
	}
	return q, v, err
}

// putJSON makes v the first key's document.
func putJSON(c *call.Call, v json.Value) error {
	draft := c.DB.Draft(store.JSON)
	if err := c.DB.ReserveDraft(draft, json.Growth(draft, v)); err != nil {
		return err
	}
	json.Set(draft, v)
	c.Reply.OK()
	return installJSON(c, c.Arg(1), draft)
}

// installJSON makes a draft a key's document. Like any change of a document, it keeps the key's deadline.
func installJSON(c *call.Call, key []byte, draft *store.Entry) error {
	deadline := db.NoDeadline
	if old := c.DB.Find(key); old != nil {
		deadline = c.DB.Deadline(old)
	}
	e, err := c.DB.Install(key, draft, deadline)
	if err == nil {
		c.DB.Changed(e, db.EventModule, c.Spec.Name)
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
		q.expectRemoval(matches)
		for _, m := range q.finder.Outermost(matches) {
			change.Replace(m.At, v)
			q.finder.Pacer.Step()
		}
	}
	return nil
}

// addMember adds v where the query's path, which matches nothing, points: if all but its last name is there.
func (q *jsonQuery) addMember(change *json.Change, v json.Value) error {
	if !q.path.IsStatic() {
		return call.Errorf("wrong static path")
	}
	path, name, isName := q.path.Parent()
	parents, err := q.finder.All(path)
	switch {
	case err != nil || len(parents) == 0:
		return err
	case !isName:
		return call.Errorf("array index out of range")
	case parents[0].Kind() == json.Object:
		change.AddMember(parents[0].At, name, v)
	}
	return nil
}

// JSON.MERGE key path value
func jsonMerge(c *call.Call) error {
	if _, _, err := jsonSetOptions(c, false); err != nil {
		return err
	}
	q, patch, err := jsonQueryAndValue(c, 1)
	switch {
	case err != nil:
		return err
	case q.entry == nil && q.path.IsRoot():
		return putJSON(c, json.WithoutNulls(patch))
	case q.entry == nil:
		return errJSONNotRoot
	}
	targets, err := q.finder.All(q.path)
	if err != nil {
		return err
	}
	change := q.newChange()
	if len(targets) == 0 {
		if err := q.addMember(&change, json.WithoutNulls(patch)); err != nil || change.Empty() {
			return nullOr(c, err)
		}
	}
	q.expectRemoval(targets)
	merge, err := json.NewMerge(&change, patch, len(targets))
	if err != nil {
		return err
	}
	for _, target := range q.finder.Distinct(targets) {
		merge.Into(target.At, target.Value)
		q.finder.Pacer.Step()
	}
	c.Reply.OK()
	return q.apply(&change, "json.merge")
}
