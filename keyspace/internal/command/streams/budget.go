package streams

import (
	"bytes"
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/stream"
)

// A budget is what MAXCOUNT and MAXSIZE leave for the rest of a reply. The first entry always fits.
type budget struct {
	entries, bytes int64
	sized          bool // bytes is a limit
	begun          bool
	key            []byte // of the stream that has been paid for last
}

// framingBytes is the most that the headers around a stream's entries, or the numbers after a claimed entry, take.
const framingBytes = 24

// take reports whether there is room for an entry of a stream, which may have been deleted, and uses it.
func (b *budget) take(c *call.Call, key []byte, id stream.ID, e *stream.Entry) bool {
	if b.entries == 0 {
		return false
	}
	if b.sized {
		size := entrySize(c, id, e)
		if !b.begun || !bytes.Equal(key, b.key) {
			size += bulkSize(len(key)) + framingBytes
		}
		if b.begun && int64(size) > b.bytes {
			b.entries = 0
			return false
		}
		b.bytes -= int64(size)
	}
	b.entries--
	b.begun, b.key = true, key
	return true
}

// takeFrom takes up to count entries from first on, and returns how many.
func (b *budget) takeFrom(c *call.Call, key []byte, s *stream.Stream, first stream.ID, count int64) (n int) {
	if !b.sized {
		n = s.Count(first, stream.MaxID, int(min(count, b.entries, int64(s.Len()))), c.Yield)
		b.entries -= int64(n)
		return n
	}
	for e := range s.Range(first, stream.MaxID, false) {
		if int64(n) == count || !b.take(c, key, e.ID, &e) {
			break
		}
		n++
	}
	return n
}

func headerSize(n int) int {
	var digits [20]byte
	return len("*\r\n") + len(strconv.AppendInt(digits[:0], int64(n), 10))
}

func bulkSize(n int) int { return headerSize(n) + n + len("\r\n") }

// entrySize returns the bytes that an entry takes in a reply.
func entrySize(c *call.Call, id stream.ID, e *stream.Entry) int {
	var text [stream.MaxIDText]byte
	size, items := headerSize(2)+bulkSize(len(id.Append(text[:0]))), 0
	if e == nil {
		return size + headerSize(-1)
	}
	for item := range e.All {
		size, items = size+bulkSize(item.Len()), items+1
		c.Yield()
	}
	return size + headerSize(items)
}
