// Package cjson is Lua's cjson library, version 2.1.0.
package cjson

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// deepest bounds nesting whatever the settings say.
const deepest = 4000

// The values of a switch, in the order of switchNames.
const (
	off = iota
	on
	asNull
)

var switchNames = []string{"off", "on", "null"}

// settings belong to one instance of the library, and last from script to script.
type settings struct {
	sparseConvert, sparseRatio, sparseSafe int
	encodeDepth, decodeDepth               int
	precision                              int
	keepBuffer                             int // has no effect that a script can see
	encodeInvalid, decodeInvalid           int
}

// Library returns a new instance, with default settings.
func Library(m *lua.Machine) *lua.Table {
	s := &settings{
		sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000,
		precision: number.Digits, keepBuffer: on, decodeInvalid: on,
	}
	functions := map[string]lua.Func{
		"encode": s.encode, "decode": s.decode,
		"new":                     func(c lua.Call) int { return c.Return(Library(c.Machine).Value()) },
		"encode_max_depth":        accessor(integer(&s.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        accessor(integer(&s.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": accessor(integer(&s.precision, 1, number.Digits)),
		"encode_keep_buffer":      accessor(toggle(&s.keepBuffer, on)),
		"encode_invalid_numbers":  accessor(toggle(&s.encodeInvalid, asNull)),
		"decode_invalid_numbers":  accessor(toggle(&s.decodeInvalid, on)),
		"encode_sparse_array": accessor(toggle(&s.sparseConvert, on),
			integer(&s.sparseRatio, 0, math.MaxInt32), integer(&s.sparseSafe, 0, math.MaxInt32)),
	}
	// A script can make instances, so these functions are not built-ins, which no run pays for.
	library := m.NewTable(0, len(functions))
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		m.Set(library, lua.Name(name), m.NewNative(functions[name]))
	}
	m.Set(library, lua.Name("null"), lua.Null)
	m.Set(library, lua.Name("_NAME"), lua.Name("cjson"))
	m.Set(library, lua.Name("_VERSION"), lua.Name("2.1.0"))
	return library
}

// An option takes its new value from argument i, unless that is nil, and returns its value.
type option func(c lua.Call, i int) lua.Value

func accessor(options ...option) lua.Func {
	return func(c lua.Call) int {
		if c.Len() > len(options) {
			c.BadArg(len(options)+1, "found too many arguments")
		}
		for i, apply := range options {
			c.Push(apply(c, i+1))
		}
		return len(options)
	}
}

func integer(setting *int, least, most int) option {
	return func(c lua.Call, i int) lua.Value {
		value := c.OptInt(i, *setting)
		if value < least || value > most {
			c.BadArg(1, fmt.Sprintf("expected integer between %d and %d", least, most))
		}
		*setting = value
		return lua.Int(value)
	}
}

func toggle(setting *int, last int) option {
	return func(c lua.Call, i int) lua.Value {
		switch c.Arg(i) {
		case lua.Nil:
		case lua.False:
			*setting = off
		case lua.True:
			*setting = on
		default:
			value := slices.Index(switchNames[:last+1], c.Text(i))
			if value < 0 {
				c.BadArg(i, "invalid option '"+c.Text(i)+"'")
			}
			*setting = value
		}
		if *setting == asNull {
			return lua.Name(switchNames[asNull])
		}
		return lua.Bool(*setting == on)
	}
}

func checkOneArg(c lua.Call) {
	if c.Len() != 1 {
		c.BadArg(1, "expected 1 argument")
	}
}

// A byte of escaped is written as a backslash and the byte at the same index of escapes.
const (
	escaped = "\"\\/\b\f\n\r\t"
	escapes = `"\/bfnrt`
)
