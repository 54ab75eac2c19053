// Package bitmap treats strings as arrays of bits. Bit 0 is the most significant bit of the first byte, and
// bits past the end read as 0.
package bitmap

import (
	"encoding/binary"
	"math/bits"
)

// Count returns how many bits are set from first to last, both within b.
func Count(b []byte, first, last int64) int64 {
	b = b[first/8 : last/8+1]
	// Whole bytes are counted below, so take off the bits that lie outside the range in the first and the last.
	n := -bits.OnesCount8(b[0]&^(0xff>>(first%8))) - bits.OnesCount8(b[len(b)-1]&(0x7f>>(last%8)))
	for ; len(b) >= 32; b = b[32:] {
		n += bits.OnesCount64(word(b)) + bits.OnesCount64(word(b[8:])) +
			bits.OnesCount64(word(b[16:])) + bits.OnesCount64(word(b[24:]))
	}
	for _, c := range b {
		n += bits.OnesCount8(c)
	}
	return int64(n)
}

func word(b []byte) uint64 { return binary.NativeEndian.Uint64(b) }

// Find returns the first bit from first to last, both within b, that is set (or clear), or -1.
func Find(b []byte, set bool, first, last int64) int64 {
	var skipped uint64 // the word that has no bit of the wanted kind
	if !set {
		skipped = ^skipped
	}
	b = b[:last/8+1]
	i := int(first / 8)
	found := (b[i] ^ byte(skipped)) & (0xff >> (first % 8))
	for found == 0 {
		i++
		for i+8 <= len(b) && word(b[i:]) == skipped {
			i += 8
		}
		if i == len(b) {
			return -1
		}
		found = b[i] ^ byte(skipped)
	}
	if at := int64(i)*8 + int64(bits.LeadingZeros8(found)); at <= last {
		return at
	}
	return -1
}
