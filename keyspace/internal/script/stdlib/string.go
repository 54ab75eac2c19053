package stdlib

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

func stringLibrary() *lua.LTable {
	return vm.Library(map[string]vm.Func{
		"byte": stringByte, "char": stringChar, "rep": stringRep, "sub": stringSub, "format": stringFormat,
		"find": stringFind, "match": stringMatch, "gmatch": stringGMatch, "gfind": stringGMatch, "gsub": stringGSub,
		"len":     func(c vm.Call) int { return c.Return(lua.LNumber(len(c.Text(1)))) },
		"lower":   edit(func(bytes []byte) { flipCase(bytes, 'A', 'Z') }),
		"upper":   edit(func(bytes []byte) { flipCase(bytes, 'a', 'z') }),
		"reverse": edit(slices.Reverse),
		// Byte code can never be loaded, so its signature is as much use as the whole.
		"dump": func(c vm.Call) int { c.Function(1); return c.Return(lua.LString("\x1bLuaQ")) },
	})
}

// edit returns a function that changes a copy of its argument in place.
func edit(change func([]byte)) vm.Func {
	return func(c vm.Call) int {
		out := c.NewBuffer()
		out.Add(c.Text(1))
		change(out.Bytes)
		return c.Return(out.Value())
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

func stringSub(c vm.Call) int {
	return c.Return(lua.LString(substring(c.Text(1), c.Int(2), c.OptInt(3, -1))))
}

func stringByte(c vm.Call) int {
	text, first := c.Text(1), c.OptInt(2, 1)
	text = substring(text, first, c.OptInt(3, first))
	if len(text) > vm.MaxResults {
		c.Fail("stack overflow (string slice too long)")
	}
	c.Step(len(text))
	for i := range len(text) {
		c.Return(lua.LNumber(text[i]))
	}
	return len(text)
}

func stringChar(c vm.Call) int {
	out := c.NewBuffer()
	for i := 1; i <= c.Len(); i++ {
		code := c.Int(i)
		if code < 0 || code > 255 {
			c.BadArg(i, "invalid value")
		}
		out.AddBytes(byte(code))
	}
	return c.Return(out.Value())
}

func stringRep(c vm.Call) int {
	text, count := c.Text(1), max(c.Int(2), 0)
	c.Charge(int(min(float64(len(text))*float64(count), 1<<60)))
	return c.Return(lua.LString(strings.Repeat(text, count)))
}
