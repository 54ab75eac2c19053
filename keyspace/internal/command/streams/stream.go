package streams

import (
	"bytes"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// readStream returns a key's stream through the read gate, or nil.
func readStream(c *call.Call, key []byte) (*stream.Stream, error) {
	e, err := c.DB.Read(key, store.Stream)
	return stream.Of(e), err
}

func replyStreamEntry(c *call.Call, e stream.Entry) {
	c.Reply.Array(2)
	replyStreamID(c, e.ID)
	c.Reply.Array(e.Len())
	for item := range e.Items {
		c.Reply.Bulk(item)
	}
}

// replyStreamRange replies with the entries from first to last: count of them, if that is positive. It returns how many.
func replyStreamRange(c *call.Call, s *stream.Stream, first, last stream.ID, reverse bool, count int64) (n int) {
	start := c.Reply.Len()
	for e := range s.Range(first, last, reverse) {
		replyStreamEntry(c, e)
		n++
		if c.Reply.Err() != nil || int64(n) == count {
			break
		}
	}
	c.Reply.Wrap(start, c.Reply.Array, n)
	return n
}

// trimOptions is the options of XADD and XTRIM.
type trimOptions struct {
	stream.Trim
	trims, hasLimit bool
	noMkStream      bool
}

// parseTrimOptions parses the options after the key, and returns the position of the first argument that is none.
func parseTrimOptions(c *call.Call, adds bool) (o trimOptions, next int, err error) {
	for next = 2; next < len(c.Args) && err == nil; next++ {
		switch more := next+1 < len(c.Args); {
		case more && (c.Is(next, "maxlen") || c.Is(next, "minid")):
			next, err = o.parseThreshold(c, next)
		case more && c.Is(next, "limit"):
			next++
			o.Limit, err = trimCount(c, next, "LIMIT")
			o.hasLimit = true
		case adds && c.Is(next, "nomkstream"):
			o.noMkStream = true
		default:
			return o, next, nil
		}
	}
	return o, next, err
}

func trimCount(c *call.Call, i int, name string) (int, error) {
	n, err := c.Int(i)
	if n < 0 {
		return 0, call.Errorf("The %s argument must be >= 0.", name)
	}
	return int(n), err
}

// parseThreshold parses the MAXLEN or MINID at argument i, and returns the position of its last argument.
func (o *trimOptions) parseThreshold(c *call.Call, i int) (last int, err error) {
	if o.trims {
		return i, call.Errorf("syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.trims, o.ByID, last = true, c.Is(i, "minid"), i+1
	if last+1 < len(c.Args) && (c.Is(last, "~") || c.Is(last, "=")) {
		o.Approximate, last = c.Is(last, "~"), last+1
	}
	if o.ByID {
		o.MinID, err = streamID(c, last)
	} else {
		o.MaxLen, err = trimCount(c, last, "MAXLEN")
	}
	return last, err
}

// settleLimit checks LIMIT against the other options, and gives it its default.
func (o *trimOptions) settleLimit(c *call.Call) error {
	const defaultNodes, defaultNodeEntries, maxNodeEntries = 100, 100, 10000
	switch entries := c.Limits.Stream.Entries; {
	case o.Limit > 0 && !o.trims:
		return call.Errorf("syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case c.DB.Data().KeepDue:
		o.Limit = 0 // a log is being replayed, and Redis leaves LIMIT in the record of a trim that it has made exact
	case o.hasLimit && !o.Approximate:
		return call.Errorf("syntax error, LIMIT cannot be used without the special ~ option")
	case o.hasLimit || !o.Approximate:
	case entries == 0:
		o.Limit = defaultNodes * defaultNodeEntries
	default:
		o.Limit = defaultNodes * min(entries, maxNodeEntries)
	}
	return nil
}

// exactTrim returns the arguments that repeat a trim whatever the size of nodes.
func exactTrim(s *stream.Stream) resp.Command {
	return resp.Command{[]byte("MAXLEN"), []byte("="), call.Decimal(int64(s.Len()))}
}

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

// XADD key [NOMKSTREAM] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value [field value ...]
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
	limits := c.Limits.Stream
	e, err = c.Grow(c.Arg(1), e, store.Stream, growth+s.Growth(items, limits))
	if err != nil {
		return err
	}
	s = stream.Of(e)
	s.Add(id, items, limits)
	trimmed := o.trims && s.Trim(o.Trim) > 0
	c.DB.Changed(e, db.EventStream, "xadd")
	if trimmed {
		c.DB.Notify(db.EventStream, "xtrim", c.Arg(1))
	}
	if c.Logging() {
		record := resp.Command{[]byte("XADD"), c.Arg(1)}
		if trimmed {
			record = append(record, exactTrim(s)...)
		}
		c.LogAs(append(append(record, id.Append(nil)), items...)...)
	}
	replyStreamID(c, id)
	return nil
}

// XTRIM key MAXLEN|MINID [=|~] threshold [LIMIT count]
func xtrim(c *call.Call) error {
	o, next, err := parseTrimOptions(c, false)
	switch {
	case err != nil:
	case next < len(c.Args):
		err = call.ErrSyntax
	case !o.trims && o.Limit == 0:
		err = call.Errorf("syntax error, XTRIM must be called with a trimming strategy")
	default:
		err = o.settleLimit(c)
	}
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Stream)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Int(0)
	}
	n := stream.Of(e).Trim(o.Trim)
	if n > 0 {
		c.DB.Changed(e, db.EventStream, "xtrim")
		if c.Logging() {
			c.LogAs(append(resp.Command{[]byte("XTRIM"), c.Arg(1)}, exactTrim(stream.Of(e))...)...)
		}
	}
	return c.Reply.Int(n)
}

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
	deleted := 0
	for _, id := range ids {
		if stream.Of(e).Delete(id) {
			deleted++
		}
	}
	if deleted > 0 {
		c.DB.Changed(e, db.EventStream, "xdel")
	}
	return c.Reply.Int(deleted)
}

// XLEN key
func xlen(c *call.Call) error {
	s, err := readStream(c, c.Arg(1))
	if err != nil {
		return err
	}
	if s == nil {
		return c.Reply.Int(0)
	}
	return c.Reply.Int(s.Len())
}

// XRANGE key start end [COUNT count], and XREVRANGE
func xrange(reverse bool) func(*call.Call) error {
	startAt, endAt := 2, 3
	if reverse {
		startAt, endAt = 3, 2
	}
	return func(c *call.Call) error {
		first, last, err := streamInterval(c, startAt, endAt)
		count := int64(math.MaxInt64)
		for i := 4; i < len(c.Args) && err == nil; i += 2 {
			if !c.Is(i, "count") || i+1 == len(c.Args) {
				return call.ErrSyntax
			}
			count, err = c.Int(i + 1)
		}
		if err != nil {
			return err
		}
		switch s, err := readStream(c, c.Arg(1)); {
		case err != nil:
			return err
		case s == nil:
			return c.Reply.Array(0)
		case count <= 0:
			return c.Reply.NullArray()
		default:
			replyStreamRange(c, s, first, last, reverse, count)
			return nil
		}
	}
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
