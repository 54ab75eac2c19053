package replication

import (
	"golang.org/x/sys/unix"

	"ebb/internal/host/maxprocs"
)

const (
	blockBytes = 256 << 10
	// spareBlocks are kept for reuse, which saves their page faults.
	spareBlocks = 2
	// More than unmapAtOnce blocks are unmapped on another goroutine, because that takes long enough to be felt.
	unmapAtOnce = 16
)

// A buffer holds the latest part of a stream of bytes, in a chain of blocks. Any number of readers each keep an offset
// into the stream. The blocks are mapped, so that they go back to the system as soon as they are dropped.
type buffer struct {
	start, end int64 // the offsets of the first byte that is held, and after the last
	blocks     []block
	base       int64  // the offset of blocks[0]
	room       []byte // the rest of the last block
	spare      []block
}

type block struct {
	bytes  []byte
	mapped bool
}

func newBuffer(offset int64) *buffer { return &buffer{start: offset, end: offset, base: offset} }

func (b *buffer) append(p []byte) {
	b.end += int64(len(p))
	for {
		n := copy(b.room, p)
		b.room, p = b.room[n:], p[n:]
		if len(p) == 0 {
			return
		}
		next := b.newBlock()
		b.blocks, b.room = append(b.blocks, next), next.bytes
	}
}

func (b *buffer) newBlock() block {
	if last := len(b.spare) - 1; last >= 0 {
		next := b.spare[last]
		b.spare = b.spare[:last]
		return next
	}
	bytes, err := unix.Mmap(-1, 0, blockBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return block{bytes: make([]byte, blockBytes)} // the system limits the number of mappings
	}
	return block{bytes, true}
}

// from returns the bytes from offset to the end of their block. They are good until the next trim.
func (b *buffer) from(offset int64) []byte {
	if offset == b.end {
		return nil
	}
	i, at := (offset-b.base)/blockBytes, (offset-b.base)%blockBytes
	return b.blocks[i].bytes[at:min(blockBytes, at+b.end-offset)]
}

// trim drops the bytes before offset.
func (b *buffer) trim(offset int64) {
	b.start = max(b.start, offset)
	n := int((b.start - b.base) / blockBytes)
	if n == 0 {
		return
	}
	kept := min(n, spareBlocks-len(b.spare))
	b.spare = append(b.spare, b.blocks[:kept]...)
	unmap(b.blocks[kept:n])
	b.blocks, b.base = b.blocks[n:], b.base+int64(n)*blockBytes
}

// free drops everything.
func (b *buffer) free() {
	unmap(append(b.spare, b.blocks...))
	*b = *newBuffer(b.end)
}

// memory returns the capacity of the blocks.
func (b *buffer) memory() int64 { return int64(len(b.blocks)+len(b.spare)) * blockBytes }

func unmap(blocks []block) {
	work := func() {
		for _, b := range blocks {
			if b.mapped {
				_ = unix.Munmap(b.bytes) // fails only for a range that is not mapped
			}
		}
		clear(blocks)
	}
	if len(blocks) > unmapAtOnce {
		maxprocs.Go(work)
	} else {
		work()
	}
}
