package compress

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	// maxCodeBits lets five symbols be decoded from one 64-bit load.
	maxCodeBits = 11
	codeMask    = 1<<maxCodeBits - 1
)

// A histogram counts the uses of each symbol.
type histogram [256]uint32

// A huffmanCode has a code word for every symbol, also for those that training never saw.
type huffmanCode struct {
	words   [256]uint16
	lengths [256]uint8
	// table maps the next bits of a stream to symbol<<8 | length.
	table [1 << maxCodeBits]uint16
}

// fit makes the code the best one for the counts.
func (h *huffmanCode) fit(counts *histogram) {
	h.lengths = codeLengths(counts)
	h.assignWords()
}

// complete reports whether the lengths give each symbol a word, and leave no word over.
func (h *huffmanCode) complete() bool {
	covered := 0
	for _, length := range h.lengths {
		if length < 1 || length > maxCodeBits {
			return false
		}
		covered += len(h.table) >> length
	}
	return covered == len(h.table)
}

// assignWords derives the words and the table from the lengths.
func (h *huffmanCode) assignWords() {
	next := 0
	for length := 1; length <= maxCodeBits; length++ {
		for symbol := range h.lengths {
			if int(h.lengths[symbol]) != length {
				continue
			}
			// Streams are read from the lowest bit, so the word is reversed.
			h.words[symbol] = bits.Reverse16(uint16(next)) >> (16 - length)
			for i := int(h.words[symbol]); i < len(h.table); i += 1 << length {
				h.table[i] = uint16(symbol<<8 | length)
			}
			next++
		}
		next *= 2
	}
}

// codeLengths finds the best lengths of at most maxCodeBits by package-merge (Larmore and Hirschberg, 1990).
func codeLengths(counts *histogram) (lengths [256]uint8) {
	const pair = -1
	type item struct {
		weight uint32
		symbol int16 // or pair, for two items of the level before
	}
	byWeight := func(a, b item) int { return cmp.Compare(a.weight, b.weight) }
	symbols := make([]item, len(counts))
	for symbol, count := range counts {
		symbols[symbol] = item{2*count + 1, int16(symbol)}
	}
	slices.SortStableFunc(symbols, byWeight)
	levels := [maxCodeBits][]item{symbols}
	for i := 1; i < maxCodeBits; i++ {
		singles, paired := symbols, levels[i-1]
		level := make([]item, 0, 2*len(symbols))
		for ; len(paired) >= 2; paired = paired[2:] {
			next := item{paired[0].weight + paired[1].weight, pair}
			for len(singles) > 0 && singles[0].weight <= next.weight {
				level, singles = append(level, singles[0]), singles[1:]
			}
			level = append(level, next)
		}
		level = append(level, singles...)
		levels[i] = level
	}
	chosen := 2*len(symbols) - 2
	for _, level := range slices.Backward(levels[:]) {
		pairs := 0
		for _, it := range level[:chosen] {
			if it.symbol == pair {
				pairs++
			} else {
				lengths[it.symbol]++
			}
		}
		chosen = 2 * pairs
	}
	return lengths
}

// bitCount returns how many bits the symbols take.
func (h *huffmanCode) bitCount(symbols []byte) (n int) {
	for _, symbol := range symbols {
		n += int(h.lengths[symbol])
	}
	return n
}

// appendStream appends the symbols' code words, padded to a whole byte.
func (h *huffmanCode) appendStream(dst, symbols []byte) []byte {
	w := bitWriter{end: len(dst)}
	dst = slices.Grow(dst, len(symbols)*maxCodeBits/8+8)
	for i, symbol := range symbols {
		w = w.add(uint32(h.words[symbol]), h.lengths[symbol])
		if i%4 == 3 {
			w = w.flush(dst)
		}
	}
	return w.flush(dst).finish(dst)
}

// decodeFive decodes five symbols from the bit position at, and returns the position after them.
func (h *huffmanCode) decodeFive(dst *[5]byte, src []byte, at uint) uint {
	next := bitsAt(src, at)
	a := h.table[next&codeMask]
	next >>= a & 63
	b := h.table[next&codeMask]
	next >>= b & 63
	c := h.table[next&codeMask]
	next >>= c & 63
	d := h.table[next&codeMask]
	next >>= d & 63
	e := h.table[next&codeMask]
	dst[0], dst[1], dst[2], dst[3], dst[4] = byte(a>>8), byte(b>>8), byte(c>>8), byte(d>>8), byte(e>>8)
	return at + uint(uint8(a+b+c+d+e))
}

// decodeStreams fills the first half of dst from the stream that begins src, and the rest from the stream at the
// byte offset second. It returns the offset after that one.
func (h *huffmanCode) decodeStreams(dst, src []byte, second int) int {
	front, back := dst[:len(dst)/2], dst[len(dst)/2:]
	frontAt, backAt := uint(0), uint(second)*8
	i := 0
	for ; i+5 <= len(front); i += 5 {
		frontAt = h.decodeFive((*[5]byte)(front[i:]), src, frontAt)
		backAt = h.decodeFive((*[5]byte)(back[i:]), src, backAt)
	}
	h.decodeFew(front[i:], src, frontAt)
	return int(h.decodeFew(back[i:], src, backAt)+7) / 8
}

// decodeFew is decodeFive for at most five symbols.
func (h *huffmanCode) decodeFew(dst, src []byte, at uint) uint {
	next := bitsAt(src, at)
	for i := range dst {
		entry := h.table[next&codeMask]
		dst[i] = byte(entry >> 8)
		next >>= entry & 63
		at += uint(uint8(entry))
	}
	return at
}

// bitsAt returns at least 57 bits from a bit position. src must have 8 bytes from there on.
func bitsAt(src []byte, at uint) uint64 {
	return binary.LittleEndian.Uint64(src[at/8:at/8+8]) >> (at % 8)
}

// A bitWriter writes bits into a slice's capacity, lowest first. It is passed by value, which keeps it in registers.
type bitWriter struct {
	end     int // of the whole bytes
	pending uint64
	count   uint8
}

// add takes up to 56 bits between two flushes.
func (w bitWriter) add(value uint32, count uint8) bitWriter {
	return bitWriter{w.end, w.pending | uint64(value)<<(w.count&63), w.count + count}
}

// flush needs room for 8 bytes.
func (w bitWriter) flush(out []byte) bitWriter {
	binary.LittleEndian.PutUint64(out[w.end:w.end+8], w.pending)
	return bitWriter{w.end + int(w.count/8), w.pending >> (w.count & 56), w.count % 8}
}

// finish follows a flush, and returns out with all the bits.
func (w bitWriter) finish(out []byte) []byte { return out[:w.end+int(w.count+7)/8] }
