// Package hll keeps HyperLogLogs in strings, with Redis's layout, hash and estimator, so that the same elements
// give the same bytes and counts.
//
//	| "HYLL" | encoding | 3 unused bytes | cached count: 8 bytes, little-endian, top bit set if stale | registers |
//
// There are 16384 registers. Dense, they take 6 bits each, least significant first. Sparse, they are runs:
//
//	00nnnnnn            n+1 zeros
//	01nnnnnn nnnnnnnn   n+1 zeros
//	1vvvvvnn            n+1 registers of value v+1
//
// A client can write any bytes into a sketch, so every function checks what it reads.
package hll

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

const (
	indexBits   = 14
	registers   = 1 << indexBits
	rankBits    = 64 - indexBits
	headerBytes = 16
	denseBytes  = headerBytes + registers*6/8
	// maxSparseBytes is a two-byte run for each register. A longer sketch must be corrupt.
	maxSparseBytes = headerBytes + 2*registers

	magic      = "HYLL"
	encodingAt = 4
	countAt    = 8
	staleBit   = 0x80 // of the header's last byte
	dense      = 0
	sparse     = 1
)

var (
	// ErrNotSketch reports a string that does not begin with the header of a HyperLogLog.
	ErrNotSketch = errors.New("the string is not a HyperLogLog")
	// ErrCorrupt reports sparse runs that do not cover exactly all the registers.
	ErrCorrupt = errors.New("the HyperLogLog is corrupt")
)

// A Sketch is the bytes of a HyperLogLog.
type Sketch []byte

// New returns an empty sketch, in the memory of buffer.
func New(buffer []byte) Sketch {
	s := append(append(buffer[:0], magic...), sparse, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, staleBit)
	return run{0, registers}.append(s)
}

// Open returns a string as a sketch, if its header is that of one.
func Open(value []byte) (Sketch, error) {
	switch {
	case len(value) < headerBytes, string(value[:len(magic)]) != magic, value[encodingAt] > sparse,
		value[encodingAt] == dense && len(value) != denseBytes:
		return nil, ErrNotSketch
	case len(value) > maxSparseBytes:
		return nil, ErrCorrupt
	}
	return value, nil
}

// Dense reports whether the sketch is dense. Add then changes it in place, and cannot fail.
func (s Sketch) Dense() bool { return s[encodingAt] == dense }

// Add returns the sketch with an element in it, and whether that changed it. A sparse sketch grows as by
// append, and becomes dense when it would pass maxSparse bytes.
func (s Sketch) Add(element []byte, maxSparse int) (_ Sketch, changed bool, err error) {
	index, rank := position(element)
	if s.Dense() {
		changed = s.raiseDense(index, rank)
	} else {
		s, changed, err = s.raiseSparse(index, rank, min(maxSparse, maxSparseBytes))
		if err != nil {
			return nil, false, err
		}
	}
	if changed {
		s[headerBytes-1] |= staleBit
	}
	return s, changed, nil
}

// Cached returns the count that the header holds, unless that is stale.
func (s Sketch) Cached() (count int64, fresh bool) {
	count = int64(binary.LittleEndian.Uint64(s[countAt:]))
	return count, count >= 0
}

// Cache puts a count in the header.
func (s Sketch) Cache(count int64) { binary.LittleEndian.PutUint64(s[countAt:], uint64(count)) }

// Count estimates how many different elements have been added.
func (s Sketch) Count() (int64, error) {
	var h histogram
	if s.Dense() {
		for b := s[headerBytes:]; len(b) >= 3; b = b[3:] {
			four := unpack(b)
			h[four[0]]++
			h[four[1]]++
			h[four[2]]++
			h[four[3]]++
		}
	} else if err := s.eachRun(func(_ int, r run) { h[r.value] += r.length }); err != nil {
		return 0, err
	}
	return h.estimate(), nil
}

// unpack returns the four registers in three bytes.
func unpack(b []byte) [4]uint8 {
	return [4]uint8{b[0] & 63, (b[0]>>6 | b[1]<<2) & 63, (b[1]>>4 | b[2]<<4) & 63, b[2] >> 2}
}

// window returns two bytes that hold a dense register, and its place in them.
func (s Sketch) window(index int) (pair []byte, shift int) {
	end := headerBytes + (6*index+5)/8
	return s[end-1 : end+1], 8*headerBytes + 6*index - 8*(end-1)
}

func (s Sketch) register(index int) uint8 {
	pair, shift := s.window(index)
	return uint8(binary.LittleEndian.Uint16(pair) >> shift & 63)
}

func (s Sketch) raiseDense(index int, rank uint8) bool {
	if s.register(index) >= rank {
		return false
	}
	pair, shift := s.window(index)
	binary.LittleEndian.PutUint16(pair, binary.LittleEndian.Uint16(pair)&^(63<<shift)|uint16(rank)<<shift)
	return true
}

// position returns the register of an element, and the value that the register must reach.
func position(element []byte) (index int, rank uint8) {
	h := murmur64A(element)
	return int(h % registers), uint8(bits.TrailingZeros64(h>>indexBits|1<<rankBits) + 1)
}

// murmur64A is Austin Appleby's MurmurHash64A, with the seed that Redis gives it.
func murmur64A(b []byte) uint64 {
	const seed, multiplier, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	h := seed ^ uint64(len(b))*multiplier
	for ; len(b) >= 8; b = b[8:] {
		k := binary.LittleEndian.Uint64(b) * multiplier
		h = (h ^ (k^k>>shift)*multiplier) * multiplier
	}
	if len(b) > 0 {
		var tail [8]byte
		copy(tail[:], b)
		h = (h ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	h = (h ^ h>>shift) * multiplier
	return h ^ h>>shift
}
