package stream

// Delete removes an entry, and reports whether it was there.
func (s *Stream) Delete(id ID) bool {
	rank := s.nodeFor(id)
	if rank < 0 {
		return false
	}
	for r := s.read(s.nodes.At(rank)); r.more(); {
		if at := r.at; r.next().ID == id {
			s.cut(rank, 1, at, r.at)
			if s.MaxDeletedID.Less(id) {
				s.MaxDeletedID = id
			}
			return true
		}
	}
	return false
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

// Trim removes old entries and returns how many.
func (s *Stream) Trim(t Trim) int {
	before := s.length
	tooOld := func(id ID) bool { return !t.ByID || id.Less(t.MinID) }
	for s.length > t.MaxLen {
		n := node(s.nodes.At(0))
		if t.Limit > 0 && before-s.length+n.len() > t.Limit {
			break
		}
		if s.length-n.len() >= t.MaxLen && tooOld(n.last()) {
			s.cut(0, n.len(), 0, 0)
			continue
		}
		if !t.Approximate {
			r := s.read(n)
			from, to, entries := r.at, r.at, 0
			for r.more() && s.length-entries > t.MaxLen && tooOld(r.next().ID) {
				to, entries = r.at, entries+1
			}
			s.cut(0, entries, from, to)
		}
		break
	}
	return before - s.length
}
