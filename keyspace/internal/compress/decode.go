package compress

import (
	"encoding/binary"
	"slices"
)

// decode appends the original of a compressed value to dst. It uses dst's capacity beyond that as work space:
//
//	| the value | gap | padding | a copy of the input | padding |
//	       | literals |
//
// The literals end after the gap, so the value's growing front never reaches one that is still unread, even
// when a copy overshoots. The copy of the input is there for its padding, which lets every read take 8 bytes.
func (d *dictionary) decode(dst, compressed []byte) []byte {
	length, n := binary.Uvarint(compressed[1:])
	compressed = compressed[1+n:]
	header, n := binary.Uvarint(compressed)
	compressed = compressed[n:]

	literalsEnd := int(length) + copyStep
	size := literalsEnd + copyStep + len(compressed) + 8
	dst = slices.Grow(dst, size)
	work := dst[len(dst) : len(dst)+size]
	input := work[literalsEnd+copyStep:]
	copy(input, compressed)

	literals := work[literalsEnd-int(header/2) : literalsEnd]
	if header%2 == 0 {
		input = input[copy(literals, input):]
	} else {
		second, n := binary.Uvarint(input)
		input = input[n+d.literals.decodeStreams(literals, input[n:], int(second)):]
	}
	d.runSequences(work, literalsEnd-len(literals), int(length), input)
	return dst[:len(dst)+int(length)]
}

// runSequences builds a value at the front of work, from the literals at the offset literal.
func (d *dictionary) runSequences(work []byte, literal, length int, input []byte) {
	out, at := 0, uint(0)
	// The distance from out to literal shrinks by each match, down to the gap.
	for literal-out > copyStep {
		next := bitsAt(input, at)
		entry := d.lengths.table[next&codeMask]
		literalRange, matchRange := &literalRanges[entry>>12], &matchRanges[entry>>8%16]
		next >>= entry & 63
		literalCount := int(literalRange.number(next))
		next >>= literalRange.extraBits & 63
		matchLength := int(matchRange.number(next))
		at += uint(uint8(entry) + literalRange.extraBits + matchRange.extraBits)

		next = bitsAt(input, at)
		entry = d.sources.table[next&codeMask]
		sourceRange := &sourceRanges[entry>>8]
		from := int(sourceRange.number(next >> (entry & 63)))
		at += uint(uint8(entry) + sourceRange.extraBits)

		copyOvershooting(work, out, work, literal, literalCount)
		out += literalCount
		literal += literalCount
		switch distance := from - maxDictionaryText + 1; {
		case from < maxDictionaryText:
			copyOvershooting(work, out, d.text, from, matchLength)
		case distance >= matchLength:
			copyOvershooting(work, out, work, out-distance, matchLength)
		default:
			// The match overlaps itself, so each copy doubles what can be copied.
			for n := 0; n < matchLength; {
				n += copy(work[out+n:out+matchLength], work[out-distance:out+n])
			}
		}
		out += matchLength
	}
	copy(work[out:length], work[literal:])
}

// number returns the number that the lowest extra bits select.
func (r *numberRange) number(bits uint64) uint32 {
	return r.first + uint32(bits)&(1<<(r.extraBits&31)-1)
}

// copyOvershooting copies at least n bytes. Most copies are short, and a fixed size needs no call and no branch.
func copyOvershooting(dst []byte, to int, src []byte, from, n int) {
	if n > copyStep {
		copy(dst[to:to+n], src[from:])
		return
	}
	low, high := [16]byte(src[from:from+16]), [16]byte(src[from+16:from+32])
	*(*[16]byte)(dst[to : to+16]), *(*[16]byte)(dst[to+16 : to+32]) = low, high
}
