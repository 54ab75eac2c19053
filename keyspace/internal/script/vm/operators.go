package vm

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// An operator is a Go function that rewritten code calls in place of an instruction.
type operator int

const (
	opConcat       operator = iota // (a, b, ...): a .. b .. ...
	opLength                       // (a): #a
	opAssign                       // (t, k, v): t[k] = v
	opAssignGlobal                 // (v): name = v
	opFill                         // (t, n, ...): t, with the values stored from n+1 on
	opLoopBound                    // (v, role): v as a number
	opPass                         // (...): the same values
)

var operators = [...]*lua.LFunction{
	opConcat:       NewFunction(concat),
	opLength:       NewFunction(length),
	opAssign:       NewFunction(assign),
	opAssignGlobal: NewFunction(func(c Call) int { c.Fail(readOnly); return 0 }),
	opFill:         NewFunction(fill),
	opLoopBound:    NewFunction(loopBound),
	opPass:         NewFunction(Call.Len),
}

const (
	arithmeticAction = "perform arithmetic on"
	maxMetaChain     = 100
)

func (c Call) misuse(action string, operand int, value lua.LValue) {
	Throw(siteAt(c.L, 1).misuse(action, operand, value.Type()))
}

// concat works from the right, joining each run of strings and numbers at once.
func concat(c Call) int {
	right := c.Arg(c.Len())
	for i := c.Len() - 1; i > 0; {
		first := i + 1
		for first > 1 && lua.LVCanConvToString(right) && lua.LVCanConvToString(c.Arg(first-1)) {
			first--
		}
		if first <= i {
			right, i = c.join(first, i, right), first-1
			continue
		}
		left := c.Arg(i)
		handler := c.binaryMetamethod(left, right, "__concat")
		switch {
		case handler != lua.LNil:
			right, i = c.Apply(handler, left, right), i-1
		case lua.LVCanConvToString(left):
			c.misuse("concatenate", i, right)
		default:
			c.misuse("concatenate", i-1, left)
		}
	}
	return c.Return(right)
}

func (c Call) join(first, last int, tail lua.LValue) lua.LValue {
	parts := make([]string, 0, 8)
	for i := first; i <= last; i++ {
		parts = append(parts, c.Text(i))
	}
	text, _ := ToString(tail)
	size := len(text)
	for _, part := range parts {
		size += len(part)
	}
	c.Charge(size)
	return lua.LString(strings.Join(append(parts, text), ""))
}

func (c Call) binaryMetamethod(left, right lua.LValue, event string) lua.LValue {
	if handler := c.Metamethod(left, event); handler != lua.LNil {
		return handler
	}
	return c.Metamethod(right, event)
}

func length(c Call) int {
	switch value := c.Arg(1).(type) {
	case lua.LString:
		return c.Return(lua.LNumber(len(value)))
	case *lua.LTable:
		return c.Return(lua.LNumber(Length(value)))
	}
	c.misuse("get length of", 0, c.Arg(1))
	return 0
}

func assign(c Call) int {
	object, key, value := c.Arg(1), c.Arg(2), c.Arg(3)
	for range maxMetaChain {
		table, ok := object.(*lua.LTable)
		if !ok {
			c.misuse("index", 0, object)
		}
		if c.isFrozen(table) {
			c.Fail(readOnly)
		}
		if problem := keyProblem(key); problem != "" {
			c.Fail("%s", problem)
		}
		object = c.Metamethod(table, "__newindex")
		if object == lua.LNil || table.RawGet(key) != lua.LNil {
			c.Set(table, key, value)
			return 0
		}
		if object.Type() == lua.LTFunction {
			c.Apply(object, table, key, value)
			return 0
		}
	}
	c.Fail("loop in settable")
	return 0
}

// fill also charges for the table, which the instructions that built it did not.
func fill(c Call) int {
	table, before := c.Table(1), c.Int(2)
	c.Charge((table.Len() + c.Len()) * slotSize)
	for i := 3; i <= c.Len(); i++ {
		table.RawSetInt(before+i-2, c.Arg(i))
	}
	return c.Return(table)
}

func loopBound(c Call) int {
	number, ok := ToNumber(c.Arg(1))
	if !ok {
		c.Fail("'for' %s must be a number", c.Arg(2))
	}
	return c.Return(lua.LNumber(number))
}

var arithmetic = map[string]func(a, b float64) float64{
	"__add": func(a, b float64) float64 { return a + b },
	"__sub": func(a, b float64) float64 { return a - b },
	"__mul": func(a, b float64) float64 { return a * b },
	"__div": func(a, b float64) float64 { return a / b },
	"__mod": func(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) },
	"__pow": math.Pow,
	"__unm": func(a, _ float64) float64 { return -a },
}

// basicMetatable returns the hidden metatable of the types other than table. gopher-lua asks it before it reads
// a numeral by Go's rules, in which "010" is 8, and before it words an error in its own way.
func basicMetatable() *lua.LTable {
	events := map[string]Func{
		"__index": func(c Call) int {
			operand := 0
			if strings.HasPrefix(siteAt(c.L, 1).operands, "method") {
				operand = 1 // the receiver
			}
			c.misuse("index", operand, c.Arg(1))
			return 0
		},
		"__call": func(c Call) int { c.misuse("call", 0, c.Arg(1)); return 0 },
	}
	for event, compute := range arithmetic {
		events[event] = func(c Call) int {
			left, right := c.Arg(1), c.Arg(c.Len())
			a, leftOK := ToNumber(left)
			b, rightOK := ToNumber(right)
			if leftOK && rightOK {
				return c.Return(lua.LNumber(compute(a, b)))
			}
			handler := c.binaryMetamethod(left, right, event)
			switch {
			case handler != lua.LNil:
			case leftOK:
				c.misuse(arithmeticAction, 1, right)
			default:
				c.misuse(arithmeticAction, 0, left)
			}
			return c.Return(c.Apply(handler, left, right))
		}
	}
	return Library(events)
}
