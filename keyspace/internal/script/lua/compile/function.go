package compile

import (
	"fmt"
	"slices"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// A function is a prototype in the making.
type function struct {
	proto     lua.Proto
	outer     *function
	firstLine int // 0 for the chunk itself

	locals       []local // those in scope; the index of each is its register
	upvalueNames []string
	free         int // the first register that holds neither a local nor a temporary
	loop         *loop
	constants    map[lua.Value]int32

	usesDots bool
}

type local struct {
	name     string
	captured bool
	used     bool
}

type loop struct {
	outer  *loop
	locals int // how many were in scope before it
	breaks []int
}

func (c *compiler) openFunction(line int) {
	c.hold(functionCost)
	f := c.newFunction()
	f.proto.Chunk, f.proto.Registers, f.outer, f.firstLine = c.chunk, 2, c.function, line
	c.function = f
}

func (c *compiler) closeFunction() *lua.Proto {
	c.emit(code.Instruction{Op: code.Return})
	f, p := c.function, c.proto
	p.Code, p.Sites, p.Constants = exactCopy(p.Code), exactCopy(p.Sites), exactCopy(p.Constants)
	p.Inner, p.Captures = exactCopy(p.Inner), exactCopy(p.Captures)
	c.function = f.outer
	c.recycleFunction(f)
	return &p
}

// emit appends an instruction whose operands have the given labels, and returns its position.
func (c *compiler) emit(in code.Instruction, labels ...label) int {
	c.hold(instructionCost)
	site := code.Site{Line: int32(c.takenLine)}
	if len(labels) > 0 {
		site.Operands = c.describe(labels...)
	}
	c.proto.Code, c.proto.Sites = append(c.proto.Code, in), append(c.proto.Sites, site)
	return len(c.proto.Code) - 1
}

func (f *function) here() int { return len(f.proto.Code) }

func (f *function) setLine(position, line int) { f.proto.Sites[position].Line = int32(line) }

// aim makes the jump at position lead to target.
func (f *function) aim(position, target int) { f.proto.Code[position].C = int32(target - position - 1) }

// land makes the jumps lead to the next instruction.
func (f *function) land(jumps ...int) {
	for _, position := range jumps {
		f.aim(position, f.here())
	}
}

func (c *compiler) jump() int { return c.emit(code.Instruction{Op: code.Jump}) }

// constant returns the index of a value among the function's constants.
func (c *compiler) constant(value lua.Value) int32 {
	key := value
	if value.IsNumber() && value.Float() == 0 {
		key = lua.Number(0) // in Lua 5.1 too, the first of 0 and -0 in a function stands for both
	}
	index, known := c.constants[key]
	if !known {
		c.hold(constantCost)
		index = int32(len(c.proto.Constants))
		c.constants[key], c.proto.Constants = index, append(c.proto.Constants, value)
	}
	return index
}

// needRegisters makes sure that the frame has n registers above those in use.
func (c *compiler) needRegisters(n int) {
	if c.free+n > maxRegisters {
		c.fail("function or expression too complex")
	}
	c.proto.Registers = max(c.proto.Registers, uint8(c.free+n))
}

// takeRegisters returns the first of n new temporaries.
func (c *compiler) takeRegisters(n int) uint8 {
	c.needRegisters(n)
	c.free += n
	return uint8(c.free - n)
}

// release frees the topmost temporary, if register is one.
func (f *function) release(register uint8) {
	if int(register) >= len(f.locals) {
		f.free--
	}
}

func (c *compiler) checkLimit(f *function, count, limit int, what string) {
	switch {
	case count <= limit:
	case f.firstLine == 0:
		c.failPlainly(fmt.Sprintf("main function has more than %d %s", limit, what))
	default:
		c.failPlainly(fmt.Sprintf("function at line %d has more than %d %s", f.firstLine, limit, what))
	}
}

// appendName reads the name of a local that is to be declared after those in names.
func (c *compiler) appendName(names []string) []string {
	names = append(names, c.expectName())
	c.checkLimit(c.function, len(c.locals)+len(names), maxLocals, "local variables")
	return names
}

// declare brings locals into scope, whose values are in the next registers.
func (c *compiler) declare(names ...string) {
	c.checkLimit(c.function, len(c.locals)+len(names), maxLocals, "local variables")
	for _, name := range names {
		c.locals = append(c.locals, local{name: name})
	}
}

// closeFrom emits a Close if a closure has captured any local but the first so many.
func (c *compiler) closeFrom(first int) {
	if slices.ContainsFunc(c.locals[first:], func(l local) bool { return l.captured }) {
		c.emit(code.Instruction{Op: code.Close, A: uint8(first)})
	}
}

// endScope leaves only the first so many locals in scope.
func (c *compiler) endScope(locals int) {
	c.closeFrom(locals)
	c.locals, c.free = c.locals[:locals], locals
}

func (f *function) findLocal(name string) int {
	for i := len(f.locals) - 1; i >= 0; i-- {
		if f.locals[i].name == name {
			f.locals[i].used = true
			return i
		}
	}
	return -1
}

// findUpvalue returns the index of f's upvalue for a local of a function around it, or -1 if there is no such local.
// The scopes around f do not change while it is compiled, so a name is enough to tell its upvalues apart.
func (c *compiler) findUpvalue(f *function, name string) int {
	if index := slices.Index(f.upvalueNames, name); index >= 0 || f.outer == nil {
		return index
	}
	c.machine.Step(1 + len(f.outer.locals) + len(f.upvalueNames))
	index := f.outer.findLocal(name)
	inRegister := index >= 0
	if inRegister {
		f.outer.locals[index].captured = true
	} else {
		index = c.findUpvalue(f.outer, name)
	}
	if index < 0 {
		return index
	}
	c.checkLimit(f, len(f.upvalueNames)+1, maxUpvalues, "upvalues")
	c.hold(instructionCost)
	f.upvalueNames = append(f.upvalueNames, name)
	f.proto.Captures = append(f.proto.Captures, code.Capture{InRegister: inRegister, Index: uint8(index)})
	return len(f.upvalueNames) - 1
}

func (c *compiler) variable(name string) operand {
	if register := c.findLocal(name); register >= 0 {
		return operand{form: inRegister, register: uint8(register), assignable: true, label: label{"local", name}}
	}
	if index := c.findUpvalue(c.function, name); index >= 0 {
		return accessOf(code.Instruction{Op: code.GetUpvalue, B: uint8(index)}, label{"upvalue", name})
	}
	return accessOf(code.Instruction{Op: code.GetGlobal, C: c.constant(c.intern(name))}, label{"global", name})
}

// body compiles the parameters and the block of a function that begins on a line.
func (c *compiler) body(isMethod bool, line int) operand {
	c.openFunction(line)
	c.expect('(')
	c.parameters(isMethod)
	c.expect(')')
	c.statements()
	if p := &c.proto; p.Vararg && !c.usesDots && c.locals[p.Params].used {
		p.FillsArg, p.Code[0].B = true, 0
	}
	c.expectClosing(symEnd, symFunction, line)
	inner := c.closeFunction()
	c.proto.Inner = append(c.proto.Inner, inner)
	return c.emitPending(code.Instruction{Op: code.Closure, C: int32(len(c.proto.Inner) - 1)})
}

func (c *compiler) parameters(isMethod bool) {
	var names []string
	if isMethod {
		names = append(names, "self")
	}
	for more := c.token.symbol != ')'; more; more = !c.proto.Vararg && c.accept(',') {
		switch {
		case c.token.symbol == symName:
			names = c.appendName(names)
		case c.accept(symDots):
			c.proto.Vararg = true
		default:
			c.fail("<name> or '...' expected")
		}
	}
	c.proto.Params = uint8(len(names))
	if c.proto.Vararg {
		// Lua 5.1 still declares 5.0's table of extra arguments. It is nil in a function that uses the dots.
		c.emit(code.Instruction{Op: code.LoadNil, A: c.proto.Params, B: 1})
		names = append(names, "arg")
	}
	c.takeRegisters(len(names))
	c.declare(names...)
}
