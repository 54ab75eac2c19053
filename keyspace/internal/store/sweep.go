package store

import "unsafe"

const (
	sweepHands = 16
	// minSweepPages leave each hand a choice of pages. A smaller store is in the processor's cache anyway.
	minSweepPages = 8 * sweepHands
	// sweepAhead is how many slots before a hand are being prefetched.
	sweepAhead = 3
)

// A sweep samples entries in the order in which they lie in memory, which costs a fraction of following the index
// to them. Neighbours were often written together, so several hands, on pages far apart, give a sample in turn.
type sweep struct {
	hands [sweepHands]struct{ page, slot uint32 }
	turn  uint8
	phase uint32 // a fraction of the pages
}

// CanSweep reports whether Sweep is quick and fair, given the number of entries: they are many, and most of what
// the pages hold.
func (s *Store) CanSweep(entries int) bool {
	return s.pageBytes >= minSweepPages*smallPageBytes && s.handles.live < entries && s.SlackBytes() < s.slotBytes &&
		int(s.pageCount) < entries/sweepHands
}

// Sweep returns an entry of any table, and its word. Over time it returns each about equally often.
func (s *Store) Sweep() (Ref, uint32) {
	s.sweep.turn++
	hand := &s.sweep.hands[s.sweep.turn%sweepHands]
	for {
		p := &s.pages[hand.page]
		if hand.slot >= uint32(p.touched) {
			hand.page, hand.slot = s.nextSweepPage(), 0
			continue
		}
		slot := hand.slot
		hand.slot++
		h := (*header)(unsafe.Add(p.base, uintptr(slot)*uintptr(p.slotBytes)))
		if h.flags == slotFree || h.flags == slotBlock || h.table == draftTable {
			continue
		}
		if slot+sweepAhead < uint32(p.touched) {
			prefetchAt(unsafe.Add(pointerTo(h), sweepAhead*uintptr(p.slotBytes)))
		}
		return Ref(hand.page<<slotBits | slot), h.word
	}
}

// nextSweepPage goes round the pages in steps of the golden section, which spreads any run of visits evenly.
func (s *Store) nextSweepPage() uint32 {
	s.sweep.phase += 0x9e3779b9
	return uint32(uint64(s.sweep.phase) * uint64(s.pageCount) >> 32)
}
