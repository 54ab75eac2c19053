// Package jsonpath finds values in JSON documents, by JSONPath or by RedisJSON's legacy dotted paths.
//
// A path is a list of segments. Each segment applies its selectors (a name, an index, a slice, a wildcard or a
// filter) to what the segments before it matched, or, after "..", to that and to all within it.
package jsonpath

import (
	"encoding/binary"
	"slices"
	"strings"

	"ebb/keyspace/internal/value/json"
)

// A Path is a parsed path.
type Path struct {
	segments []segment
	// Legacy tells a path that does not begin with "$": commands answer it with one result instead of a list.
	Legacy bool
}

type segment struct {
	descend   bool
	selectors []selector
}

type selectorKind uint8

const (
	byName selectorKind = iota
	byIndex
	bySlice
	byWildcard
	byFilter
)

type selector struct {
	kind             selectorKind
	name             []byte
	start, end, step int // an index is a start
	filter           *test
}

type operator uint8

const (
	exists operator = iota
	equal
	notEqual
	lessOrEqual
	greaterOrEqual
	less
	greater
	matches
	allOf
	anyOf
	not
)

// A test is a filter's condition: an operator on two terms, or on other tests.
type test struct {
	operator    operator
	left, right term
	tests       []*test
	pattern     pattern
}

type origin uint8

const (
	literal origin = iota
	fromCurrent
	fromRoot
)

type term struct {
	origin   origin
	value    json.Value
	segments []segment
}

// IsRoot reports whether the path names the whole document.
func (p Path) IsRoot() bool { return len(p.segments) == 0 }

// IsStatic reports whether the path is only single names and indexes, so that it names one place.
func (p Path) IsStatic() bool {
	return !slices.ContainsFunc(p.segments, func(s segment) bool {
		return s.descend || len(s.selectors) > 1 || s.selectors[0].kind > byIndex
	})
}

// Parent splits a static path, not the root, into that of a container and a last name, unless it ends in an index.
func (p Path) Parent() (parent Path, name []byte, isName bool) {
	n := len(p.segments) - 1
	last := p.segments[n].selectors[0]
	return Path{segments: p.segments[:n]}, last.name, last.kind == byName
}

// Independent reports whether the paths are sure to name places of which none lies within another.
func Independent(paths []Path) bool {
	routes := make([]string, len(paths))
	for i, p := range paths {
		if !p.IsStatic() {
			return false
		}
		var route []byte
		for _, s := range p.segments {
			s := s.selectors[0]
			if s.start < 0 {
				return false
			}
			route = binary.AppendUvarint(append(route, byte(s.kind)), uint64(s.start+len(s.name)))
			route = append(route, s.name...)
		}
		routes[i] = string(route)
	}
	slices.Sort(routes)
	for i := 1; i < len(routes); i++ {
		if strings.HasPrefix(routes[i], routes[i-1]) {
			return false
		}
	}
	return true
}
