package jsonpath

import (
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
	// Pacer is that of the documents, if they have one.
	Pacer *json.Pacer

	root  json.Value
	work  int // done, less what the documents have allowed
	err   error
	at    json.Location
	steps []json.Step // room for the locations of matches
}

// Open makes root, a document of about size bytes, the one to search.
func (f *Finder) Open(root json.Value, size int) {
	f.root = root
	f.work = max(0, f.work) - workPerByte*size
}

// Each visits the values that a path matches, until visit returns false. One that is to outlast its visit needs Detach.
func (f *Finder) Each(p Path, visit func(json.Value) bool) error {
	f.walk(f.root, p.segments, visit)
	return f.err
}

// First returns the first value that a path matches.
func (f *Finder) First(p Path) (first json.Value, found bool, err error) {
	err = f.Each(p, func(v json.Value) bool {
		first, found = v.Detach(), true
		return false
	})
	return first, found, err
}

// All returns what a path matches.
func (f *Finder) All(p Path) ([]Match, error) {
	var matches []Match
	if f.Pacer != nil && !p.IsStatic() {
		// Counting first takes time, but spares the memory of growing by steps.
		n, err := f.Count(p)
		if err == nil {
			matches, err = json.Grow(f.Pacer, matches, min(n, maxMatches))
		}
		if err != nil {
			return nil, err
		}
	}
	err := f.Each(p, func(v json.Value) bool {
		f.err = f.Pacer.Charge(v.DetachedSize() + 8*len(f.at))
		if len(matches) == maxMatches {
			f.err = errTooMany
		}
		if cap(f.steps)-len(f.steps) < len(f.at) {
			f.steps = make([]json.Step, 0, min(2*cap(f.steps), 1<<16)+len(f.at))
		}
		f.steps = append(f.steps, f.at...)
		matches = append(matches, Match{v.Detach(), slices.Clip(f.steps[len(f.steps)-len(f.at):])})
		return f.spend(1 + len(f.at)/4)
	})
	return matches, err
}

// Count returns how many values a path matches. The work is not held against a search that follows.
func (f *Finder) Count(p Path) (n int, err error) {
	err = f.Rehearse(func() error {
		return f.Each(p, func(json.Value) bool {
			n++
			return true
		})
	})
	return n, err
}

// Rehearse runs searches that will be made again, and then forgets their work. If they stay within the bound
// now, they will the next time too.
func (f *Finder) Rehearse(search func() error) error {
	before := f.work
	err := search()
	f.work = before
	return err
}

// Spend counts work that the caller has done on a match, and returns an error if all of it is too much.
func (f *Finder) Spend(work int) error {
	f.spend(work)
	return f.err
}

// spend reports whether the search may go on.
func (f *Finder) spend(work int) bool {
	f.Pacer.Step()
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
	return !s.descend || v.Each(func(it json.Item) bool { return f.enter(it.Value, it.Step, segments, visit) })
}

func (f *Finder) enter(item json.Value, step json.Step, segments []segment, visit func(json.Value) bool) bool {
	f.at = append(f.at, step)
	more := f.walk(item, segments, visit)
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
			return f.enter(it.Value, it.Step, rest, visit)
		})
	}
	if isObject := v.Kind() == json.Object; isObject != (s.kind == byName) {
		return f.spend(1)
	}
	if !f.spend(1 + v.SearchCost() + len(s.name)/16) {
		return false
	}
	if s.kind == byName {
		member, step, found := v.Member(s.name)
		return !found || f.enter(member, step, rest, visit)
	}
	n := v.Len()
	start, end := fromEnd(s.start, n), min(n, fromEnd(s.end, n))
	if s.kind == byIndex {
		return start < 0 || start >= n || f.enter(v.Child(json.Step(start)), json.Step(start), rest, visit)
	}
	more := true
	start = max(0, start)
	if start < end {
		v.EachFrom(json.Step(start), func(it json.Item) bool {
			if (int(it.Step)-start)%s.step == 0 {
				more = f.enter(it.Value, it.Step, rest, visit)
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
