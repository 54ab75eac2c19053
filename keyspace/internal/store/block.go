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

const blockHeaderBytes = int(unsafe.Sizeof(blockHeader{}))

// blockSlotBytes returns what a block of n bytes asks of the arena. The rounding gets it an aligned slot.
func blockSlotBytes(n int) int { return roundUp(blockHeaderBytes+n, 8) }

// BlockSize returns the memory that a block of n bytes takes.
func BlockSize(n int) int { return slotSize(blockSlotBytes(n)) + handleBytes }

// BlocksSize returns the most memory that count blocks take if they hold n bytes between them.
func BlocksSize(count, n int) int {
	// Rounding adds an eighth at most, except to a slot of its own on a system with large pages.
	large := min(count, n/(maxClassBytes-blockHeaderBytes))
	return n + count*BlockSize(0) + min(n/8+large*(largeUnit-minLargeUnit), count*largeUnit)
}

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
	largest uint32 // no block has ever been longer
	bytes   int64  // blocks and charges
	charged int64
}

// NewBlocks returns the Blocks to embed in a new spine, which must then be given to [Entry.SetSpine].
func (s *Store) NewBlocks() Blocks { return Blocks{store: s} }

func (b *Blocks) blocks() *Blocks { return b }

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
	block, ref := s.newHandle(), s.alloc(blockSlotBytes(n))
	b.largest = max(b.largest, uint32(n))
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
	s.freeHandle(block)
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
	b.largest = max(b.largest, uint32(n))
	if size := blockSlotBytes(n); s.fitsInPlace(h.ref, size) {
		s.resizeInPlace(h.ref, size)
	} else {
		to, kept := s.alloc(size), blockHeaderBytes+min(n, int(h.length))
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
