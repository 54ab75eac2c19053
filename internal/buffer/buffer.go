// Package buffer provides the byte buffers of connections.
//
// A buffer's capacity is a size class, and each class is reused apart from the others, so a small need never
// takes a large buffer. Small buffers are on the Go heap. Larger ones are mapped: they leave no garbage behind, and
// the system can refuse one without ending the process.
package buffer

import (
	"errors"
	"math/bits"

	"github.com/valyala/bytebufferpool"
)

const (
	minShift     = 9
	maxHeapShift = 15
	maxHeapBytes = 1 << maxHeapShift
)

// ErrNoMemory is returned when the system refuses the memory for a buffer.
var ErrNoMemory = errors.New("the system has no memory for a buffer")

// A block is the memory of one buffer. Its length is its capacity while a Buffer has it.
type block = bytebufferpool.ByteBuffer

// pools has a pool for each power of two, because one pool would give every user the commonest recent size.
var pools [maxHeapShift - minShift + 1]bytebufferpool.Pool

// A Buffer is a byte slice that must grow only through Grow. Slices of it die when it grows or is released.
// The zero value is empty and holds no memory.
type Buffer struct {
	B      []byte
	block  *block
	failed bool
}

// Grow makes room for n more bytes. If it fails, the buffer keeps its bytes.
func (b *Buffer) Grow(n int) error {
	if cap(b.B)-len(b.B) >= n {
		return nil
	}
	return b.grow(n)
}

// Append appends p, or nothing if there is no memory for it.
func (b *Buffer) Append(p []byte) error {
	if err := b.Grow(len(p)); err != nil {
		return err
	}
	b.B = append(b.B, p...)
	return nil
}

// Failed reports whether the buffer has been refused memory since it was last released.
func (b *Buffer) Failed() bool { return b.failed }

func (b *Buffer) grow(n int) error {
	// Growth by copying must double to take linear time. Remapping copies nothing, so it can waste less.
	step := cap(b.B)
	if canRemap && step >= MaxCachedBytes {
		step /= 8
	}
	size := classSize(max(len(b.B)+n, cap(b.B)+step))
	if canRemap && size > MaxCachedBytes && b.mapped() && mappings.resize(b.block, size) {
		b.B = b.block.B[:len(b.B)]
		return nil
	}
	grown := allocate(size)
	if grown == nil {
		b.failed = true
		return ErrNoMemory
	}
	kept := grown.B[:len(b.B)]
	copy(kept, b.B)
	free(b.block)
	b.B, b.block = kept, grown
	return nil
}

func (b *Buffer) mapped() bool { return b.block != nil && len(b.block.B) > maxHeapBytes }

// Discard drops the first n bytes. If the rest would leave most of the buffer unused, it moves to a smaller one.
func (b *Buffer) Discard(n int) {
	rest := b.B[n:]
	var smaller Buffer
	if 4*classSize(len(rest)) <= cap(b.B) && smaller.Append(rest) == nil {
		smaller.failed = b.failed
		b.Release()
		*b = smaller
	} else if n > 0 {
		b.B = append(b.B[:0], rest...)
	}
}

// Release empties the buffer and gives up its memory.
func (b *Buffer) Release() {
	if b.block != nil {
		free(b.block)
	}
	*b = Buffer{}
}

// classSize rounds a size up to its class. Classes double up to 64 KB, and lie closer together the larger they are.
func classSize(n int) int {
	shift := max(minShift, bits.Len(uint(max(n, 1)-1)))
	switch {
	case shift <= maxHeapShift+1:
		return 1 << shift
	case n <= MaxCachedBytes:
		shift -= 3
	default:
		shift -= 5
	}
	return (n + 1<<shift - 1) >> shift << shift
}

func poolOf(size int) *bytebufferpool.Pool { return &pools[bits.Len(uint(size-1))-minShift] }

// allocate returns a block of a class's size, or nil if the system refuses.
func allocate(size int) *block {
	if size > maxHeapBytes {
		return mappings.get(size)
	}
	pooled := poolOf(size).Get()
	if cap(pooled.B) != size {
		pooled.B = make([]byte, size)
	}
	pooled.B = pooled.B[:size]
	return pooled
}

func free(b *block) {
	switch {
	case b == nil:
	case len(b.B) > maxHeapBytes:
		mappings.put(b)
	default:
		poolOf(len(b.B)).Put(b)
	}
}
