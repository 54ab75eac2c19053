// Package stdlib is the part of Lua 5.1's standard library that a script may use: the base functions, string,
// table, math, coroutine and os.clock. Nothing in it reaches a file, a process or a socket.
package stdlib

import (
	"strconv"
	"strings"
	"syscall"
	"time"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

var (
	protectedField = lua.Name("__metatable")
	toStringEvent  = lua.Name("__tostring")

	kindNames = func() (names [lua.KindNumber + 1]lua.Value) {
		for kind := range names {
			names[kind] = lua.Name(lua.Kind(kind).String())
		}
		return names
	}()
)

// Globals returns a new table of globals that holds the library. The first call gives m's strings their methods.
func Globals(m *lua.Machine) *lua.Table {
	if m.StringMetatable == nil {
		m.StringMetatable = m.NewRecord(lua.Name("__index"), stringLibrary(m).Value())
		m.Freeze(m.StringMetatable)
	}
	collector := collector{pause: 200, stepMultiplier: 200}
	globals := m.Library(map[string]lua.Func{
		"assert": assert, "error": raise, "pcall": ProtectedCall, "xpcall": handledCall,
		"getmetatable": getMetatable, "setmetatable": setMetatable,
		"pairs":  func(c lua.Call) int { return c.ReturnAll(lua.NextEntry, c.Table(1).Value(), lua.Nil) },
		"ipairs": func(c lua.Call) int { return c.ReturnAll(lua.NextItem, c.Table(1).Value(), lua.Int(0)) },
		"select": selectArgs, "unpack": unpack, "tonumber": toNumber, "tostring": toString,
		"type":     func(c lua.Call) int { return c.Return(kindNames[c.Any(1).Kind()]) },
		"rawequal": rawEqual,
		"rawget":   func(c lua.Call) int { return c.Return(c.Get(c.Table(1), c.Any(2))) },
		"rawset":   func(c lua.Call) int { c.Set(c.Table(1), c.Any(2), c.Any(3)); return c.Return(c.Arg(1)) },
		"gcinfo":   func(c lua.Call) int { return c.Return(lua.Int(int(kilobytesUsed(c)))) },
		"load":     load, "loadstring": loadString, "collectgarbage": collector.control,
	})
	for name, value := range map[string]lua.Value{
		"_G": globals.Value(), "_VERSION": lua.Name("Lua 5.1"), "next": lua.NextEntry,
		"string": m.StringMetatable.Field(lua.Name("__index")), "table": tableLibrary(m).Value(),
		"math": mathLibrary(m).Value(), "coroutine": coroutineLibrary(m).Value(),
		"os": m.Library(map[string]lua.Func{"clock": clock}).Value(),
	} {
		m.Set(globals, lua.Name(name), value)
	}
	return globals
}

func assert(c lua.Call) int {
	if !c.Any(1).IsTrue() {
		message, _, _ := strings.Cut(c.OptText(2, "assertion failed!"), "\x00")
		c.Fail("%s", message)
	}
	return c.Len()
}

func raise(c lua.Call) int {
	level, value := c.OptInt(2, 1), c.Arg(1)
	if value.IsText() && level > 0 {
		value = positioned(c, level, value)
	}
	c.Throw(value)
	return 0
}

func positioned(c lua.Call, level int, text lua.Value) lua.Value {
	out := c.NewBuffer()
	out.Add(c.Where(level))
	out.AddValue(text)
	return out.Finish()
}

// protect calls the first argument with the next so many. It leaves true and the results, or returns the error.
func protect(c lua.Call, args int) (results int, failure *lua.Error) {
	c.Push(lua.True)
	for i := range 1 + args {
		c.Push(c.Arg(1 + i))
	}
	results, failure = c.Protect(args)
	return 1 + results, failure
}

// ProtectedCall is pcall.
func ProtectedCall(c lua.Call) int {
	c.Any(1)
	results, failure := protect(c, c.Len()-1)
	if failure != nil {
		return c.ReturnAll(lua.False, failure.Value)
	}
	return results
}

// handledCall is xpcall. An error of the handler goes to the handler too, as long as Lua has the stack for that.
func handledCall(c lua.Call) int {
	const mostAttempts = 200
	handler := c.Any(2)
	results, failure := protect(c, 0)
	if failure == nil {
		return results
	}
	for attempt := 0; attempt < mostAttempts && handler.Function() != nil; attempt++ {
		c.ReturnAll(handler, failure.Value)
		results, failure = c.Protect(1)
		if failure == nil {
			c.Push(lua.Nil)
			return c.ReturnAll(lua.False, c.Top(results + 1)[0])
		}
	}
	return c.ReturnAll(lua.False, lua.Name("error in error handling"))
}

func rawEqual(c lua.Call) int {
	c.Step(len(c.Any(1).Text()) >> 6)
	return c.Return(lua.Bool(c.Arg(1).Equal(c.Any(2))))
}

func getMetatable(c lua.Call) int {
	metatable := c.Metatable(c.Any(1))
	if metatable == nil {
		return c.Return(lua.Nil)
	}
	if shown := metatable.Field(protectedField); !shown.IsNil() {
		return c.Return(shown)
	}
	return c.Return(metatable.Value())
}

func setMetatable(c lua.Call) int {
	table, metatable := c.Table(1), c.Arg(2)
	if c.Len() < 2 || !metatable.IsNil() && metatable.Table() == nil {
		c.BadArg(2, "nil or table expected")
	}
	if !c.Metamethod(c.Arg(1), protectedField).IsNil() {
		c.Fail("cannot change a protected metatable")
	}
	c.SetMetatable(table, metatable.Table())
	return c.Return(c.Arg(1))
}

func selectArgs(c lua.Call) int {
	if strings.HasPrefix(c.Arg(1).Text(), "#") {
		return c.Return(lua.Int(c.Len() - 1))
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

// lastArg returns argument i, or the length of table if there is none.
func lastArg(c lua.Call, i int, table *lua.Table) int {
	if c.Arg(i).IsNil() {
		return table.Len()
	}
	return c.Int(i)
}

func unpack(c lua.Call) int {
	table := c.Table(1)
	first, last := c.OptInt(2, 1), lastArg(c, 3, table)
	count := max(last-first+1, 0)
	if count+c.Len() > lua.MaxResults {
		c.Fail("too many results to unpack")
	}
	c.Step(count)
	for i := first; i <= last; i++ {
		c.Push(table.Item(i))
	}
	return count
}

func toNumber(c lua.Call) int {
	base := c.OptInt(2, 10)
	if base == 10 {
		if x, ok := c.ToNumber(c.Any(1)); ok {
			return c.Return(lua.Number(x))
		}
		return c.Return(lua.Nil)
	}
	c.Step(len(c.Text(1)))
	text, _, _ := strings.Cut(c.Text(1), "\x00")
	if base < 2 || base > 36 {
		c.BadArg(2, "base out of range")
	}
	text, negative := strings.CutPrefix(strings.Trim(text, number.Spaces), "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	if base == 16 && len(text) > 2 && strings.EqualFold(text[:2], "0x") {
		text = text[2:]
	}
	if text == "" || strings.ContainsFunc(text, func(digit rune) bool { return digitValue(digit) >= base }) {
		return c.Return(lua.Nil)
	}
	n, err := strconv.ParseUint(text, base, 64) // out of range gives the largest value, as in C
	if negative && err == nil {
		n = -n
	}
	return c.Return(lua.Number(float64(n)))
}

// digitValue returns more than any base for what is no digit.
func digitValue(digit rune) int {
	switch letter := digit | 0x20; {
	case '0' <= digit && digit <= '9':
		return int(digit - '0')
	case 'a' <= letter && letter <= 'z':
		return int(letter-'a') + 10
	}
	return 36
}

func toString(c lua.Call) int {
	value := c.Any(1)
	if value.IsText() {
		return c.Return(c.ToString(value))
	}
	if handler := c.Metamethod(value, toStringEvent); !handler.IsNil() {
		return c.Return(c.Apply(handler, value))
	}
	return c.Return(c.NewString(value.String()))
}

// A collector holds the settings of collectgarbage. They are only remembered: the collector is Go's.
type collector struct{ pause, stepMultiplier int }

// kilobytesUsed includes about what the libraries take, as Lua's count does.
func kilobytesUsed(c lua.Call) float64 {
	const libraries = 32 << 10
	return float64(libraries+max(c.Used(), 0)) / 1024
}

func (s *collector) control(c lua.Call) int {
	result := 0
	switch option := c.OptText(1, "collect"); option {
	case "count":
		return c.Return(lua.Number(kilobytesUsed(c)))
	case "step":
		c.Collect()
		return c.Return(lua.True)
	case "collect":
		c.Collect()
	case "setpause":
		result, s.pause = s.pause, c.OptInt(2, 0)
	case "setstepmul":
		result, s.stepMultiplier = s.stepMultiplier, c.OptInt(2, 0)
	case "stop", "restart":
	default:
		c.BadArg(1, "invalid option '"+option+"'")
	}
	return c.Return(lua.Int(result))
}

// clock returns the seconds of processor time that the process has used.
func clock(c lua.Call) int {
	const stepsPerSystemCall = 256
	c.Step(stepsPerSystemCall)
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		c.Fail("%v", err)
	}
	return c.Return(lua.Number(time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()))
}
