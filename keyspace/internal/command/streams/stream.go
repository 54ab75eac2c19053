package streams

import (
	"bytes"
	"math"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// A wantedID is XADD's ID, of which the server may choose the sequence number, or all.
type wantedID struct {
	stream.ID
	anyMs, anySeq bool
}

func parseWantedID(c *call.Call, i int) (w wantedID, err error) {
	if c.Is(i, "*") {
		return wantedID{stream.ID{Ms: uint64(c.UnixMillis())}, true, true}, nil
	}
	text, anySeq := bytes.CutSuffix(c.Arg(i), []byte("-*"))
	if anySeq && bytes.Contains(text, []byte("-")) {
		return w, errStreamID
	}
	w.anySeq = anySeq
	w.ID, err = parseStreamID(text, 0)
	return w, err
}

// after returns the ID to add to a stream whose last is given.
func (w wantedID) after(last stream.ID) (stream.ID, error) {
	switch next, ok := last.Next(); {
	case !ok:
		return next, call.Errorf("The stream has exhausted the last possible ID, unable to add more items")
	case last.Less(w.ID):
		return w.ID, nil
	case w.anyMs || w.anySeq && w.Ms == last.Ms && last.Seq < math.MaxUint64:
		return next, nil
	}
	return w.ID, call.Errorf("The ID specified in XADD is equal or smaller than the target stream top item")
}

// xaddArgs returns XADD's options, its ID, and its fields and values.
func xaddArgs(c *call.Call) (o trimOptions, wanted wantedID, items [][]byte, err error) {
	o, idAt, err := parseTrimOptions(c, true)
	if err == nil && idAt < len(c.Args) {
		items = c.Args[idAt+1:]
		wanted, err = parseWantedID(c, idAt)
	}
	if err == nil {
		err = o.settleLimit(c)
	}
	switch {
	case err != nil:
	case len(items) == 0 || len(items)%2 != 0:
		err = c.ErrArity()
	case wanted == wantedID{}:
		err = call.Errorf("The ID specified in XADD must be greater than 0-0")
	case call.TotalBytes(items) > stream.MaxEntryBytes:
		err = call.Errorf("Elements are too large to be stored")
	}
	return o, wanted, items, err
}

// XADD key [NOMKSTREAM] [KEEPREF|DELREF|ACKED] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value [...]
func xadd(c *call.Call) error {
	o, wanted, items, err := xaddArgs(c)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	if err != nil {
		return err
	}
	s, growth := stream.Of(e), 0
	if s == nil && o.noMkStream {
		return c.Reply.Null()
	}
	if s == nil {
		s, growth = new(stream.Stream), stream.Size()
	}
	id, err := wanted.after(s.LastID)
	if err != nil {
		return err
	}
	c.Expect(o.steps(s, 1))
	c.BeginChangeFor(items)
	limits, fields := c.Limits.Stream, stream.NewFields(items, c.Yield)
	e, err = c.Grow(c.Arg(1), e, store.Stream, growth+s.AppendGrowth(fields, limits))
	if err != nil {
		return err
	}
	s = stream.Of(e)
	s.Append(id, fields, limits, c.Yield)
	trimmed := o.trimAfterAdd(c, s, id, items)
	c.DB.Changed(e, db.EventStream, "xadd")
	if trimmed {
		c.DB.Notify(db.EventStream, "xtrim", c.Arg(1))
	}
	replyStreamID(c, id)
	return nil
}

// trimAfterAdd trims as XADD asks, and logs both the new entry and the trim: in one record, where one will do.
func (o *trimOptions) trimAfterAdd(c *call.Call, s *stream.Stream, id stream.ID, items [][]byte) (trimmed bool) {
	logAdd := func(trim resp.Command) {
		c.LogAs(slices.Concat(resp.Command{[]byte("XADD"), c.Arg(1)}, trim, resp.Command{id.Append(nil)}, items)...)
	}
	if o.trims && o.references > keepReferences {
		logAdd(nil)
		return o.apply(c, s) > 0
	}
	if o.trims {
		n := s.Excess(o.Trim, c.Yield)
		s.RemoveOldest(n, c.Yield)
		trimmed = n > 0
	}
	switch {
	case !c.Logging():
	case trimmed:
		logAdd(exactTrim(s))
	default:
		logAdd(nil)
	}
	return trimmed
}

// XSETID key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]
func xsetid(c *call.Call) error {
	const smaller = "The ID specified in XSETID is smaller than "
	id, err := streamID(c, 2)
	added, maxDeleted := int64(-1), stream.ID{}
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch more := i+1 < len(c.Args); {
		case more && c.Is(i, "entriesadded"):
			added, err = c.Int(i + 1)
			if added < 0 {
				err = call.Errorf("entries_added must be positive")
			}
		case more && c.Is(i, "maxdeletedid"):
			maxDeleted, err = streamID(c, i+1)
			if err == nil && id.Less(maxDeleted) {
				err = call.Errorf(smaller + "the provided max_deleted_entry_id")
			}
		default:
			err = call.ErrSyntax
		}
	}
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	s := stream.Of(e)
	switch {
	case err != nil:
		return err
	case s == nil:
		return call.ErrNoSuchKey
	case s.HasAfter(id):
		return call.Errorf(smaller + "the target stream top item")
	case added >= 0 && added < int64(s.Len()):
		return call.Errorf("The entries_added specified in XSETID is smaller than the target stream length")
	}
	s.LastID = id
	if added >= 0 {
		s.EntriesAdded = uint64(added)
	}
	if maxDeleted != (stream.ID{}) {
		s.MaxDeletedID = maxDeleted
	}
	c.DB.Amended(e, db.EventStream, "xsetid")
	return c.Reply.OK()
}
