// Package compress shrinks string values that resemble each other, with dictionaries that it learns from them.
//
// A [Codec] holds the dictionaries of one server. A dictionary has up to 56 KB of text that is common in the
// values, and three Huffman codes fitted to them. A value is encoded as in LZ77: as sequences, each of which is
// some literal bytes and then a match, copied from the dictionary or from earlier in the value. Unlike zstd or
// deflate, a value carries no code tables and the decoder builds none, which is most of their cost for 1 KB.
//
// A [Cache] keeps the originals of values that are read often.
//
// A compressed value is:
//
//	| dictionary: 1 byte | original length | literal count × 2 + coded | literals | sequences |
//
// The two numbers are varints. The literals of all sequences come first. If they are coded, they are two bit
// streams that the processor can decode side by side, after a varint with the first one's length in bytes.
// The sequences are one bit stream. Each is:
//
//	| lengths symbol | extra bits of the literal count | of the match length | source symbol | its extra bits |
//
// Literals that no sequence uses end the value. A compressed value never leaves the process, and a snapshot's
// dictionaries are only a head start, so this format can change along with savedVersion.
package compress

import (
	"encoding/binary"
	"math/bits"
)

const (
	// MinLength is the shortest value that is worth trying.
	MinLength = 64
	// MaxLength is the longest value that can be compressed. Encoding is not interrupted, so this bounds a stall.
	MaxLength = 1 << 16

	minMatch    = 5
	maxDistance = 1 << 16

	// A source symbol below dictionarySymbols names a part of the dictionary, and any other a range of distances.
	dictionarySymbols  = 224
	dictionaryPartBits = 8
	maxDictionaryText  = dictionarySymbols << dictionaryPartBits

	// copyStep is how many bytes the decoder copies at a time. Its buffers have that much room to overshoot.
	copyStep = 32
)

// A numberRange is the numbers that share a symbol. Extra bits after the symbol tell them apart.
type numberRange struct {
	first     uint32
	extraBits uint8
}

// A lengths symbol is the index of a literalRange times 16, plus the index of a matchRange.
var (
	literalRanges = consecutiveRanges(0, [16]uint8{0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 4, 6, 17})
	matchRanges   = consecutiveRanges(minMatch, [16]uint8{0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 7, 17})
	sourceRanges  = makeSourceRanges()

	literalIndex, matchIndex = indexRanges(&literalRanges), indexRanges(&matchRanges)
)

func consecutiveRanges(first uint32, extraBits [16]uint8) (ranges [16]numberRange) {
	for i, n := range extraBits {
		ranges[i] = numberRange{first, n}
		first += 1 << n
	}
	return ranges
}

// A rangeIndex gives the range of each small number. All larger ones are in the last range.
type rangeIndex [512]uint8

func indexRanges(ranges *[16]numberRange) (index rangeIndex) {
	for i, r := range ranges {
		for n := int(r.first); n < len(index); n++ {
			index[n] = uint8(i)
		}
	}
	return index
}

func (x *rangeIndex) of(n uint32) uint8 { return x[min(n, uint32(len(x)-1))] }

// A source is where a match is copied from: an offset in the dictionary, or maxDictionaryText plus the distance
// back in the value less one.
type source = uint32

// makeSourceRanges gives the distances two symbols for each power of two.
func makeSourceRanges() (ranges [256]numberRange) {
	first := source(0)
	for symbol := range ranges {
		extraBits := dictionaryPartBits
		if symbol >= dictionarySymbols {
			extraBits = max((symbol-dictionarySymbols)/2-1, 0)
		}
		ranges[symbol] = numberRange{first, uint8(extraBits)}
		first += 1 << extraBits
	}
	return ranges
}

func sourceSymbol(s source) uint8 {
	if s < maxDictionaryText {
		return uint8(s >> dictionaryPartBits)
	}
	distance := s - maxDictionaryText
	extraBits := max(bits.Len32(distance)-2, 0)
	return uint8(dictionarySymbols + 2*extraBits + int(distance>>extraBits))
}

// Length returns the original length of a compressed value.
func Length(compressed []byte) int {
	n, _ := binary.Uvarint(compressed[1:])
	return int(n)
}
