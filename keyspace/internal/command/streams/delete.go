package streams

import (
	"math"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// stepsPerDelete is the work of rewriting a block without one entry.
const stepsPerDelete = 4

// XDEL key id [id ...]
func xdel(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Int(0)
	}
	ids, err := streamIDs(c, 2)
	if err != nil {
		return err
	}
	c.BeginChange(stepsPerDelete * len(ids))
	deleted := 0
	for _, id := range ids {
		if stream.Of(e).Delete(id) {
			deleted++
		}
		c.Spend(stepsPerDelete)
	}
	if deleted > 0 {
		c.DB.Changed(e, db.EventStream, "xdel")
	}
	return c.Reply.Int(deleted)
}

// references says what becomes of the groups' pending entries when entries are removed.
type references uint8

const (
	unspecified references = iota
	keepReferences
	deleteReferences
	onlyAcknowledged // an entry stays until every group has acknowledged it
)

func parseReferences(option []byte) references {
	switch {
	case call.IsWord(option, "keepref"):
		return keepReferences
	case call.IsWord(option, "delref"):
		return deleteReferences
	case call.IsWord(option, "acked"):
		return onlyAcknowledged
	}
	return unspecified
}

// isReferenced reports whether some group has yet to read or to acknowledge an entry. It yields.
func isReferenced(c *call.Call, s *stream.Stream, id stream.ID) bool {
	c.Spend(1 + len(s.Groups()))
	return slices.ContainsFunc(s.Groups(), func(g *stream.Group) bool { return !g.IsAcknowledged(id) })
}

// What XDELEX and XACKDEL reply for each ID.
const (
	entryMissing    = -1
	entryDeleted    = 1
	entryReferenced = 2
)

// parseDeletion parses "[KEEPREF|DELREF|ACKED] IDS numids id [id ...]", in any order, from argument i on.
func parseDeletion(c *call.Call, i int) (how references, ids [][]byte, err error) {
	for ; i < len(c.Args); i++ {
		if how == unspecified && parseReferences(c.Arg(i)) != unspecified {
			how = parseReferences(c.Arg(i))
			continue
		}
		if !c.Is(i, "ids") || i+1 == len(c.Args) {
			return how, nil, call.ErrSyntax
		}
		i++
		n, err := c.IntIn(i, 1, math.MaxInt64, resp.Error("ERR Number of IDs must be a positive integer"))
		if err != nil {
			return how, nil, err
		}
		if n >= int64(len(c.Args)-i) {
			return how, nil, call.Errorf("The `numids` parameter must match the number of arguments")
		}
		ids, i = c.Args[i+1:][:n], i+int(n)
	}
	if ids == nil {
		err = call.Errorf("IDS option is required")
	}
	return how, ids, err
}

// XDELEX key [KEEPREF|DELREF|ACKED] IDS numids id [id ...]
func xdelex(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	if err != nil {
		return err
	}
	return deleteEntries(c, e, nil, 2)
}

// XACKDEL key group [KEEPREF|DELREF|ACKED] IDS numids id [id ...]
func xackdel(c *call.Call) error {
	g, err := writeGroup(c, c.Arg(1), c.Arg(2))
	if err != nil {
		return err
	}
	if g.Group == nil {
		g.entry = nil
	}
	return deleteEntries(c, g.entry, g.Group, 3)
}

// deleteEntries deletes the entries that the arguments from i on name, from the stream in e, which may be nil. With a
// group, it first acknowledges each there, and passes over those that were not pending.
func deleteEntries(c *call.Call, e *store.Entry, group *stream.Group, i int) error {
	how, texts, err := parseDeletion(c, i)
	if err != nil {
		return err
	}
	c.Reply.Array(len(texts))
	if e == nil {
		for range texts {
			c.Reply.Int(entryMissing)
		}
		return nil
	}
	ids, err := parseIDs(c, texts)
	if err != nil {
		return err
	}
	d := deletion{Call: c, entry: e, how: how, group: group, deleted: c.Record([]byte("XDEL"), c.Arg(1))}
	c.BeginChange(len(ids) * (stepsPerDelete + len(stream.Of(e).Groups())))
	for i, id := range ids {
		c.Reply.Int(d.delete(id, texts[i]))
		c.Spend(stepsPerDelete)
	}
	d.deleted.Flush()
	if d.shrunk {
		c.DB.Changed(e, db.EventStream, "xdel")
	}
	return nil
}

// A deletion is a run of XDELEX or XACKDEL.
type deletion struct {
	*call.Call
	entry   *store.Entry
	how     references
	group   *stream.Group
	deleted *call.Recorder
	shrunk  bool
}

func (d *deletion) acknowledge(g *stream.Group, id stream.ID, text []byte) bool {
	pending := g.Acknowledge(id)
	if pending {
		d.DB.Amended(d.entry, db.EventStream, "")
		d.LogAs([]byte("XACK"), d.Arg(1), []byte(g.Name), text)
	}
	return pending
}

// delete returns the reply for one ID.
func (d *deletion) delete(id stream.ID, text []byte) int {
	s := stream.Of(d.entry)
	switch {
	case d.group != nil && !d.acknowledge(d.group, id, text):
		return entryMissing
	case d.how == onlyAcknowledged && isReferenced(d.Call, s, id):
		return entryReferenced
	case d.how == deleteReferences:
		for _, g := range s.Groups() {
			d.acknowledge(g, id, text)
			d.Yield()
		}
	}
	if s.Delete(id) {
		d.shrunk = true
		d.deleted.Add(text)
	} else if d.group == nil {
		return entryMissing
	}
	return entryDeleted
}
