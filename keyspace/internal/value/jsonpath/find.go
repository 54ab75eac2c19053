package jsonpath

import (
	"cmp"
	"errors"
	"slices"

	"ebb/keyspace/internal/value/json"
)

// Work is counted in values looked at. A search may do a fixed amount and some more for each byte of the
// document, which is ample for any path that goes over a document a few times.
const (
	baseWork    = 2 << 20
	workPerByte = 8
	maxMatches  = 10 << 20
)

var (
	errTooCostly = errors.New("JSONPath takes too much work for the size of the document")
	errTooMany   = errors.New("JSONPath matches more than 10485760 values")
)

// A Match is a value that a path names.
type Match struct {
	json.Value
	At json.Location
}

// A Finder makes the searches of one command, and bounds their work together. Its zero value is ready.
type Finder struct {
	// Unbounded lifts the bound on work.
	Unbounded bool

	root    json.Value
	work    int // done, less what the documents have allowed
	err     error
	at      json.Location
	matches []Match
	steps   []json.Step // room for the locations of matches
}

// Open makes root, a document of about size bytes, the one to search.
func (f *Finder) Open(root json.Value, size int) {
	f.root = root
	f.work = max(0, f.work) - workPerByte*size
}

// Each visits the values that a path matches, until visit returns false.
func (f *Finder) Each(p Path, visit func(json.Value) bool) error {
	f.walk(f.root, p.segments, visit)
	return f.err
}

// First returns the first value that a path matches.
func (f *Finder) First(p Path) (first json.Value, found bool, err error) {
	err = f.Each(p, func(v json.Value) bool {
		first, found = v, true
		return false
	})
	return first, found, err
}

// All returns what a path matches.
func (f *Finder) All(p Path) ([]Match, error) {
	f.matches = nil
	err := f.Each(p, func(v json.Value) bool {
		if len(f.matches) == maxMatches {
			f.err = errTooMany
		}
		if cap(f.steps)-len(f.steps) < len(f.at) {
			f.steps = make([]json.Step, 0, min(2*cap(f.steps), 1<<16)+len(f.at))
		}
		f.steps = append(f.steps, f.at...)
		f.matches = append(f.matches, Match{v, slices.Clip(f.steps[len(f.steps)-len(f.at):])})
		return f.spend(1 + len(f.at)/4)
	})
	return f.matches, err
}

// Spend counts work that the caller has done on a match, and returns an error if all of it is too much.
func (f *Finder) Spend(work int) error {
	f.spend(work)
	return f.err
}

// spend reports whether the search may go on.
func (f *Finder) spend(work int) bool {
	f.work += work
	if f.work > baseWork && f.err == nil && !f.Unbounded {
		f.err = errTooCostly
	}
	return f.err == nil
}

// walk visits what segments match from v on, and reports whether the search goes on.
func (f *Finder) walk(v json.Value, segments []segment, visit func(json.Value) bool) bool {
	if !f.spend(1) {
		return false
	}
	if len(segments) == 0 {
		return visit(v)
	}
	s, rest := &segments[0], segments[1:]
	if !v.Kind().IsContainer() {
		// As in RedisJSON, a filter tests a scalar itself. Under ".." its container has done so already.
		if only := &s.selectors[0]; only.kind == byFilter && !s.descend && f.holds(only.filter, v) {
			return f.walk(v, rest, visit)
		}
		return f.err == nil
	}
	for i := range s.selectors {
		if !f.choose(&s.selectors[i], v, rest, visit) {
			return false
		}
	}
	return !s.descend || v.Each(func(it json.Item) bool { return f.enter(it, segments, visit) })
}

func (f *Finder) enter(it json.Item, segments []segment, visit func(json.Value) bool) bool {
	f.at = append(f.at, it.Step)
	more := f.walk(it.Value, segments, visit)
	f.at = f.at[:len(f.at)-1]
	return more
}

// choose walks on from the items of a container that s selects.
func (f *Finder) choose(s *selector, v json.Value, rest []segment, visit func(json.Value) bool) bool {
	if s.kind >= byWildcard {
		return f.spend(1) && v.Each(func(it json.Item) bool {
			if s.kind == byFilter && !f.holds(s.filter, it.Value) {
				return f.err == nil
			}
			return f.enter(it, rest, visit)
		})
	}
	if isObject := v.Kind() == json.Object; isObject != (s.kind == byName) {
		return f.spend(1)
	}
	if !f.spend(1 + v.SearchCost() + len(s.name)/16) {
		return false
	}
	if s.kind == byName {
		it, found := v.Member(s.name)
		return !found || f.enter(it, rest, visit)
	}
	n := v.Len()
	start, end := fromEnd(s.start, n), min(n, fromEnd(s.end, n))
	if s.kind == byIndex {
		return start < 0 || start >= n || f.enter(v.At(json.Step(start)), rest, visit)
	}
	more := true
	start = max(0, start)
	if start < end {
		v.EachFrom(json.Step(start), func(it json.Item) bool {
			if (int(it.Step)-start)%s.step == 0 {
				more = f.enter(it, rest, visit)
			} else {
				more = f.spend(1)
			}
			return more && int(it.Step)+1 < end
		})
	}
	return more
}

func fromEnd(index, n int) int {
	if index < 0 {
		return index + n
	}
	return index
}

// Repeats tells for each match whether an earlier one is the same value.
func Repeats(matches []Match) []bool {
	repeats := make([]bool, len(matches))
	if len(matches) < 2 {
		return repeats
	}
	order := make([]int, len(matches))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(slices.Compare(matches[a].At, matches[b].At), a-b) })
	for i := 1; i < len(order); i++ {
		repeats[order[i]] = slices.Equal(matches[order[i]].At, matches[order[i-1]].At)
	}
	return repeats
}

// Distinct sorts matches so that a value comes before those within it, and drops repeats.
func Distinct(matches []Match) []Match {
	slices.SortFunc(matches, func(a, b Match) int { return slices.Compare(a.At, b.At) })
	return slices.CompactFunc(matches, func(a, b Match) bool { return slices.Equal(a.At, b.At) })
}

// Outermost is Distinct, less the matches that lie within another.
func Outermost(matches []Match) []Match {
	kept := matches[:0]
	for _, m := range Distinct(matches) {
		if len(kept) == 0 || !within(m.At, kept[len(kept)-1].At) {
			kept = append(kept, m)
		}
	}
	return kept
}

func within(inner, outer json.Location) bool {
	return len(inner) >= len(outer) && slices.Equal(inner[:len(outer)], outer)
}
