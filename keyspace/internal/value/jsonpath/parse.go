package jsonpath

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"ebb/keyspace/internal/value/json"
)

const (
	maxPathBytes   = 64 << 10
	maxFilterDepth = 32
)

var (
	errTooLong = errors.New("JSONPath is longer than 64 KB")
	errTooDeep = errors.New("JSONPath filters nest more than 32 levels")
)

// IsLegacy reports whether text is meant as a legacy path. There "$a" is a member's name.
func IsLegacy(text []byte) bool {
	return len(text) == 0 || text[0] != '$' || len(text) > 1 && text[1] != '.' && text[1] != '['
}

// Parse reads a path, which then refers to text.
func Parse(text []byte) (Path, error) {
	switch {
	case len(text) > maxPathBytes:
		return Path{}, errTooLong
	case !utf8.Valid(text):
		return Path{}, json.ErrEncoding
	}
	path, p := Path{Legacy: IsLegacy(text)}, parser{text: text}
	if string(text) == "." || string(text) == "$" {
		return path, nil
	}
	path.segments = make([]segment, 0, 4)
	if !path.Legacy {
		p.at++
	} else if !p.sees(".") && !p.sees("[") {
		path.segments = append(path.segments, p.afterDot())
	}
	path.segments = p.segments(path.segments)
	p.skipSpace()
	if p.at < len(text) {
		p.expected("'.', '..', '['")
	}
	return path, p.err
}

// A parser keeps its first error, and sees only the end of the text after it.
type parser struct {
	text  []byte
	at    int
	depth int
	err   error
	spare []selector
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err, p.at = err, len(p.text)
	}
}

func (p *parser) expected(what string) {
	const shown = 64
	before, after := p.text[max(0, p.at-shown):p.at], p.text[p.at:min(len(p.text), p.at+shown)]
	p.fail(fmt.Errorf("Error occurred at position %d, %s, expected one of the following: %s",
		p.at, strconv.Quote(string(before)+" ---->>>> "+string(after)), what))
}

func (p *parser) skipSpace() {
	for p.at < len(p.text) && p.text[p.at] == ' ' {
		p.at++
	}
}

func (p *parser) sees(token string) bool {
	p.skipSpace()
	return len(p.text)-p.at >= len(token) && string(p.text[p.at:p.at+len(token)]) == token
}

func (p *parser) take(token string) bool {
	if !p.sees(token) {
		return false
	}
	p.at += len(token)
	return true
}

func (p *parser) need(token string) {
	if !p.take(token) {
		p.expected("'" + token + "'")
	}
}

// run takes the bytes for which ok is true.
func (p *parser) run(ok func(byte) bool) []byte {
	start := p.at
	for p.at < len(p.text) && ok(p.text[p.at]) {
		p.at++
	}
	return p.text[start:p.at]
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func inName(c byte) bool {
	return (c|0x20)-'a' < 26 || isDigit(c) || c >= utf8.RuneSelf || strings.IndexByte("-_`~+#%$^/:@", c) >= 0
}

func (p *parser) segments(list []segment) []segment {
	for {
		switch {
		case p.take(".."):
			s := p.afterDot()
			s.descend = true
			list = append(list, s)
		case p.take("."), p.sees("["):
			list = append(list, p.afterDot())
		default:
			return list
		}
	}
}

// only returns a segment of one selector. Most paths need one allocation for all of theirs.
func (p *parser) only(s selector) segment {
	if len(p.spare) == 0 {
		p.spare = make([]selector, 4)
	}
	selectors := p.spare[:1:1]
	selectors[0], p.spare = s, p.spare[1:]
	return segment{selectors: selectors}
}

func (p *parser) afterDot() segment {
	switch {
	case p.take("*"):
		return p.only(selector{kind: byWildcard})
	case p.take("["):
		s := p.only(p.selector())
		for p.take(",") {
			s.selectors = append(s.selectors, p.selector())
		}
		p.need("]")
		return s
	}
	name := p.run(inName)
	if len(name) == 0 {
		p.expected("<string>, '*', '['")
	}
	return p.only(selector{kind: byName, name: name})
}

func (p *parser) selector() selector {
	switch {
	case p.take("*"):
		return selector{kind: byWildcard}
	case p.take("?"):
		return selector{kind: byFilter, filter: p.condition()}
	case p.sees(`"`), p.sees("'"):
		return selector{kind: byName, name: p.quoted()}
	}
	start, isIndex := p.integer(0)
	if !p.take(":") {
		if !isIndex {
			p.expected("<number>, <string>, '*', ':', '?'")
		}
		return selector{kind: byIndex, start: start}
	}
	s := selector{kind: bySlice, start: start, step: 1}
	s.end, _ = p.integer(math.MaxInt32)
	if p.take(":") {
		s.step, _ = p.integer(1)
		if s.step <= 0 {
			p.expected("<positive number>")
		}
	}
	return s
}

// integer reads an integer, if there is one. One beyond any array is cut down to 32 bits.
func (p *parser) integer(otherwise int) (n int, found bool) {
	negative := p.take("-")
	digits := p.run(isDigit)
	if len(digits) == 0 {
		if negative {
			p.expected("<number>")
		}
		return otherwise, false
	}
	for _, digit := range digits {
		n = min(n*10+int(digit-'0'), math.MaxInt32)
	}
	if negative {
		n = -n
	}
	return n, true
}

// quoted reads a string in either kind of quotes. A backslash escapes only a quote or a backslash, and otherwise
// stays, as a regular expression needs it.
func (p *parser) quoted() []byte {
	quote := p.text[p.at]
	p.at++
	plain := func(c byte) bool { return c != quote && c != '\\' }
	s := p.run(plain)
	for s = s[:len(s):len(s)]; p.at+1 < len(p.text) && p.text[p.at] == '\\'; s = append(s, p.run(plain)...) {
		if !plain(p.text[p.at+1]) {
			p.at++
		}
		s = append(s, p.text[p.at])
		p.at++
	}
	p.need(string(quote))
	return s
}

func (p *parser) condition() *test {
	return p.list(anyOf, "||", func() *test { return p.list(allOf, "&&", p.test) })
}

func (p *parser) list(op operator, separator string, item func() *test) *test {
	first := item()
	if !p.sees(separator) {
		return first
	}
	t := &test{operator: op, tests: []*test{first}}
	for p.take(separator) {
		t.tests = append(t.tests, item())
	}
	return t
}

var comparisons = [...]string{
	equal: "==", notEqual: "!=", lessOrEqual: "<=", greaterOrEqual: ">=", less: "<", greater: ">", matches: "=~",
}

func (p *parser) test() *test {
	p.depth++
	if p.depth > maxFilterDepth {
		p.fail(errTooDeep)
	}
	defer func() { p.depth-- }()
	switch {
	case p.take("!"):
		return &test{operator: not, tests: []*test{p.test()}}
	case p.take("("):
		t := p.condition()
		p.need(")")
		return t
	}
	t := &test{left: p.term()}
	for op := equal; op <= matches; op++ {
		if p.take(comparisons[op]) {
			t.operator, t.right = op, p.term()
			break
		}
	}
	return t
}

func (p *parser) term() term {
	switch {
	case p.take("@"):
		return term{origin: fromCurrent, segments: p.segments(nil)}
	case p.take("$"):
		return term{origin: fromRoot, segments: p.segments(nil)}
	case p.sees(`"`), p.sees("'"):
		return term{value: json.NewString(p.quoted())}
	}
	start := p.at
	word := p.run(func(c byte) bool { return (c|0x20)-'a' < 26 || isDigit(c) || c == '+' || c == '-' || c == '.' })
	v, err := json.Parse(word)
	if err != nil {
		p.at = start
		p.expected("'@', '$', <number>, <string>, 'true', 'false', 'null'")
	}
	return term{value: v}
}
