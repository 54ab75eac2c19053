package compile

import (
	"math/bits"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// simple compiles an expression without operators.
func (c *compiler) simple() operand {
	var value lua.Value
	switch c.token.symbol {
	case symNil:
	case symTrue, symFalse:
		value = lua.Bool(c.token.symbol == symTrue)
	case symNumber:
		value = lua.Number(c.token.number)
	case symString:
		value = c.intern(c.token.text)
	case symDots:
		if !c.proto.Vararg {
			c.fail("cannot use '...' outside a vararg function")
		}
		c.usesDots = true
		c.advance()
		return operand{form: isDots, position: c.emit(code.Instruction{Op: code.Vararg, C: 1})}
	case '{':
		return c.constructor()
	case symFunction:
		c.advance()
		return c.body(false, c.line)
	default:
		return c.suffixed()
	}
	c.advance()
	return constantOf(value)
}

func (c *compiler) primary() operand {
	line := c.line
	if c.accept('(') {
		inner := c.expression()
		c.expectClosing(')', '(', line)
		c.evaluate(&inner)
		return inner
	}
	if c.token.symbol != symName {
		c.fail("unexpected symbol")
	}
	return c.variable(c.expectName())
}

// suffixed compiles a name or parentheses, and the fields and calls that follow.
func (c *compiler) suffixed() operand {
	o := c.primary()
	for {
		switch c.token.symbol {
		case '.':
			o = c.namedField(&o)
		case '[':
			c.anyRegister(&o)
			o = c.bracketedField(&o)
		case ':':
			o = c.methodCall(&o)
		case '(', '{', symString:
			o = c.call(c.push(&o), o.label)
		default:
			return o
		}
	}
}

// namedField compiles a dot or a colon, and the name after it.
func (c *compiler) namedField(table *operand) operand {
	c.anyRegister(table)
	c.advance()
	key := constantOf(c.intern(c.expectName()))
	return c.index(table, &key)
}

func (c *compiler) bracketedField(table *operand) operand {
	c.advance()
	key := c.expression()
	field := c.index(table, &key)
	c.expect(']')
	return field
}

func (c *compiler) methodCall(object *operand) operand {
	c.advance()
	name := c.expectName()
	register := c.anyRegister(object)
	c.release(register)
	base := c.takeRegisters(2)
	c.emit(code.Instruction{Op: code.GetMethod, A: base, B: register, C: c.constant(c.intern(name))}, object.label)
	return c.call(base, label{"method", name})
}

// call compiles the arguments of the function in the register base, and the call.
func (c *compiler) call(base uint8, callee label) operand {
	line := c.line
	var last operand
	switch c.token.symbol {
	case '(':
		if line != c.takenLine {
			c.fail("ambiguous syntax (function call x new statement)")
		}
		c.advance()
		if c.token.symbol != ')' {
			last, _ = c.list()
		}
		c.expectClosing(')', '(', line)
	case '{', symString:
		last = c.simple()
	default:
		c.fail("function arguments expected")
	}
	open := c.pushLast(&last)
	position := c.emit(code.Instruction{Op: code.Call, A: base, B: uint8(c.free) - base - 1, Flag: open, C: 1}, callee)
	c.setLine(position, line)
	c.free = int(base) + 1
	return operand{form: isCall, position: position}
}

// list compiles expressions with commas between them, and pushes all but the last.
func (c *compiler) list() (last operand, count int) {
	last, count = c.expression(), 1
	for c.accept(',') {
		c.push(&last)
		last = c.expression()
		count++
	}
	return last, count
}

// A constructor stores its items in batches of this many.
const itemsPerBatch = 50

func (c *compiler) constructor() operand {
	line := c.line
	table := operand{form: inRegister, register: c.takeRegisters(1)}
	position := c.emit(code.Instruction{Op: code.NewTable, A: table.register})
	var last operand // an item that is not yet pushed
	stored, others := 0, 0
	storeBatch := func(open bool) {
		batch := c.free - int(table.register) - 1
		c.emit(code.Instruction{Op: code.SetList, A: table.register, B: uint8(batch), Flag: open, C: int32(stored)})
		stored += batch
		c.free -= batch
	}
	c.expect('{')
	for more := true; more && c.token.symbol != '}'; more = c.accept(',') || c.accept(';') {
		if last.form != absent && c.push(&last) == table.register+itemsPerBatch {
			storeBatch(false)
		}
		last = operand{}
		if c.token.symbol == '[' || c.token.symbol == symName && c.following() == '=' {
			c.keyedField(&table)
			others++
		} else {
			last = c.expression()
		}
	}
	c.expectClosing('}', '{', line)
	if open := c.pushLast(&last); open || c.free > int(table.register)+1 {
		storeBatch(open)
	}
	c.proto.Code[position].C = int32(roundItems(stored))
	if others > 0 {
		c.proto.Code[position].B = uint8(1 + bits.Len(uint(others-1)))
	}
	return table
}

// roundItems rounds up to four significant bits. Lua sizes a constructor's array so, and # shows it if there are holes.
func roundItems(n int) int {
	unit := 1 << max(bits.Len(uint(n))-4, 0)
	return (n + unit - 1) &^ (unit - 1)
}

func (c *compiler) keyedField(table *operand) {
	free := c.free
	var field operand
	if c.token.symbol == '[' {
		field = c.bracketedField(table)
	} else {
		key := constantOf(c.intern(c.expectName()))
		field = c.index(table, &key)
	}
	c.expect('=')
	value := c.expression()
	c.store(&field, &value)
	c.free = free
}
