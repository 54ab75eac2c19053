package store

import (
	"math/bits"
	"math/rand/v2"
)

// Scan appends the entries of one bucket to dst, and returns the cursor of the next: 0 after the last. A walk
// from cursor 0 meets every entry that is there throughout, however the table changes between calls, and may
// meet some twice. That holds because the cursor counts with its bits reversed: a split or a merge then only
// refines or joins neighbouring stretches of the walk.
func (t *Table) Scan(dst []Ref, cursor uint64) ([]Ref, uint64) {
	if t.count == 0 {
		return dst, 0
	}
	mask := uint64(t.mask)
	if half := mask >> 1; cursor&half+half+1 >= uint64(t.main.n) {
		mask = half // not split yet
	}
	start := len(dst)
	dst = t.appendChain(dst, t.main.at(uint32(cursor&mask)))
	for _, ref := range dst[start:] {
		t.store.Prefetch(ref)
	}
	cursor = bits.Reverse64(bits.Reverse64(cursor|^mask) + 1)
	t.PrefetchBucket(cursor)
	return dst, cursor
}

// Tail appends the entries of the last bucket that has any to dst: the cheapest ones to remove.
func (t *Table) Tail(dst []Ref) []Ref {
	if t.count == 0 {
		return dst
	}
	for t.main.at(t.main.n-1).len() == 0 {
		t.merge()
	}
	return t.appendChain(dst, t.main.at(t.main.n-1))
}

// Random returns a uniformly random entry of a table that is not empty.
func (t *Table) Random() Ref {
	for {
		if ref := t.anyBucket(rand.Uint32N(t.main.n + t.overflow.n)).refs[rand.Uint32N(bucketSlots)]; ref != 0 {
			return ref
		}
	}
}

// anyBucket counts through the main buckets and then the overflow buckets.
func (t *Table) anyBucket(i uint32) *bucket {
	if i < t.main.n {
		return t.main.at(i)
	}
	return t.overflow.at(i - t.main.n)
}

// sampleBurst buckets have their entries prefetched together: each waits for its address to be translated,
// and those waits overlap only within a burst.
const sampleBurst = 8

type samplePosition struct {
	bucket uint32 // as anyBucket counts
	slot   int
}

// Sample fills dst from a table that is not empty. It takes entries in the table's own order, going on from
// the last call. The hash makes that order random; unlike fresh draws it reaches every entry in turn, and
// the entries of the next call can be prefetched.
func (t *Table) Sample(dst []Ref) {
	for len(dst) > 0 {
		total := t.main.n + t.overflow.n
		if t.hand.bucket >= total {
			t.hand = samplePosition{}
		}
		b := t.anyBucket(t.hand.bucket)
		refs := b.refs[min(t.hand.slot, b.len()):b.len()]
		n := copy(dst, refs)
		dst = dst[n:]
		t.hand.slot += n
		if n < len(refs) {
			return
		}
		t.hand = samplePosition{bucket: t.hand.bucket + 1}
		if ahead := t.hand.bucket + sampleBurst; ahead%sampleBurst == 0 && ahead+2*sampleBurst <= total {
			for i := ahead; i < ahead+sampleBurst; i++ {
				prefetchAt(pointerTo(t.anyBucket(i + sampleBurst)))
				t.prefetchEntries(t.anyBucket(i))
			}
		}
	}
}
