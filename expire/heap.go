package expire

import (
	"math"

	"ebb/internal/prefetch"
	"ebb/internal/words"
)

// Four children a node make a heap shallow. That matters here, since each step of a sift also writes to a key's
// entry, which is rarely in the cache.
const fanOut = 4

// The words of a record.
const (
	lowWord = iota
	refWord
	recordWords

	nearRecordBytes = recordWords * 4
)

// A heap is one of the two parts of an Index.
type heap struct {
	records words.Array
	high    words.Array // of the far heap: the high half of each deadline
	// The deadlines of the near heap lie from base up to base+span, so the low half is enough to tell each.
	base int64
	span uint64

	flag    uint32 // that positions in this heap have
	placed  func(ref, position uint32)
	soonest int64
}

func newHeap(memory words.Source, flag uint32, placed func(ref, position uint32)) heap {
	return heap{
		records: words.NewArray(memory, recordWords),
		high:    words.NewArray(memory, 1),
		flag:    flag,
		placed:  placed,
		soonest: math.MaxInt64,
	}
}

func (h *heap) isFar() bool          { return h.flag != nearFlag }
func (h *heap) len() uint32          { return h.records.Len() }
func (h *heap) ref(i uint32) uint32  { return h.records.At(i)[refWord] }
func (h *heap) isLeaf(i uint32) bool { return uint64(i)*fanOut+1 >= uint64(h.len()) }

func (h *heap) recordBytes() int {
	if h.isFar() {
		return RecordBytes
	}
	return nearRecordBytes
}

func (h *heap) deadline(i uint32) int64 {
	low := h.records.At(i)[lowWord]
	if h.isFar() {
		return int64(h.high.At(i)[0])<<32 | int64(low)
	}
	return h.base + int64(low-uint32(h.base))
}

func (h *heap) setDeadline(i uint32, deadline int64) {
	h.records.At(i)[lowWord] = uint32(deadline)
	if h.isFar() {
		h.high.At(i)[0] = uint32(deadline >> 32)
	}
	if i == 0 {
		h.soonest = deadline
	}
}

func (h *heap) add(ref uint32, deadline int64) {
	h.records.Push()
	if h.isFar() {
		h.high.Push()
	}
	h.sift(h.len()-1, ref, deadline)
}

func (h *heap) update(i uint32, deadline int64) {
	// A TTL that is renewed mostly stays in its leaf, and then nothing else need be touched.
	if h.isLeaf(i) && deadline >= h.deadline(i) {
		h.setDeadline(i, deadline)
		return
	}
	h.sift(i, h.ref(i), deadline)
}

func (h *heap) remove(i uint32) {
	last := h.len() - 1
	ref, deadline := h.ref(last), h.deadline(last)
	h.records.Truncate(last)
	if h.isFar() {
		h.high.Truncate(last)
	}
	if i != last {
		h.sift(i, ref, deadline)
	} else if last == 0 {
		h.soonest = math.MaxInt64
	}
}

func (h *heap) prefetch(i uint32) {
	prefetch.Line(&h.records.At(i)[0])
	if !h.isLeaf(i) {
		parent := (i - min(i, 1)) / fanOut
		prefetch.Pair(&h.records.At(parent)[0], &h.records.At(i*fanOut + 1)[0])
	}
}

// soonestUnder returns the record with the nearest deadline in the subtree of i, among those that skip leaves.
func (h *heap) soonestUnder(i uint64, skip func(ref uint32) bool) (best uint32, found bool) {
	if i >= uint64(h.len()) {
		return 0, false
	}
	if !skip(h.ref(uint32(i))) {
		return uint32(i), true
	}
	for child := i*fanOut + 1; child <= i*fanOut+fanOut; child++ {
		if j, ok := h.soonestUnder(child, skip); ok && (!found || h.deadline(j) < h.deadline(best)) {
			best, found = j, true
		}
	}
	return best, found
}

// sift puts a record in the heap, starting from a hole at i.
func (h *heap) sift(i, ref uint32, deadline int64) {
	start := i
	for i > 0 {
		parent := (i - 1) / fanOut
		above := h.deadline(parent)
		if above <= deadline {
			break
		}
		h.put(i, h.ref(parent), above)
		i = parent
	}
	for end := uint64(h.len()); i >= start; {
		first := uint64(i)*fanOut + 1
		least, below := i, deadline
		for child := first; child < min(first+fanOut, end); child++ {
			if d := h.deadline(uint32(child)); d < below {
				least, below = uint32(child), d
			}
		}
		if least == i {
			break
		}
		h.put(i, h.ref(least), below)
		i = least
	}
	h.put(i, ref, deadline)
}

func (h *heap) put(i, ref uint32, deadline int64) {
	h.setDeadline(i, deadline)
	h.records.At(i)[refWord] = ref
	h.placed(ref, i|h.flag)
}
