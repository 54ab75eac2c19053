// Package buffer provides the byte buffers of connections. A small one comes from a pool. A large one is
// mapped, so that it leaves no garbage behind and goes back to the system the moment it is released.
package buffer

import (
	"github.com/valyala/bytebufferpool"
	"golang.org/x/sys/unix"

	"ebb/internal/host/maxprocs"
)

const (
	minBytes = 1 << 10
	// MaxPooledBytes is the capacity beyond which a buffer is mapped.
	MaxPooledBytes = 2 << 20
)

var pool bytebufferpool.Pool

// A Buffer is a byte slice that must grow only through Grow. Slices of it die when it grows or is released.
// The zero value is empty and holds no memory.
type Buffer struct {
	B      []byte
	pooled *bytebufferpool.ByteBuffer
	mapped bool
}

// Grow makes room for n more bytes.
func (b *Buffer) Grow(n int) {
	if cap(b.B)-len(b.B) < n {
		b.grow(n)
	}
}

// Append appends p.
func (b *Buffer) Append(p []byte) {
	b.Grow(len(p))
	b.B = append(b.B, p...)
}

func (b *Buffer) grow(n int) {
	need := len(b.B) + n
	if b.B == nil && need <= MaxPooledBytes {
		b.pooled = pool.Get()
		b.B = b.pooled.B
		if cap(b.B) >= need {
			return
		}
	}
	size := max(minBytes, need+need/8, 2*cap(b.B))
	if size > MaxPooledBytes && b.growMapping(size) {
		return
	}
	grown := append(make([]byte, 0, size), b.B...)
	if b.mapped {
		b.Release()
	}
	b.B = grown
}

// growMapping reports false if the system has no mapping to give, as when there are very many.
func (b *Buffer) growMapping(size int) bool {
	if b.mapped {
		if grown, ok := remap(b.B[:cap(b.B)], size); ok {
			b.B = grown[:len(b.B)]
			return true
		}
	}
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return false
	}
	mapping = append(mapping[:0], b.B...)
	b.Release()
	b.B, b.mapped = mapping, true
	return true
}

// Release empties the buffer and gives up its memory.
func (b *Buffer) Release() {
	whole := b.B[:cap(b.B)]
	switch {
	case b.mapped:
		// Unmapping hundreds of megabytes takes long enough to be felt by other clients.
		maxprocs.Go(func() { _ = unix.Munmap(whole) }) // fails only for a range that is not mapped
	case b.pooled != nil && len(whole) <= MaxPooledBytes:
		// The pool learns from lengths which capacities to keep, so it must see the two equal.
		b.pooled.B = whole
		pool.Put(b.pooled)
	}
	*b = Buffer{}
}
