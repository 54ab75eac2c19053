package call

import (
	"bytes"
	"strconv"

	"ebb/keyspace/internal/store/scratch"
)

// Stream lets the reply leave in pieces from here on. The command must not fail afterwards, nor take back or wrap
// what it has written.
func (c *Call) Stream() { c.streaming = true }

// Streaming reports whether what has been written of the reply may leave now. Nothing does once the data has begun
// to change, because the change is not logged yet.
func (c *Call) Streaming() bool { return c.streaming && c.measure == nil && !c.HasChanged() }

// Bulk writes an item of a value as a binary string, and yields. The item may be long.
func (c *Call) Bulk(item []byte) error {
	if len(item) > inlineBytes {
		return c.longBulk(item)
	}
	c.Reply.Bulk(item)
	c.SpendBytes(len(item))
	return c.Reply.Err()
}

// OnlyBulk is Bulk for an item that is the whole reply, in a command that cannot fail afterwards.
func (c *Call) OnlyBulk(item []byte) error {
	if len(item) <= inlineBytes {
		return c.Reply.Bulk(item)
	}
	c.Stream()
	return c.longBulk(item)
}

// longBulk keeps its slice across yields, since the store never moves one so long.
func (c *Call) longBulk(item []byte) error {
	c.ExpectBytes(len(item))
	if err := c.bulkHeader(len(item)); err != nil {
		return err
	}
	c.Raw(item)
	return c.Reply.Raw(lineEnd)
}

var lineEnd = []byte("\r\n")

func (c *Call) bulkHeader(n int) error {
	var header [32]byte
	return c.Reply.Raw(append(strconv.AppendInt(append(header[:0], '$'), int64(n), 10), lineEnd...))
}

// Raw writes encoded bytes that will not move, and yields as it goes.
func (c *Call) Raw(encoded []byte) {
	for len(encoded) > 0 {
		n := min(len(encoded), chunkBytes)
		c.Reply.Raw(encoded[:n])
		encoded = encoded[n:]
		c.SpendBytes(n)
	}
}

// A measurement is the first pass over a part of a reply whose size has to be written before it.
type measurement struct {
	start   int
	dropped int // bytes
	// kept has the dropped bytes, which saves the second pass. It is nil once the limit has had no room to spare.
	kept *scratch.Slice[byte]
}

// dropIfLong keeps a long part from piling up in the client's buffer.
func (c *Call) dropIfLong(force bool) {
	m := c.measure
	part := c.Reply.Bytes()[m.start:]
	if len(part) <= PieceBytes && (!force || len(part) == 0) {
		return
	}
	if m.kept != nil && (force || !c.DB.Data().HasRoomToSpare(len(part)) || m.kept.AppendAll(part) != nil) {
		m.discard()
	}
	m.dropped += len(part)
	c.Reply.Truncate(m.start)
}

func (m *measurement) discard() {
	if m.kept != nil {
		m.kept.Free()
		m.kept = nil
	}
}

// Counted writes an aggregate whose size is known only at its end. write writes the items and returns how many, and
// begin writes what comes before them. If they are long they are streamed, and write may run a second time for that.
// So it must write the same each time, and the command must not fail after it.
func (c *Call) Counted(begin func(n int) error, write func() (n int, err error)) error {
	return c.sized(func(n, _ int) error { return begin(n) }, write)
}

// MeasuredBulk is Counted for a binary string, whose bytes write gives to Raw.
func (c *Call) MeasuredBulk(write func() error) error {
	err := c.sized(func(_, bytes int) error { return c.bulkHeader(bytes) }, func() (int, error) { return 0, write() })
	if err != nil {
		return err
	}
	return c.Reply.Raw(lineEnd)
}

func (c *Call) sized(begin func(n, bytes int) error, write func() (int, error)) error {
	outer, start := c.measure, c.Reply.Len()
	m, droppedBefore := outer, 0
	if outer != nil {
		droppedBefore = outer.dropped
	} else if c.Job != nil {
		m = &measurement{start: start, kept: new(scratch.New[byte](c.DB.Scratch()))}
	}
	c.measure = m
	n, err := write()
	c.measure = outer
	switch {
	case err != nil:
		return err
	case m == nil || m.dropped == droppedBefore:
		size := c.Reply.Len() - start
		return c.Reply.Wrap(start, func(n int) error { return begin(n, size) }, n)
	case outer != nil:
		outer.discard() // it will be written again, and this with it
		return nil
	}
	rest := bytes.Clone(c.Reply.Bytes()[start:])
	c.Reply.Truncate(start)
	c.Stream()
	if err := begin(n, m.dropped+len(rest)); err != nil {
		return err
	}
	if m.kept == nil {
		_, err = write()
		return err
	}
	c.Raw(m.kept.Items)
	m.discard()
	return c.Reply.Raw(rest)
}

// JoinedBulk writes parts that will not move as one binary string. It does not yield.
func (c *Call) JoinedBulk(parts [][]byte) error {
	_ = c.bulkHeader(TotalBytes(parts)) // a Writer's error sticks
	for _, part := range parts {
		c.Reply.Raw(part)
	}
	c.Charge(TotalBytes(parts) / bytesPerStep)
	return c.Reply.Raw(lineEnd)
}
