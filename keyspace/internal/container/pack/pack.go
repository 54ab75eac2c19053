// Package pack lays byte strings end to end, as small collections keep them in their entry:
//
//	| length: uvarint | bytes | length: uvarint | bytes | ...
//
// An item under 128 bytes costs one byte more. The package trusts what it reads, since only it writes there.
package pack

import (
	"encoding/binary"
	"math/bits"
)

// Size returns the bytes that an item of n bytes takes.
func Size(n int) int { return n + (bits.Len(uint(n)|1)+6)/7 }

// Put writes item at the start of dst and returns the rest of dst.
func Put(dst, item []byte) []byte {
	dst = dst[binary.PutUvarint(dst, uint64(len(item))):]
	return dst[copy(dst[:len(item)], item):]
}

// Append appends item to dst.
func Append(dst, item []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(item))), item...)
}

// Next returns the item at offset, and the offset of the one after it.
func Next(packed []byte, offset int) (item []byte, next int) {
	n := 0
	for shift := 0; ; shift += 7 {
		b := packed[offset]
		offset++
		n |= int(b&0x7f) << shift
		if b < 0x80 {
			return packed[offset : offset+n], offset + n
		}
	}
}

// Skip returns the offset of the item that is n after the one at offset.
func Skip(packed []byte, offset, n int) int {
	for range n {
		_, offset = Next(packed, offset)
	}
	return offset
}

// Count returns the number of items.
func Count(packed []byte) int {
	n := 0
	for offset := 0; offset < len(packed); n++ {
		_, offset = Next(packed, offset)
	}
	return n
}
