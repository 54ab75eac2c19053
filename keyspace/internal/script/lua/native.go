package lua

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua/number"
)

// A Call is one call of a Func. Arguments count from 1.
type Call struct {
	*Machine
	base, args int
}

// Len returns the number of arguments.
func (c Call) Len() int { return c.args }

// Arg returns argument i, or nil if there is none.
func (c Call) Arg(i int) Value {
	if i > c.args {
		return Nil
	}
	return c.stack[c.base+i-1]
}

// SetArg replaces argument i, which must be present.
func (c Call) SetArg(i int, v Value) { c.stack[c.base+i-1] = v }

// Return pushes one result and counts it.
func (c Call) Return(result Value) int {
	c.Push(result)
	return 1
}

// ReturnAll pushes results and counts them.
func (c Call) ReturnAll(results ...Value) int {
	for _, result := range results {
		c.Push(result)
	}
	return len(results)
}

// Fail raises a message that begins with the position of the caller.
func (c Call) Fail(format string, args ...any) {
	c.Throw(c.NewString(c.Where(1) + fmt.Sprintf(format, args...)))
}

// BadArg raises an error about argument i.
func (c Call) BadArg(i int, problem string) {
	kind, name, named := strings.Cut(c.calleeName(1), " ")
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
	if i <= c.args {
		got = c.Arg(i).Kind().String()
	}
	c.BadArg(i, want+" expected, got "+got)
}

// Any returns argument i, which must be present.
func (c Call) Any(i int) Value {
	if i > c.args {
		c.BadArg(i, "value expected")
	}
	return c.Arg(i)
}

// Text returns argument i, a string. A number is replaced with its text.
func (c Call) Text(i int) string {
	arg := c.Arg(i)
	if arg.IsString() {
		return arg.text()
	}
	if !arg.IsNumber() {
		c.BadType(i, "string")
	}
	c.SetArg(i, c.ToString(arg))
	return c.Arg(i).text()
}

// OptText is Text with a default.
func (c Call) OptText(i int, absent string) string {
	if c.Arg(i).IsNil() {
		return absent
	}
	return c.Text(i)
}

// Number returns argument i, a number or a numeral.
func (c Call) Number(i int) float64 {
	arg := c.Arg(i)
	if arg.IsNumber() {
		return arg.Float()
	}
	x, ok := c.ToNumber(arg)
	if !ok {
		c.BadType(i, "number")
	}
	return x
}

// Position returns argument i without its fraction, and held to a range in which sums cannot overflow.
func (c Call) Position(i int) int {
	return int(max(min(number.Truncate(c.Number(i)), 1<<53), -(1 << 53)))
}

// OptPosition is Position with a default.
func (c Call) OptPosition(i, absent int) int {
	if c.Arg(i).IsNil() {
		return absent
	}
	return c.Position(i)
}

// Int returns argument i as C's int, which keeps the low 32 bits of the whole part.
func (c Call) Int(i int) int { return int(int32(number.Truncate(c.Number(i)))) }

// OptInt is Int with a default.
func (c Call) OptInt(i, absent int) int {
	if c.Arg(i).IsNil() {
		return absent
	}
	return c.Int(i)
}

// Table returns argument i, a table.
func (c Call) Table(i int) *Table {
	table := c.Arg(i).Table()
	if table == nil {
		c.BadType(i, "table")
	}
	return table
}

// Function returns argument i, a function.
func (c Call) Function(i int) Value {
	if c.Arg(i).Function() == nil {
		c.BadType(i, "function")
	}
	return c.Arg(i)
}

// The iterators of pairs and ipairs. A loop over one of these does without the call.
var NextEntry, NextItem Value

func init() {
	NextEntry = Builtin("next", func(c Call) int {
		key, value := c.Next(c.Table(1), c.Arg(2))
		if key.IsNil() {
			return c.Return(Nil)
		}
		return c.ReturnAll(key, value)
	})
	NextItem = Builtin("ipairs iterator", func(c Call) int {
		i := c.Int(2) + 1
		if value := c.Table(1).Item(i); !value.IsNil() {
			return c.ReturnAll(Int(i), value)
		}
		return 0
	})
}
