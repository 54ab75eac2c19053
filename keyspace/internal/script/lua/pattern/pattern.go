// Package pattern holds the functions of Lua's string library that match patterns.
package pattern

import (
	"strings"

	"ebb/keyspace/internal/script/lua"
)

const (
	maxCaptures     = 32
	maxPatternDepth = 5000 // repeats and captures in one pattern
	noMatch         = -1

	// The ends of captures that hold no text.
	stillOpen    = -1
	positionOnly = -2
)

type capture struct{ start, end int }

// A matcher matches a Lua pattern by backtracking. That can take exponential time, so every step is metered.
type matcher struct {
	lua.Call
	text     string
	captures [maxCaptures]capture
	count    int // of captures
	depth    int
}

// matchAt returns where a match of pattern that begins at start ends, or noMatch.
func (m *matcher) matchAt(start int, pattern string) int {
	m.count = 0
	return m.match(start, pattern)
}

// try is match for one alternative of several: it leaves the captures alone if it fails.
func (m *matcher) try(at int, pattern string) int {
	m.depth++
	if m.depth > maxPatternDepth {
		m.Fail("pattern too complex")
	}
	count := m.count
	end := m.match(at, pattern)
	if end == noMatch {
		m.count = count
	}
	m.depth--
	return end
}

func (m *matcher) match(at int, pattern string) int {
	for pattern != "" && at != noMatch {
		m.Step(1)
		switch {
		case pattern[0] == '(':
			pattern = m.open(at, pattern[1:])
		case pattern[0] == ')':
			return m.close(at, pattern[1:])
		case pattern == "$":
			if at < len(m.text) {
				return noMatch
			}
			return at
		case strings.HasPrefix(pattern, "%b"):
			at = m.balanced(at, pattern[2:])
			pattern = pattern[4:]
		case strings.HasPrefix(pattern, "%f"):
			at, pattern = m.frontier(at, pattern[2:])
		case len(pattern) > 1 && pattern[0] == '%' && isDigit(pattern[1]):
			at, pattern = m.backReference(at, int(pattern[1])-'1'), pattern[2:]
		default:
			var class string
			class, pattern = m.cutClass(pattern)
			if pattern != "" && isRepeat(pattern[0]) {
				return m.repeat(at, class, pattern[0], pattern[1:])
			}
			if !m.holds(at, class) {
				return noMatch
			}
			at++
		}
	}
	return at
}

func (m *matcher) repeat(at int, class string, operator byte, rest string) int {
	if operator == '-' {
		for ; ; at++ {
			if end := m.try(at, rest); end != noMatch || !m.holds(at, class) {
				return end
			}
		}
	}
	furthest := at
	for m.holds(furthest, class) && (operator != '?' || furthest == at) {
		furthest++
	}
	if operator == '+' {
		at++
	}
	for ; furthest >= at; furthest-- {
		if end := m.try(furthest, rest); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *matcher) open(at int, pattern string) string {
	if m.count == maxCaptures {
		m.Fail("too many captures")
	}
	end := stillOpen
	pattern, empty := strings.CutPrefix(pattern, ")")
	if empty {
		end = positionOnly
	}
	m.captures[m.count] = capture{at, end}
	m.count++
	return pattern
}

func (m *matcher) close(at int, rest string) int {
	for i := m.count - 1; i >= 0; i-- {
		if m.captures[i].end == stillOpen {
			m.captures[i].end = at
			end := m.try(at, rest)
			if end == noMatch {
				m.captures[i].end = stillOpen
			}
			return end
		}
	}
	m.Fail("invalid pattern capture")
	return noMatch
}

func (m *matcher) balanced(at int, pair string) int {
	if len(pair) < 2 {
		m.Fail("unbalanced pattern")
	}
	if at == len(m.text) || m.text[at] != pair[0] {
		return noMatch
	}
	for i, depth := at+1, 1; i < len(m.text); i++ {
		m.Step(1)
		switch m.text[i] {
		case pair[1]:
			depth--
			if depth == 0 {
				return i + 1
			}
		case pair[0]:
			depth++
		}
	}
	return noMatch
}

func (m *matcher) frontier(at int, pattern string) (int, string) {
	if !strings.HasPrefix(pattern, "[") {
		m.Fail("missing '[' after '%%f' in pattern")
	}
	set, rest := m.cutClass(pattern)
	var before, after byte
	if at > 0 {
		before = m.text[at-1]
	}
	if at < len(m.text) {
		after = m.text[at]
	}
	if inSet(before, set) || !inSet(after, set) {
		return noMatch, rest
	}
	return at, rest
}

func (m *matcher) backReference(at, index int) int {
	if index < 0 || index >= m.count || m.captures[index].end == stillOpen {
		m.Fail("invalid capture index")
	}
	earlier := m.captures[index]
	m.Step(max(earlier.end-earlier.start, 0) >> 6)
	if earlier.end == positionOnly || !strings.HasPrefix(m.text[at:], m.text[earlier.start:earlier.end]) {
		return noMatch
	}
	return at + earlier.end - earlier.start
}

// cutClass splits off the part of pattern that matches one byte.
func (m *matcher) cutClass(pattern string) (class, rest string) {
	size := 1
	switch pattern[0] {
	case '%':
		size = 2
		if len(pattern) < size {
			m.Fail("malformed pattern (ends with '%%')")
		}
	case '[':
		if strings.HasPrefix(pattern, "[^") {
			size++
		}
		for first := size; size < len(pattern) && (pattern[size] != ']' || size == first); size++ {
			if pattern[size] == '%' {
				size++
			}
		}
		size++
		if size > len(pattern) {
			m.Fail("malformed pattern (missing ']')")
		}
		m.Step(size >> 2)
	}
	return pattern[:size], pattern[size:]
}

// holds reports whether the byte at at belongs to class.
func (m *matcher) holds(at int, class string) bool {
	m.Step(1 + len(class)>>2)
	if at == len(m.text) {
		return false
	}
	switch b := m.text[at]; class[0] {
	case '.':
		return true
	case '%':
		return inClass(b, class[1])
	case '[':
		return inSet(b, class)
	default:
		return b == class[0]
	}
}

func inSet(b byte, set string) bool {
	set, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for set != "" {
		var found bool
		switch {
		case len(set) > 1 && set[0] == '%':
			found, set = inClass(b, set[1]), set[2:]
		case len(set) > 2 && set[1] == '-':
			found, set = set[0] <= b && b <= set[2], set[3:]
		default:
			found, set = b == set[0], set[1:]
		}
		if found {
			return !negated
		}
	}
	return negated
}

func isRepeat(b byte) bool { return b == '*' || b == '+' || b == '-' || b == '?' }
func isDigit(b byte) bool  { return '0' <= b && b <= '9' }
func isLower(b byte) bool  { return 'a' <= b && b <= 'z' }
func isLetter(b byte) bool { return isLower(b | 0x20) }

func inClass(b, class byte) bool {
	var in bool
	switch class | 0x20 {
	case 'a':
		in = isLetter(b)
	case 'c':
		in = b < ' ' || b == 0x7f
	case 'd':
		in = isDigit(b)
	case 'l':
		in = isLower(b)
	case 'p':
		in = ' ' < b && b < 0x7f && !isLetter(b) && !isDigit(b)
	case 's':
		in = b == ' ' || '\t' <= b && b <= '\r'
	case 'u':
		in = isLetter(b) && !isLower(b)
	case 'w':
		in = isLetter(b) || isDigit(b)
	case 'x':
		in = isDigit(b) || 'a' <= b|0x20 && b|0x20 <= 'f'
	case 'z':
		in = b == 0
	default:
		return b == class
	}
	return in == isLower(class)
}

// captured returns capture i of the match from start to end. A pattern without captures captures the whole.
func (m *matcher) captured(i, start, end int) lua.Value {
	if i >= m.count {
		if i > 0 {
			m.Fail("invalid capture index")
		}
		return m.NewString(m.text[start:end])
	}
	part := m.captures[i]
	switch part.end {
	case stillOpen:
		m.Fail("unfinished capture")
	case positionOnly:
		return lua.Int(part.start + 1)
	}
	return m.NewString(m.text[part.start:part.end])
}

// pushCaptures pushes the first n captures of the match from start to end, and returns n.
func (m *matcher) pushCaptures(n, start, end int) int {
	for i := range n {
		m.Push(m.captured(i, start, end))
	}
	return n
}
