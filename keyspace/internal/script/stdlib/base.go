// Package stdlib is the part of Lua 5.1's standard library that a script may use: the base functions, string,
// table, math and coroutine. Nothing in it reaches a file, a process or a socket.
//
// It replaces gopher-lua's library, whose functions can neither be stopped nor bounded in memory once called.
package stdlib

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

// Globals returns a new table of globals that holds the library, and gives m's strings their methods.
func Globals(m *vm.Machine) *lua.LTable {
	globals := vm.Library(map[string]vm.Func{
		"assert": assert, "error": raise, "pcall": pcall, "xpcall": xpcall,
		"getmetatable": getMetatable, "setmetatable": setMetatable,
		"pairs":  func(c vm.Call) int { return c.Return(nextFunction, c.Table(1), lua.LNil) },
		"ipairs": func(c vm.Call) int { return c.Return(nextItemFunction, c.Table(1), lua.LNumber(0)) },
		"select": selectArgs, "unpack": unpack, "tonumber": toNumber, "tostring": toString,
		"type":           func(c vm.Call) int { return c.Return(lua.LString(c.Any(1).Type().String())) },
		"rawequal":       func(c vm.Call) int { return c.Return(lua.LBool(c.Any(1) == c.Any(2))) },
		"rawget":         func(c vm.Call) int { return c.Return(c.Table(1).RawGet(c.Any(2))) },
		"rawset":         func(c vm.Call) int { c.Set(c.Table(1), c.Any(2), c.Any(3)); return c.Return(c.Arg(1)) },
		"gcinfo":         func(c vm.Call) int { return c.Return(lua.LNumber(c.Growth() >> 10)) },
		"collectgarbage": collectGarbage,
	})
	globals.RawSetString("_G", globals)
	globals.RawSetString("_VERSION", lua.LString("Lua 5.1"))
	globals.RawSetString("next", nextFunction)
	globals.RawSetString("loadstring", vm.NewFunction(loader{globals}.loadString))
	globals.RawSetString("load", vm.NewFunction(loader{globals}.load))
	globals.RawSetString("string", m.StringMethods(stringLibrary))
	globals.RawSetString("table", tableLibrary())
	globals.RawSetString("math", mathLibrary())
	globals.RawSetString("coroutine", coroutineLibrary())
	return globals
}

var nextFunction = vm.NewFunction(func(c vm.Call) int {
	key, value := vm.Next(c.Table(1), c.Arg(2))
	if key == lua.LNil {
		return c.Return(lua.LNil)
	}
	return c.Return(key, value)
})

var nextItemFunction = vm.NewFunction(func(c vm.Call) int {
	i := c.Int(2) + 1
	if value := vm.Item(c.Table(1), i); value != lua.LNil {
		return c.Return(lua.LNumber(i), value)
	}
	return 0
})

func assert(c vm.Call) int {
	if lua.LVIsFalse(c.Any(1)) {
		c.Fail("%s", c.OptText(2, "assertion failed!"))
	}
	return c.Len()
}

func raise(c vm.Call) int {
	value := c.Arg(1)
	if text, ok := vm.ToString(value); ok && c.OptInt(2, 1) > 0 {
		value = positioned(c, c.OptInt(2, 1), text)
	}
	vm.Throw(value)
	return 0
}

func positioned(c vm.Call, level int, text string) lua.LValue {
	c.Charge(len(text))
	return lua.LString(c.Where(level) + text)
}

// pcall gives the text of an error from redis.call, not its table, as scripts written before Redis 7 expect.
func pcall(c vm.Call) int {
	results, failure := c.Protect(c.Any(1), c.Rest(2)...)
	if failure == nil {
		return c.Return(lua.LTrue) + c.Return(results...)
	}
	if table, ok := failure.Value.(*lua.LTable); ok && lua.LVCanConvToString(table.RawGetString("err")) {
		return c.Return(lua.LFalse, table.RawGetString("err"))
	}
	return c.Return(lua.LFalse, failure.Value)
}

func xpcall(c vm.Call) int {
	handler := c.Any(2)
	results, failure := c.Protect(c.Arg(1))
	if failure == nil {
		return c.Return(lua.LTrue) + c.Return(results...)
	}
	results, failure = c.Protect(handler, failure.Value)
	if failure != nil {
		return c.Return(lua.LFalse, lua.LString("error in error handling"))
	}
	return c.Return(lua.LFalse, append(results, lua.LNil)[0])
}

func getMetatable(c vm.Call) int {
	metatable := c.Metatable(c.Any(1))
	if metatable == nil {
		return c.Return(lua.LNil)
	}
	if shown := metatable.RawGetString("__metatable"); shown != lua.LNil {
		return c.Return(shown)
	}
	return c.Return(metatable)
}

func setMetatable(c vm.Call) int {
	table, metatable := c.Table(1), c.Arg(2)
	if c.Len() < 2 || metatable != lua.LNil && metatable.Type() != lua.LTTable {
		c.BadArg(2, "nil or table expected")
	}
	if c.Metamethod(table, "__metatable") != lua.LNil {
		c.Fail("cannot change a protected metatable")
	}
	c.CheckWritable(table)
	table.Metatable = metatable
	return c.Return(table)
}

func selectArgs(c vm.Call) int {
	if text, ok := c.Arg(1).(lua.LString); ok && strings.HasPrefix(string(text), "#") {
		return c.Return(lua.LNumber(c.Len() - 1))
	}
	i := c.Int(1)
	if i < 0 {
		i += c.Len()
	}
	if i < 1 {
		c.BadArg(1, "index out of range")
	}
	return max(c.Len()-i, 0)
}

func unpack(c vm.Call) int {
	table := c.Table(1)
	first, last := c.OptInt(2, 1), c.OptInt(3, vm.Length(table))
	count := max(last-first+1, 0)
	if count+c.Len() > vm.MaxResults {
		c.Fail("too many results to unpack")
	}
	c.Step(count)
	for i := first; i <= last; i++ {
		c.Return(vm.Item(table, i))
	}
	return count
}

func toNumber(c vm.Call) int {
	base := c.OptInt(2, 10)
	if base == 10 {
		if number, ok := vm.ToNumber(c.Any(1)); ok {
			return c.Return(lua.LNumber(number))
		}
		return c.Return(lua.LNil)
	}
	text := strings.Trim(c.Text(1), vm.Spaces)
	if base < 2 || base > 36 {
		c.BadArg(2, "base out of range")
	}
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	if base == 16 && len(text) > 2 && strings.EqualFold(text[:2], "0x") {
		text = text[2:]
	}
	number, err := strconv.ParseUint(text, base, 64)
	if err != nil && number == 0 { // out of range gives the largest value, as in C
		return c.Return(lua.LNil)
	}
	if negative {
		number = -number
	}
	return c.Return(lua.LNumber(number))
}

func toString(c vm.Call) int {
	value := c.Any(1)
	if handler := c.Metamethod(value, "__tostring"); handler != lua.LNil {
		return c.Return(c.Apply(handler, value))
	}
	if text, ok := vm.ToString(value); ok {
		return c.Return(lua.LString(text))
	}
	return c.Return(lua.LString(value.String()))
}

// collectGarbage only counts: the collector is Go's, and serves the whole process.
func collectGarbage(c vm.Call) int {
	switch option := c.OptText(1, "collect"); option {
	case "count":
		return c.Return(lua.LNumber(c.Growth()) / 1024)
	case "step":
		return c.Return(lua.LTrue)
	case "collect", "stop", "restart", "setpause", "setstepmul":
	default:
		c.BadArg(1, "invalid option '"+option+"'")
	}
	return c.Return(lua.LNumber(0))
}
