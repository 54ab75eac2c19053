package streams

import (
	"cmp"
	"iter"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
)

// readStream returns a key's stream through the read gate, or nil.
func readStream(c *call.Call, key []byte) (*stream.Stream, error) {
	e, err := c.DB.Read(key, store.Stream)
	return stream.Of(e), err
}

// replyEntry writes an entry, and yields.
func replyEntry(c *call.Call, e stream.Entry) error { return beginEntry(c, e, 0) }

// beginEntry is replyEntry for an entry whose array has so many more items.
func beginEntry(c *call.Call, e stream.Entry, more int) error {
	c.Reply.Array(2 + more)
	replyStreamID(c, e.ID)
	c.Reply.Array(e.CountItems(c.Yield))
	for item := range e.All {
		if err := c.Bulk(item.Bytes()); err != nil {
			return err
		}
	}
	return c.Reply.Err()
}

// replyEntries writes the first n entries of a range.
func replyEntries(entries iter.Seq[stream.Entry], n int, write func(stream.Entry) error) error {
	for e := range entries {
		if n == 0 {
			break
		}
		if err := write(e); err != nil {
			return err
		}
		n--
	}
	return nil
}

// replyRange replies with up to count entries from first to last. The command must not fail afterwards.
func replyRange(c *call.Call, s *stream.Stream, first, last stream.ID, reverse bool, count int64) error {
	start, n, most := c.Reply.Len(), 0, int(min(count, int64(s.Len())))
	write := func(e stream.Entry) error {
		n++
		return replyEntry(c, e)
	}
	if c.Job == nil { // a short range is quicker to count as it is written
		err := replyEntries(s.Range(first, last, reverse), most, write)
		return cmp.Or(err, c.Reply.Wrap(start, c.Reply.Array, n))
	}
	most = s.Count(first, last, most, c.Yield)
	c.Stream()
	c.Reply.Array(most)
	return replyEntries(s.Range(first, last, reverse), most, write)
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
			return replyRange(c, s, first, last, reverse, count)
		}
	}
}
