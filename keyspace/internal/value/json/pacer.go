package json

import (
	"bytes"
	"reflect"
)

// bytesPerPause is about a microsecond of work on a string.
const bytesPerPause = 4 << 10

// A Pacer lets long work on documents pause, and counts the Go memory that the work takes. A nil Pacer does neither.
//
// Blocks may move during a pause, so a paced Value never points into the store: a walk copies each leaf that it
// visits. Values take the Pacer of the document or the text that they come from.
type Pacer struct {
	// Pause is called after each small step. Nothing may change the document meanwhile.
	Pause func()
	// Reserve is asked for Go memory that stays in use until the work ends.
	Reserve func(bytes int) error

	err     error
	owed    int      // bytes that Reserve has not been told of
	buffers [][]byte // spare room for copies of leaves
}

// Step marks the end of a small step of work.
func (p *Pacer) Step() {
	if p != nil {
		p.Pause()
	}
}

// Charge counts so many bytes of Go memory, and returns the first error that Reserve has given.
func (p *Pacer) Charge(bytes int) error {
	const batchBytes = 16 << 10
	if p == nil {
		return nil
	}
	p.owed += bytes
	if p.owed >= batchBytes && p.err == nil {
		p.err, p.owed = p.Reserve(p.owed), 0
	}
	return p.err
}

// Err returns the first error that Reserve has given.
func (p *Pacer) Err() error { return p.Charge(0) }

// borrow returns stored bytes in a form that lasts across pauses, until it is given to release.
func (p *Pacer) borrow(stored []byte) []byte {
	if p == nil {
		return stored
	}
	var buffer []byte
	if last := len(p.buffers) - 1; last >= 0 {
		buffer, p.buffers = p.buffers[last], p.buffers[:last]
	}
	return append(buffer[:0], stored...)
}

func (p *Pacer) release(borrowed []byte) {
	if p != nil {
		p.buffers = append(p.buffers, borrowed)
	}
}

// value returns the Value of a cell on the Go heap.
func (p *Pacer) value(cell []byte) Value { return Value{source{pacer: p}, cell} }

// append is append with pauses. The bytes must be on the Go heap.
func (p *Pacer) append(dst, more []byte) []byte {
	for len(more) > bytesPerPause {
		dst, more = append(dst, more[:bytesPerPause]...), more[bytesPerPause:]
		p.Step()
	}
	return append(dst, more...)
}

// Grow is slices.Grow that charges p for a new array, and copies into it with pauses. After an error, s is as it was.
func Grow[T any](p *Pacer, s []T, n int) ([]T, error) {
	if cap(s)-len(s) >= n {
		return s, nil
	}
	capacity, size := max(len(s)+n, 2*len(s)), int(reflect.TypeFor[T]().Size())
	if err := p.Charge(capacity * size); err != nil {
		return s, err
	}
	grown := make([]T, 0, capacity)
	for len(grown) < len(s) {
		grown = append(grown, s[len(grown):min(len(s), len(grown)+bytesPerPause/size)]...)
		p.Step()
	}
	return grown, nil
}

// Detach returns v in a form that outlasts the visit of Each that gave it.
func (v Value) Detach() Value {
	if v.pacer != nil && len(v.cell) <= maxFlat { // a longer cell is parsed text, which is never borrowed
		v.cell = bytes.Clone(v.cell)
	}
	return v
}

// DetachedSize returns the Go memory that Detach takes.
func (v Value) DetachedSize() int { return 8 + min(len(v.cell), maxFlat) }

// Pieces yields the contents of a String in pieces, each good until the next pause. It pauses between two.
func (v Value) Pieces(yield func([]byte) bool) {
	for at, n := 0, v.Len(); yield(v.Bytes()[at:min(n, at+bytesPerPause)]) && at+bytesPerPause < n; {
		at += bytesPerPause
		v.pacer.Step()
	}
}

// CompareStrings orders two Strings by their bytes.
func CompareStrings(a, b Value) int {
	at := 0
	for common := min(a.Len(), b.Len()); at+bytesPerPause < common; at += bytesPerPause {
		if order := bytes.Compare(a.Bytes()[at:][:bytesPerPause], b.Bytes()[at:][:bytesPerPause]); order != 0 {
			return order
		}
		a.pacer.Step()
	}
	return bytes.Compare(a.Bytes()[at:], b.Bytes()[at:])
}
