package expire

import (
	"math"

	"ebb/internal/words"
)

// RecordBytes is the most memory that an Index takes for a key.
const RecordBytes = 12

// An Index holds a record for each key with a deadline, in two min-heaps:
//
//	near  | low half of the deadline | ref |              for the 49 days after the last call of SetTime
//	far   | low half of the deadline | ref | high half |  for any other deadline
//
// Each field takes 4 bytes. The owner keeps each key's position, so changing or removing a deadline needs no search
// and leaves no stale record behind.
type Index struct {
	near, far heap
	soonest   int64
}

// nearFlag is set in the positions of the near heap.
const nearFlag = 1 << 31

// NewIndex returns an empty index, which calls placed whenever a record takes a new position.
func NewIndex(memory words.Source, placed func(ref, position uint32)) *Index {
	return &Index{near: newHeap(memory, nearFlag, placed), far: newHeap(memory, 0, placed), soonest: math.MaxInt64}
}

// SetTime says what time it is, so that deadlines in the 49 days from now take a short record. Call it now and then.
func (x *Index) SetTime(now int64) {
	if x.near.len() > 0 {
		now = max(x.near.base, min(now, x.near.deadline(0)))
	}
	x.near.base, x.near.span = now, 1<<32
}

func (x *Index) heapAt(position uint32) (h *heap, index uint32) {
	if position&nearFlag != 0 {
		return &x.near, position &^ nearFlag
	}
	return &x.far, position
}

func (x *Index) heapFor(deadline int64) *heap {
	if uint64(deadline-x.near.base) < x.near.span {
		return &x.near
	}
	return &x.far
}

// Len returns the number of records.
func (x *Index) Len() uint32 { return x.near.len() + x.far.len() }

// Position returns the position of record i, counting from 0 to Len-1 in no useful order. Until SetTime is called,
// that is i, and position 0 holds the nearest deadline.
func (x *Index) Position(i uint32) uint32 {
	if i < x.far.len() {
		return i
	}
	return (i - x.far.len()) | nearFlag
}

// Bytes returns the memory that the records take.
func (x *Index) Bytes() int64 {
	return int64(x.near.len())*nearRecordBytes + int64(x.far.len())*RecordBytes
}

// BytesFor returns the memory that a record of this deadline would take.
func (x *Index) BytesFor(deadline int64) int { return x.heapFor(deadline).recordBytes() }

// BytesAt returns the memory that the record at a position takes.
func (x *Index) BytesAt(position uint32) int {
	h, _ := x.heapAt(position)
	return h.recordBytes()
}

// Due reports whether any deadline lies before now.
func (x *Index) Due(now int64) bool { return x.soonest < now }

// Deadline returns the deadline at a position.
func (x *Index) Deadline(position uint32) int64 {
	h, i := x.heapAt(position)
	return h.deadline(i)
}

// Ref returns the key at a position.
func (x *Index) Ref(position uint32) uint32 {
	h, i := x.heapAt(position)
	return h.ref(i)
}

// Rename records that the key at a position is now called ref.
func (x *Index) Rename(position, ref uint32) {
	h, i := x.heapAt(position)
	h.records.At(i)[refWord] = ref
}

// Add adds a record.
func (x *Index) Add(ref uint32, deadline int64) {
	x.heapFor(deadline).add(ref, deadline)
	x.soonest = min(x.soonest, deadline)
}

// Update changes the deadline at a position.
func (x *Index) Update(position uint32, deadline int64) {
	h, i := x.heapAt(position)
	if to := x.heapFor(deadline); to == h {
		h.update(i, deadline)
	} else {
		ref := h.ref(i)
		h.remove(i)
		to.add(ref, deadline)
	}
	x.soonest = min(x.near.soonest, x.far.soonest)
}

// Remove removes the record at a position.
func (x *Index) Remove(position uint32) {
	h, i := x.heapAt(position)
	h.remove(i)
	x.soonest = min(x.near.soonest, x.far.soonest)
}

// Prefetch starts loading what putting off the deadline at a position will need first.
func (x *Index) Prefetch(position uint32) {
	h, i := x.heapAt(position)
	h.prefetch(i)
}

// Soonest returns the key with the nearest deadline among those that skip does not reject, or 0.
func (x *Index) Soonest(skip func(ref uint32) bool) uint32 {
	near, inNear := x.near.soonestUnder(0, skip)
	far, inFar := x.far.soonestUnder(0, skip)
	switch {
	case inNear && (!inFar || x.near.deadline(near) <= x.far.deadline(far)):
		return x.near.ref(near)
	case inFar:
		return x.far.ref(far)
	}
	return 0
}
