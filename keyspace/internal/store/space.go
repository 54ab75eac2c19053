package store

import (
	"fmt"
	"math"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// A region is the unit in which address space is mapped and unmapped. Smaller extents are halves of one, or
	// halves of those. With units this large, a full store stays under the kernel's limit on the number of mappings.
	regionOrder = 21
	regionBytes = 1 << regionOrder

	// baseStandbyBytes covers what a write may take beyond its reservation: a new page in each size class that it
	// touches, a run of the index and a few segments.
	baseStandbyBytes = 16 << 20
	// marginBytes of address space are left to the Go runtime and the clients' buffers. The runtime ends the process
	// if it is refused any, and takes it 64 MB at a time.
	marginBytes = 96 << 20
)

// An addressSpace hands out extents whose sizes are powers of two, and unmaps those that come back.
//
// The system may refuse a mapping, and a write that has begun cannot be undone. So extents are cut from the standby,
// a range that is mapped ahead of need, and [Store.Prepare] renews it before a write begins.
type addressSpace struct {
	standby []byte
	// prepared is the largest write that the standby covers.
	prepared int
	refuse   func(bytes int) bool // see Store.SimulateRefusals

	inUse       map[unsafe.Pointer]int // regions and larger extents, with their sizes
	mappedBytes int64

	// The free parts of regions, as in a buddy allocator. None of them is resident.
	halves    [regionOrder][]unsafe.Pointer
	halfAt    map[unsafe.Pointer]halfPlace
	halfBytes int
}

type halfPlace struct{ order, index int }

// Prepare makes sure that the system cannot refuse the memory for a write of so many bytes, and reports whether it
// could. The bytes must include the [Entry.LargestSlot] of each value that is resized, since it may move.
//
// With begun, the write is a later part of one that was prepared, and may use the room that was kept for that.
func (s *Store) Prepare(bytes int, begun bool) bool {
	return bytes <= s.space.prepared || s.prepare(bytes, begun)
}

func (s *Store) prepare(bytes int, begun bool) bool {
	a := &s.space
	if a.refuse != nil && a.refuse(bytes) {
		return false
	}
	// An extent is up to twice as large as its contents.
	least := 2*max(0, bytes) + baseStandbyBytes
	wanted := least + baseStandbyBytes
	if len(a.standby) >= wanted || a.renewStandby(wanted+baseStandbyBytes, marginBytes) {
		return true
	}
	// Free pages are used before the standby is, so a store that has reached the system's limit can reuse them.
	if len(a.standby) >= least && (begun || len(a.standby)+a.halfBytes >= wanted) {
		return true
	}
	s.release(max(trimStepBytes, int64(least)))
	return a.renewStandby(wanted, marginBytes)
}

// SimulateRefusals is for tests: every later Prepare asks refuse, and fails if that returns true.
func (s *Store) SimulateRefusals(refuse func(bytes int) bool) {
	s.space.refuse = refuse
	s.space.setStandby(s.space.standby)
}

// MappedBytes returns the address space that the store holds.
func (s *Store) MappedBytes() int64 { return s.space.mappedBytes }

func (a *addressSpace) setStandby(standby []byte) {
	a.standby = standby
	a.prepared = len(standby)/2 - baseStandbyBytes
	if a.prepared < 0 || a.refuse != nil {
		a.prepared = math.MinInt
	}
}

// renewStandby replaces the standby by one of size bytes, if the system then still has margin bytes to give.
func (a *addressSpace) renewStandby(size, margin int) bool {
	standby := mapAligned(roundUp(size, regionBytes))
	if standby == nil {
		return false
	}
	if margin > 0 && !canMap(margin) {
		unmap(standby)
		return false
	}
	a.mappedBytes += int64(len(standby) - len(a.standby))
	unmap(a.standby)
	a.setStandby(standby)
	return true
}

// trimStandby unmaps what a large write has left of the standby.
func (a *addressSpace) trimStandby() {
	const usual = 3 * baseStandbyBytes
	if len(a.standby) > 2*usual {
		a.mappedBytes -= int64(len(a.standby) - usual)
		unmap(a.standby[usual:])
		a.setStandby(a.standby[:usual])
	}
}

// take returns an extent of 1<<order bytes, none of them resident.
func (a *addressSpace) take(order int) unsafe.Pointer {
	if order >= regionOrder {
		return a.cutFromStandby(1 << order)
	}
	if n := len(a.halves[order]); n > 0 {
		base := a.halves[order][n-1]
		a.removeHalf(base)
		return base
	}
	base := a.take(order + 1)
	a.addHalf(unsafe.Add(base, 1<<order), order)
	return base
}

func (a *addressSpace) cutFromStandby(size int) unsafe.Pointer {
	// A write that was not prepared may use up the margin.
	if len(a.standby) < size && !a.renewStandby(size+baseStandbyBytes, 0) && !a.renewStandby(size, 0) {
		panic(fmt.Sprintf("store: the system refused %d bytes in the middle of a write", size))
	}
	base := pointerTo(&a.standby[0])
	a.setStandby(a.standby[size:])
	a.inUse[base] = size
	return base
}

// enlarge turns an extent of at least a region into a larger one, and returns where it now is, or nil if it cannot.
func (a *addressSpace) enlarge(base unsafe.Pointer, from, to int) unsafe.Pointer {
	added := 1<<to - 1<<from
	if from < regionOrder || a.refuse != nil || !canMap(added+marginBytes) {
		return nil
	}
	moved := remap(base, 1<<from, 1<<to)
	if moved != nil {
		delete(a.inUse, base)
		a.inUse[moved] = 1 << to
		a.mappedBytes += int64(added)
	}
	return moved
}

// give takes back an extent of which nothing is resident.
func (a *addressSpace) give(base unsafe.Pointer, order int) {
	for ; order < regionOrder; order++ {
		size := 1 << order
		lower, buddy := base, unsafe.Add(base, size)
		if uintptr(base)&uintptr(size) != 0 {
			lower = unsafe.Add(base, -size)
			buddy = lower
		}
		if a.halfAt[buddy].order != order {
			a.addHalf(base, order)
			return
		}
		a.removeHalf(buddy)
		base = lower
	}
	delete(a.inUse, base)
	a.mappedBytes -= 1 << order
	unmap(bytesAt(base, 1<<order))
}

func (a *addressSpace) addHalf(base unsafe.Pointer, order int) {
	a.halfAt[base] = halfPlace{order, len(a.halves[order])}
	a.halves[order] = append(a.halves[order], base)
	a.halfBytes += 1 << order
}

func (a *addressSpace) removeHalf(base unsafe.Pointer) {
	place := a.halfAt[base]
	list := a.halves[place.order]
	last := list[len(list)-1]
	list[place.index], a.halfAt[last] = last, place
	a.halves[place.order] = list[:len(list)-1]
	delete(a.halfAt, base)
	a.halfBytes -= 1 << place.order
}

func newAddressSpace() addressSpace {
	return addressSpace{
		prepared: math.MinInt,
		inUse:    map[unsafe.Pointer]int{},
		halfAt:   map[unsafe.Pointer]halfPlace{},
	}
}

func (a *addressSpace) unmapAll() {
	unmap(a.standby)
	for base, size := range a.inUse {
		unmap(bytesAt(base, size))
	}
	*a = addressSpace{}
}

// mapBytes returns size bytes of new address space, or nil if the system refuses.
func mapBytes(size int) []byte {
	base, err := unix.MmapPtr(-1, 0, nil, uintptr(size), unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err != nil {
		return nil
	}
	return bytesAt(base, size)
}

// canMap reports whether the system has size more bytes of address space to give.
func canMap(size int) bool {
	probe := mapBytes(size)
	unmap(probe)
	return probe != nil
}

// mapAligned is mapBytes for whole regions.
func mapAligned(size int) []byte {
	mapped := mapBytes(size + regionBytes)
	if mapped == nil {
		return nil
	}
	skip := int(-uintptr(pointerTo(&mapped[0])) % regionBytes)
	unmap(mapped[:skip])
	unmap(mapped[skip+size:])
	adviseHugePages(mapped[skip:skip+size], false)
	return mapped[skip : skip+size]
}

// unmap fails only if the kernel would have too many mappings. The range then stays mapped, but unused.
func unmap(b []byte) {
	if len(b) > 0 {
		_ = unix.MunmapPtr(pointerTo(&b[0]), uintptr(len(b)))
	}
}
