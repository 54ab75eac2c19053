package cjson

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

type encoder struct {
	vm.Call
	*settings
	out vm.Buffer
}

func (s *settings) encode(c vm.Call) int {
	checkOneArg(c)
	e := encoder{c, s, c.NewBuffer()}
	e.value(c.Arg(1), 1)
	return c.Return(e.out.Value())
}

func (e *encoder) refuse(value lua.LValue, reason string) {
	e.Fail("Cannot serialise %s: %s", value.Type(), reason)
}

func (e *encoder) value(value lua.LValue, depth int) {
	switch value := value.(type) {
	case lua.LString:
		e.text(string(value))
	case lua.LNumber:
		e.number(value)
	case lua.LBool:
		e.out.Add(value.String())
	case *lua.LTable:
		if depth > min(e.encodeDepth, deepest) {
			e.Fail("Cannot serialise, excessive nesting (%d)", depth)
		}
		if length := e.arrayLength(value); length > 0 {
			e.array(value, length, depth)
		} else {
			e.object(value, depth)
		}
	default:
		if value != lua.LNil && value != vm.Null {
			e.refuse(value, "type not supported")
		}
		e.out.Add("null")
	}
}

func (e *encoder) number(value lua.LNumber) {
	number := float64(value)
	if math.IsNaN(number) || math.IsInf(number, 0) {
		switch {
		case e.encodeInvalid == off:
			e.refuse(value, "must not be NaN or Inf")
		case e.encodeInvalid == asNull:
			e.out.Add("null")
			return
		case math.IsNaN(number):
			number = math.Abs(number)
		}
	}
	e.out.Grow(32)
	e.out.Bytes = vm.AppendNumber(e.out.Bytes, number, e.precision)
}

func (e *encoder) text(text string) {
	const hex = "0123456789abcdef"
	e.out.Add(`"`)
	copied := 0
	for i := range len(text) {
		b := text[i]
		if b >= ' ' && b != '"' && b != '\\' && b != '/' && b != 0x7f {
			continue
		}
		e.out.Add(text[copied:i])
		copied = i + 1
		if short := strings.IndexByte(escaped, b); short >= 0 {
			e.out.AddBytes('\\', escapes[short])
		} else {
			e.out.AddBytes('\\', 'u', '0', '0', hex[b>>4], hex[b&15])
		}
	}
	e.out.Add(text[copied:])
	e.out.Add(`"`)
}

// arrayLength returns the largest index of a table that is written as an array, or 0.
func (e *encoder) arrayLength(table *lua.LTable) int {
	largest, count := 0.0, 0
	for key := range e.Entries(table) {
		index, ok := key.(lua.LNumber)
		if !ok || index < 1 || float64(index) != math.Floor(float64(index)) {
			return 0
		}
		largest, count = max(largest, float64(index)), count+1
	}
	if largest > math.MaxInt32 {
		return 0
	}
	if length := int(largest); e.sparseRatio == 0 || length <= max(count*e.sparseRatio, e.sparseSafe) {
		return length
	}
	if e.sparseConvert == off {
		e.refuse(table, "excessively sparse array")
	}
	return 0
}

func (e *encoder) array(table *lua.LTable, length, depth int) {
	opener := "["
	for i := range length {
		e.out.Add(opener)
		e.value(vm.Item(table, i+1), depth+1)
		opener = ","
	}
	e.out.Add("]")
}

func (e *encoder) object(table *lua.LTable, depth int) {
	e.out.Add("{")
	separator := ""
	for key, value := range e.Entries(table) {
		e.out.Add(separator)
		separator = ","
		switch key := key.(type) {
		case lua.LString:
			e.text(string(key))
		case lua.LNumber:
			e.out.Add(`"`)
			e.number(key)
			e.out.Add(`"`)
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.out.Add(":")
		e.value(value, depth+1)
	}
	e.out.Add("}")
}
