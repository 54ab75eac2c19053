package store

import "unsafe"

// A Ref names a slot. No slot has Ref 0.
type Ref uint32

const (
	slotBits = 12
	slotMask = 1<<slotBits - 1
	maxPages = 1 << (32 - slotBits)

	// A store this large has the system make new pages resident ahead of their use, which saves page faults. It does so
	// in steps, since every class has a page that is partly used.
	minPopulatedBytes = 16 << 20
	populateStepBytes = 16 << 10
)

// The first byte of a slot says what it holds. Any other value begins an entry.
const (
	slotFree  = 0
	slotBlock = flagSpine
)

type page struct {
	base       unsafe.Pointer
	slotBytes  uint32
	class      uint16
	live       uint16
	touched    uint16 // slots from here on have never been used, and need not be resident
	freeList   uint16 // a free slot + 1; each holds the next in the same way
	prev, next uint32 // in the class's list of open pages; next also links unused page numbers
	populated  uint32 // bytes that need no call of populate
}

type freeSlot struct {
	kind uint8
	next uint16
}

// classPages lists the pages of a class that have a free slot. A page joins at the head when it stops being
// full, and slots are taken from the head, so sparse pages drift to the tail.
type classPages struct {
	head, tail uint32
	freeSlots  int
}

// arena allocates slots.
type arena struct {
	extents
	pages      *[maxPages]page // off-heap, so it never has to grow
	pageCount  uint32
	unusedPage uint32
	open       [256]classPages
	slotBytes  int64 // in live slots
	pageBytes  int64 // in all slots of all pages
}

func (a *arena) init() {
	a.space = newAddressSpace()
	a.pages = (*[maxPages]page)(a.space.take(orderOf(int(unsafe.Sizeof(*a.pages)))))
	a.pageCount = 1
}

func (a *arena) at(ref Ref) unsafe.Pointer {
	p := &a.pages[ref>>slotBits]
	return unsafe.Add(p.base, uintptr(ref&slotMask)*uintptr(p.slotBytes))
}

func (a *arena) sizeOf(ref Ref) int { return int(a.pages[ref>>slotBits].slotBytes) }

// alloc returns a slot of at least n bytes, with arbitrary contents.
func (a *arena) alloc(n int) Ref {
	if n > maxClassBytes {
		size := slotSize(n)
		number := a.newPage(page{base: a.take(size, size), slotBytes: uint32(size), live: 1, touched: 1})
		a.slotBytes += int64(size)
		a.pageBytes += int64(size)
		return Ref(number << slotBits)
	}
	class := classOf(n)
	open := &a.open[class]
	if open.head == 0 {
		a.openPage(class)
	}
	number := open.head
	p := &a.pages[number]
	ref := Ref(number << slotBits)
	if p.freeList != 0 {
		ref |= Ref(p.freeList - 1)
		p.freeList = (*freeSlot)(a.at(ref)).next
		if p.freeList != 0 {
			prefetchAt(a.at(ref&^slotMask | Ref(p.freeList-1)))
		}
	} else {
		ref |= Ref(p.touched)
		p.touched++
		if uint32(p.touched)*p.slotBytes > p.populated {
			p.populateStep()
		}
	}
	p.live++
	open.freeSlots--
	a.slotBytes += int64(p.slotBytes)
	if int(p.live) == sizeClasses[class].slots {
		a.unlink(number)
	}
	return ref
}

func (a *arena) free(ref Ref) {
	number := uint32(ref >> slotBits)
	p := &a.pages[number]
	slot := a.at(ref)
	if Checked {
		poison(bytesAt(slot, int(p.slotBytes)))
	}
	a.slotBytes -= int64(p.slotBytes)
	if p.class == 0 {
		a.pageBytes -= int64(p.slotBytes)
		a.dropPage(number, int(p.slotBytes))
		return
	}
	*(*freeSlot)(slot) = freeSlot{slotFree, p.freeList}
	p.freeList = uint16(ref&slotMask) + 1
	if int(p.live) == sizeClasses[p.class].slots {
		a.link(number)
	}
	p.live--
	a.open[p.class].freeSlots++
	if p.live == 0 {
		a.unlink(number)
		a.closePage(number)
	}
}

// fitsInPlace reports whether the slot can become the right one for n bytes without a move.
func (a *arena) fitsInPlace(ref Ref, n int) bool {
	p := &a.pages[ref>>slotBits]
	old, size := int(p.slotBytes), slotSize(n)
	return size == old || p.class == 0 && n > maxClassBytes && orderOf(size) == orderOf(old) &&
		old-size <= max(trimStepBytes, size/8) // a move leaves the rest to Trim, which frees it in steps
}

// resizeInPlace makes it so. Bytes past n are lost.
func (a *arena) resizeInPlace(ref Ref, n int) {
	p := &a.pages[ref>>slotBits]
	if p.class != 0 {
		return
	}
	old, size := int(p.slotBytes), slotSize(n)
	shrinkExtent(p.base, old, size)
	a.makeWay(size - old)
	p.slotBytes = uint32(size)
	a.slotBytes += int64(size - old)
	a.pageBytes += int64(size - old)
	a.takenBytes += int64(max(0, size-old))
}

// enlarge gives a slot that has a page to itself an extent for n bytes, if it needs one and the system can move its
// memory there without a copy.
func (a *arena) enlarge(ref Ref, n int) {
	p := &a.pages[ref>>slotBits]
	old, size := int(p.slotBytes), slotSize(n)
	if p.class != 0 || orderOf(size) <= orderOf(old) {
		return
	}
	if base := a.extend(p.base, old, size); base != nil {
		p.base, p.slotBytes = base, uint32(size)
		a.slotBytes += int64(size - old)
		a.pageBytes += int64(size - old)
	}
}

// canSwap reports whether two slots each have a page to themselves, in extents of one size.
func (a *arena) canSwap(x, y Ref) bool {
	p, q := &a.pages[x>>slotBits], &a.pages[y>>slotBits]
	return p.class == 0 && q.class == 0 && orderOf(int(p.slotBytes)) == orderOf(int(q.slotBytes))
}

// swapExtents exchanges the memory of such slots. Each keeps its size.
func (a *arena) swapExtents(x, y Ref) {
	p, q := &a.pages[x>>slotBits], &a.pages[y>>slotBits]
	shrinkExtent(p.base, int(p.slotBytes), int(q.slotBytes))
	shrinkExtent(q.base, int(q.slotBytes), int(p.slotBytes))
	p.base, q.base = q.base, p.base
}

func (a *arena) newPage(p page) uint32 {
	number := a.unusedPage
	if number != 0 {
		a.unusedPage = a.pages[number].next
	} else {
		number = a.pageCount
		a.pageCount++
	}
	a.pages[number] = p
	return number
}

func (a *arena) dropPage(number uint32, size int) {
	a.give(a.pages[number].base, size, size)
	a.pages[number] = page{next: a.unusedPage}
	a.unusedPage = number
}

func (a *arena) openPage(class uint8) {
	shape := sizeClasses[class]
	spare := a.spareBytes
	base := a.take(shape.pageBytes, shape.pageBytes)
	p := page{base: base, slotBytes: uint32(shape.slotBytes), class: uint16(class)}
	if a.spareBytes != spare || a.pageBytes < minPopulatedBytes {
		p.populated = uint32(shape.pageBytes)
	}
	a.link(a.newPage(p))
	a.open[class].freeSlots += shape.slots
	a.pageBytes += int64(shape.slots * shape.slotBytes)
}

// populateStep makes the touched slots of a page resident, and a little more.
func (p *page) populateStep() {
	end := min(roundUp(int(p.touched)*int(p.slotBytes), populateStepBytes), sizeClasses[p.class].pageBytes)
	populate(bytesAt(unsafe.Add(p.base, p.populated), end-int(p.populated)))
	p.populated = uint32(end)
}

// closePage drops an empty page that is in no list.
func (a *arena) closePage(number uint32) {
	class := a.pages[number].class
	shape := sizeClasses[class]
	a.open[class].freeSlots -= shape.slots
	a.pageBytes -= int64(shape.slots * shape.slotBytes)
	a.dropPage(number, shape.pageBytes)
}

func (a *arena) link(number uint32) {
	p := &a.pages[number]
	open := &a.open[p.class]
	p.prev, p.next = 0, open.head
	if open.head != 0 {
		a.pages[open.head].prev = number
	} else {
		open.tail = number
	}
	open.head = number
}

func (a *arena) unlink(number uint32) {
	p := &a.pages[number]
	open := &a.open[p.class]
	if p.prev != 0 {
		a.pages[p.prev].next = p.next
	} else {
		open.head = p.next
	}
	if p.next != 0 {
		a.pages[p.next].prev = p.prev
	} else {
		open.tail = p.prev
	}
}
