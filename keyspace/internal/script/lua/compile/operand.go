package compile

import (
	"math"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// A form says how far an operand has been compiled.
type form uint8

const (
	absent     form = iota // the last of an empty list
	isConstant             // value; nothing is emitted
	inRegister             // a local's, or the topmost temporary
	isAccess               // a variable or a field, which access would read; not emitted, since it may be assigned to
	isPending              // the instruction at position, which still lacks its destination
	isTest                 // the comparison at position, which jumps if it is true and still lacks its target
	isCall                 // the call at position, whose number of results is open
	isDots                 // likewise, a Vararg, which also lacks its destination
)

// An operand is an expression that has been parsed.
type operand struct {
	form       form
	register   uint8
	assignable bool
	position   int
	value      lua.Value
	access     code.Instruction
	label      label
	tableLabel label // of the table in an access
}

func constantOf(value lua.Value) operand { return operand{form: isConstant, value: value} }

func accessOf(in code.Instruction, l label) operand {
	return operand{form: isAccess, access: in, assignable: true, label: l}
}

func (o *operand) isNumeral() bool { return o.form == isConstant && o.value.IsNumber() }

func (o *operand) hasManyValues() bool { return o.form == isCall || o.form == isDots }

func (c *compiler) emitPending(in code.Instruction, labels ...label) operand {
	return operand{form: isPending, position: c.emit(in, labels...)}
}

// releaseAccess frees the temporaries that an access uses.
func (c *compiler) releaseAccess(in code.Instruction) {
	switch in.Op {
	case code.GetIndex:
		c.release(uint8(in.C))
		c.release(in.B)
	case code.GetField, code.GetItem:
		c.release(in.B)
	}
}

// evaluate makes o a single value that cannot be assigned to, and emits what reading it takes.
func (c *compiler) evaluate(o *operand) {
	o.assignable = false
	switch o.form {
	case isAccess:
		c.releaseAccess(o.access)
		o.form, o.position = isPending, c.emit(o.access, o.tableLabel)
	case isCall:
		o.form, o.register = inRegister, c.proto.Code[o.position].A
	case isDots:
		o.form = isPending
	}
}

// discard evaluates o, and frees its temporary if it has one.
func (c *compiler) discard(o *operand) {
	c.evaluate(o)
	if o.form == inRegister {
		c.release(o.register)
	}
}

// moveTo puts the value of o, which has been evaluated, in a register.
func (c *compiler) moveTo(o *operand, register uint8) {
	switch o.form {
	case isConstant:
		c.load(o.value, register)
	case inRegister:
		if o.register != register {
			c.emit(code.Instruction{Op: code.Move, A: register, B: o.register})
		}
	case isPending:
		c.proto.Code[o.position].A = register
	case isTest:
		c.emit(code.Instruction{Op: code.LoadBool, A: register, C: 1})
		c.land(o.position)
		c.emit(code.Instruction{Op: code.LoadBool, A: register, Flag: true})
	}
	o.form, o.register = inRegister, register
}

func (c *compiler) load(value lua.Value, register uint8) {
	switch value.Kind() {
	case lua.KindNil:
		c.emit(code.Instruction{Op: code.LoadNil, A: register, B: 1})
	case lua.KindBoolean:
		c.emit(code.Instruction{Op: code.LoadBool, A: register, Flag: value.IsTrue()})
	default:
		c.emit(code.Instruction{Op: code.Load, A: register, C: c.constant(value)})
	}
}

// push puts o in a new temporary.
func (c *compiler) push(o *operand) uint8 {
	c.discard(o)
	c.moveTo(o, c.takeRegisters(1))
	return o.register
}

// anyRegister leaves o in its register if it has one, and pushes it otherwise.
func (c *compiler) anyRegister(o *operand) uint8 {
	c.evaluate(o)
	if o.form == inRegister {
		return o.register
	}
	return c.push(o)
}

// pushMany makes a call or the dots give count values, or code.All, from the next register on.
func (c *compiler) pushMany(o *operand, count int) {
	if o.form == isDots {
		c.proto.Code[o.position].A = c.takeRegisters(1)
	}
	c.proto.Code[o.position].C = int32(count)
	c.free--
	c.takeRegisters(max(count, 0))
}

// pushLast pushes the last operand of a list, with all its values, and reports whether their number is open.
func (c *compiler) pushLast(o *operand) (open bool) {
	switch {
	case o.hasManyValues():
		c.pushMany(o, code.All)
		return true
	case o.form != absent:
		c.push(o)
	}
	return false
}

// pushAdjusted ends a list of count operands, of which last is not yet pushed, so that it leaves wanted values.
func (c *compiler) pushAdjusted(last *operand, count, wanted int) {
	missing := wanted - count
	if last.hasManyValues() {
		c.pushMany(last, max(missing+1, 0))
		c.free += min(missing+1, 0)
		return
	}
	c.pushLast(last)
	if missing > 0 {
		c.emit(code.Instruction{Op: code.LoadNil, A: c.takeRegisters(missing), B: uint8(missing)})
	} else {
		c.free += missing
	}
}

// index returns the field key of table, which is in a register.
func (c *compiler) index(table, key *operand) operand {
	c.evaluate(key)
	field := accessOf(code.Instruction{B: table.register}, label{"field", "?"})
	field.tableLabel = table.label
	switch item := key.value.Float(); {
	case key.form == isConstant && key.value.IsString():
		field.access.Op, field.access.C, field.label.name = code.GetField, c.constant(key.value), key.value.Text()
	case key.isNumeral() && 1 <= item && item <= math.MaxInt32 && item == math.Trunc(item):
		field.access.Op, field.access.C = code.GetItem, int32(item)
	default:
		field.access.Op, field.access.C = code.GetIndex, int32(c.anyRegister(key))
	}
	return field
}

var stores = map[code.Op]code.Op{
	code.GetUpvalue: code.SetUpvalue, code.GetGlobal: code.SetGlobal,
	code.GetIndex: code.SetIndex, code.GetField: code.SetField, code.GetItem: code.SetItem,
}

// store assigns value to target, and frees the temporary of value.
func (c *compiler) store(target, value *operand) {
	if target.form == inRegister {
		c.discard(value)
		c.moveTo(value, target.register)
		return
	}
	in := target.access
	in.Op, in.A = stores[in.Op], c.anyRegister(value)
	c.emit(in, target.tableLabel)
	c.release(in.A)
}

// jumpIf emits a jump that is taken if o's truth is as given, appends it to jumps, and frees o.
func (c *compiler) jumpIf(jumps []int, o *operand, truth bool) []int {
	c.evaluate(o)
	switch {
	case o.form == isConstant && o.value.IsTrue() != truth:
		return jumps
	case o.form == isConstant:
		return append(jumps, c.jump())
	case o.form == isTest:
		in := &c.proto.Code[o.position]
		in.Flag = in.Flag == truth
		return append(jumps, o.position)
	case o.form == isPending && c.proto.Code[o.position].Op == code.Not:
		in := &c.proto.Code[o.position]
		*in = code.Instruction{Op: code.JumpIf, A: in.B, Flag: !truth}
		return append(jumps, o.position)
	}
	register := c.anyRegister(o)
	c.release(register)
	return append(jumps, c.emit(code.Instruction{Op: code.JumpIf, A: register, Flag: truth}))
}
