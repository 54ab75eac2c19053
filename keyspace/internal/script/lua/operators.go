package lua

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua/code"
	"ebb/keyspace/internal/script/lua/number"
)

// maxChain is how many tables in a row may hand an access on through __index or __newindex.
const maxChain = 100

var (
	indexEvent, newIndexEvent = Name("__index"), Name("__newindex")
	callEvent, concatEvent    = Name("__call"), Name("__concat")
	equalEvent                = Name("__eq")
	lessEvent, lessEqualEvent = Name("__lt"), Name("__le")

	arithmeticEvents = [...]Value{
		code.Add: Name("__add"), code.Subtract: Name("__sub"), code.Multiply: Name("__mul"),
		code.Divide: Name("__div"), code.Modulo: Name("__mod"), code.Power: Name("__pow"), code.Negate: Name("__unm"),
	}
)

// Metatable returns v's metatable, or nil.
func (m *Machine) Metatable(v Value) *Table {
	if t := v.Table(); t != nil {
		return t.metatable
	}
	if v.IsString() {
		return m.StringMetatable
	}
	return nil
}

// Metamethod returns a field of v's metatable, or nil. event comes from Name.
func (m *Machine) Metamethod(v, event Value) Value {
	if metatable := m.Metatable(v); metatable != nil {
		return metatable.Field(event)
	}
	return Nil
}

// chainName describes the link of a chain at fault. Only the first is an operand.
func (m *Machine) chainName(link int) string {
	if link > 0 {
		return ""
	}
	return m.operandName(0)
}

// Index returns object[key].
func (m *Machine) Index(object, key Value) Value {
	for link := range maxChain {
		t := object.Table()
		if t != nil {
			if value := m.Get(t, key); !value.IsNil() || t.metatable == nil {
				return value
			}
		}
		handler := m.Metamethod(object, indexEvent)
		switch {
		case handler.Function() != nil:
			return m.Apply(handler, object, key)
		case !handler.IsNil():
			object = handler
		case t != nil:
			return Nil
		default:
			m.misuse("index", object, m.chainName(link))
		}
	}
	m.fail("loop in gettable")
	return Nil
}

// assign does object[key] = value.
func (m *Machine) assign(object, key, value Value) {
	for link := range maxChain {
		t, handler := object.Table(), m.Metamethod(object, newIndexEvent)
		if t != nil {
			if handler.IsNil() || !m.Get(t, key).IsNil() {
				m.Set(t, key, value)
				return
			}
			m.checkKey(key)
		}
		switch {
		case handler.Function() != nil:
			m.Apply(handler, object, key, value)
			return
		case handler.IsNil():
			m.misuse("index", object, m.chainName(link))
		}
		object = handler
	}
	m.fail("loop in settable")
}

// Compute does an arithmetic operation, given in its form with registers, on numbers.
func Compute(op code.Op, a, b float64) float64 {
	switch op {
	case code.Add:
		return a + b
	case code.Subtract:
		return a - b
	case code.Multiply:
		return a * b
	case code.Divide:
		return a / b
	case code.Modulo:
		return number.Mod(a, b)
	case code.Power:
		return number.Pow(a, b)
	}
	return -a
}

func (m *Machine) eitherMetamethod(a, b, event Value) Value {
	if handler := m.Metamethod(a, event); !handler.IsNil() {
		return handler
	}
	return m.Metamethod(b, event)
}

func (m *Machine) arithmetic(op code.Op, a, b Value) Value {
	x, firstFits := m.ToNumber(a)
	if y, secondFits := m.ToNumber(b); firstFits && secondFits {
		return Number(Compute(op, x, y))
	}
	handler := m.eitherMetamethod(a, b, arithmeticEvents[op])
	switch {
	case !handler.IsNil():
	case firstFits:
		m.misuse("perform arithmetic on", b, m.operandName(1))
	default:
		m.misuse("perform arithmetic on", a, m.operandName(0))
	}
	return m.Apply(handler, a, b)
}

func (m *Machine) length(v Value) Value {
	if t := v.Table(); t != nil {
		m.Step(8)
		return Int(t.Len())
	}
	if !v.IsString() {
		m.misuse("get length of", v, m.operandName(0))
	}
	return Int(v.length())
}

// concat joins the values in the slots from first to last, from right to left. It overwrites them.
func (m *Machine) concat(first, last int) Value {
	for last > first {
		a, b := m.stack[last-1], m.stack[last]
		if a.IsText() && b.IsText() {
			start := last - 1
			for start > first && m.stack[start-1].IsText() {
				start--
			}
			m.stack[start] = m.join(m.stack[start : last+1])
			last = start
			continue
		}
		handler := m.eitherMetamethod(a, b, concatEvent)
		switch {
		case !handler.IsNil():
		case a.IsText():
			m.misuse("concatenate", b, m.operandName(last-first))
		default:
			m.misuse("concatenate", a, m.operandName(last-first-1))
		}
		result := m.Apply(handler, a, b)
		last--
		m.stack[last] = result
	}
	return m.stack[first]
}

func (m *Machine) join(parts []Value) Value {
	length := 0
	for i := range parts {
		parts[i] = m.ToString(parts[i])
		length += parts[i].length()
	}
	joined, bytes := m.MakeString(length)
	for _, part := range parts {
		bytes = bytes[copy(bytes, part.text()):]
	}
	return joined
}

// sharedMetamethod returns the handler of a comparison, which both operands must have.
func (m *Machine) sharedMetamethod(a, b, event Value) Value {
	if handler := m.Metamethod(a, event); !handler.IsNil() && handler.Equal(m.Metamethod(b, event)) {
		return handler
	}
	return Nil
}

func (m *Machine) equal(a, b Value) bool {
	if a.Table() == nil || b.Table() == nil || a == b {
		m.Step(len(a.Text()) >> 6)
		return a.Equal(b)
	}
	handler := m.sharedMetamethod(a, b, equalEvent)
	return !handler.IsNil() && m.Apply(handler, a, b).IsTrue()
}

// Less returns a < b.
func (m *Machine) Less(a, b Value) bool {
	if a.IsNumber() && b.IsNumber() {
		return a.Float() < b.Float()
	}
	if a.IsString() && b.IsString() {
		return m.compareText(a, b) < 0
	}
	handler := m.sharedMetamethod(a, b, lessEvent)
	if handler.IsNil() {
		m.cannotOrder(a, b)
	}
	return m.Apply(handler, a, b).IsTrue()
}

func (m *Machine) lessEqual(a, b Value) bool {
	if a.IsNumber() && b.IsNumber() {
		return a.Float() <= b.Float()
	}
	if a.IsString() && b.IsString() {
		return m.compareText(a, b) <= 0
	}
	if handler := m.sharedMetamethod(a, b, lessEqualEvent); !handler.IsNil() {
		return m.Apply(handler, a, b).IsTrue()
	}
	handler := m.sharedMetamethod(b, a, lessEvent)
	if handler.IsNil() {
		m.cannotOrder(a, b)
	}
	return !m.Apply(handler, b, a).IsTrue()
}

func (m *Machine) compareText(a, b Value) int {
	m.Step(min(a.length(), b.length()) >> 6)
	return strings.Compare(a.text(), b.text())
}

func (m *Machine) cannotOrder(a, b Value) {
	first, second := a.Kind().String(), b.Kind().String()
	if first[2] == second[2] { // Lua tells types apart by this letter, and so takes a thread for a string
		m.fail(fmt.Sprintf("attempt to compare two %s values", first))
	}
	m.fail(fmt.Sprintf("attempt to compare %s with %s", first, second))
}
