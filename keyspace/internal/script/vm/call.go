package vm

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// A Func is a Lua function written in Go. It returns how many results it has pushed.
type Func func(Call) int

// A Call is one call of a Func. Arguments count from 1.
type Call struct {
	L *lua.LState
	*Machine
}

// NewFunction returns f as a Lua value, which any machine may call.
func NewFunction(f Func) *lua.LFunction {
	return &lua.LFunction{IsG: true, GFunction: func(state *lua.LState) int {
		machine, _ := state.Context().(*Machine)
		return f(Call{state, machine})
	}}
}

// Len returns the number of arguments.
func (c Call) Len() int { return c.L.GetTop() }

// Arg returns argument i, or nil if there is none.
func (c Call) Arg(i int) lua.LValue { return c.L.Get(i) }

// Rest returns the arguments from i on.
func (c Call) Rest(i int) []lua.LValue {
	values := make([]lua.LValue, max(c.Len()-i+1, 0))
	for j := range values {
		values[j] = c.Arg(i + j)
	}
	return values
}

// Return pushes results and counts them.
func (c Call) Return(results ...lua.LValue) int {
	for _, result := range results {
		c.L.Push(result)
	}
	return len(results)
}

// Apply calls function and returns its first result.
func (c Call) Apply(function lua.LValue, args ...lua.LValue) lua.LValue {
	c.L.Push(function)
	c.L.Call(c.Return(args...), 1)
	result := c.L.Get(-1)
	c.L.Pop(1)
	return result
}

// BadArg raises an error about argument i.
func (c Call) BadArg(i int, problem string) {
	callee, _, _ := strings.Cut(siteAt(c.L, 1).operands, "\x00")
	kind, name, named := strings.Cut(callee, " ")
	if !named {
		name = "'?'"
	}
	if kind == "method" {
		i--
		if i == 0 {
			c.Fail("calling %s on bad self (%s)", name, problem)
		}
	}
	c.Fail("bad argument #%d to %s (%s)", i, name, problem)
}

// BadType raises the error for an argument that is not of the type wanted.
func (c Call) BadType(i int, want string) {
	got := "no value"
	if i <= c.Len() {
		got = c.Arg(i).Type().String()
	}
	c.BadArg(i, want+" expected, got "+got)
}

// Any returns argument i, which must be present.
func (c Call) Any(i int) lua.LValue {
	if i > c.Len() {
		c.BadArg(i, "value expected")
	}
	return c.Arg(i)
}

// Text returns argument i, a string or a number, as a string.
func (c Call) Text(i int) string {
	text, ok := ToString(c.Arg(i))
	if !ok {
		c.BadType(i, "string")
	}
	return text
}

// OptText is Text with a default.
func (c Call) OptText(i int, absent string) string {
	if c.Arg(i) == lua.LNil {
		return absent
	}
	return c.Text(i)
}

// Number returns argument i, a number or a numeral.
func (c Call) Number(i int) float64 {
	number, ok := ToNumber(c.Arg(i))
	if !ok {
		c.BadType(i, "number")
	}
	return number
}

// Int returns argument i without its fraction, and held to a range in which sums cannot overflow.
func (c Call) Int(i int) int {
	number := c.Number(i)
	if math.IsNaN(number) {
		return 0
	}
	return int(max(min(number, 1<<53), -(1 << 53)))
}

// OptInt is Int with a default.
func (c Call) OptInt(i, absent int) int {
	if c.Arg(i) == lua.LNil {
		return absent
	}
	return c.Int(i)
}

// Table returns argument i, a table.
func (c Call) Table(i int) *lua.LTable {
	table, ok := c.Arg(i).(*lua.LTable)
	if !ok {
		c.BadType(i, "table")
	}
	return table
}

// Function returns argument i, a function.
func (c Call) Function(i int) *lua.LFunction {
	function, ok := c.Arg(i).(*lua.LFunction)
	if !ok {
		c.BadType(i, "function")
	}
	return function
}
