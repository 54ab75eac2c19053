package store

import (
	"math/bits"
	"unsafe"
)

// A blockHandle says where a block is.
type blockHandle struct {
	ref        Ref
	length     uint32
	prev, next Block // among the blocks of one spine; next also links the free handles of a segment
}

const (
	handleBytes    = int(unsafe.Sizeof(blockHandle{}))
	segmentHandles = Block(segmentBytes / handleBytes)
)

// A handleTable holds the handles, in segments. A handle cannot move, since anything may hold its number. So new
// handles come from the lowest segment that has room, and a segment goes back to the store when it is empty.
type handleTable struct {
	segments []*[segmentHandles]blockHandle // nil where one is empty
	use      []segmentUse
	full     []uint64 // a bit for each segment
	// No word of full before firstOpen has a clear bit.
	firstOpen  int
	live, idle int
}

type segmentUse struct {
	live    uint16
	touched uint16 // handles from here on have never been used
	free    Block
}

func (s *Store) handle(block Block) *blockHandle {
	return &s.handles.segments[(block-1)/segmentHandles][(block-1)%segmentHandles]
}

// openSegment returns the lowest segment that is not full.
func (t *handleTable) openSegment() int {
	for t.firstOpen < len(t.full) && t.full[t.firstOpen] == 1<<64-1 {
		t.firstOpen++
	}
	if t.firstOpen == len(t.full) {
		t.full = append(t.full, 0)
	}
	i := t.firstOpen*64 + bits.TrailingZeros64(^t.full[t.firstOpen])
	if i == len(t.segments) {
		t.segments, t.use = append(t.segments, nil), append(t.use, segmentUse{})
	}
	return i
}

// newHandle returns a handle with arbitrary contents.
func (s *Store) newHandle() Block {
	t := &s.handles
	i := t.openSegment()
	use := &t.use[i]
	if use.live == 0 {
		t.segments[i] = (*[segmentHandles]blockHandle)(s.take(segmentBytes, segmentBytes))
	}
	block := use.free
	if block != 0 {
		use.free = s.handle(block).next
		t.idle--
	} else {
		use.touched++
		block = Block(i)*segmentHandles + Block(use.touched)
	}
	t.live++
	use.live++
	if Block(use.live) == segmentHandles {
		t.full[i/64] |= 1 << (i % 64)
	}
	return block
}

func (s *Store) freeHandle(block Block) {
	t := &s.handles
	i := int((block - 1) / segmentHandles)
	use := &t.use[i]
	*s.handle(block) = blockHandle{next: use.free}
	use.free = block
	use.live--
	t.live--
	t.idle++
	t.full[i/64] &^= 1 << (i % 64)
	t.firstOpen = min(t.firstOpen, i/64)
	if use.live == 0 {
		t.idle -= int(use.touched)
		s.give(pointerTo(t.segments[i]), segmentBytes, segmentBytes)
		t.segments[i], *use = nil, segmentUse{}
	}
}
