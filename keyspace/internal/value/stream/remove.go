package stream

// Delete removes an entry, and reports whether it was there.
func (s *Stream) Delete(id ID) bool {
	r, rank, found := s.find(id)
	if !found {
		return false
	}
	from := r.at
	r.skip(r.bytes())
	s.cut(rank, 1, from, r.at)
	if s.MaxDeletedID.Less(id) {
		s.MaxDeletedID = id
	}
	return true
}

// cut removes so many entries, which lie between two offsets, from the node of a rank.
func (s *Stream) cut(rank, entries, from, to int) {
	n := node(s.nodes.At(rank))
	s.length -= entries
	if entries == n.len() {
		s.Free(n.block())
		s.nodes.DeleteRange(rank, rank+1)
		return
	}
	n.setLen(n.len() - entries)
	s.Splice(n.block(), from, to-from, 0)
}

// A Trim says which of the oldest entries to remove: those beyond MaxLen that are also below MinID.
type Trim struct {
	MaxLen      int  // 0 to trim by ID alone
	MinID       ID   // for ByID
	ByID        bool // whether MinID counts
	Approximate bool // remove whole nodes only
	Limit       int  // the most entries to remove, or 0 for no limit
}

// Allows reports whether the trim's MinID lets it remove an entry.
func (t Trim) Allows(id ID) bool { return !t.ByID || id.Less(t.MinID) }

// Excess returns how many of the oldest entries a trim removes.
func (s *Stream) Excess(t Trim, pause func()) int {
	excess, most := 0, s.length-t.MaxLen
	for cursor := s.nodes.From(0, false); excess < most; pause() {
		n := node(cursor.Next())
		if t.Limit > 0 && excess+n.len() > t.Limit {
			break
		}
		if excess+n.len() <= most && t.Allows(n.last()) {
			excess += n.len()
			continue
		}
		if !t.Approximate {
			r := s.read(n)
			for data := r.bytes(); excess < most && r.more() && t.Allows(r.skip(data)); {
				excess++
			}
		}
		break
	}
	return excess
}

// RemoveOldest removes the first count entries.
func (s *Stream) RemoveOldest(count int, pause func()) {
	for count > 0 {
		n := node(s.nodes.At(0))
		if count >= n.len() {
			count -= n.len()
			s.cut(0, n.len(), 0, 0)
			pause()
			continue
		}
		r := s.read(n)
		from, data := r.at, r.bytes()
		for range count {
			r.skip(data)
		}
		s.cut(0, count, from, r.at)
		return
	}
}
