package compile

import (
	"math"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// The levels of precedence.
const (
	anyLevel = iota
	orLevel
	andLevel
	comparisonLevel
	concatLevel
	sumLevel
	productLevel
	unaryLevel
	powerLevel
)

// levelOf returns the precedence of a binary operator, or anyLevel for another symbol.
func levelOf(s symbol) int {
	switch s {
	case symOr:
		return orLevel
	case symAnd:
		return andLevel
	case '<', '>', symLessEqual, symGreaterEqual, symEqual, symNotEqual:
		return comparisonLevel
	case symConcat:
		return concatLevel
	case '+', '-':
		return sumLevel
	case '*', '/', '%':
		return productLevel
	case '^':
		return powerLevel
	}
	return anyLevel
}

var arithmeticOps = map[symbol]code.Op{
	'+': code.Add, '-': code.Subtract, '*': code.Multiply, '/': code.Divide, '%': code.Modulo, '^': code.Power,
}

func (c *compiler) expression() operand { return c.above(anyLevel) }

// above compiles an expression whose binary operators all bind more tightly than level.
func (c *compiler) above(level int) operand {
	c.descend()
	left := c.unary()
	for operator := c.token.symbol; levelOf(operator) > level; operator = c.token.symbol {
		c.advance()
		switch levelOf(operator) {
		case orLevel, andLevel:
			left = c.logical(&left, operator)
		case comparisonLevel:
			left = c.comparison(&left, operator)
		case concatLevel:
			left = c.concatenation(&left)
		default:
			left = c.arithmetic(&left, operator)
		}
	}
	c.depth--
	return left
}

func (c *compiler) unary() operand {
	operator := c.token.symbol
	if operator != symNot && operator != '-' && operator != '#' {
		return c.simple()
	}
	c.advance()
	o := c.above(unaryLevel)
	c.evaluate(&o)
	op := code.Length
	switch {
	case operator == '-' && o.isNumeral():
		return constantOf(lua.Number(-o.value.Float()))
	case operator == '-':
		op = code.Negate
	case operator == symNot && o.form == isConstant:
		return constantOf(lua.Bool(!o.value.IsTrue()))
	case operator == symNot && o.form == isTest:
		c.proto.Code[o.position].Flag = !c.proto.Code[o.position].Flag
		return o
	case operator == symNot:
		op, o.label = code.Not, label{}
	}
	register := c.anyRegister(&o)
	c.release(register)
	return c.emitPending(code.Instruction{Op: op, B: register}, o.label)
}

// logical compiles the right side of "and" or "or", for its value.
func (c *compiler) logical(left *operand, operator symbol) operand {
	decisive := operator == symOr
	if left.form == isConstant && left.value.IsTrue() != decisive {
		right := c.above(levelOf(operator))
		c.evaluate(&right)
		return right
	}
	register := c.push(left)
	skip := c.jumpIf(nil, left, decisive)
	right := c.above(levelOf(operator))
	c.push(&right)
	c.land(skip...)
	return operand{form: inRegister, register: register}
}

// condition compiles an expression for its truth alone. The code goes on if it is true; the jumps are taken if not.
func (c *compiler) condition() (ifFalse []int) {
	var ifTrue []int
	for {
		term := c.above(andLevel)
		switch {
		case c.accept(symAnd):
			ifFalse = c.jumpIf(ifFalse, &term, false)
		case c.accept(symOr):
			ifTrue = c.jumpIf(ifTrue, &term, true)
			c.land(ifFalse...)
			ifFalse = nil
		default:
			ifFalse = c.jumpIf(ifFalse, &term, false)
			c.land(ifTrue...)
			return ifFalse
		}
	}
}

// operands compiles the right operand of a binary operator, after the left has been made safe from it.
func (c *compiler) operands(left *operand, level int) operand {
	if left.form != isConstant {
		c.anyRegister(left)
	} else if left.isNumeral() && level == comparisonLevel {
		c.constant(left.value) // before any zero on the right
	}
	right := c.above(level)
	c.evaluate(&right)
	return right
}

// registers puts both operands in registers, and frees them for the result.
func (c *compiler) registers(left, right *operand) (first, second uint8) {
	second = c.anyRegister(right)
	first = c.anyRegister(left)
	c.release(first)
	c.release(second)
	return first, second
}

func (c *compiler) arithmetic(left *operand, operator symbol) operand {
	op, level := arithmeticOps[operator], levelOf(operator)
	if op == code.Power {
		level-- // it binds to the right
	}
	right := c.operands(left, level)
	if left.isNumeral() && right.isNumeral() {
		result := lua.Compute(op, left.value.Float(), right.value.Float())
		if !math.IsNaN(result) && (op != code.Divide || right.value.Float() != 0) {
			return constantOf(lua.Number(result))
		}
	}
	if right.isNumeral() {
		constant := c.constant(right.value)
		register := c.anyRegister(left)
		c.release(register)
		return c.emitPending(code.Instruction{Op: op + 1, B: register, C: constant}, left.label)
	}
	first, second := c.registers(left, &right)
	return c.emitPending(code.Instruction{Op: op, B: first, C: int32(second)}, left.label, right.label)
}

var constantComparisons = map[symbol]code.Op{
	symEqual: code.JumpIfEqualConstant, symNotEqual: code.JumpIfEqualConstant,
	'<': code.JumpIfLessConstant, symLessEqual: code.JumpIfLessEqualConstant,
	'>': code.JumpIfGreaterConstant, symGreaterEqual: code.JumpIfGreaterEqualConstant,
}

func (c *compiler) comparison(left *operand, operator symbol) operand {
	right := c.operands(left, comparisonLevel)
	in := code.Instruction{Op: constantComparisons[operator], Flag: operator != symNotEqual}
	isEquality := in.Op == code.JumpIfEqualConstant
	if (right.isNumeral() || right.form == isConstant && isEquality) && c.constant(right.value) <= math.MaxUint8 {
		in.A, in.B = c.anyRegister(left), uint8(c.constant(right.value))
		c.release(in.A)
		return operand{form: isTest, position: c.emit(in)}
	}
	in.A, in.B = c.registers(left, &right)
	switch operator {
	case '<':
		in.Op = code.JumpIfLess
	case symLessEqual:
		in.Op = code.JumpIfLessEqual
	case '>':
		in.Op, in.A, in.B = code.JumpIfLess, in.B, in.A
	case symGreaterEqual:
		in.Op, in.A, in.B = code.JumpIfLessEqual, in.B, in.A
	default:
		in.Op = code.JumpIfEqual
	}
	return operand{form: isTest, position: c.emit(in)}
}

// concatenation compiles all the operands of a chain into one instruction.
func (c *compiler) concatenation(left *operand) operand {
	first, labels := c.push(left), []label{left.label}
	for more := true; more; more = c.accept(symConcat) {
		next := c.above(concatLevel)
		c.push(&next)
		labels = append(labels, next.label)
	}
	last := c.free - 1
	c.free = int(first)
	return c.emitPending(code.Instruction{Op: code.Concat, B: first, C: int32(last)}, labels...)
}
