package lua

import (
	"unsafe"

	"ebb/keyspace/internal/script/lua/code"
)

// A window is the start of a frame's registers, or of a prototype's constants.
type window struct{ first unsafe.Pointer }

func windowAt(values []Value, i int) window {
	return window{unsafe.Add(unsafe.Pointer(unsafe.SliceData(values)), i*valueSize)}
}

func (w window) at(i uint8) *Value   { return (*Value)(unsafe.Add(w.first, int(i)*valueSize)) }
func (w window) wide(i int32) *Value { return (*Value)(unsafe.Add(w.first, int(i)*valueSize)) }

// runSimple runs instructions for as long as they take their usual course, and returns the first that does not,
// undone, with its frame. It calls no function, which lets Go keep its state in the processor's registers.
//
// A case that has done its instruction continues the loop, or goes to enter. Any other leaves the switch.
// Loops and calls count steps: as many as there are instructions that they could lead through. A conditional jump
// never goes backwards.
func (m *Machine) runSimple() (*frame, *code.Instruction) {
enter:
	f := m.frame()
	r, k := windowAt(m.stack, f.base), windowAt(f.function.proto.Constants, 0)
	instructions, pc := unsafe.Pointer(unsafe.SliceData(f.function.proto.Code)), f.pc
	for {
		in := (*code.Instruction)(unsafe.Add(instructions, pc*int(unsafe.Sizeof(code.Instruction{}))))
		pc++
		switch in.Op {
		case code.Move:
			*r.at(in.A) = *r.at(in.B)
			continue
		case code.Load:
			*r.at(in.A) = *k.wide(in.C)
			continue
		case code.LoadNil:
			for i := range in.B {
				*r.at(in.A + i) = Value{}
			}
			continue
		case code.LoadBool:
			*r.at(in.A) = Bool(in.Flag)
			pc += int(in.C)
			continue
		case code.GetUpvalue:
			*r.at(in.A) = *f.function.upvalues[in.B].value
			continue
		case code.SetUpvalue:
			*f.function.upvalues[in.B].value = *r.at(in.A)
			continue

		case code.GetGlobal:
			if found := m.Globals.findIdentical(*k.wide(in.C)); found != nil {
				*r.at(in.A) = *found
				continue
			}
		case code.GetField:
			if t := r.at(in.B).Table(); t != nil {
				if found := t.findIdentical(*k.wide(in.C)); found != nil {
					*r.at(in.A) = *found
					continue
				}
			}
		case code.GetIndex:
			if t := r.at(in.B).Table(); t != nil {
				if slot := t.slot(*r.wide(in.C)); slot != nil && (t.metatable == nil || !slot.IsNil()) {
					*r.at(in.A) = *slot
					continue
				}
			}
		case code.GetItem:
			if t := r.at(in.B).Table(); t != nil && uint(in.C-1) < uint(len(t.array)) && t.metatable == nil {
				*r.at(in.A) = t.array[in.C-1]
				continue
			}
		case code.SetField:
			if t := r.at(in.B).Table(); t != nil && !t.readOnly && !r.at(in.A).IsNil() {
				if found := t.findIdentical(*k.wide(in.C)); found != nil {
					*found = *r.at(in.A)
					continue
				}
			}
		case code.SetIndex:
			if t := r.at(in.B).Table(); t != nil && t.skipped == 0 {
				if slot := t.slot(*r.wide(in.C)); slot != nil && (t.metatable == nil || !slot.IsNil()) {
					*slot = *r.at(in.A)
					continue
				}
			}

		case code.Add:
			if b, c := r.at(in.B), r.wide(in.C); b.IsNumber() && c.IsNumber() {
				*r.at(in.A) = Number(b.Float() + c.Float())
				continue
			}
		case code.AddConstant:
			if b := r.at(in.B); b.IsNumber() {
				*r.at(in.A) = Number(b.Float() + k.wide(in.C).Float())
				continue
			}
		case code.Subtract:
			if b, c := r.at(in.B), r.wide(in.C); b.IsNumber() && c.IsNumber() {
				*r.at(in.A) = Number(b.Float() - c.Float())
				continue
			}
		case code.SubtractConstant:
			if b := r.at(in.B); b.IsNumber() {
				*r.at(in.A) = Number(b.Float() - k.wide(in.C).Float())
				continue
			}
		case code.Multiply:
			if b, c := r.at(in.B), r.wide(in.C); b.IsNumber() && c.IsNumber() {
				*r.at(in.A) = Number(b.Float() * c.Float())
				continue
			}
		case code.MultiplyConstant:
			if b := r.at(in.B); b.IsNumber() {
				*r.at(in.A) = Number(b.Float() * k.wide(in.C).Float())
				continue
			}
		case code.Divide:
			if b, c := r.at(in.B), r.wide(in.C); b.IsNumber() && c.IsNumber() {
				*r.at(in.A) = Number(b.Float() / c.Float())
				continue
			}
		case code.DivideConstant:
			if b := r.at(in.B); b.IsNumber() {
				*r.at(in.A) = Number(b.Float() / k.wide(in.C).Float())
				continue
			}
		case code.Modulo:
			if b, c := r.at(in.B), r.wide(in.C); b.IsNumber() && c.IsNumber() {
				if rest, ok := positiveModulo(b.Float(), c.Float()); ok {
					*r.at(in.A) = Number(rest)
					continue
				}
			}
		case code.ModuloConstant:
			if b := r.at(in.B); b.IsNumber() {
				if rest, ok := positiveModulo(b.Float(), k.wide(in.C).Float()); ok {
					*r.at(in.A) = Number(rest)
					continue
				}
			}
		case code.Negate:
			if b := r.at(in.B); b.IsNumber() {
				*r.at(in.A) = Number(-b.Float())
				continue
			}
		case code.Not:
			*r.at(in.A) = Bool(!r.at(in.B).IsTrue())
			continue
		case code.Length:
			if t := r.at(in.B).Table(); t != nil && t.count == 0 {
				*r.at(in.A) = Int(t.arrayBorder())
				continue
			}

		case code.Jump:
			if in.C < 0 && !m.affords(in.C) {
				break
			}
			pc += int(in.C)
			continue
		case code.JumpIf:
			if r.at(in.A).IsTrue() == in.Flag {
				pc += int(in.C)
			}
			continue
		case code.JumpIfEqual:
			if equal, known := plainlyEqual(*r.at(in.A), *r.at(in.B)); known {
				if equal == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfEqualConstant:
			if equal, known := plainlyEqual(*r.at(in.A), *k.at(in.B)); known {
				if equal == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfLess:
			if a, b := r.at(in.A), r.at(in.B); a.IsNumber() && b.IsNumber() {
				if a.Float() < b.Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfLessEqual:
			if a, b := r.at(in.A), r.at(in.B); a.IsNumber() && b.IsNumber() {
				if a.Float() <= b.Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfLessConstant:
			if a := r.at(in.A); a.IsNumber() {
				if a.Float() < k.at(in.B).Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfLessEqualConstant:
			if a := r.at(in.A); a.IsNumber() {
				if a.Float() <= k.at(in.B).Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfGreaterConstant:
			if a := r.at(in.A); a.IsNumber() {
				if a.Float() > k.at(in.B).Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}
		case code.JumpIfGreaterEqualConstant:
			if a := r.at(in.A); a.IsNumber() {
				if a.Float() >= k.at(in.B).Float() == in.Flag {
					pc += int(in.C)
				}
				continue
			}

		case code.ForLoop:
			if !m.affords(in.C) {
				break
			}
			loop := (*[4]Value)(unsafe.Pointer(r.at(in.A)))
			limit, step := loop[1].Float(), loop[2].Float()
			if i := loop[0].Float() + step; step > 0 && i <= limit || !(step > 0) && limit <= i {
				loop[3] = Number(i)
				loop[0].bits = Number(i).bits
				pc += int(in.C)
			}
			continue
		case code.ForIn:
			loop := (*[5]Value)(unsafe.Pointer(r.at(in.A)))
			if t := loop[1].Table(); loop[0] == NextItem && t != nil && loop[2].IsNumber() && in.B <= 2 {
				next := Number(loop[2].Float() + 1)
				if slot := t.slot(next); slot != nil && !slot.IsNil() && m.affords(in.C) {
					loop[2], loop[3], loop[4] = next, next, *slot
					pc += int(in.C)
					continue
				}
			}

		case code.Call:
			callee := r.at(in.A).Function()
			if callee == nil || callee.proto == nil || in.Flag {
				break
			}
			p, base, depth := callee.proto, f.base+int(in.A)+1, len(m.frames)
			if p.Vararg || in.B < p.Params || base+int(p.Registers) > len(m.stack) || depth == cap(m.frames) ||
				!m.affords(-int32(len(p.Code))) {
				break
			}
			f.pc = pc
			m.frames = m.frames[:depth+1]
			next := &m.frames[depth]
			next.function, next.pc, next.base, next.slot = callee, 0, base, base-1
			next.wanted, next.tailCalls, next.fromGo = int(in.C), 0, false
			goto enter
		case code.Return:
			if f.fromGo || in.Flag || uint(f.wanted) > min(uint(in.B), 1) || m.open != nil && int(m.open.index) >= f.base {
				break
			}
			if f.wanted == 1 {
				m.stack[f.slot] = *r.at(in.A)
			}
			m.frames = m.frames[:len(m.frames)-1]
			goto enter
		}
		f.pc = pc
		return f, in
	}
}

// affords counts the steps of a jump backwards, and reports whether no tick is due. A loop that is longer than the
// stride gets through once the tick has been given.
func (m *Machine) affords(offset int32) bool {
	if m.steps < 0 {
		return false
	}
	m.steps += int(offset)
	return true
}

// positiveModulo returns a % b if their quotient is positive and its floor is an integer's.
func positiveModulo(a, b float64) (rest float64, ok bool) {
	quotient := a / b
	return a - float64(float64(int64(quotient))*b), 0 < quotient && quotient < 1<<62
}

// plainlyEqual compares values unless that takes their bytes or their metatables.
func plainlyEqual(a, b Value) (equal, known bool) {
	if a.IsNumber() {
		return b.IsNumber() && a.Float() == b.Float(), true
	}
	const kindAndLength = 1<<hashShift - 1
	return a == b, a.pointer == b.pointer && a.bits == b.bits || (a.bits^b.bits)&kindAndLength != 0 ||
		Kind(a.bits&kindMask) == KindBoolean
}
