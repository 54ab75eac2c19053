package store

import (
	"math/bits"
	"os"
	"unsafe"
)

const (
	minOrder = 16
	maxOrder = 31

	hugePageBytes = 2 << 20

	// keptSpareBytes of freed extents stay resident while the store is busy, since reusing one saves its page faults.
	keptSpareBytes = 512 << 10
	// trimStepBytes is what the kernel takes back in a fraction of a millisecond.
	trimStepBytes = 1 << 20
)

var systemPageBytes = os.Getpagesize()

// extents hands out memory in powers of two. Only the touched part of an extent is resident, so rounding up costs
// only address space, and lets a large value grow in place.
type extents struct {
	space      addressSpace
	spare      [maxOrder + 1][]spareExtent // free but resident
	spareBytes int64
	takenBytes int64 // since the last call of Store.Grown
}

type spareExtent struct {
	base     unsafe.Pointer
	resident int
}

func orderOf(size int) int { return max(minOrder, bits.Len(uint(size-1))) }

func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }

func pointerTo[T any](p *T) unsafe.Pointer { return unsafe.Pointer(p) }

func bytesAt(p unsafe.Pointer, n int) []byte { return unsafe.Slice((*byte)(p), n) }

// take returns an extent of size bytes, with arbitrary contents, of which the first resident will be used.
func (x *extents) take(size, resident int) unsafe.Pointer {
	order := orderOf(size)
	x.takenBytes += int64(resident)
	if last := len(x.spare[order]) - 1; last >= 0 {
		e := x.spare[order][last]
		x.spare[order] = x.spare[order][:last]
		x.spareBytes -= int64(e.resident)
		shrinkExtent(e.base, e.resident, resident)
		x.makeWay(resident - e.resident)
		return e.base
	}
	x.makeWay(resident)
	return x.space.take(order)
}

// extend enlarges the used part of an extent without copying it, and returns where it now is, or nil if it cannot.
func (x *extents) extend(base unsafe.Pointer, from, to int) unsafe.Pointer {
	if orderOf(from) != orderOf(to) {
		base = x.space.enlarge(base, orderOf(from), orderOf(to))
	}
	if base != nil {
		x.takenBytes += int64(to - from)
		x.makeWay(to - from)
	}
	return base
}

// makeWay gives the system as many spare bytes as are about to become resident, so that the process does not grow
// while they wait for Trim.
func (x *extents) makeWay(bytes int) { x.release(min(int64(bytes), x.spareBytes-keptSpareBytes)) }

// give takes back an extent of size bytes, of which the first resident were used.
func (x *extents) give(base unsafe.Pointer, size, resident int) {
	order := orderOf(size)
	resident = roundUp(resident, systemPageBytes)
	x.spare[order] = append(x.spare[order], spareExtent{base, resident})
	x.spareBytes += int64(resident)
}

// shrinkExtent gives the system what lies between the new and the old end of an extent's used part.
func shrinkExtent(base unsafe.Pointer, from, to int) {
	from, to = roundUp(from, systemPageBytes), roundUp(to, systemPageBytes)
	if to < from {
		discard(bytesAt(unsafe.Add(base, to), from-to))
	}
}

// release gives the system about n spare bytes, from the largest extents first.
func (x *extents) release(n int64) {
	for order := maxOrder; order >= minOrder && n > 0; order-- {
		for n > 0 && len(x.spare[order]) > 0 {
			last := len(x.spare[order]) - 1
			e := &x.spare[order][last]
			step := min(e.resident, roundUp(int(n), 1<<minOrder))
			shrinkExtent(e.base, e.resident, e.resident-step)
			e.resident -= step
			x.spareBytes -= int64(step)
			n -= int64(step)
			if e.resident == 0 {
				x.space.give(e.base, order)
				x.spare[order] = x.spare[order][:last]
			}
		}
	}
}

// Trim gives the system a step's worth of freed memory and reports whether more is waiting. Unless all is
// set, a little stays for reuse.
func (s *Store) Trim(all bool) (more bool) {
	keep := int64(keptSpareBytes)
	if all {
		keep = 0
	}
	s.space.trimStandby()
	s.release(min(trimStepBytes, s.spareBytes-keep))
	return s.spareBytes > keep
}
