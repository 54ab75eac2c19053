package store

import "unsafe"

// A Block is the handle of a run of off-heap bytes. It stays the same when they are resized or moved, so it
// may be kept in a spine or in another block. No block is 0.
type Block uint32

// A block's slot is | blockHeader | bytes |, so its bytes are aligned for any number.
type blockHeader struct {
	kind   uint8 // slotBlock
	handle Block
}

type blockHandle struct {
	ref        Ref
	length     uint32
	prev, next Block // among the blocks of one spine; next also links free handles
}

const (
	blockHeaderBytes = int(unsafe.Sizeof(blockHeader{}))
	handleBytes      = int(unsafe.Sizeof(blockHandle{}))
	handleWords      = handleBytes / 4
)

// BlockSize returns the memory that a block of n bytes takes.
func BlockSize(n int) int { return slotSize(blockHeaderBytes+n) + handleBytes }

// BlocksSize returns the most memory that count blocks take if they hold n bytes between them.
func BlocksSize(count, n int) int { return n + count*BlockSize(0) + min(n/8, count*largeUnit) }

// JoinFits reports whether a block of joined bytes takes no more memory than is freed with two of a and b
// bytes. Size classes can make it take more.
func JoinFits(a, b, joined int) bool {
	return BlockSize(joined) <= BlockSize(a)+BlockSize(b)
}

// Blocks allocates and counts the blocks of one spine. It remembers them all, so that the store can free a
// value of any type in slices.
type Blocks struct {
	store   *Store
	first   Block
	bytes   int64 // blocks and charges
	charged int64
}

// NewBlocks returns the Blocks to embed in a new spine, which must then be given to [Entry.SetSpine].
func (s *Store) NewBlocks() Blocks { return Blocks{store: s} }

func (b *Blocks) blocks() *Blocks { return b }

func (s *Store) handle(block Block) *blockHandle {
	return (*blockHandle)(pointerTo(&s.handles.At(uint32(block - 1))[0]))
}

// Store returns the store that holds the blocks.
func (b *Blocks) Store() *Store { return b.store }

// Charge counts n more bytes (fewer, if negative) of Go memory that the spine holds.
func (b *Blocks) Charge(n int) {
	b.bytes += int64(n)
	b.charged += int64(n)
	b.store.spineBytes += int64(n)
}

// Alloc returns a block of n arbitrary bytes.
func (b *Blocks) Alloc(n int) Block {
	s := b.store
	block := s.freeHandle
	if block != 0 {
		s.freeHandle = s.handle(block).next
	} else {
		s.handles.Push()
		block = Block(s.handles.Len())
	}
	s.liveHandles++
	ref := s.alloc(blockHeaderBytes + n)
	*(*blockHeader)(s.at(ref)) = blockHeader{slotBlock, block}
	*s.handle(block) = blockHandle{ref: ref, length: uint32(n), next: b.first}
	if b.first != 0 {
		s.handle(b.first).prev = block
	}
	b.first = block
	b.bytes += int64(s.sizeOf(ref) + handleBytes)
	return block
}

// Free frees a block.
func (b *Blocks) Free(block Block) {
	s := b.store
	h := s.handle(block)
	if h.prev != 0 {
		s.handle(h.prev).next = h.next
	} else {
		b.first = h.next
	}
	if h.next != 0 {
		s.handle(h.next).prev = h.prev
	}
	b.bytes -= int64(s.sizeOf(h.ref) + handleBytes)
	s.free(h.ref)
	*h = blockHandle{next: s.freeHandle}
	s.freeHandle = block
	s.liveHandles--
	if s.liveHandles == 0 {
		s.handles.Truncate(0)
		s.freeHandle = 0
	}
}

// Bytes returns a block's bytes, which may be changed in place.
func (b *Blocks) Bytes(block Block) []byte {
	h := b.store.handle(block)
	return bytesAt(unsafe.Add(b.store.at(h.ref), blockHeaderBytes), int(h.length))
}

// Resize makes a block n bytes long and returns them. What fits of the old ones stays; the rest is arbitrary.
func (b *Blocks) Resize(block Block, n int) []byte {
	s := b.store
	h := s.handle(block)
	b.bytes -= int64(s.sizeOf(h.ref))
	if !s.resizeInPlace(h.ref, blockHeaderBytes+n) {
		to, kept := s.alloc(blockHeaderBytes+n), blockHeaderBytes+min(n, int(h.length))
		copy(bytesAt(s.at(to), kept), bytesAt(s.at(h.ref), kept))
		s.free(h.ref)
		h.ref = to
	}
	h.length = uint32(n)
	b.bytes += int64(s.sizeOf(h.ref))
	return bytesAt(unsafe.Add(s.at(h.ref), blockHeaderBytes), n)
}

// Splice replaces remove bytes of a block, at offset, by a gap of insert bytes, and returns the gap.
func (b *Blocks) Splice(block Block, offset, remove, insert int) []byte {
	return splice(b.Bytes(block), offset, remove, insert, func(n int) []byte { return b.Resize(block, n) })
}

// freeSome frees up to n blocks and reports whether the spine now holds nothing.
func (b *Blocks) freeSome(n int) bool {
	for ; n > 0 && b.first != 0; n-- {
		b.Free(b.first)
	}
	if b.first != 0 {
		return false
	}
	b.Charge(-int(b.charged))
	return true
}

// A Number is a type that may be kept in a block.
type Number interface {
	~uint16 | ~uint32 | ~uint64 | ~int64 | ~float64
}

// View returns bytes of a block, from an offset aligned for T, as numbers in the machine's byte order.
func View[T Number](b []byte) []T {
	var zero T
	return unsafe.Slice((*T)(pointerTo(unsafe.SliceData(b))), uintptr(len(b))/unsafe.Sizeof(zero))
}
