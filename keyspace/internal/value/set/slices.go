package set

import (
	"cmp"
	"iter"
	"slices"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// Intersection yields the members that all sets have. It reorders sets.
func Intersection(sets []Set) iter.Seq[[]byte] {
	// The smallest set has the fewest candidates, and the next smallest rules out the most.
	slices.SortFunc(sets, func(a, b Set) int { return cmp.Compare(a.Len(), b.Len()) })
	return func(yield func([]byte) bool) {
		for member := range sets[0].All {
			if !slices.ContainsFunc(sets[1:], func(s Set) bool { return !s.Has(member) }) && !yield(member) {
				return
			}
		}
	}
}

// AddUnion adds the members of sets, none of which is s.
func (s Set) AddUnion(sets []Set, maxIntegers int) {
	for _, other := range sets {
		for member := range other.All {
			s.Add(member, maxIntegers)
		}
	}
}

// SetDifference fills an empty set with the members of first that none of the others has.
func (s Set) SetDifference(first Set, others []Set, maxIntegers int) {
	total := 0
	for _, other := range others {
		total += other.Len()
	}
	// Either look each candidate up in all the others, or look each member of the others up once.
	if first.Len()*len(others) > first.Len()+total {
		Copy(s.e, first.e)
		for _, other := range others {
			for member := range other.All {
				s.Remove(member)
			}
		}
		return
	}
	for member := range first.All {
		if !slices.ContainsFunc(others, func(other Set) bool { return other.Has(member) }) {
			s.Add(member, maxIntegers)
		}
	}
}

// Scan is WalkBucket without pauses. A member is valid only until the next.
func (s Set) Scan(cursor uint64, visit func(member []byte)) uint64 {
	next, _ := s.WalkBucket(cursor, store.NoPause, visitSlices(visit))
	return next
}

// Sample is Choose without pauses. A member is valid only until the next.
func (s Set) Sample(n int, visit func(member []byte)) {
	_ = s.Choose(n, store.NoPause, visitSlices(visit))
}

func visitSlices(visit func(member []byte)) func(Member) error {
	digits := new(pack.Digits)
	return func(m Member) error {
		visit(m.Bytes(digits))
		return nil
	}
}
