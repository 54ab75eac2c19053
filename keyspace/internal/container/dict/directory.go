package dict

import (
	"math/bits"

	"ebb/keyspace/internal/store"
)

const (
	segmentBuckets = 512
	recordBytes    = 8
	handleBytes    = 4
)

// A bucket is a record of the directory. It is good until a bucket is added or taken away.
type bucket struct{ record *[2]uint32 }

func (b bucket) block() store.Block { return store.Block(b.record[0]) }
func (b bucket) len() int           { return int(b.record[1]) }

func (b bucket) set(block store.Block, count int) {
	*b.record = [2]uint32{uint32(block), uint32(count)}
}

func (t *Table) bucket(i uint32) bucket {
	records := store.View[uint32](t.blocks.Bytes(t.segments[i/segmentBuckets]))
	return bucket{(*[2]uint32)(records[i%segmentBuckets*2:])}
}

// mask returns the bits of a hash that choose its bucket: one fewer where that bucket has yet to be split.
func (t *Table) mask(hash uint64) uint64 {
	mask := uint64(1)<<bits.Len32(t.buckets-1) - 1
	if half := mask >> 1; hash&half+half+1 >= uint64(t.buckets) {
		return half
	}
	return mask
}

func (t *Table) home(hash uint64) bucket { return t.bucket(uint32(hash & t.mask(hash))) }

// splitBit returns the bit of the hash that tells bucket i, which is not 0, from the one it was split from.
func splitBit(i uint32) uint32 { return 1 << (bits.Len32(i) - 1) }

// split adds a bucket, and moves into it those pairs of its sibling that now belong there.
func (t *Table) split() {
	bit := splitBit(t.buckets)
	to := t.pushBucket()
	from := t.bucket((t.buckets - 1) &^ bit)

	var scratch [8 * growLoad]bool
	moves, count, n := scratch[:0], 0, 0
	for pair := range t.pairs(from) {
		move := t.hashOf(pair)&bit != 0
		moves = append(moves, move)
		if move {
			count, n = count+1, n+len(pair)
		}
	}
	toPairs, toSlots := t.extend(to, count, n)
	pairs, slots := t.parts(from)
	offset, keptBytes, keptSlots := 0, 0, 0
	for i, move := range moves {
		slot := slots[i*slotBytes:][:slotBytes]
		pair := pairs[offset:][:slot[1]]
		offset += len(pair)
		if move {
			toPairs, toSlots = toPairs[copy(toPairs, pair):], toSlots[copy(toSlots, slot):]
		} else {
			keptBytes += copy(pairs[keptBytes:], pair)
			keptSlots += copy(slots[keptSlots:], slot)
		}
	}
	copy(t.data(from)[keptBytes:], slots[:keptSlots])
	t.resize(from, len(moves)-count, keptBytes+keptSlots)
}

func (t *Table) hashOf(pair []byte) uint32 {
	pair = withoutDeadline(pair)
	if isStub(pair) {
		return stubHash(pair)
	}
	key, _ := t.open(pair)
	return uint32(t.blocks.Store().Hash(key))
}

// merge gives the last bucket's pairs back to its sibling. A removal must not add memory, so where the size
// classes would have it so, the merge waits until one of the two has changed.
func (t *Table) merge() {
	last := t.buckets - 1
	from, to := t.bucket(last), t.bucket(last&^splitBit(last))
	if to.len() == 0 {
		to.set(from.block(), from.len())
	} else if from.len() > 0 {
		a, b := len(t.data(to)), len(t.data(from))
		if !store.JoinFits(a, b, a+b) {
			return
		}
		pairs, slots := t.parts(from)
		toPairs, toSlots := t.extend(to, from.len(), len(pairs))
		copy(toPairs, pairs)
		copy(toSlots, slots)
		t.resize(from, 0, 0)
	}
	t.popBucket()
}

func (t *Table) pushBucket() bucket {
	if used := int(t.buckets % segmentBuckets); used > 0 {
		t.blocks.Resize(t.segments[len(t.segments)-1], (used+1)*recordBytes)
	} else {
		if n := len(t.segments); n == cap(t.segments) {
			t.setSegmentRoom(n + n/4 + 2)
		}
		t.segments = append(t.segments, t.blocks.Alloc(recordBytes))
	}
	t.buckets++
	b := t.bucket(t.buckets - 1)
	b.set(0, 0)
	return b
}

func (t *Table) popBucket() {
	t.buckets--
	last := len(t.segments) - 1
	if used := int(t.buckets % segmentBuckets); used > 0 {
		t.blocks.Resize(t.segments[last], used*recordBytes)
		return
	}
	t.blocks.Free(t.segments[last])
	t.segments = t.segments[:last]
	if last < cap(t.segments)/4 {
		t.setSegmentRoom(2 * last)
	}
}

func (t *Table) setSegmentRoom(n int) {
	t.blocks.Charge((n - cap(t.segments)) * handleBytes)
	t.segments = append(make([]store.Block, 0, n), t.segments...)
}

// directoryGrowth returns the most that n more buckets add to the directory.
func (t *Table) directoryGrowth(n int) int {
	if n == 0 {
		return 0
	}
	used := int(t.buckets % segmentBuckets)
	growth := store.BlocksSize((used+n-1)/segmentBuckets+1, (used+n)*recordBytes) - used*recordBytes
	if segments := (int(t.buckets)+n-1)/segmentBuckets + 1; segments > cap(t.segments) {
		growth += (segments + segments/4 + 2 - cap(t.segments)) * handleBytes
	}
	return growth
}
