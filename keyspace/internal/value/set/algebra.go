package set

import (
	"cmp"
	"slices"

	"ebb/keyspace/internal/container/pack"
)

// An Operator combines sets.
type Operator uint8

// The operators. Subtract takes the other sets from the first.
const (
	Unite Operator = iota
	Intersect
	Subtract
)

// maxLookupsPerMember bounds the average work of finding a result without building it.
const maxLookupsPerMember = 4

// A Combination is the result of an operator on sets, which must not change while it is in use.
type Combination struct {
	operator Operator
	sets     []Set
	members  int // of all the sets
	lookups  int // the most that Walk needs
}

// Combine returns the combination of at least one set. It reorders sets.
func Combine(operator Operator, sets []Set) Combination {
	smallestFirst := func(a, b Set) int { return cmp.Compare(a.Len(), b.Len()) }
	largestFirst := func(a, b Set) int { return smallestFirst(b, a) }
	switch operator {
	case Unite:
		slices.SortStableFunc(sets, largestFirst) // each set is looked up in those before it
	case Intersect:
		slices.SortFunc(sets, smallestFirst) // the fewest candidates, then the set that rules out the most
	case Subtract:
		slices.SortFunc(sets[1:], largestFirst)
	}
	for operator != Intersect && len(sets) > 1 && sets[len(sets)-1].Len() == 0 {
		sets = sets[:len(sets)-1]
	}
	c := Combination{operator: operator, sets: sets}
	for i, s := range sets {
		c.members += s.Len()
		c.lookups += i * s.Len()
	}
	if operator != Unite {
		c.lookups = sets[0].Len() * (len(sets) - 1)
	}
	return c
}

// Walkable reports whether Walk takes time in proportion to the sets. If not, Build is quicker.
func (c Combination) Walkable() bool { return c.lookups <= maxLookupsPerMember*c.members }

// Walk visits each member of the result once, always in the same order. It needs no memory.
func (c Combination) Walk(pause func() error, visit func(Member) error) error {
	if c.operator != Unite {
		return walkIf(c.sets[0], c.sets[1:], c.operator == Intersect, pause, visit)
	}
	for i, s := range c.sets {
		if err := walkIf(s, c.sets[:i], false, pause, visit); err != nil {
			return err
		}
	}
	return nil
}

// walkIf visits the members of s that are in all of others, or if inAll is false in none of them.
func walkIf(s Set, others []Set, inAll bool, pause func() error, visit func(Member) error) error {
	var digits pack.Digits
	return s.Walk(pause, func(m Member) error {
		for i, other := range others {
			if i > 0 {
				if err := pause(); err != nil {
					return err
				}
			}
			if other.Has(m.Bytes(&digits)) != inAll {
				return nil
			}
		}
		return visit(m)
	})
}

// Build fills an empty set with the result. Before each addition it calls reserve with the most that it adds to the
// store's accounts. After an error the set can only be freed.
func (c Combination) Build(result Set, limits Limits, pause func() error, reserve func(bytes int) error) error {
	var digits pack.Digits
	add := func(m Member) error {
		if err := reserve(result.Growth(limits, m.Bytes(&digits))); err != nil {
			return err
		}
		result.Add(m.Bytes(&digits), limits)
		return nil
	}
	if c.operator != Unite && c.Walkable() {
		return c.Walk(pause, add)
	}
	// Start from the first set, and add or remove the members of each other one.
	apply, rest := add, c.sets
	if c.operator == Subtract || c.sets[0].Len() > max(limits.Integers, limits.Strings) {
		if err := result.copyOf(c.sets[0], pause, reserve); err != nil {
			return err
		}
		rest = rest[1:]
	}
	if c.operator == Subtract {
		apply = func(m Member) error {
			result.Remove(m.Bytes(&digits))
			return nil
		}
	}
	for _, s := range rest {
		if err := s.Walk(pause, apply); err != nil {
			return err
		}
	}
	return nil
}

// copyOf fills an empty set with the members of src. Others may use reserved memory during a pause, so it reserves
// what is left to copy after each.
func (s Set) copyOf(src Set, pause func() error, reserve func(bytes int) error) error {
	size := src.e.Size()
	if err := reserve(size); err != nil {
		return err
	}
	return CopyInSteps(s.e, src.e, func() error {
		if err := pause(); err != nil {
			return err
		}
		return reserve(max(0, size-s.e.Size()))
	})
}
