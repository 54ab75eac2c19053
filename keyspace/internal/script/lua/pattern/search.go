package pattern

import (
	"strings"

	"ebb/keyspace/internal/script/lua"
)

// patternArg returns the pattern argument, which in Lua 5.1 ends at its first NUL.
func patternArg(c lua.Call) string {
	pattern, _, _ := strings.Cut(c.Text(2), "\x00")
	c.Step(len(pattern) >> 4)
	return pattern
}

func startArg(c lua.Call, text string) int {
	position := c.OptPosition(3, 1)
	if position < 0 {
		position += len(text) + 1
	}
	return min(max(position-1, 0), len(text))
}

// search returns the first match at or after start; end is noMatch if there is none.
func (m *matcher) search(start int, pattern string, anchored bool) (_, end int) {
	for ; start <= len(m.text); start++ {
		if end := m.matchAt(start, pattern); end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

// indexOf is strings.Index, metered.
func indexOf(c lua.Call, text, part string) int {
	offset := strings.Index(text, part)
	if offset < 0 {
		c.Step(len(text) >> 3)
	} else {
		c.Step((offset + len(part)) >> 3)
	}
	return offset
}

// Find is string.find.
func Find(c lua.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, start := patternArg(c), startArg(c, m.text)
	if c.Arg(4).IsTrue() || !strings.ContainsAny(pattern, "^$*+?.([%-") {
		offset := indexOf(c, m.text[start:], c.Text(2))
		if offset < 0 {
			return c.Return(lua.Nil)
		}
		return c.ReturnAll(lua.Int(start+offset+1), lua.Int(start+offset+len(c.Text(2))))
	}
	pattern, anchored := strings.CutPrefix(pattern, "^")
	start, end := m.search(start, pattern, anchored)
	if end == noMatch {
		return c.Return(lua.Nil)
	}
	return c.ReturnAll(lua.Int(start+1), lua.Int(end)) + m.pushCaptures(m.count, start, end)
}

// Match is string.match.
func Match(c lua.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, anchored := strings.CutPrefix(patternArg(c), "^")
	start, end := m.search(startArg(c, m.text), pattern, anchored)
	if end == noMatch {
		return c.Return(lua.Nil)
	}
	return m.pushCaptures(max(m.count, 1), start, end)
}

// GMatch is string.gmatch.
func GMatch(c lua.Call) int {
	text, pattern, next := c.Text(1), patternArg(c), 0
	return c.Return(c.NewNative(func(c lua.Call) int {
		m := matcher{Call: c, text: text}
		start, end := m.search(next, pattern, false)
		if end == noMatch {
			return 0
		}
		next = max(end, start+1)
		return m.pushCaptures(max(m.count, 1), start, end)
	}, c.Arg(1), c.Arg(2)))
}

// GSub is string.gsub.
func GSub(c lua.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, anchored := strings.CutPrefix(patternArg(c), "^")
	most := c.OptInt(4, len(m.text)+1)
	if with := c.Arg(3); !with.IsText() && with.Function() == nil && with.Table() == nil {
		c.BadArg(3, "string/function/table expected")
	}
	if anchored {
		most = min(most, 1)
	}
	out := c.NewBuffer()
	count, copied := 0, 0
	for next := 0; count < most; count++ {
		start, end := m.search(next, pattern, anchored)
		if end == noMatch {
			break
		}
		out.Add(m.text[copied:start])
		m.replace(out, start, end)
		copied, next = end, max(end, start+1)
	}
	out.Add(m.text[copied:])
	return c.ReturnAll(out.Finish(), lua.Int(count))
}

// replace writes what gsub's third argument makes of the match from start to end.
func (m *matcher) replace(out lua.Buffer, start, end int) {
	var result lua.Value
	switch replacement := m.Arg(3); replacement.Kind() {
	case lua.KindFunction:
		m.Push(replacement)
		m.Invoke(m.pushCaptures(max(m.count, 1), start, end), 1)
		result = m.Pop()
	case lua.KindTable:
		result = m.Index(replacement, m.captured(0, start, end))
	default:
		m.expand(out, m.Text(3), start, end)
		return
	}
	switch {
	case !result.IsTrue():
		out.Add(m.text[start:end])
	case result.IsText():
		out.AddValue(result)
	default:
		m.Fail("invalid replacement value (a %s)", result.Kind())
	}
}

func (m *matcher) expand(out lua.Buffer, template string, start, end int) {
	m.Step(len(template))
	for {
		literal, rest, found := strings.Cut(template, "%")
		out.Add(literal)
		if !found {
			return
		}
		switch {
		case rest == "":
			out.AddByte(0)
			return
		case rest[0] == '0':
			out.Add(m.text[start:end])
		case isDigit(rest[0]):
			out.AddValue(m.captured(int(rest[0]-'1'), start, end))
		default:
			out.AddByte(rest[0])
		}
		template = rest[1:]
	}
}
