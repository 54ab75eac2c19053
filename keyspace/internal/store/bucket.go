package store

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

const (
	bucketSlots = 12
	bucketBytes = int(unsafe.Sizeof(bucket{}))
)

// A bucket is one cache line of a table. Its entries are packed at its front, and only the last bucket of a
// chain may have room.
type bucket struct {
	tags [bucketSlots]uint8 // a byte of each entry's hash; 0 is no entry
	next uint32             // an overflow bucket + 1
	refs [bucketSlots]Ref
}

func tagOf(hash uint64) uint8 { return max(uint8(hash>>56), 1) }

// matches returns a bit for each slot that holds tag.
func (b *bucket) matches(tag uint8) uint {
	const ones, low7, gather = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x0002040810204081
	x := binary.LittleEndian.Uint64(b.tags[:8]) ^ ones*uint64(tag)
	y := binary.LittleEndian.Uint64(b.tags[4:]) ^ ones*uint64(tag)
	return uint(^(x&low7+low7|x|low7)*gather>>56 | ^(y&low7+low7|y|low7)*gather>>56<<4)
}

func (b *bucket) len() int { return bits.TrailingZeros(b.matches(0) | 1<<bucketSlots) }

const (
	runBuckets = hugePageBytes / bucketBytes
	// The first runs stay on small pages: a huge page is resident whole, which a small table would feel.
	smallPageRuns = 2
	// A run's unused tail goes back to the system in steps of this many buckets.
	shrinkBuckets = 1 << 10
)

// buckets is an array that grows and shrinks at its end, in runs the size of a huge page.
type buckets struct {
	runs    []*[runBuckets]bucket
	n       uint32
	touched int // buckets of the last run that may be resident
}

func (v *buckets) at(i uint32) *bucket { return &v.runs[i/uint32(runBuckets)][i%uint32(runBuckets)] }

func (v *buckets) push(s *Store) *bucket {
	if int(v.n) == len(v.runs)*runBuckets {
		base := s.take(hugePageBytes, 0)
		if len(v.runs) >= smallPageRuns {
			adviseHugePages(bytesAt(base, hugePageBytes), true)
		}
		v.runs, v.touched = append(v.runs, (*[runBuckets]bucket)(base)), 0
	}
	v.n++
	v.touched = max(v.touched, int(v.n)-(len(v.runs)-1)*runBuckets)
	s.indexBytes += int64(bucketBytes)
	b := v.at(v.n - 1)
	*b = bucket{}
	return b
}

func (v *buckets) pop(s *Store) {
	v.n--
	s.indexBytes -= int64(bucketBytes)
	last := len(v.runs) - 1
	base, used := pointerTo(v.runs[last]), int(v.n)-last*runBuckets
	switch {
	case last >= smallPageRuns:
		// A huge page stays a while after it empties, since faulting it in again is slow.
		if used < -shrinkBuckets {
			adviseHugePages(bytesAt(base, hugePageBytes), false)
			v.dropRun(s, hugePageBytes)
		}
	case used == 0:
		v.dropRun(s, v.touched*bucketBytes)
	case v.touched-used >= shrinkBuckets:
		shrinkExtent(base, v.touched*bucketBytes, used*bucketBytes)
		v.touched = used
	}
}

func (v *buckets) dropRun(s *Store, resident int) {
	last := len(v.runs) - 1
	s.give(pointerTo(v.runs[last]), hugePageBytes, resident)
	v.runs, v.touched = v.runs[:last], runBuckets
}
