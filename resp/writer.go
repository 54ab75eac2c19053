package resp

import (
	"math"
	"strconv"

	"ebb/internal/buffer"
)

// An Error is an error reply. It begins with its code, as in "ERR syntax error".
type Error string

func (e Error) Error() string { return string(e) }

// MaxOutputBytes bounds what a Writer holds, and so the size of one reply.
const MaxOutputBytes = 1 << 30

// ErrTooLong is returned for a reply that would pass MaxOutputBytes.
const ErrTooLong = Error("ERR reply is longer than the limit of 1 GB")

// errNoMemory is returned for a reply that the system has no memory for. The connection then closes.
const errNoMemory = Error("OOM the system has no memory for the reply")

// headerRoom holds a type byte, a 64-bit number and two line ends.
const headerRoom = 32

// A Writer encodes replies into a buffer. A write fails if it would pass MaxOutputBytes, or if the system refuses
// the memory. The error stays until Truncate, so callers need look at a result only to leave a long loop.
// The zero value writes RESP2.
type Writer struct {
	// RESP3 selects the protocol. Under RESP2, each RESP3 type is written as its nearest older one.
	RESP3 bool
	out   buffer.Buffer
	err   error
}

// Len returns the number of bytes written.
func (w *Writer) Len() int { return len(w.out.B) }

// Cap returns the memory that the Writer holds.
func (w *Writer) Cap() int { return cap(w.out.B) }

// Bytes returns the bytes written. They are good until the next call of another method.
func (w *Writer) Bytes() []byte { return w.out.B }

// Err returns why a write was refused, if one was.
func (w *Writer) Err() error { return w.err }

// Truncate keeps the first n bytes and clears the error.
func (w *Writer) Truncate(n int) { w.out.B, w.err = w.out.B[:n], nil }

// Release drops the bytes written and gives up their memory.
func (w *Writer) Release() {
	w.out.Release()
	w.err = nil
}

// Swap exchanges the Writer's buffer with b.
func (w *Writer) Swap(b *buffer.Buffer) { w.out, *b = *b, w.out }

func (w *Writer) room(n int) bool { return cap(w.out.B)-len(w.out.B) >= n || w.grow(n) }

func (w *Writer) grow(n int) bool {
	switch {
	case w.err != nil:
	case len(w.out.B)+n > MaxOutputBytes:
		w.err = ErrTooLong
	case w.out.Grow(n) != nil:
		w.err = errNoMemory
	}
	return w.err == nil
}

func appendHeader(b []byte, kind byte, n int64) []byte {
	switch {
	case uint64(n) < 10:
		return append(b, kind, '0'+byte(n), '\r', '\n')
	case uint64(n) < 100:
		return append(b, kind, '0'+byte(n)/10, '0'+byte(n)%10, '\r', '\n')
	}
	return append(strconv.AppendInt(append(b, kind), n, 10), '\r', '\n')
}

func (w *Writer) header(kind byte, n int64) error {
	if w.room(headerRoom) {
		w.out.B = appendHeader(w.out.B, kind, n)
	}
	return w.err
}

func (w *Writer) rawString(encoded string) error {
	if w.room(len(encoded)) {
		w.out.B = append(w.out.B, encoded...)
	}
	return w.err
}

// Raw writes bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) error {
	if w.room(len(encoded)) {
		w.out.B = append(w.out.B, encoded...)
	}
	return w.err
}

// line turns CR and LF into spaces, so that text from a client cannot end the reply early.
func (w *Writer) line(kind byte, text string) error {
	if !w.room(len(text) + 3) {
		return w.err
	}
	w.out.B = append(w.out.B, kind)
	for _, c := range []byte(text) {
		if c == '\r' || c == '\n' {
			c = ' '
		}
		w.out.B = append(w.out.B, c)
	}
	w.out.B = append(w.out.B, '\r', '\n')
	return w.err
}

// OK writes the status OK.
func (w *Writer) OK() error {
	if w.room(5) {
		w.out.B = append(w.out.B, "+OK\r\n"...)
	}
	return w.err
}

// Status writes a simple string.
func (w *Writer) Status(text string) error { return w.line('+', text) }

// Error writes an error reply.
func (w *Writer) Error(e Error) error { return w.line('-', string(e)) }

// Int writes an integer.
func (w *Writer) Int(n int) error { return w.header(':', int64(n)) }

// Int64 writes an integer.
func (w *Writer) Int64(n int64) error { return w.header(':', n) }

// Flag writes the integer 1 or 0.
func (w *Writer) Flag(set bool) error {
	if set {
		return w.Int(1)
	}
	return w.Int(0)
}

// Bool writes a boolean.
func (w *Writer) Bool(value bool) error {
	switch {
	case !w.RESP3:
		return w.Flag(value)
	case value:
		return w.rawString("#t\r\n")
	}
	return w.rawString("#f\r\n")
}

// Bulk writes a binary string.
func (w *Writer) Bulk(b []byte) error {
	if w.room(len(b) + headerRoom) {
		w.out.B = append(append(appendHeader(w.out.B, '$', int64(len(b))), b...), '\r', '\n')
	}
	return w.err
}

// BulkString writes a binary string.
func (w *Writer) BulkString(s string) error {
	if w.room(len(s) + headerRoom) {
		w.out.B = append(append(appendHeader(w.out.B, '$', int64(len(s))), s...), '\r', '\n')
	}
	return w.err
}

// BulkInt writes an integer as a binary string.
func (w *Writer) BulkInt(n int64) error {
	var digits [20]byte
	return w.Bulk(strconv.AppendInt(digits[:0], n, 10))
}

// Verbatim writes plain text that is to be shown as it is.
func (w *Writer) Verbatim(text string) error {
	if !w.RESP3 {
		return w.BulkString(text)
	}
	if w.room(len(text) + 4 + headerRoom) {
		b := append(appendHeader(w.out.B, '=', int64(len(text)+4)), "txt:"...)
		w.out.B = append(append(b, text...), '\r', '\n')
	}
	return w.err
}

// Double writes a floating-point number, as AppendDouble prints it.
func (w *Writer) Double(f float64) error {
	var digits [32]byte
	text := AppendDouble(digits[:0], f)
	if !w.RESP3 {
		return w.Bulk(text)
	}
	return w.line(',', string(text))
}

// AppendDouble appends f as Redis 7.0 prints it, which is C's %.17g.
func AppendDouble(b []byte, f float64) []byte {
	switch {
	case math.Abs(f) < 1<<53 && f == math.Trunc(f) && (f != 0 || !math.Signbit(f)):
		return strconv.AppendInt(b, int64(f), 10)
	case math.IsInf(f, 1):
		return append(b, "inf"...)
	case math.IsInf(f, -1):
		return append(b, "-inf"...)
	case math.IsNaN(f):
		return append(b, "nan"...)
	}
	return strconv.AppendFloat(b, f, 'g', 17, 64)
}

// Null writes the absence of a string.
func (w *Writer) Null() error {
	if w.RESP3 {
		return w.rawString("_\r\n")
	}
	return w.rawString("$-1\r\n")
}

// NullArray writes the absence of an array.
func (w *Writer) NullArray() error {
	if w.RESP3 {
		return w.Null()
	}
	return w.rawString("*-1\r\n")
}

// Array begins an array of n replies.
func (w *Writer) Array(n int) error { return w.header('*', int64(n)) }

// Map begins a map of n keys, each followed by its value.
func (w *Writer) Map(n int) error {
	if !w.RESP3 {
		return w.Array(2 * n)
	}
	return w.header('%', int64(n))
}

// Set begins a set of n replies.
func (w *Writer) Set(n int) error { return w.header(w.aggregate('~'), int64(n)) }

// Push begins a message of n parts that answers no request.
func (w *Writer) Push(n int) error { return w.header(w.aggregate('>'), int64(n)) }

func (w *Writer) aggregate(resp3 byte) byte {
	if w.RESP3 {
		return resp3
	}
	return '*'
}

// Wrap puts what begin writes before the replies written since Len was start, for an aggregate whose size is known
// only at its end: w.Wrap(start, w.Array, n).
func (w *Writer) Wrap(start int, begin func(int) error, n int) error {
	end := w.Len()
	if begin(n) != nil {
		return w.err
	}
	header := append(make([]byte, 0, 64), w.out.B[end:]...)
	copy(w.out.B[start+len(header):], w.out.B[start:end])
	copy(w.out.B[start:], header)
	return nil
}
