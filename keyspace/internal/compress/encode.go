package compress

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	recentBits = 12
	// The search takes longer steps after each 2^skipBits bytes without a match.
	skipBits = 6
	// A match at least this long is taken without looking for a better one at the next byte.
	goodMatch = 24
	// maxSequenceBytes hold two code words and the extra bits of three numbers.
	maxSequenceBytes = 9
)

// A sequence is some literal bytes and then a match.
type sequence struct {
	literals, length uint32
	source           source
}

// An encoder holds the buffers that encoding needs. Its zero value is ready.
type encoder struct {
	// recent holds the last position in the value, modulo 2^16, of each hash. It is never cleared: a stale
	// position only leads to bytes that do not match.
	recent    [1 << recentBits]uint16
	literals  []byte
	sequences []sequence
	out       []byte
	longest   int // of the values that the buffers were made for
}

// newEncoder returns an encoder whose buffers need not grow for values of up to about n bytes.
func newEncoder(n int) *encoder {
	n = roomFor(n)
	return &encoder{
		longest: n, literals: make([]byte, 0, n), sequences: make([]sequence, 0, n/minMatch),
		out: make([]byte, 0, 2*n+32),
	}
}

func roomFor(n int) int { return max(256, 1<<bits.Len(uint(max(n, 1)-1))) }

// encoderBytes returns the memory that newEncoder takes.
func encoderBytes(n int) int64 {
	const sequenceBytes = 12
	n = roomFor(n)
	return int64(2<<recentBits + 3*n + 32 + n/minMatch*sequenceBytes)
}

// encode returns the compressed form of a value of at most MaxLength bytes. It is good until the next call.
func (e *encoder) encode(number uint8, d *dictionary, value []byte) []byte {
	e.parse(d, value)
	out := binary.AppendUvarint(append(e.out[:0], number), uint64(len(value)))
	out = appendLiterals(out, &d.literals, e.literals)
	w := bitWriter{end: len(out)}
	out = slices.Grow(out, len(e.sequences)*maxSequenceBytes+8)
	for _, s := range e.sequences {
		lengths, from := s.lengthsSymbol(), sourceSymbol(s.source)
		literalRange, matchRange, sourceRange := literalRanges[lengths/16], matchRanges[lengths%16], sourceRanges[from]
		w = w.add(uint32(d.lengths.words[lengths]), d.lengths.lengths[lengths])
		w = w.add(s.literals-literalRange.first, literalRange.extraBits)
		w = w.add(s.length-matchRange.first, matchRange.extraBits).flush(out)
		w = w.add(uint32(d.sources.words[from]), d.sources.lengths[from])
		w = w.add(s.source-sourceRange.first, sourceRange.extraBits).flush(out)
	}
	e.out = w.finish(out)
	return e.out
}

func (s sequence) lengthsSymbol() uint8 {
	return literalIndex.of(s.literals)*16 + matchIndex.of(s.length)
}

func appendLiterals(out []byte, code *huffmanCode, literals []byte) []byte {
	front, back := literals[:len(literals)/2], literals[len(literals)/2:]
	frontBytes := (code.bitCount(front) + 7) / 8
	if frontBytes+code.bitCount(back)/8+2 >= len(literals) {
		return append(binary.AppendUvarint(out, uint64(2*len(literals))), literals...)
	}
	out = binary.AppendUvarint(out, uint64(2*len(literals)+1))
	out = binary.AppendUvarint(out, uint64(frontBytes))
	return code.appendStream(code.appendStream(out, front), back)
}

// parse splits a value into sequences and literals.
func (e *encoder) parse(d *dictionary, value []byte) {
	e.literals, e.sequences = e.literals[:0], e.sequences[:0]
	done, last := 0, len(value)-8
	for at := 0; at <= last; {
		length, from := e.longestMatch(d, value, at)
		if length < minMatch {
			at += 1 + (at-done)>>skipBits
			continue
		}
		for length < goodMatch && at < last {
			nextLength, nextFrom := e.longestMatch(d, value, at+1)
			if nextLength <= length {
				break
			}
			at, length, from = at+1, nextLength, nextFrom
		}
		// The match may begin earlier than where it was found.
		if from < maxDictionaryText {
			for at > done && from > 0 && d.text[from-1] == value[at-1] {
				at, length, from = at-1, length+1, from-1
			}
		} else {
			distance := int(from-maxDictionaryText) + 1
			for at > done && at > distance && value[at-1-distance] == value[at-1] {
				at, length = at-1, length+1
			}
		}
		e.literals = append(e.literals, value[done:at]...)
		e.sequences = append(e.sequences, sequence{uint32(at - done), uint32(length), from})
		at += length
		done = at
		if at <= last {
			e.recent[hashPrefix(load64(value, at-2))>>(32-recentBits)] = uint16(at - 2)
		}
	}
	e.literals = append(e.literals, value[done:]...)
}

// longestMatch looks up the bytes at a position, which has at least 8 after it, and remembers that position.
func (e *encoder) longestMatch(d *dictionary, value []byte, at int) (length int, from source) {
	next := load64(value, at)
	hash := hashPrefix(next)
	recent := &e.recent[hash>>(32-recentBits)]
	distance := int(uint16(at)-*recent-1) + 1
	*recent = uint16(at)
	if distance <= at && (load64(value, at-distance)^next)&prefixMask == 0 {
		length, from = commonPrefix(value[at-distance:], value[at:]), source(maxDictionaryText+distance-1)
	}
	if d.index == nil {
		return length, from
	}
	for _, offset := range &d.index[hash>>d.indexShift] {
		if (load64(d.text, int(offset))^next)&prefixMask != 0 {
			continue
		}
		if n := commonPrefix(d.text[offset:], value[at:]); n > length {
			length, from = n, source(offset)
		}
	}
	return length, from
}

func commonPrefix(a, b []byte) int {
	limit, n := min(len(a), len(b)), 0
	for ; n+8 <= limit; n += 8 {
		if differing := load64(a, n) ^ load64(b, n); differing != 0 {
			return n + bits.TrailingZeros64(differing)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
