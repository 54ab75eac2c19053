package store

// sparseSearch is how many pages, from the tail of a class's list, compete to be emptied.
const sparseSearch = 16

// Counts are what the store has done in the background.
type Counts struct {
	MovedSlots, MovedEntries int64 // by compaction; the entries are among the slots
	Collected                int64 // dropped values that have been freed
}

// Grown returns how many bytes the store has taken in new pages and segments since it was last asked.
func (s *Store) Grown() int64 {
	n := s.takenBytes
	s.takenBytes = 0
	return n
}

// ReclaimableBytes returns what compaction could free.
func (s *Store) ReclaimableBytes() int64 {
	var total int64
	for class := 1; class < len(sizeClasses); class++ {
		total += s.reclaimable(class)
	}
	return total
}

func (s *Store) reclaimable(class int) int64 {
	shape := &sizeClasses[class]
	if s.open[class].freeSlots < shape.slots {
		return 0
	}
	return int64(s.open[class].freeSlots / shape.slots * shape.pageBytes)
}

// Compact empties one page of the class with the most to gain, and returns the bytes freed: 0 when no class
// has a page's worth of free slots. It moves slots, so no slice into the store may be in use, and no [Entry]
// that is not held.
func (s *Store) Compact() int64 {
	best, gain := 0, int64(0)
	for class := 1; class < len(sizeClasses); class++ {
		if g := s.reclaimable(class); g > gain {
			best, gain = class, g
		}
	}
	if best == 0 {
		return 0
	}
	sparsest := s.open[best].tail
	for i, number := 0, sparsest; i < sparseSearch && number != 0; i, number = i+1, s.pages[number].prev {
		if s.pages[number].live < s.pages[sparsest].live {
			sparsest = number
		}
	}
	s.evacuate(sparsest)
	return int64(sizeClasses[best].pageBytes)
}

// evacuate moves a page's slots into the other open pages of its class, which have room for them.
func (s *Store) evacuate(number uint32) {
	p := &s.pages[number]
	s.unlink(number)
	s.epoch++
	held := s.heldByRef(func(ref Ref) bool { return uint32(ref>>slotBits) == number })
	size := int(p.slotBytes)
	var (
		window [32]Ref
		hashes [len(window)]uint64
	)
	for next, end := Ref(number<<slotBits), int(p.touched); end > 0; {
		// Each entry costs a cache miss in its table, so a window of them is prefetched together.
		n := 0
		for ; end > 0 && n < len(window); next, end = next+1, end-1 {
			kind := *(*uint8)(s.at(next))
			if kind == slotFree {
				continue
			}
			if kind != slotBlock && s.header(next).table != draftTable {
				hashes[n] = s.Hash(s.Key(next))
				s.TableOf(next).PrefetchBucket(hashes[n])
			}
			window[n] = next
			n++
		}
		for i, from := range window[:n] {
			to := s.move(from, size, hashes[i])
			s.follow(held[from], to)
		}
	}
	s.slotBytes -= int64(p.live) * int64(size)
	s.open[p.class].freeSlots += int(p.live)
	if Checked {
		poison(bytesAt(p.base, int(p.touched)*size))
	}
	s.closePage(number)
}

// move copies a slot to a new one, which it returns, and tells the owner. It does not free the old slot.
func (s *Store) move(from Ref, size int, hash uint64) Ref {
	to := s.alloc(size)
	copy(bytesAt(s.at(to), size), bytesAt(s.at(from), size))
	s.Counts.MovedSlots++
	if block := (*blockHeader)(s.at(to)); block.kind == slotBlock {
		s.handle(block.handle).ref = to
	} else {
		s.Counts.MovedEntries++
		s.relink(from, to, hash)
	}
	return to
}

// relink tells an entry's table, and the store's owner, that it has moved.
func (s *Store) relink(from, to Ref, hash uint64) {
	if table := s.header(to).table; table != draftTable {
		s.tables[table].replace(hash, from, to)
		s.moved(from, to)
	}
}
