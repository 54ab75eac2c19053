// Package cjson is Lua's cjson library, version 2.1.0.
package cjson

import (
	"fmt"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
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
func Library() *lua.LTable {
	s := &settings{
		sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000,
		precision: vm.Digits, keepBuffer: on, decodeInvalid: on,
	}
	library := vm.Library(map[string]vm.Func{
		"encode": s.encode, "decode": s.decode,
		"new":                     func(c vm.Call) int { c.Charge(4096); return c.Return(Library()) },
		"encode_max_depth":        accessor(integer(&s.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        accessor(integer(&s.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": accessor(integer(&s.precision, 1, vm.Digits)),
		"encode_keep_buffer":      accessor(toggle(&s.keepBuffer, on)),
		"encode_invalid_numbers":  accessor(toggle(&s.encodeInvalid, asNull)),
		"decode_invalid_numbers":  accessor(toggle(&s.decodeInvalid, on)),
		"encode_sparse_array": accessor(toggle(&s.sparseConvert, on),
			integer(&s.sparseRatio, 0, math.MaxInt32), integer(&s.sparseSafe, 0, math.MaxInt32)),
	})
	library.RawSetString("null", vm.Null)
	library.RawSetString("_NAME", lua.LString("cjson"))
	library.RawSetString("_VERSION", lua.LString("2.1.0"))
	return library
}

// An option takes its new value from argument i, unless that is nil, and returns its value.
type option func(c vm.Call, i int) lua.LValue

func accessor(options ...option) vm.Func {
	return func(c vm.Call) int {
		if c.Len() > len(options) {
			c.BadArg(len(options)+1, "found too many arguments")
		}
		values := make([]lua.LValue, len(options))
		for i, apply := range options {
			values[i] = apply(c, i+1)
		}
		return c.Return(values...)
	}
}

func integer(setting *int, least, most int) option {
	return func(c vm.Call, i int) lua.LValue {
		value := c.OptInt(i, *setting)
		if value < least || value > most {
			c.BadArg(1, fmt.Sprintf("expected integer between %d and %d", least, most))
		}
		*setting = value
		return lua.LNumber(value)
	}
}

func toggle(setting *int, last int) option {
	return func(c vm.Call, i int) lua.LValue {
		switch c.Arg(i) {
		case lua.LNil:
		case lua.LFalse:
			*setting = off
		case lua.LTrue:
			*setting = on
		default:
			value := slices.Index(switchNames[:last+1], c.Text(i))
			if value < 0 {
				c.BadArg(i, "invalid option '"+c.Text(i)+"'")
			}
			*setting = value
		}
		if *setting == asNull {
			return lua.LString(switchNames[asNull])
		}
		return lua.LBool(*setting == on)
	}
}

func checkOneArg(c vm.Call) {
	if c.Len() != 1 {
		c.BadArg(1, "expected 1 argument")
	}
}

// A byte of escaped is written as a backslash and the byte at the same index of escapes.
const (
	escaped = "\"\\/\b\f\n\r\t"
	escapes = `"\/bfnrt`
)
