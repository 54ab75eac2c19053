package store

import (
	"math/bits"
	"unsafe"

	"ebb/internal/prefetch"
)

const (
	lineBytes = 64
	// maxPrefetchBytes is as much of a block as is worth loading ahead.
	maxPrefetchBytes = 16 * lineBytes
)

func prefetchAt(p unsafe.Pointer) { prefetch.Line((*uint32)(p)) }

// PrefetchBucket starts loading the bucket that a hash leads to.
func (t *Table) PrefetchBucket(hash uint64) {
	if t.count != 0 {
		prefetchAt(pointerTo(t.home(hash)))
	}
}

// PrefetchEntry starts loading the entry that a hash probably leads to, and returns it, or 0 if there is
// probably none. It reads the bucket.
func (t *Table) PrefetchEntry(hash uint64) Ref {
	if t.count == 0 {
		return 0
	}
	b := t.home(hash)
	m := b.matches(tagOf(hash))
	if m == 0 {
		if b.next != 0 {
			prefetchAt(pointerTo(t.after(b)))
		}
		return 0
	}
	ref := b.refs[bits.TrailingZeros(m)]
	t.store.PrefetchKey(ref)
	return ref
}

// Prefetch starts loading an entry's header.
func (s *Store) Prefetch(ref Ref) { prefetchAt(s.at(ref)) }

// PrefetchKey starts loading an entry's header and key, and a small value: as a rule two cache lines.
func (s *Store) PrefetchKey(ref Ref) {
	p := s.at(ref)
	prefetch.Pair((*uint32)(p), (*uint32)(unsafe.Add(p, 52)))
}

// prefetchChain starts loading the entries of a chain, whose keys are about to be hashed again.
func (t *Table) prefetchChain(i uint32) {
	for b := t.main.at(i); b != nil; b = t.after(b) {
		t.prefetchEntries(b)
	}
}

func (t *Table) prefetchEntries(b *bucket) {
	for _, ref := range b.refs[:b.len()] {
		t.store.Prefetch(ref)
	}
}

// PrefetchHandle starts loading what says where a block is.
func (b *Blocks) PrefetchHandle(block Block) { prefetchAt(pointerTo(b.store.handle(block))) }

// PrefetchBytes starts loading a block, or the end of a long one. It reads the handle.
func (b *Blocks) PrefetchBytes(block Block) {
	h := b.store.handle(block)
	base, end := b.store.at(h.ref), blockHeaderBytes+int(h.length)-1
	for at := end; at >= max(0, end-maxPrefetchBytes); at -= 2 * lineBytes {
		prefetch.Pair((*uint32)(unsafe.Add(base, at)), (*uint32)(unsafe.Add(base, max(0, at-lineBytes))))
	}
}
