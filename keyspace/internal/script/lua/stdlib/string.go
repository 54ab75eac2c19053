package stdlib

import (
	"slices"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/pattern"
)

func stringLibrary(m *lua.Machine) *lua.Table {
	return m.Library(map[string]lua.Func{
		"byte": stringByte, "char": stringChar, "rep": stringRep, "sub": stringSub, "format": stringFormat,
		"find": pattern.Find, "match": pattern.Match, "gsub": pattern.GSub,
		"gmatch": pattern.GMatch, "gfind": pattern.GMatch,
		"len":     func(c lua.Call) int { return c.Return(lua.Int(len(c.Text(1)))) },
		"lower":   edit(func(bytes []byte) { flipCase(bytes, 'A', 'Z') }),
		"upper":   edit(func(bytes []byte) { flipCase(bytes, 'a', 'z') }),
		"reverse": edit(slices.Reverse),
		// Byte code can never be loaded, so its signature is as much use as the whole.
		"dump": func(c lua.Call) int { c.Function(1); return c.Return(lua.Name("\x1bLuaQ")) },
	})
}

// edit returns a function that changes a copy of its argument in place.
func edit(change func([]byte)) lua.Func {
	return func(c lua.Call) int {
		text := c.Text(1)
		changed, bytes := c.MakeString(len(text))
		c.Step(copy(bytes, text))
		change(bytes)
		return c.Return(changed)
	}
}

func flipCase(bytes []byte, first, last byte) {
	for i, b := range bytes {
		if first <= b && b <= last {
			bytes[i] ^= 'a' - 'A'
		}
	}
}

// fromStart turns a position that counts from the end of text into one that counts from 1.
func fromStart(position int, text string) int {
	if position < 0 {
		return max(len(text)+position+1, 0)
	}
	return position
}

func substring(text string, first, last int) string {
	first, last = max(fromStart(first, text), 1), min(fromStart(last, text), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

func stringSub(c lua.Call) int {
	return c.Return(c.NewString(substring(c.Text(1), c.Position(2), c.OptPosition(3, -1))))
}

func stringByte(c lua.Call) int {
	text, first := c.Text(1), c.OptPosition(2, 1)
	text = substring(text, first, c.OptPosition(3, first))
	if len(text) > lua.MaxResults {
		c.Fail("stack overflow (string slice too long)")
	}
	c.Step(len(text))
	for i := range len(text) {
		c.Return(lua.Int(int(text[i])))
	}
	return len(text)
}

func stringChar(c lua.Call) int {
	out := c.NewBuffer()
	for i := 1; i <= c.Len(); i++ {
		code := c.Int(i)
		if code < 0 || code > 255 {
			c.BadArg(i, "invalid value")
		}
		out.AddByte(byte(code))
	}
	return c.Return(out.Finish())
}

func stringRep(c lua.Call) int {
	text, count := c.Text(1), max(c.Int(2), 0)
	repeated, bytes := c.MakeString(len(text) * count)
	for filled := copy(bytes, text); filled < len(bytes); {
		filled += copy(bytes[filled:], bytes[:filled])
	}
	return c.Return(repeated)
}
