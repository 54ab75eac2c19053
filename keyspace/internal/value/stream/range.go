package stream

import (
	"iter"
	"slices"
)

// nodeFor returns the rank of the last node whose base is at most id, or -1.
func (s *Stream) nodeFor(id ID) int {
	if next, ok := id.Next(); ok {
		return s.nodes.Rank(next.key()) - 1
	}
	return s.nodes.Len() - 1
}

// Range yields the entries from first to last, both included, upwards or if reverse downwards. The caller may pause
// between two, but must not add or remove any.
func (s *Stream) Range(first, last ID, reverse bool) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if reverse {
			s.descend(first, last, yield)
		} else {
			s.ascend(first, last, yield)
		}
	}
}

func (s *Stream) ascend(first, last ID, yield func(Entry) bool) {
	cursor := s.nodes.From(max(0, s.nodeFor(first)), false)
	for n := node(cursor.Next()); n != nil; n = cursor.Next() {
		if n.last().Less(first) {
			continue
		}
		r := s.read(n)
		r.seek(first)
		for r.more() {
			if e := r.next(); last.Less(e.ID) || !yield(e) {
				return
			}
		}
	}
}

func (s *Stream) descend(first, last ID, yield func(Entry) bool) {
	offsets := make([]int32, 0, 128)
	cursor := s.nodes.From(s.nodeFor(last), true)
	for n := node(cursor.Next()); n != nil && !n.last().Less(first); n = cursor.Next() {
		r := s.read(n)
		offsets = offsets[:0]
		for data := r.bytes(); r.more(); r.skip(data) {
			offsets = append(offsets, int32(r.at))
		}
		for _, offset := range slices.Backward(offsets) {
			r.at = int(offset)
			if e := r.next(); e.ID.Less(first) || !last.Less(e.ID) && !yield(e) {
				return
			}
		}
	}
}

// Count returns the number of entries from first to last, or most if that is less. It reads only the blocks at the
// two ends of the range.
func (s *Stream) Count(first, last ID, most int, pause func()) int {
	count := 0
	cursor := s.nodes.From(max(0, s.nodeFor(first)), false)
	for n := node(cursor.Next()); n != nil && !last.Less(n.base()); n = cursor.Next() {
		switch {
		case n.last().Less(first):
		case !n.base().Less(first) && !last.Less(n.last()):
			count += n.len()
		default:
			r := s.read(n)
			r.seek(first)
			for data := r.bytes(); count < most && r.more() && !last.Less(r.skip(data)); {
				count++
			}
		}
		if count >= most {
			return most
		}
		pause()
	}
	return count
}

// Get returns the entry with this ID.
func (s *Stream) Get(id ID) (entry Entry, found bool) {
	r, _, found := s.find(id)
	if found {
		entry = r.next()
	}
	return entry, found
}

// Has reports whether there is an entry with this ID.
func (s *Stream) Has(id ID) bool {
	_, _, found := s.find(id)
	return found
}

// find returns a reader whose next entry has this ID, and the rank of its node.
func (s *Stream) find(id ID) (r reader, rank int, found bool) {
	rank = s.nodeFor(id)
	if rank < 0 {
		return r, rank, false
	}
	r = s.read(s.nodes.At(rank))
	return r, rank, r.seek(id)
}

// A Finder is Get for many IDs in a row. It goes on from the last one where it can, so IDs in order cost little.
// It is good until entries are added or removed.
type Finder struct {
	stream   *Stream
	reader   reader
	from, to ID // what lies ahead of the reader
}

// NewFinder returns a Finder of the stream's entries.
func (s *Stream) NewFinder() Finder { return Finder{stream: s, from: MaxID} }

// Get returns the entry with this ID.
func (f *Finder) Get(id ID) (entry Entry, found bool) {
	if id.Less(f.from) || f.to.Less(id) {
		rank := f.stream.nodeFor(id)
		if rank < 0 {
			return entry, false
		}
		n := node(f.stream.nodes.At(rank))
		f.reader, f.to = f.stream.read(n), n.last()
	}
	f.from = id
	if !f.reader.seek(id) {
		return entry, false
	}
	ahead := f.reader
	return ahead.next(), true
}

// FirstID returns the ID of the first entry, or the zero ID.
func (s *Stream) FirstID() ID {
	if s.length == 0 {
		return ID{}
	}
	r := s.read(s.nodes.At(0))
	return r.next().ID
}

// TopID returns the ID of the last entry that is still there, or the zero ID.
func (s *Stream) TopID() (id ID) {
	if s.length == 0 {
		return ID{}
	}
	n := node(s.nodes.At(s.nodes.Len() - 1))
	if n.len() == n.added() {
		return n.last()
	}
	r := s.read(n)
	for data := r.bytes(); r.more(); {
		id = r.skip(data)
	}
	return id
}

// HasAfter reports whether there is an entry with a greater ID.
func (s *Stream) HasAfter(id ID) bool { return id.Less(s.LastID) && id.Less(s.TopID()) }
