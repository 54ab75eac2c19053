// Package store keeps keys and values off the Go heap, in memory that it counts exactly and gives back.
//
// An extent is a range of address space, mapped while it is in use. A page is an extent cut into slots of one size
// class; a slot too large for any class is a page of its own. A [Ref] names a slot in 32 bits:
//
//	| page: 20 bits | slot: 12 bits |
//
// A slot holds an entry (a key and its value), a block, or nothing. A small value is packed in its entry. A
// large one is a [Spine]: a thin Go structure over blocks. A [Table] finds entries by key.
//
// Every slot can be moved, because each knows its owner: an entry holds its key and the number of its
// table, and a block holds its handle. Compaction uses that to empty sparse pages.
//
// A slice into the store is valid until its entry or block is resized or freed, or until the next compaction. An
// [Entry] lasts across compaction if it is held: see [Store.Hold].
//
// Off-heap memory holds no pointer into the Go heap. A Store is for one goroutine.
package store

import (
	"hash/maphash"
	"iter"

	"ebb/internal/words"
)

// MaxBytes is the most that a store may be asked to hold. Refs reach 64 GiB; the rest is room for sparse pages.
const MaxBytes = 56 << 30

// A Store holds tables of entries.
type Store struct {
	arena
	seed   maphash.Seed
	moved  func(from, to Ref)
	mark   uint8 // flagMark or 0: what a marked entry has
	tables [draftTable]*Table
	sweep  sweep

	decoder Decoder

	holders        []*iter.Seq[*Entry]
	epoch          uint32
	relocateCredit int // bytes

	handles    handleTable
	spines     spineTable
	spineBytes int64
	garbage    []*Blocks
	indexBytes int64

	Counts Counts
}

// New returns an empty store, which calls moved after each move of an entry that is in a table.
func New(moved func(from, to Ref)) *Store {
	s := &Store{seed: maphash.MakeSeed(), moved: moved}
	s.init()
	s.spines.free = words.NewArray(s, 1)
	return s
}

// Close returns all memory to the system. Nothing of the store may be used afterwards.
func (s *Store) Close() { s.space.unmapAll() }

// Hash returns the hash by which tables place key. Its seed is the store's own, so clients cannot aim at a bucket.
func (s *Store) Hash(key []byte) uint64 { return maphash.Bytes(s.seed, key) }

// DataBytes returns the memory that entries, blocks, handles and spines take.
func (s *Store) DataBytes() int64 {
	return s.slotBytes + s.spineBytes + int64(s.handles.live*handleBytes) + s.IdleBytes()
}

// uncountedIdleBytes keeps the accounts exact in the usual case: freeing a value gives back just its size.
const uncountedIdleBytes = 256 << 10

// IdleBytes returns the part of DataBytes that belongs to no value: free handles and spine numbers. Unlike free
// slots, compaction cannot reclaim them.
func (s *Store) IdleBytes() int64 {
	return int64(max(0, s.handles.idle*handleBytes+int(s.spines.free.Len())*spineRecordBytes-uncountedIdleBytes))
}

// IndexBytes returns the memory that tables take.
func (s *Store) IndexBytes() int64 { return s.indexBytes }

// SlackBytes returns the memory in the free slots of pages.
func (s *Store) SlackBytes() int64 { return s.pageBytes - s.slotBytes }

// SpareBytes returns the memory of freed extents that [Store.Trim] has yet to give back.
func (s *Store) SpareBytes() int64 { return s.spareBytes }

// TakeSegment implements [words.Source]. The array that takes a segment counts it.
func (s *Store) TakeSegment() *words.Segment {
	return (*words.Segment)(s.take(segmentBytes, segmentBytes))
}

// ReturnSegment implements [words.Source].
func (s *Store) ReturnSegment(segment *words.Segment) {
	s.give(pointerTo(segment), segmentBytes, segmentBytes)
}

const segmentBytes = words.SegmentWords * 4
