package lua

import (
	"sync"
	"unsafe"

	"ebb/keyspace/internal/script/lua/number"
)

// A string's bytes follow one byte of its own, the mark by which a census counts it once. So no string is a part of
// another, and a short one never keeps a long one alive.

func stringIn(marked []byte) Value {
	length := len(marked) - 1
	if length == 0 {
		return Value{unsafe.Pointer(&oneByteStrings[0][1]), uint64(KindString)}
	}
	return Value{unsafe.Pointer(&marked[1]), uint64(KindString) | uint64(length)<<lengthShift}
}

func (v Value) stringMark() *mark { return (*mark)(unsafe.Add(v.pointer, -1)) }

var oneByteStrings = func() (all [256][2]byte) {
	for b := range all {
		all[b] = [2]byte{byte(permanent), byte(b)}
	}
	return all
}()

// names holds what Name has returned. It only grows, by the fixed words of the libraries.
var names = struct {
	sync.RWMutex
	byText map[string]Value
}{byText: map[string]Value{}}

// Name returns a string that lasts for good and belongs to no machine. It is for the fixed words of Go code.
// Constants with the same text share its bytes, which lets a look-up compare addresses.
func Name(text string) Value {
	names.Lock()
	defer names.Unlock()
	name, known := names.byText[text]
	if !known {
		name = stringIn(append([]byte{byte(permanent)}, text...)).hashed()
		names.byText[name.text()] = name
	}
	return name
}

// NewConstant returns a string for a prototype. It outlasts a transient run.
func NewConstant(text string) Value {
	names.RLock()
	name, known := names.byText[text]
	names.RUnlock()
	if known {
		return name
	}
	marked := make([]byte, 1+len(text))
	copy(marked[1:], text)
	return stringIn(marked).hashed()
}

// MakeString returns a new string of the given length, and its bytes, which the caller must fill at once.
func (m *Machine) MakeString(length int) (Value, []byte) {
	m.Charge(HeapSize(1 + length))
	if length > MaxString {
		m.Throw(Name("string length overflow"))
	}
	marked := m.arena.bytes.take(1 + length)
	marked[0] = byte(unmarked)
	return stringIn(marked), marked[1:]
}

// NewString copies text into a string.
func (m *Machine) NewString(text string) Value {
	if len(text) == 1 {
		return stringIn(oneByteStrings[text[0]][:])
	}
	value, bytes := m.MakeString(len(text))
	copy(bytes, text)
	return value
}

// NewBytes copies bytes into a string.
func (m *Machine) NewBytes(bytes []byte) Value {
	return m.NewString(unsafe.String(unsafe.SliceData(bytes), len(bytes)))
}

// ToString returns a number as a string, and any other value as it is.
func (m *Machine) ToString(v Value) Value {
	if !v.IsNumber() {
		return v
	}
	var digits [number.Longest]byte
	return m.NewBytes(number.Append(digits[:0], v.Float(), number.Digits))
}

// A Buffer builds a string in the machine's scratch space. Buffers nest: finish the later before adding to the earlier.
type Buffer struct {
	machine *Machine
	start   int
}

// NewBuffer returns an empty buffer.
func (m *Machine) NewBuffer() Buffer { return Buffer{m, len(m.scratch)} }

func (m *Machine) growScratch(n int) {
	size := max(len(m.scratch)+n, cap(m.scratch)+cap(m.scratch)/2)
	m.Charge(size - cap(m.scratch))
	m.scratch = append(make([]byte, 0, size), m.scratch...)
}

// Len returns the number of bytes so far.
func (b Buffer) Len() int { return len(b.machine.scratch) - b.start }

// Room returns an empty slice with room for n bytes. Append no more to it, and pass the result to Commit.
func (b Buffer) Room(n int) []byte {
	m := b.machine
	if n > cap(m.scratch)-len(m.scratch) {
		m.growScratch(n)
	}
	return m.scratch[len(m.scratch):]
}

// Commit adds the bytes that were appended to Room.
func (b Buffer) Commit(appended []byte) {
	m := b.machine
	m.scratch = m.scratch[:len(m.scratch)+len(appended)]
}

// Add appends text.
func (b Buffer) Add(text string) { b.Commit(append(b.Room(len(text)), text...)) }

// AddByte appends one byte.
func (b Buffer) AddByte(c byte) { b.Commit(append(b.Room(1), c)) }

// AddValue appends a string or a number.
func (b Buffer) AddValue(v Value) {
	if v.IsNumber() {
		b.Commit(number.Append(b.Room(number.Longest), v.Float(), number.Digits))
	} else {
		b.Add(v.Text())
	}
}

// Finish returns the string that was built.
func (b Buffer) Finish() Value {
	m := b.machine
	value := m.NewBytes(m.scratch[b.start:])
	m.scratch = m.scratch[:b.start]
	return value
}
