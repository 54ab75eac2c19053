package expire

import (
	"math"

	"ebb/internal/prefetch"
	"ebb/internal/words"
)

// RecordBytes is the memory that an Index takes for each key.
const RecordBytes = 12

// Four children a node make the heap shallow. That matters here, since each step of a sift also writes to a
// key's entry, which is rarely in the cache.
const fanOut = 4

// An Index is a min-heap of records:
//
//	| deadline: 8 bytes | ref: 4 bytes |
//
// The owner keeps each key's position, so changing or removing a deadline needs no search and leaves no
// stale record behind.
type Index struct {
	deadlines words.Array
	refs      words.Array
	placed    func(ref, position uint32)
	soonest   int64
}

// NewIndex returns an empty index, which calls placed whenever a record takes a new position.
func NewIndex(memory words.Source, placed func(ref, position uint32)) *Index {
	return &Index{words.NewArray(memory, 2), words.NewArray(memory, 1), placed, math.MaxInt64}
}

// Len returns the number of records. Their positions are 0 to Len-1, and 0 holds the nearest deadline.
func (x *Index) Len() uint32 { return x.refs.Len() }

// Bytes returns the memory that the records take.
func (x *Index) Bytes() int64 { return int64(x.Len()) * RecordBytes }

// Due reports whether any deadline lies before now.
func (x *Index) Due(now int64) bool { return x.soonest < now }

// Deadline returns the deadline at a position.
func (x *Index) Deadline(position uint32) int64 {
	w := x.deadlines.At(position)
	return int64(w[1])<<32 | int64(w[0])
}

// Ref returns the key at a position.
func (x *Index) Ref(position uint32) uint32 { return x.refs.At(position)[0] }

// Rename records that the key at a position is now called ref.
func (x *Index) Rename(position, ref uint32) { x.refs.At(position)[0] = ref }

// Add adds a record.
func (x *Index) Add(ref uint32, deadline int64) {
	x.deadlines.Push()
	x.refs.Push()
	x.settle(x.Len()-1, ref, deadline)
}

// Update changes the deadline at a position.
func (x *Index) Update(position uint32, deadline int64) {
	// A TTL that is renewed mostly stays in its leaf, and then nothing else need be touched.
	if w := x.deadlines.At(position); position > 0 && x.isLeaf(position) && deadline >= x.Deadline(position) {
		w[0], w[1] = uint32(deadline), uint32(deadline>>32)
		return
	}
	x.settle(position, x.Ref(position), deadline)
}

func (x *Index) isLeaf(position uint32) bool { return uint64(position)*fanOut+1 >= uint64(x.Len()) }

// Prefetch starts loading what putting off the deadline at a position will need first.
func (x *Index) Prefetch(position uint32) {
	prefetch.Line(&x.deadlines.At(position)[0])
	if !x.isLeaf(position) {
		child := position*fanOut + 1
		prefetch.Pair(&x.refs.At(position)[0], &x.deadlines.At((position - min(position, 1)) / fanOut)[0])
		prefetch.Pair(&x.refs.At(child)[0], &x.deadlines.At(child)[0])
	}
}

// Remove removes the record at a position.
func (x *Index) Remove(position uint32) {
	last := x.Len() - 1
	ref, deadline := x.Ref(last), x.Deadline(last)
	x.deadlines.Truncate(last)
	x.refs.Truncate(last)
	if position != last {
		x.settle(position, ref, deadline)
	} else if last == 0 {
		x.soonest = math.MaxInt64
	}
}

// Soonest returns the key with the nearest deadline among those that skip does not reject, or 0.
func (x *Index) Soonest(skip func(ref uint32) bool) uint32 {
	if position, found := x.soonestUnder(0, skip); found {
		return x.Ref(position)
	}
	return 0
}

func (x *Index) soonestUnder(position uint64, skip func(ref uint32) bool) (best uint32, found bool) {
	if position >= uint64(x.Len()) {
		return 0, false
	}
	if !skip(x.Ref(uint32(position))) {
		return uint32(position), true
	}
	for child := position*fanOut + 1; child <= position*fanOut+fanOut; child++ {
		if p, ok := x.soonestUnder(child, skip); ok && (!found || x.Deadline(p) < x.Deadline(best)) {
			best, found = p, true
		}
	}
	return best, found
}

// settle puts a record in the heap, starting from a hole at position.
func (x *Index) settle(position, ref uint32, deadline int64) {
	start := position
	for position > 0 {
		parent := (position - 1) / fanOut
		above := x.Deadline(parent)
		if above <= deadline {
			break
		}
		x.put(position, x.Ref(parent), above)
		position = parent
	}
	for end := uint64(x.Len()); position >= start; {
		first := uint64(position)*fanOut + 1
		least, below := position, deadline
		for child := first; child < min(first+fanOut, end); child++ {
			if d := x.Deadline(uint32(child)); d < below {
				least, below = uint32(child), d
			}
		}
		if least == position {
			break
		}
		x.put(position, x.Ref(least), below)
		position = least
	}
	x.put(position, ref, deadline)
}

func (x *Index) put(position, ref uint32, deadline int64) {
	w := x.deadlines.At(position)
	w[0], w[1] = uint32(deadline), uint32(deadline>>32)
	x.refs.At(position)[0] = ref
	x.placed(ref, position)
	if position == 0 {
		x.soonest = deadline
	}
}
