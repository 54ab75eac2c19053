package rdb

import (
	"encoding/binary"
	"fmt"
	"math"
)

// A shorter string than minCompressed has too little to gain. A longer one than MaxCompressed would keep the caller
// busy for over a millisecond.
const (
	minCompressed = 21
	MaxCompressed = 256 << 10
)

// An Encoder appends the parts of a snapshot or payload to Buf, which the caller may take away between any two calls.
//
// A key is [Encoder.Deadline] if it has one, [Encoder.Type], its name as a [Encoder.String], and its value:
//
//	String     String, or Count and then that many bytes appended to Buf
//	List, Set  Count, then a String for each element
//	Hash       Count, then two Strings for each field; or see [Encoder.BeginHashWithDeadlines]
//	ZSet       Count, then a String and a Score for each member
//	Stream     see [Encoder.Stream]
//	JSON       see [Encoder.BeginJSON]
type Encoder struct {
	Buf      []byte
	Compress bool

	earliest   int64 // of the field deadlines of the hash being written
	table      *lzfTable
	compressed []byte
}

// Header begins a file.
func (e *Encoder) Header(version Version) { e.Buf = fmt.Appendf(e.Buf, "%s%04d", redisMagic, version) }

// Aux writes a fact about the file or the server.
func (e *Encoder) Aux(name, value string) {
	e.Buf = append(e.Buf, opAux)
	e.String([]byte(name))
	e.String([]byte(value))
}

// Library writes the source code of a function library.
func (e *Encoder) Library(code []byte) {
	e.Buf = append(e.Buf, opLibrary)
	e.String(code)
}

// Select sets the database of the keys that follow. A file may return to a database any number of times.
func (e *Encoder) Select(db int) {
	e.Buf = append(e.Buf, opSelect)
	e.Count(db)
}

// Sizes tells a loader how many keys, and how many with a deadline, the selected database has.
func (e *Encoder) Sizes(keys, deadlines int) {
	e.Buf = append(e.Buf, opResize)
	e.Count(keys)
	e.Count(deadlines)
}

// Deadline sets the next key's deadline.
func (e *Encoder) Deadline(unixMillis int64) {
	e.Buf = append(e.Buf, opDeadlineMillis)
	e.uint64(uint64(unixMillis))
}

// Type begins a key, or the value in a payload.
func (e *Encoder) Type(t Type) { e.Buf = append(e.Buf, writtenEncoding[t]) }

// End writes the end mark. The file is complete once its [Checksum], or 0 for none, follows in little-endian order.
func (e *Encoder) End() { e.Buf = append(e.Buf, opEnd) }

// Count writes the number of elements or bytes that follow.
func (e *Encoder) Count(n int) { e.length(uint64(n)) }

// Score writes a sorted set member's score.
func (e *Encoder) Score(score float64) { e.uint64(math.Float64bits(score)) }

// String writes s in the shortest of its forms.
func (e *Encoder) String(s []byte) {
	if n, ok := smallInteger(s); ok {
		e.integer(n)
		return
	}
	if e.Compress && len(s) >= minCompressed && len(s) <= MaxCompressed {
		if e.table == nil {
			e.table = new(lzfTable)
		}
		const overhead = 4 // the mark and the second length
		e.compressed = e.table.compress(e.compressed[:0], s)
		if len(e.compressed)+overhead <= len(s) {
			e.Buf = append(e.Buf, stringLZF)
			e.Count(len(e.compressed))
			e.Count(len(s))
			e.Buf = append(e.Buf, e.compressed...)
			return
		}
	}
	e.Count(len(s))
	e.Buf = append(e.Buf, s...)
}

// smallInteger returns the 32-bit integer that prints as exactly s.
func smallInteger(s []byte) (int32, bool) {
	digits, sign := s, int64(1)
	if len(s) > 1 && s[0] == '-' {
		digits, sign = s[1:], -1
	}
	if len(digits) == 0 || len(digits) > 10 || digits[0] == '0' && len(s) > 1 {
		return 0, false
	}
	var n int64
	for _, c := range digits {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = n*10 + sign*int64(c-'0')
	}
	return int32(n), n == int64(int32(n))
}

func (e *Encoder) integer(n int32) {
	switch n {
	case int32(int8(n)):
		e.Buf = append(e.Buf, stringInt8, byte(n))
	case int32(int16(n)):
		e.Buf = binary.LittleEndian.AppendUint16(append(e.Buf, stringInt16), uint16(n))
	default:
		e.Buf = binary.LittleEndian.AppendUint32(append(e.Buf, stringInt32), uint32(n))
	}
}

func (e *Encoder) uint64(n uint64) { e.Buf = binary.LittleEndian.AppendUint64(e.Buf, n) }

func (e *Encoder) length(n uint64) {
	switch {
	case n < 1<<6:
		e.Buf = append(e.Buf, byte(n))
	case n < 1<<14:
		e.Buf = append(e.Buf, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		e.Buf = binary.BigEndian.AppendUint32(append(e.Buf, length32), uint32(n))
	default:
		e.Buf = binary.BigEndian.AppendUint64(append(e.Buf, length64), n)
	}
}
