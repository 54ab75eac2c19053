package cjson

import (
	"math"
	"strconv"
	"strings"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

type encoder struct {
	lua.Call
	*settings
	out lua.Buffer
}

func (s *settings) encode(c lua.Call) int {
	checkOneArg(c)
	e := encoder{c, s, c.NewBuffer()}
	e.value(c.Arg(1), 1)
	return c.Return(e.out.Finish())
}

func (e *encoder) refuse(value lua.Value, reason string) {
	e.Fail("Cannot serialise %s: %s", value.Kind(), reason)
}

func (e *encoder) value(value lua.Value, depth int) {
	switch value.Kind() {
	case lua.KindString:
		e.text(value.Text())
	case lua.KindNumber:
		e.number(value)
	case lua.KindBoolean:
		e.out.Add(strconv.FormatBool(value.IsTrue()))
	case lua.KindTable:
		table := value.Table()
		if depth > min(e.encodeDepth, deepest) {
			e.Fail("Cannot serialise, excessive nesting (%d)", depth)
		}
		if length := e.arrayLength(table); length > 0 {
			e.array(table, length, depth)
		} else {
			e.object(table, depth)
		}
	case lua.KindNil, lua.KindUserdata:
		e.out.Add("null")
	default:
		e.refuse(value, "type not supported")
	}
}

func (e *encoder) number(value lua.Value) {
	x := value.Float()
	if math.IsNaN(x) || math.IsInf(x, 0) {
		switch {
		case e.encodeInvalid == off:
			e.refuse(value, "must not be NaN or Inf")
		case e.encodeInvalid == asNull:
			e.out.Add("null")
			return
		case math.IsNaN(x):
			x = math.Abs(x)
		}
	}
	e.out.Commit(number.Append(e.out.Room(number.Longest), x, e.precision))
}

var needsEscape = func() (needs [256]bool) {
	for b := range needs {
		needs[b] = b < ' ' || b == '"' || b == '\\' || b == '/' || b == 0x7f
	}
	return needs
}()

func (e *encoder) text(text string) {
	const hex = "0123456789abcdef"
	e.Step(len(text) >> 1)
	e.out.AddByte('"')
	copied := 0
	for i := range len(text) {
		b := text[i]
		if !needsEscape[b] {
			continue
		}
		e.out.Add(text[copied:i])
		copied = i + 1
		if short := strings.IndexByte(escaped, b); short >= 0 {
			e.out.Commit(append(e.out.Room(2), '\\', escapes[short]))
		} else {
			e.out.Commit(append(e.out.Room(6), '\\', 'u', '0', '0', hex[b>>4], hex[b&15]))
		}
	}
	rest := text[copied:]
	e.out.Commit(append(append(e.out.Room(len(rest)+1), rest...), '"'))
}

// arrayLength returns the largest index of a table that is written as an array, or 0.
func (e *encoder) arrayLength(table *lua.Table) int {
	largest, count := 0.0, 0
	for key := range e.Entries(table) {
		index := key.Float()
		if !key.IsNumber() || index < 1 || index != math.Floor(index) {
			return 0
		}
		largest, count = max(largest, index), count+1
	}
	if largest > math.MaxInt32 {
		return 0
	}
	if length := int(largest); e.sparseRatio == 0 || length <= max(count*e.sparseRatio, e.sparseSafe) {
		return length
	}
	if e.sparseConvert == off {
		e.refuse(table.Value(), "excessively sparse array")
	}
	return 0
}

func (e *encoder) array(table *lua.Table, length, depth int) {
	opener := byte('[')
	for i := range length {
		e.Step(4)
		e.out.AddByte(opener)
		e.value(table.Item(i+1), depth+1)
		opener = ','
	}
	e.out.AddByte(']')
}

func (e *encoder) object(table *lua.Table, depth int) {
	e.out.AddByte('{')
	first := true
	for key, value := range e.Entries(table) {
		if !first {
			e.out.AddByte(',')
		}
		first = false
		switch key.Kind() {
		case lua.KindString:
			e.text(key.Text())
		case lua.KindNumber:
			e.out.AddByte('"')
			e.number(key)
			e.out.AddByte('"')
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.out.AddByte(':')
		e.value(value, depth+1)
	}
	e.out.AddByte('}')
}
