package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

// patternArg returns the pattern argument, which in Lua 5.1 ends at its first NUL.
func patternArg(c vm.Call) string {
	pattern, _, _ := strings.Cut(c.Text(2), "\x00")
	return pattern
}

func startArg(c vm.Call, text string) int {
	return min(max(fromStart(c.OptInt(3, 1), text)-1, 0), len(text))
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

func stringFind(c vm.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, start := patternArg(c), startArg(c, m.text)
	if lua.LVAsBool(c.Arg(4)) || !strings.ContainsAny(pattern, "^$*+?.([%-") {
		c.Step(len(m.text) >> 8)
		offset := strings.Index(m.text[start:], c.Text(2))
		if offset < 0 {
			return c.Return(lua.LNil)
		}
		return c.Return(lua.LNumber(start+offset+1), lua.LNumber(start+offset+len(c.Text(2))))
	}
	pattern, anchored := strings.CutPrefix(pattern, "^")
	start, end := m.search(start, pattern, anchored)
	if end == noMatch {
		return c.Return(lua.LNil)
	}
	return c.Return(lua.LNumber(start+1), lua.LNumber(end)) + c.Return(m.allCaptured(start, end)[:len(m.captures)]...)
}

func stringMatch(c vm.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, anchored := strings.CutPrefix(patternArg(c), "^")
	start, end := m.search(startArg(c, m.text), pattern, anchored)
	if end == noMatch {
		return c.Return(lua.LNil)
	}
	return c.Return(m.allCaptured(start, end)...)
}

func stringGMatch(c vm.Call) int {
	text, pattern, next := c.Text(1), patternArg(c), 0
	return c.Return(vm.NewFunction(func(c vm.Call) int {
		m := matcher{Call: c, text: text}
		start, end := m.search(next, pattern, false)
		if end == noMatch {
			return 0
		}
		next = max(end, start+1)
		return c.Return(m.allCaptured(start, end)...)
	}))
}

func stringGSub(c vm.Call) int {
	m := matcher{Call: c, text: c.Text(1)}
	pattern, anchored := strings.CutPrefix(patternArg(c), "^")
	most := c.OptInt(4, len(m.text)+1)
	if kind := c.Arg(3).Type(); !lua.LVCanConvToString(c.Arg(3)) && kind != lua.LTFunction && kind != lua.LTTable {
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
		m.replace(&out, start, end)
		copied, next = end, max(end, start+1)
	}
	out.Add(m.text[copied:])
	return c.Return(out.Value(), lua.LNumber(count))
}

// replace writes what gsub's third argument makes of the match from start to end.
func (m *matcher) replace(out *vm.Buffer, start, end int) {
	var result lua.LValue
	switch replacement := m.Arg(3).(type) {
	case *lua.LFunction:
		result = m.Apply(replacement, m.allCaptured(start, end)...)
	case *lua.LTable:
		result = m.L.GetTable(replacement, m.captured(0, start, end))
	default:
		m.expand(out, m.Text(3), start, end)
		return
	}
	text, ok := vm.ToString(result)
	if lua.LVIsFalse(result) {
		text = m.text[start:end]
	} else if !ok {
		m.Fail("invalid replacement value (a %s)", result.Type())
	}
	out.Add(text)
}

func (m *matcher) expand(out *vm.Buffer, template string, start, end int) {
	for {
		literal, rest, found := strings.Cut(template, "%")
		out.Add(literal)
		if !found {
			return
		}
		switch {
		case rest == "":
			out.AddBytes(0)
			return
		case rest[0] == '0':
			out.Add(m.text[start:end])
		case isDigit(rest[0]):
			text, _ := vm.ToString(m.captured(int(rest[0]-'1'), start, end))
			out.Add(text)
		default:
			out.AddBytes(rest[0])
		}
		template = rest[1:]
	}
}
