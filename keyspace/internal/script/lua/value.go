package lua

import (
	"fmt"
	"math"
	"strings"
	"unsafe"

	"ebb/keyspace/internal/script/lua/number"
)

// A Kind is one of Lua's types.
type Kind uint8

// The kinds. All but KindNumber fit in the bits of kindMask.
const (
	KindNil Kind = iota
	KindBoolean
	KindString
	KindTable
	KindFunction
	KindThread
	KindUserdata
	KindNumber
)

var kindNames = [...]string{"nil", "boolean", "string", "table", "function", "thread", "userdata", "number"}

func (k Kind) String() string { return kindNames[k] }

// A Value is a Lua value in two words. The zero Value is nil. Compare values with Equal.
//
//	            pointer            bits
//	nil, false  nil                hash (30) | 0 (31)      | kind (3)
//	number      &numberTag         the float64
//	string      its first byte     hash (30) | length (31) | kind (3); the hash is 0 until it is needed
//	others      the object         hash (30) | 0 (31)      | kind (3)
//
// Behind an interface, each number and string would be an allocation of its own.
type Value struct {
	pointer unsafe.Pointer
	bits    uint64
}

const (
	kindMask    = 7
	lengthShift = 3
	hashShift   = 34
	hashBits    = 30

	// MaxString is the length of the longest string.
	MaxString = 1<<(hashShift-lengthShift) - 1
)

var numberTag, trueTag, nullTag byte

// The values that have no contents. Null is the only userdata: the null pointer, which cjson uses for JSON's null.
var (
	Nil   Value
	False = Value{nil, falseBits}
	True  = Value{unsafe.Pointer(&trueTag), trueBits}
	Null  = Value{unsafe.Pointer(&nullTag), uint64(KindUserdata) | (leastHash+2)<<hashShift}
)

const (
	falseBits = uint64(KindBoolean) | leastHash<<hashShift
	trueBits  = uint64(KindBoolean) | (leastHash+1)<<hashShift
)

// Bool returns b as a value.
func Bool(b bool) Value {
	if b {
		return Value{unsafe.Pointer(&trueTag), trueBits}
	}
	return Value{nil, falseBits}
}

// Number returns x as a value.
func Number(x float64) Value { return Value{unsafe.Pointer(&numberTag), math.Float64bits(x)} }

// Int returns n as a value.
func Int(n int) Value { return Number(float64(n)) }

func object[T Table | Function | Coroutine](p *T, kind Kind, hash uint32) Value {
	return Value{unsafe.Pointer(p), uint64(kind) | uint64(hash)<<hashShift}
}

// Kind returns v's type.
func (v Value) Kind() Kind {
	if v.IsNumber() {
		return KindNumber
	}
	return Kind(v.bits & kindMask)
}

func (v Value) is(kind Kind) bool { return Kind(v.bits&kindMask) == kind && !v.IsNumber() }

// IsNil reports whether v is nil.
func (v Value) IsNil() bool { return v.pointer == nil && v.bits == 0 }

// IsTrue reports whether v is neither nil nor false.
func (v Value) IsTrue() bool { return v.pointer != nil }

// IsNumber reports whether v is a number.
func (v Value) IsNumber() bool { return v.pointer == unsafe.Pointer(&numberTag) }

// IsString reports whether v is a string.
func (v Value) IsString() bool { return v.is(KindString) }

// IsText reports whether v is a string or a number, which Lua takes wherever it wants a string.
func (v Value) IsText() bool { return v.IsNumber() || v.IsString() }

// Float returns the number that v must be.
func (v Value) Float() float64 { return math.Float64frombits(v.bits) }

func (v Value) length() int { return int(v.bits >> lengthShift & MaxString) }

// Text returns the string that v is, or "". It is not a copy: clone what must outlast a transient run.
func (v Value) Text() string {
	if !v.IsString() {
		return ""
	}
	return v.text()
}

func (v Value) text() string { return unsafe.String((*byte)(v.pointer), v.length()) }

// Table returns the table that v is, or nil.
func (v Value) Table() *Table {
	if !v.is(KindTable) {
		return nil
	}
	return (*Table)(v.pointer)
}

// Function returns the function that v is, or nil.
func (v Value) Function() *Function {
	if !v.is(KindFunction) {
		return nil
	}
	return (*Function)(v.pointer)
}

// Coroutine returns the coroutine that v is, or nil.
func (v Value) Coroutine() *Coroutine {
	if !v.is(KindThread) {
		return nil
	}
	return (*Coroutine)(v.pointer)
}

// ToNumber returns the value of a number or a numeral.
func (m *Machine) ToNumber(v Value) (float64, bool) {
	if v.IsNumber() {
		return v.Float(), true
	}
	if !v.IsString() {
		return 0, false
	}
	m.Step(v.length() >> 2)
	return number.Parse(v.text())
}

// Equal reports whether v and other are equal without metamethods.
func (v Value) Equal(other Value) bool {
	switch {
	case v.IsNumber():
		return other.IsNumber() && v.Float() == other.Float()
	case v.IsString():
		return other.IsString() && v.text() == other.text()
	}
	return v == other
}

// String returns a copy of what tostring gives without metamethods.
func (v Value) String() string {
	switch v.Kind() {
	case KindNil:
		return "nil"
	case KindBoolean:
		return fmt.Sprint(v.IsTrue())
	case KindNumber:
		return string(number.Append(nil, v.Float(), number.Digits))
	case KindString:
		return strings.Clone(v.text())
	case KindUserdata:
		return "userdata: (nil)"
	}
	return fmt.Sprintf("%s: %p", v.Kind(), v.pointer)
}
