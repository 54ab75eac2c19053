package jsonpath

import (
	"cmp"
	"slices"

	"ebb/keyspace/internal/value/json"
)

// compareMatches orders locations so that a value comes before those within it.
func (f *Finder) compareMatches(a, b Match) int {
	f.Pacer.Step()
	return slices.Compare(a.At, b.At)
}

// Repeats tells for each match whether an earlier one is the same value.
func (f *Finder) Repeats(matches []Match) ([]bool, error) {
	if len(matches) < 2 {
		return make([]bool, len(matches)), nil
	}
	if err := f.Pacer.Charge(5 * len(matches)); err != nil {
		return nil, err
	}
	repeats, order := make([]bool, len(matches)), make([]int32, len(matches))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(f.compareMatches(matches[a], matches[b]), cmp.Compare(a, b))
	})
	for i := 1; i < len(order); i++ {
		repeats[order[i]] = f.compareMatches(matches[order[i]], matches[order[i-1]]) == 0
	}
	return repeats, nil
}

// Distinct sorts matches so that a value comes before those within it, and drops repeats.
func (f *Finder) Distinct(matches []Match) []Match {
	slices.SortFunc(matches, f.compareMatches)
	return slices.CompactFunc(matches, func(a, b Match) bool { return f.compareMatches(a, b) == 0 })
}

// Outermost is Distinct, less the matches that lie within another.
func (f *Finder) Outermost(matches []Match) []Match {
	kept := matches[:0]
	for _, m := range f.Distinct(matches) {
		if len(kept) == 0 || !within(m.At, kept[len(kept)-1].At) {
			kept = append(kept, m)
		}
		f.Pacer.Step()
	}
	return kept
}

func within(inner, outer json.Location) bool {
	return len(inner) >= len(outer) && slices.Equal(inner[:len(outer)], outer)
}
