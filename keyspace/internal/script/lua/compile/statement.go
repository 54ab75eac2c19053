package compile

import (
	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

func (c *compiler) atBlockEnd() bool {
	switch c.token.symbol {
	case symElse, symElseif, symEnd, symUntil, symEOF:
		return true
	}
	return false
}

// statements compiles up to the end of a block, or up to a statement that must be its last.
func (c *compiler) statements() {
	c.descend()
	for last := false; !last && !c.atBlockEnd(); {
		last = c.token.symbol == symReturn || c.token.symbol == symBreak
		c.statement()
		c.accept(';')
		c.free = len(c.locals)
	}
	c.depth--
}

// block is statements in a scope of their own, which begins with the given locals.
func (c *compiler) block(names ...string) {
	locals := len(c.locals)
	c.takeRegisters(len(names))
	c.declare(names...)
	c.statements()
	c.endScope(locals)
}

func (c *compiler) statement() {
	line := c.line
	switch {
	case c.accept(symIf):
		c.ifStatement(line)
	case c.accept(symWhile):
		c.whileLoop(line)
	case c.accept(symRepeat):
		c.repeatLoop(line)
	case c.accept(symFor):
		c.forLoop(line)
	case c.accept(symDo):
		c.block()
		c.expectClosing(symEnd, symDo, line)
	case c.accept(symFunction):
		c.functionStatement(line)
	case c.accept(symLocal):
		c.localStatement()
	case c.accept(symReturn):
		c.returnStatement()
	case c.accept(symBreak):
		if c.loop == nil {
			c.fail("no loop to break")
		}
		c.closeFrom(c.loop.locals)
		c.loop.breaks = append(c.loop.breaks, c.jump())
	default:
		if first := c.suffixed(); first.form == isCall {
			c.pushMany(&first, 0)
		} else {
			c.assignment(first)
		}
	}
}

func (c *compiler) ifStatement(line int) {
	var exits []int
	for more := true; more; more = c.accept(symElseif) {
		skip := c.condition()
		c.expect(symThen)
		c.block()
		if c.token.symbol == symElse || c.token.symbol == symElseif {
			exits = append(exits, c.jump())
		}
		c.land(skip...)
	}
	if c.accept(symElse) {
		c.block()
	}
	c.land(exits...)
	c.expectClosing(symEnd, symIf, line)
}

func (f *function) beginLoop() { f.loop = &loop{outer: f.loop, locals: len(f.locals)} }

func (f *function) endLoop() {
	f.land(f.loop.breaks...)
	f.loop = f.loop.outer
}

func (c *compiler) whileLoop(line int) {
	start := c.here()
	exits := c.condition()
	c.beginLoop()
	c.expect(symDo)
	c.block()
	c.aim(c.jump(), start)
	c.expectClosing(symEnd, symWhile, line)
	c.land(exits...)
	c.endLoop()
}

// repeatLoop compiles a loop whose condition sees the locals of its block.
func (c *compiler) repeatLoop(line int) {
	start, locals := c.here(), len(c.locals)
	c.beginLoop()
	c.statements()
	c.expectClosing(symUntil, symRepeat, line)
	again := c.condition()
	c.closeFrom(locals)
	c.loop.breaks = append(c.loop.breaks, c.jump())
	c.land(again...)
	c.endScope(locals)
	c.aim(c.jump(), start)
	c.endLoop()
}

// loopControls are the hidden locals of a for loop. No name can refer to them.
var loopControls = []string{"(for)", "(for)", "(for)"}

func (c *compiler) forLoop(line int) {
	locals := len(c.locals)
	c.beginLoop()
	name := c.expectName()
	switch c.token.symbol {
	case '=':
		c.numericFor(name)
	case ',', symIn:
		c.genericFor(name)
	default:
		c.fail("'=' or 'in' expected")
	}
	c.expectClosing(symEnd, symFor, line)
	c.endScope(locals)
	c.endLoop()
}

func (c *compiler) pushExpression() {
	value := c.expression()
	c.push(&value)
}

func (c *compiler) numericFor(name string) {
	base := uint8(c.free)
	c.expect('=')
	c.pushExpression()
	c.expect(',')
	c.pushExpression()
	if c.accept(',') {
		c.pushExpression()
	} else {
		c.load(lua.Int(1), c.takeRegisters(1))
	}
	c.declare(loopControls...)
	c.expect(symDo)
	prepare := c.emit(code.Instruction{Op: code.ForPrepare, A: base})
	c.block(name)
	c.land(prepare)
	c.aim(c.emit(code.Instruction{Op: code.ForLoop, A: base}), prepare+1)
}

func (c *compiler) genericFor(name string) {
	base, names := uint8(c.free), []string{name}
	for c.accept(',') {
		names = c.appendName(names)
	}
	c.expect(symIn)
	line := c.line
	last, count := c.list()
	c.pushAdjusted(&last, count, len(loopControls))
	c.declare(loopControls...)
	c.needRegisters(len(loopControls)) // for their copies, with which the iterator is called
	c.expect(symDo)
	enter := c.jump()
	c.block(names...)
	c.land(enter)
	next := c.emit(code.Instruction{Op: code.ForIn, A: base, B: uint8(len(names))})
	c.setLine(next, line)
	c.aim(next, enter+1)
}

func (c *compiler) functionStatement(line int) {
	target := c.variable(c.expectName())
	for c.token.symbol == '.' {
		target = c.namedField(&target)
	}
	isMethod := c.token.symbol == ':'
	if isMethod {
		target = c.namedField(&target)
	}
	closure := c.body(isMethod, line)
	c.store(&target, &closure)
	c.setLine(c.here()-1, line)
}

func (c *compiler) localStatement() {
	if c.accept(symFunction) {
		names := c.appendName(nil)
		register := c.takeRegisters(1)
		c.declare(names...)
		closure := c.body(false, c.line)
		c.moveTo(&closure, register)
		return
	}
	names := c.appendName(nil)
	for c.accept(',') {
		names = c.appendName(names)
	}
	var last operand
	count := 0
	if c.accept('=') {
		last, count = c.list()
	}
	c.pushAdjusted(&last, count, len(names))
	c.declare(names...)
}

func (c *compiler) returnStatement() {
	in := code.Instruction{Op: code.Return, A: uint8(len(c.locals))}
	if !c.atBlockEnd() && c.token.symbol != ';' {
		last, count := c.list()
		in.B = uint8(count)
		if count == 1 && last.form == isCall {
			c.proto.Code[last.position].Op = code.TailCall
		}
		if count == 1 && !last.hasManyValues() {
			in.A = c.anyRegister(&last)
		} else {
			in.Flag = c.pushLast(&last)
		}
	}
	c.emit(in)
}

// assignment compiles the rest of a statement that begins with a target. Values are stored from last to first.
func (c *compiler) assignment(first operand) {
	targets := []operand{first}
	for {
		if !targets[len(targets)-1].assignable {
			c.fail("syntax error")
		}
		if !c.accept(',') {
			break
		}
		next := c.suffixed()
		if next.form == inRegister {
			c.protect(targets, next.register)
		}
		c.checkLimit(c.function, len(targets), maxLocals, "variables in assignment")
		targets = append(targets, next)
	}
	c.expect('=')
	last, count := c.list()
	if count == 1 && len(targets) == 1 {
		c.store(&first, &last)
		return
	}
	c.pushAdjusted(&last, count, len(targets))
	for i := len(targets) - 1; i >= 0; i-- {
		c.store(&targets[i], &operand{form: inRegister, register: uint8(c.free - 1)})
	}
}

// protect gives the earlier targets of an assignment a copy of a local that they index with, since it changes first.
func (c *compiler) protect(targets []operand, local uint8) {
	saved := operand{form: inRegister, register: local}
	copyOnce := func() uint8 {
		if saved.register == local {
			c.moveTo(&saved, c.takeRegisters(1))
		}
		return saved.register
	}
	for i := range targets {
		access := &targets[i].access
		if access.Op == code.GetIndex && access.C == int32(local) {
			access.C = int32(copyOnce())
		}
		isField := access.Op == code.GetIndex || access.Op == code.GetField || access.Op == code.GetItem
		if isField && access.B == local {
			access.B = copyOnce()
		}
	}
}
