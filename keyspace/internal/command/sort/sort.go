package sort

import (
	"bytes"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
)

// A sortPattern leads from an element to a string, or with "->" to a field of a hash.
type sortPattern struct {
	prefix, suffix []byte // of the key, around the element
	field          []byte // nil for a string
	varies         bool   // it has a star, without which it leads nowhere
	itself         bool   // it is "#"
}

func parseSortPattern(text []byte) sortPattern {
	p := sortPattern{itself: string(text) == "#"}
	p.prefix, p.suffix, p.varies = bytes.Cut(text, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// A sorter is one run of SORT.
type sorter struct {
	*call.Call
	by            *sortPattern
	gets          []sortPattern
	offset, count int64
	destination   int // the argument that names it, or 0
	unsorted      bool
	alpha         bool
	descending    bool
	stable        bool   // the source has an order, which equal weights keep under ALPHA
	now           int64  // a key that a pattern leads to counts if it was live then
	key           []byte // room for the keys that patterns lead to
}

func (s *sorter) parse() (err error) {
	s.count = -1
	for i := 2; i < len(s.Args) && err == nil; i++ {
		switch left := len(s.Args) - i - 1; {
		case s.Is(i, "asc"), s.Is(i, "desc"):
			s.descending = s.Is(i, "desc")
		case s.Is(i, "alpha"):
			s.alpha = true
		case s.Is(i, "limit") && left >= 2:
			s.offset, s.count, err = s.TwoInts(i + 1)
			i += 2
		case s.Is(i, "store") && left >= 1 && s.Spec.Is(call.Write):
			i++
			s.destination = i
		case s.Is(i, "by") && left >= 1:
			i++
			s.by = new(parseSortPattern(s.Arg(i)))
			s.unsorted = s.unsorted || !s.by.varies
		case s.Is(i, "get") && left >= 1:
			i++
			s.gets = append(s.gets, parseSortPattern(s.Arg(i)))
		default:
			err = call.ErrSyntax
		}
	}
	if s.gets == nil {
		s.gets = []sortPattern{{itself: true}}
	}
	return err
}

// SORT key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA] [STORE destination]
func sortCommand(c *call.Call) error {
	s := sorter{Call: c, now: c.Clock.Now()}
	if err := s.parse(); err != nil {
		return err
	}
	source, _ := c.DB.Read(c.Arg(1), db.Any)
	length, err := lengthOf(source)
	if err != nil {
		return err
	}
	for _, p := range sortPatterns(c.Args) {
		c.DB.PinPattern(p.Pattern)
	}
	// A set's own order differs from run to run, which would show in a script, or when the log is replayed.
	if length > 0 && source.Type() == store.Set && s.unsorted && (s.destination != 0 || s.InScript()) {
		s.unsorted, s.alpha, s.by = false, true, nil
	}
	s.stable = length > 0 && source.Type() != store.Set
	first, n := s.window(length)
	elements := func(visit visitor) error { return s.walk(source, first, n, s.descending, visit) }
	if !s.unsorted {
		c.Expect(length)
		elements, err = s.sorted(source, length)
		if err != nil {
			return err
		}
	}
	if s.destination != 0 {
		return s.store(elements, n)
	}
	return s.reply(elements, n)
}

// follow returns what a pattern leads to from an element, or nil. That is good until the next call or yield.
func (s *sorter) follow(p *sortPattern, element []byte) []byte {
	if p.itself {
		return element
	}
	if !p.varies {
		return nil
	}
	s.Charge(1)
	s.key = append(append(append(s.key[:0], p.prefix...), element...), p.suffix...)
	if p.field == nil {
		return call.StringBytes(s.DB.Glance(s.key, store.String, s.now))
	}
	value, _ := s.DB.HashAt(s.DB.Glance(s.key, store.Hash, s.now), s.now).Get(p.field)
	return value
}

// values visits what each GET leads to from each element, which may be nil. visit may yield.
func (s *sorter) values(elements func(visitor) error, visit visitor) error {
	var kept []byte
	return elements(func(element []byte) (err error) {
		if len(s.gets) > 1 {
			kept = append(kept[:0], element...)
			element = kept[:len(kept):len(kept)]
		}
		if element == nil {
			element = []byte{}
		}
		for i := 0; i < len(s.gets) && err == nil; i++ {
			err = visit(s.follow(&s.gets[i], element))
		}
		return err
	})
}

func (s *sorter) reply(elements func(visitor) error, n int) error {
	s.Stream()
	s.Reply.Array(n * len(s.gets))
	return s.values(elements, func(value []byte) error {
		if value != nil {
			return s.Bulk(value)
		}
		s.Reply.Null()
		return s.Step()
	})
}

// maxSortedBytes bounds a stored result where maxmemory does not, since GET can make it any multiple of the data.
const maxSortedBytes = 4 << 30

func (s *sorter) store(elements func(visitor) error, n int) error {
	// The result is measured first, so that nothing is evicted for one that cannot fit.
	bytes := 0
	err := s.values(elements, func(value []byte) error {
		bytes += 1 + len(value)
		if bytes > maxSortedBytes {
			return db.ErrOOM
		}
		return s.Step()
	})
	if err != nil {
		return err
	}
	if s.Limits.List.CompressDepth == 0 && !s.DB.AffordsDraft(bytes/4*3) { // short text is packed to three quarters
		return db.ErrOOM
	}
	draft := s.DB.Draft(store.List)
	result := list.Of(draft)
	err = s.values(elements, func(value []byte) error {
		err := s.DB.ReserveDraft(draft, result.Growth(s.Limits.List, value))
		if err == nil {
			result.Push(list.Back, value, s.Limits.List)
			s.SpendBytes(len(value))
		}
		return err
	})
	if err != nil {
		return err
	}
	return s.StoreResult(s.Arg(s.destination), draft, n*len(s.gets), db.EventList, "sortstore")
}

// window returns the first and the number of the elements that LIMIT leaves of so many.
func (s *sorter) window(length int) (first, n int) {
	first = int(min(max(s.offset, 0), int64(length)))
	if s.count < 0 {
		return first, length - first
	}
	return first, int(min(s.count, int64(length-first)))
}
