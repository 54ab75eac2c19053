package jsonpath

import (
	"bytes"
	"errors"
	"regexp"
	"regexp/syntax"

	"ebb/keyspace/internal/value/json"
)

// holds reports whether a test is true of the current value. It is false once the search has failed.
func (f *Finder) holds(t *test, current json.Value) bool {
	if !f.spend(1) {
		return false
	}
	switch t.operator {
	case allOf, anyOf:
		decisive := t.operator == anyOf
		for _, part := range t.tests {
			if f.holds(part, current) == decisive {
				return decisive
			}
		}
		return !decisive
	case not:
		return !f.holds(t.tests[0], current) && f.err == nil
	}
	a, found := f.evaluate(&t.left, current)
	if t.operator == exists {
		return found > 0
	}
	b, foundRight := f.evaluate(&t.right, current)
	if found != 1 || foundRight != 1 {
		return t.operator == notEqual && f.err == nil
	}
	return f.compare(t, a, b)
}

// evaluate returns the value of a term, and whether it has none, one, or two and more.
func (f *Finder) evaluate(t *term, current json.Value) (value json.Value, found int) {
	switch t.origin {
	case literal:
		return t.value, 1
	case fromRoot:
		current = f.root
	}
	f.walk(current, t.segments, func(v json.Value) bool {
		value = v
		found++
		return found < 2
	})
	return value, found
}

func (f *Finder) compare(t *test, a, b json.Value) bool {
	var order int
	switch kind := a.Kind(); {
	case t.operator == matches:
		return kind == json.String && b.Kind() == json.String && f.match(&t.pattern, b.Bytes(), a.Bytes())
	case kind.IsNumber() && b.Kind().IsNumber():
		order = json.CompareNumbers(a, b)
	case kind != b.Kind():
		return t.operator == notEqual
	case kind == json.String:
		f.spend(min(a.Len(), b.Len()) / 64)
		order = bytes.Compare(a.Bytes(), b.Bytes())
	case kind == json.Boolean && a.Bool() != b.Bool():
		order = -1
		if a.Bool() {
			order = 1
		}
	case kind.IsContainer():
		return t.operator <= notEqual && json.EqualCounting(a, b, &f.work) == (t.operator == equal)
	}
	switch t.operator {
	case equal:
		return order == 0
	case notEqual:
		return order != 0
	case lessOrEqual:
		return order <= 0
	case greaterOrEqual:
		return order >= 0
	case less:
		return order < 0
	}
	return order > 0
}

// A pattern is the regular expression that a test used last.
type pattern struct {
	source   string
	compiled *regexp.Regexp // nil if the source is not valid
	size     int            // in instructions; 0 before the first use
}

const (
	maxPatternBytes = 4 << 10
	workPerPattern  = 256
	// Building a class can go over much of Unicode, when it ignores case or names a script.
	workPerClassRange = 32 << 10
)

var errLongPattern = errors.New("JSONPath regular expression is longer than 4 KB")

// match reports whether text has a match of the regular expression source. An invalid one matches nothing.
func (f *Finder) match(p *pattern, source, text []byte) bool {
	if p.size == 0 || string(source) != p.source {
		*p = f.compile(source)
	}
	return f.spend(len(source)/64+len(text)*p.size/16) && p.compiled != nil && p.compiled.Match(text)
}

func (f *Finder) compile(source []byte) pattern {
	if len(source) > maxPatternBytes {
		f.err = errLongPattern
		return pattern{}
	}
	p := pattern{source: string(source), size: 1}
	ranges := bytes.Count(source, []byte(`\p`)) + bytes.Count(source, []byte(`\P`))
	if bytes.Contains(source, []byte("(?")) {
		ranges += bytes.Count(source, []byte("-"))
	}
	if !f.spend(workPerPattern + 16*len(source) + ranges*workPerClassRange) {
		return p
	}
	tree, err := syntax.Parse(p.source, syntax.Perl)
	if err != nil {
		return p
	}
	p.size = programSize(tree)
	if f.spend(32 * p.size) {
		p.compiled, _ = regexp.Compile(p.source)
	}
	return p
}

// programSize estimates the instructions that a regular expression compiles to.
func programSize(re *syntax.Regexp) int {
	size := 1
	if re.Op == syntax.OpLiteral {
		size = len(re.Rune)
	}
	for _, sub := range re.Sub {
		size += programSize(sub)
	}
	if re.Op == syntax.OpRepeat {
		size *= max(1, re.Min, re.Max)
	}
	return size
}
