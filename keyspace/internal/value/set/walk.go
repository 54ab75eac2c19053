package set

import (
	"math/rand/v2"

	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/container/pack"
)

// A Member is the position of a member. It lasts across compaction, for as long as the set does not change. So the
// store may be compacted in every function that a walk calls, if the entry is held.
type Member struct {
	s        Set
	table    *dict.Table
	position dict.Position // in a table
	at       int           // the offset among packed strings, or the index among integers
}

// Bytes returns the member. An integer is written into digits.
func (m Member) Bytes(digits *pack.Digits) (member []byte) {
	if m.table != nil {
		member, _ = m.table.At(m.position)
		return member
	}
	_, strings, ints := m.s.form()
	if strings == nil {
		return ints.text(m.at, digits)
	}
	member, _ = pack.Next(strings, m.at)
	return member
}

// A cursor walks over the members of a set, or of one bucket.
type cursor struct {
	Member
	buckets dict.Cursor
	next    int // the next value of at
}

func (s Set) cursor() cursor {
	if t := dict.Of(s.e); t != nil {
		return cursor{Member: Member{table: t}, buckets: t.Cursor()}
	}
	return cursor{Member: Member{s: s}}
}

// advance moves to the next member and reports whether there is one.
func (c *cursor) advance() bool {
	if c.table != nil {
		more := c.table.Advance(&c.buckets, 0)
		c.position = c.buckets.Position
		return more
	}
	_, strings, ints := c.s.form()
	c.at = c.next
	if c.at < len(strings) {
		c.next = pack.Skip(strings, c.at, 1)
		return true
	}
	c.next++
	return c.at < ints.len()
}

func (c *cursor) walk(pause func() error, visit func(Member) error) error {
	for c.advance() {
		if err := pause(); err != nil {
			return err
		}
		if err := visit(c.Member); err != nil {
			return err
		}
	}
	return nil
}

// All yields every member, which is valid only until the next. The set must not change meanwhile, but the store may be
// compacted between two members.
func (s Set) All(yield func(member []byte) bool) {
	if t := dict.Of(s.e); t != nil {
		t.All(func(member, _ []byte) bool { return yield(member) })
		return
	}
	c, digits := s.cursor(), new(pack.Digits)
	for more := true; more && c.advance(); {
		more = yield(c.Bytes(digits))
	}
}

// Walk visits every member, and pauses before each.
func (s Set) Walk(pause func() error, visit func(Member) error) error {
	c := s.cursor()
	return c.walk(pause, visit)
}

// WalkBucket is Walk for one step of a scan, as in [dict.Table.Scan]. It visits a packed set whole.
func (s Set) WalkBucket(scanCursor uint64, pause func() error, visit func(Member) error) (next uint64, err error) {
	c := s.cursor()
	if c.table != nil {
		c.buckets, next = c.table.ScanCursor(scanCursor)
	}
	return next, c.walk(pause, visit)
}

// RandomMember returns a uniformly random member of a set that is not empty.
func (s Set) RandomMember() Member {
	t, strings, ints := s.form()
	switch {
	case t != nil:
		return Member{table: t, position: t.RandomPosition()}
	case strings != nil:
		return Member{s: s, at: pack.Skip(strings, 0, rand.IntN(pack.Count(strings)))}
	}
	return Member{s: s, at: rand.IntN(ints.len())}
}

// Random is RandomMember for a caller that does not pause. An integer is written into digits.
func (s Set) Random(digits *pack.Digits) []byte { return s.RandomMember().Bytes(digits) }

// Choose visits n distinct random members, of which there must be so many.
func (s Set) Choose(n int, pause func() error, visit func(Member) error) error {
	if t := dict.Of(s.e); t != nil {
		return t.SamplePositions(n, pause, func(p dict.Position) error { return visit(Member{table: t, position: p}) })
	}
	selection := dict.Selection{Wanted: n, Left: s.Len()}
	return s.Walk(pause, func(m Member) error {
		if selection.Take() {
			return visit(m)
		}
		return nil
	})
}

// ChooseScratch returns the most memory that Choose takes on the Go heap.
func (s Set) ChooseScratch(n int) int {
	if t := dict.Of(s.e); t != nil {
		return t.SampleScratch(n)
	}
	return 0
}
