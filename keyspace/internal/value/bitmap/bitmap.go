// Package bitmap treats strings as arrays of bits. Bit 0 is the most significant bit of the first byte, and
// bits past the end read as 0.
package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

// Count returns how many bits are set from first to last, both within b.
func Count(b []byte, first, last int64) int64 {
	b = b[first/8 : last/8+1]
	n := -bits.OnesCount8(b[0]&^(0xff>>(first%8))) - bits.OnesCount8(b[len(b)-1]&(0x7f>>(last%8)))
	for ; len(b) >= 32; b = b[32:] {
		n += bits.OnesCount64(word(b)) + bits.OnesCount64(word(b[8:])) + bits.OnesCount64(word(b[16:])) + bits.OnesCount64(word(b[24:]))
	}
	for _, c := range b {
		n += bits.OnesCount8(c)
	}
	return int64(n)
}

func word(b []byte) uint64 { return binary.NativeEndian.Uint64(b) }

// Find returns the first bit from first to last, both within b, that is set (or clear), or -1.
func Find(b []byte, set bool, first, last int64) int64 {
	var others uint64 // a word with no such bit
	if !set {
		others = ^others
	}
	b = b[:last/8+1]
	i := int(first / 8)
	found := (b[i] ^ byte(others)) & (0xff >> (first % 8))
	for found == 0 {
		for i++; i+8 <= len(b) && word(b[i:]) == others; {
			i += 8
		}
		if i == len(b) {
			return -1
		}
		found = b[i] ^ byte(others)
	}
	if at := int64(i)*8 + int64(bits.LeadingZeros8(found)); at <= last {
		return at
	}
	return -1
}

// And keeps in dst the bits that src, which is no longer, has too.
func And(dst, src []byte) {
	clear(dst[len(src):])
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.NativeEndian.PutUint64(dst, word(dst)&word(src))
	}
	for i, c := range src {
		dst[i] &= c
	}
}

// Or sets in dst the bits of src, which is no longer.
func Or(dst, src []byte) {
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.NativeEndian.PutUint64(dst, word(dst)|word(src))
	}
	for i, c := range src {
		dst[i] |= c
	}
}

// Xor flips in dst the bits of src, which is no longer.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// Not flips every bit.
func Not(b []byte) {
	for ; len(b) >= 8; b = b[8:] {
		binary.NativeEndian.PutUint64(b, ^word(b))
	}
	for i := range b {
		b[i] = ^b[i]
	}
}
