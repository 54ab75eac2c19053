// Package list is the list type.
//
// Items lie in runs, at a cost of one byte each. A small list is one run, packed in its entry after the
// number of its items:
//
//	| count: 2 bytes | run |
//
// A large one is a deque. Each of its runs has a block, where those at the ends keep room to grow outwards.
// The records of those blocks lie in segments, which are blocks too, and the spine holds the segments. Both
// levels count their items, so finding an index reads a few hundred counts and one run. Runs away from the
// ends may be compressed. A long list keeps short text at 6 or 7 bits a character.
package list

import (
	"encoding/binary"
	"math"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// An End is one of a list's two ends.
type End uint8

// The ends.
const (
	Front End = iota
	Back
)

// Limits shape a list. A large one keeps those that it was made with.
type Limits struct {
	// RunSize bounds a run as list-max-listpack-size does: to so many items, or from -1 to -5 to 4 to 64 KB.
	RunSize int
	// CompressDepth is how many runs at each end are not compressed. 0 is for all.
	CompressDepth int
}

const maxRunBytes = 64 << 10

func (l Limits) items() int {
	if l.RunSize < 0 {
		return math.MaxInt32
	}
	return max(1, l.RunSize)
}

func (l Limits) bytes() int {
	const blockHeaderBytes = 8 // so that a full run just fills its size class
	if l.RunSize >= 0 {
		l.RunSize = -2
	}
	return maxRunBytes>>(5+max(l.RunSize, -5)) - blockHeaderBytes
}

const (
	countBytes = 2
	// A packed list is moved whole as it grows, so it stays well below the size of a block.
	maxPackedBytes = 1024
)

// A List is the value of an entry. Slices that it returns are good until it next changes, and none of them
// may be added to the same list. An index is from 0 and must be in range.
type List struct{ e *store.Entry }

// Of returns the list in e. A nil entry is an empty list that cannot be changed.
func Of(e *store.Entry) List { return List{e} }

func (l List) deque() *deque {
	if l.e == nil {
		return nil
	}
	d, _ := l.e.Spine().(*deque)
	return d
}

// packed returns the run of a packed list, or nil if it is empty, and the number of its items.
func (l List) packed() (run, int) {
	value := pack.Of(l.e)
	if len(value) == 0 {
		return nil, 0
	}
	return value[countBytes:], int(binary.LittleEndian.Uint16(value))
}

// splice replaces remove bytes of the packed run by insert others, after which it holds count items.
func (l List) splice(at, remove, insert, count int) run {
	l.e.Splice(countBytes+at, remove, insert)
	value := l.e.Bytes()
	binary.LittleEndian.PutUint16(value, uint16(count))
	return value[countBytes:]
}

// Len returns the number of items.
func (l List) Len() int {
	if d := l.deque(); d != nil {
		return d.count
	}
	_, count := l.packed()
	return count
}

// Encoding returns the name that OBJECT ENCODING gives.
func (List) Encoding() string { return "quicklist" }

// Growth returns the most that pushing items at one end, or inserting or setting one, adds to the store's accounts.
func (l List) Growth(limits Limits, items ...[]byte) int {
	var amount Amount
	for _, item := range items {
		amount.Add(item)
	}
	return l.GrowthBy(limits, amount)
}

// GrowthBy is Growth for items that have been counted.
func (l List) GrowthBy(limits Limits, amount Amount) int {
	add := amount.addition
	if d := l.deque(); d != nil {
		return d.growth(add)
	}
	r, count := l.packed()
	packed := pack.Growth(l.e, countBytes+max(1, len(r))+add.spans)
	if len(r)+add.spans < maxPackedBytes && count+add.items <= limits.items() && add.outside == 0 {
		return packed
	}
	add.items, add.spans = add.items+count, add.spans+len(r)
	return max(packed, pack.SpineGrowth(l.e)+dequeBytes+(&deque{limits: limits}).growth(add))
}

// Push adds an item at one end.
func (l List) Push(end End, item []byte, limits Limits) {
	x := encode(item)
	d := l.deque()
	if d == nil {
		index := 0
		if end == Back {
			_, index = l.packed()
		}
		d = l.insertPacked(index, &x, limits)
		if d == nil {
			return
		}
	}
	d.push(end, &x)
}

// Insert adds an item, which then has this index.
func (l List) Insert(index int, item []byte, limits Limits) {
	x := encode(item)
	d := l.deque()
	if d == nil {
		d = l.insertPacked(index, &x, limits)
		if d == nil {
			return
		}
	}
	switch index {
	case 0:
		d.push(Front, &x)
	case d.count:
		d.push(Back, &x)
	default:
		d.replace(index, 0, &x)
	}
}

// Set replaces an item.
func (l List) Set(index int, item []byte, limits Limits) {
	if d := l.deque(); d != nil {
		x := encode(item)
		d.replace(index, 1, &x)
		return
	}
	l.cutPacked(index, 1)
	l.Insert(index, item, limits)
}

// insertPacked adds an item to a packed list. If it does not fit, it makes the list a deque and returns that.
func (l List) insertPacked(index int, x *encoded, limits Limits) *deque {
	r, count := l.packed()
	if len(r)+x.span() > maxPackedBytes || count >= limits.items() || x.code == codeOutside {
		d := newDeque(l.e.Store(), limits)
		if count > 0 {
			d.addRun(place{}, r, count)
		}
		l.e.SetSpine(d)
		return d
	}
	var g gap
	if count == 0 {
		l.e.Resize(countBytes + 1)
	} else {
		g = r.seek(index, count)
	}
	l.splice(g.at, 0, x.span(), count+1).put(g, x, nil)
	return nil
}

func (l List) cutPacked(index, n int) {
	r, count := l.packed()
	from, to := r.seek(index, count), r.seek(index+n, count)
	l.splice(from.at, to.at-from.at, 0, count-n).link(from.at, from.before, to.after)
}

// Drop removes n items at one end.
func (l List) Drop(end End, n int) {
	switch d := l.deque(); {
	case n == 0:
	case d != nil:
		d.drop(end, n)
	case end == Front:
		l.cutPacked(0, n)
	default:
		l.cutPacked(l.Len()-n, n)
	}
}

// dropStep is how many items DropInSteps removes between two pauses.
const dropStep = 1024

// DropInSteps is Drop with pauses. It always runs to its end.
func (l List) DropInSteps(end End, n int, pause func()) {
	for ; n > dropStep; n -= dropStep {
		l.Drop(end, dropStep)
		pause()
	}
	l.Drop(end, n)
}

// Remove removes the first limit copies of item from one end, and returns how many there were. Alone among
// removals it can add to the accounts, where a compressed run comes out a few bytes longer without them.
func (l List) Remove(item []byte, from End, limit int) int {
	return l.RemoveInSteps(item, from, limit, func() {})
}

// RemoveInSteps is Remove with a pause after each run. It always runs to its end.
func (l List) RemoveInSteps(item []byte, from End, limit int, pause func()) int {
	x := encodeForSearch(item)
	if d := l.deque(); d != nil {
		return d.remove(&x, from, limit, pause)
	}
	r, count := l.packed()
	if count == 0 {
		return 0
	}
	left, removed := r.without(&x, from, limit, nil)
	l.splice(len(left), len(r)-len(left), 0, count-removed)
	return removed
}

// CopyInSteps is Copy with a pause after each run.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	from := Of(src).deque()
	if from == nil {
		copy(dst.Resize(len(src.Bytes())), src.Bytes())
		return nil
	}
	d := newDeque(dst.Store(), from.limits)
	dst.SetSpine(d)
	for p := (place{}); d.count < from.count; p = from.after(p) {
		d.appendRun(from, from.record(p))
		if err := pause(); err != nil {
			return err
		}
	}
	return nil
}

// An Amount is some items that are to be added.
type Amount struct{ addition }

// Add counts an item.
func (a *Amount) Add(item []byte) { a.include(len(item)) }
