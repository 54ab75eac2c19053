package jsonpath

import (
	"errors"
	"io"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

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
		if current.IsLarge() { // else v lies in the cell of current, which outlasts the test
			value = v.Detach()
		}
		found++
		return found < 2
	})
	return value, found
}

func (f *Finder) compare(t *test, a, b json.Value) bool {
	var order int
	switch kind := a.Kind(); {
	case t.operator == matches:
		return kind == json.String && b.Kind() == json.String && f.match(&t.pattern, b, a)
	case kind.IsNumber() && b.Kind().IsNumber():
		order = json.CompareNumbers(a, b)
	case kind != b.Kind():
		return t.operator == notEqual
	case kind == json.String:
		f.spend(min(a.Len(), b.Len()) / 64)
		order = json.CompareStrings(a, b)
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
	workPerMatch    = 256 // the most that a match does without pauses
	// Building a class can go over much of Unicode, when it ignores case or names a script.
	workPerClassRange = 32 << 10
)

var errLongPattern = errors.New("JSONPath regular expression is longer than 4 KB")

// match reports whether text has a match of the regular expression source. An invalid one matches nothing.
func (f *Finder) match(p *pattern, source, text json.Value) bool {
	if source.Len() > maxPatternBytes {
		f.err = errLongPattern
		return false
	}
	if p.size == 0 || string(source.Bytes()) != p.source {
		*p = f.compile(string(source.Bytes()))
	}
	work := text.Len() * p.size / 16
	if !f.spend(source.Len()/64+work) || p.compiled == nil {
		return false
	}
	if f.Pacer != nil && work > workPerMatch {
		return p.compiled.MatchReader(&pausingReader{text: text, pacer: f.Pacer})
	}
	return p.compiled.Match(text.Bytes())
}

// A pausingReader lets a match of a long String pause.
type pausingReader struct {
	text  json.Value
	at    int
	pacer *json.Pacer
}

func (r *pausingReader) ReadRune() (c rune, size int, err error) {
	r.pacer.Step()
	if r.at == r.text.Len() {
		return 0, 0, io.EOF
	}
	c, size = utf8.DecodeRune(r.text.Bytes()[r.at:])
	r.at += size
	return c, size, nil
}

func (f *Finder) compile(source string) pattern {
	p := pattern{source: source, size: 1}
	ranges := strings.Count(source, `\p`) + strings.Count(source, `\P`)
	if strings.Contains(source, "(?") {
		ranges += strings.Count(source, "-")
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
