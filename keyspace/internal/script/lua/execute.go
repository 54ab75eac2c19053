package lua

import "ebb/keyspace/internal/script/lua/code"

// execute runs the top frame until one that Go called returns, or the coroutine yields.
// It does the instructions that runSimple leaves to it.
func (m *Machine) execute() {
	for {
		f, in := m.runSimple()
		a := f.base + int(in.A)
		switch in.Op {
		case code.Call, code.TailCall:
			if !in.Flag {
				m.top = a + 1 + int(in.B)
			}
			if in.Op == code.Call {
				m.begin(a, int(in.C))
			} else {
				m.tailCall(a)
			}
			if m.yielding {
				return
			}
		case code.Return:
			results, fromGo := int(in.B), f.fromGo
			if in.Flag {
				results = m.top - a
			}
			m.closeUpvalues(f.base)
			m.finish(a, results)
			if fromGo {
				return
			}
		case code.SetList:
			if !in.Flag {
				m.top = a + 1 + int(in.B)
			}
			m.setList(m.stack[a].Table(), int(in.C), m.stack[a+1:m.top])
		case code.GetIndex, code.SetIndex:
			m.accessByKey(f, in)
		default:
			m.top = f.base + int(f.function.proto.Registers)
			m.Step(4)
			m.perform(f, in)
		}
	}
}

// accessByKey does a GetIndex or SetIndex. The key's register keeps its hash, for the next time.
func (m *Machine) accessByKey(f *frame, in *code.Instruction) {
	r, a := windowAt(m.stack, f.base), f.base+int(in.A)
	m.top = f.base + int(f.function.proto.Registers)
	m.steps -= 4
	object, key := *r.at(in.B), m.hashKey(*r.wide(in.C))
	r.wide(in.C).bits = key.bits
	switch t := object.Table(); {
	case in.Op == code.GetIndex && t != nil && t.metatable == nil:
		m.stack[a] = m.Get(t, key)
	case in.Op == code.GetIndex:
		result := m.Index(object, key)
		m.stack[a] = result
	case t != nil && t.metatable == nil:
		m.Set(t, key, m.stack[a])
	default:
		m.assign(object, key, m.stack[a])
	}
}

// perform does any other instruction but those that pass lists of values.
// Whatever calls Lua code may move the stack and the frames, so f is good only until then.
func (m *Machine) perform(f *frame, in *code.Instruction) {
	r, k, a := m.stack[f.base:], f.function.proto.Constants, f.base+int(in.A)
	var result Value
	switch in.Op {
	case code.GetGlobal:
		result = m.Index(m.Globals.Value(), k[in.C])
	case code.GetField:
		result = m.Index(r[in.B], k[in.C])
	case code.GetItem:
		result = m.Index(r[in.B], Int(int(in.C)))
	case code.GetMethod:
		r[in.A+1] = r[in.B]
		result = m.Index(r[in.B], k[in.C])
	case code.NewTable:
		result = m.NewTable(int(in.C), 1<<in.B>>1).Value()
	case code.Add, code.Subtract, code.Multiply, code.Divide, code.Modulo, code.Power:
		result = m.arithmetic(in.Op, r[in.B], r[in.C])
	case code.AddConstant, code.SubtractConstant, code.MultiplyConstant, code.DivideConstant, code.ModuloConstant,
		code.PowerConstant:
		result = m.arithmetic(in.Op-1, r[in.B], k[in.C])
	case code.Negate:
		result = m.arithmetic(in.Op, r[in.B], r[in.B])
	case code.Length:
		result = m.length(r[in.B])
	case code.Concat:
		result = m.concat(f.base+int(in.B), f.base+int(in.C))
	case code.Closure:
		result = m.newClosure(f, f.function.proto.Inner[in.C])
	default:
		m.performEffect(f, in)
		return
	}
	m.stack[a] = result
}

// performEffect is perform for the instructions that have no single result.
func (m *Machine) performEffect(f *frame, in *code.Instruction) {
	r, k, a := m.stack[f.base:], f.function.proto.Constants, f.base+int(in.A)
	switch in.Op {
	case code.SetGlobal:
		m.assign(m.Globals.Value(), k[in.C], r[in.A])
	case code.SetField:
		m.assign(r[in.B], k[in.C], r[in.A])
	case code.SetItem:
		m.assign(r[in.B], Int(int(in.C)), r[in.A])
	case code.Vararg:
		m.vararg(f, a, int(in.C))
	case code.Close:
		m.closeUpvalues(a)
	default:
		if m.jumps(f, in) {
			m.frame().pc += int(in.C)
			m.Step(max(-int(in.C), 0))
		}
	}
}

// jumps does an instruction that may jump, and reports whether it does.
func (m *Machine) jumps(f *frame, in *code.Instruction) bool {
	r, k, a := m.stack[f.base:], f.function.proto.Constants, f.base+int(in.A)
	switch in.Op {
	case code.JumpIfEqual:
		return m.equal(r[in.A], r[in.B]) == in.Flag
	case code.JumpIfEqualConstant:
		return m.equal(r[in.A], k[in.B]) == in.Flag
	case code.JumpIfLess:
		return m.Less(r[in.A], r[in.B]) == in.Flag
	case code.JumpIfLessEqual:
		return m.lessEqual(r[in.A], r[in.B]) == in.Flag
	case code.JumpIfLessConstant:
		return m.Less(r[in.A], k[in.B]) == in.Flag
	case code.JumpIfLessEqualConstant:
		return m.lessEqual(r[in.A], k[in.B]) == in.Flag
	case code.JumpIfGreaterConstant:
		return m.Less(k[in.B], r[in.A]) == in.Flag
	case code.JumpIfGreaterEqualConstant:
		return m.lessEqual(k[in.B], r[in.A]) == in.Flag
	case code.ForPrepare:
		m.prepareLoop(m.stack[a : a+3])
	case code.ForLoop:
		f.pc-- // it only left runSimple for the tick
		return false
	case code.ForIn:
		return m.iterate(a, int(in.B))
	}
	return true
}

var loopRoles = [...]string{"initial value", "limit", "step"}

func (m *Machine) prepareLoop(controls []Value) {
	for i, role := range loopRoles {
		x, ok := m.ToNumber(controls[i])
		if !ok {
			m.fail("'for' " + role + " must be a number")
		}
		controls[i] = Number(x)
	}
	controls[0] = Number(controls[0].Float() - controls[2].Float())
}

// iterate sets the variables of a generic for, whose iterator is in slot, and reports whether the loop goes on.
// The compiler leaves three registers for the variables, however few they are.
func (m *Machine) iterate(slot, variables int) bool {
	loop := m.stack[slot : slot+6]
	if t := loop[1].Table(); loop[0] == NextEntry && t != nil && variables <= 2 {
		loop[3], loop[4] = m.Next(t, loop[2])
	} else {
		copy(loop[3:], loop[:3])
		m.top = slot + 6
		m.Invoke(2, variables)
	}
	m.stack[slot+2] = m.stack[slot+3]
	return !m.stack[slot+2].IsNil()
}

// setList stores the items of a constructor that follow so many others.
func (m *Machine) setList(t *Table, before int, items []Value) {
	if size := before + len(items); size > len(t.array) {
		m.resize(t, size, len(t.nodes))
	}
	copy(t.array[before:], items)
}
