package lua

import (
	"unsafe"

	"ebb/keyspace/internal/script/lua/code"
)

// A Chunk is what the prototypes of one source text share.
type Chunk struct {
	// Name is as loadstring takes it: "=name" or "@name", or else the source itself.
	Name string
	// Operands holds the descriptions to which a code.Site refers.
	Operands string
	// Cached is set by an owner that counts the chunk's memory itself, so that no run pays for it.
	Cached bool
	mark   mark
}

func (c *Chunk) size() int { return int(unsafe.Sizeof(*c)) + HeapSize(len(c.Operands)+len(c.Name)) }

// A Proto is a compiled function. The machine trusts it: an operand out of range is not caught.
type Proto struct {
	Code      []code.Instruction
	Sites     []code.Site // one for each instruction
	Constants []Value
	Inner     []*Proto
	Captures  []code.Capture
	Chunk     *Chunk

	Params, Registers uint8
	Vararg            bool
	// FillsArg is set if the register after the parameters gets the extra arguments in a table, as in Lua 5.0.
	FillsArg bool
	mark     mark
}

func (p *Proto) ownSize() int {
	const instructionSize, captureSize = int(unsafe.Sizeof(code.Instruction{})), int(unsafe.Sizeof(code.Capture{}))
	return HeapSize(int(unsafe.Sizeof(*p))) + 2*HeapSize(len(p.Code)*instructionSize) +
		HeapSize(len(p.Constants)*valueSize) + HeapSize(len(p.Inner)*pointerSize) + HeapSize(len(p.Captures)*captureSize)
}

// Cache marks the chunk of p, its outermost function, as Cached, and returns how many bytes it takes.
// Call it between runs.
func (m *Machine) Cache(p *Proto) int {
	c := m.newCensus()
	c.proto(p)
	p.Chunk.Cached = true
	return c.bytes
}

// A Func is a Lua function written in Go. It returns how many results it has pushed.
type Func func(Call) int

// A Function is a closure of Lua code, or a Func.
type Function struct {
	proto    *Proto
	native   Func
	upvalues []*upvalue
	hash     uint32
	mark     mark
}

// An upvalue is a variable that a closure shares. It is open while the variable is still in its register.
type upvalue struct {
	value  *Value // the register, or closed
	closed Value

	// While it is open.
	next  *upvalue // the one below it on the same stack
	owner *Coroutine
	index int32

	mark mark
}

const (
	pointerSize  = int(unsafe.Sizeof(&Function{}))
	functionSize = int(unsafe.Sizeof(Function{}))
	upvalueSize  = int(unsafe.Sizeof(upvalue{}))
)

// Value returns f as a value.
func (f *Function) Value() Value { return object(f, KindFunction, f.hash) }

// IsNative reports whether f is written in Go.
func (f *Function) IsNative() bool { return f.proto == nil }

func (m *Machine) newFunction(upvalues int) *Function {
	m.Charge(functionSize + upvalues*pointerSize)
	f := m.arena.functions.one()
	f.hash = m.newHash()
	if upvalues > 0 {
		f.upvalues = m.arena.references.take(upvalues)
	}
	return f
}

// Bind returns the outermost function of a chunk as a value.
func (m *Machine) Bind(p *Proto) Value {
	f := m.newFunction(0)
	f.proto = p
	return f.Value()
}

// Builtin returns a function that lasts for good and belongs to no machine. Its name only gives it a hash.
func Builtin(name string, native Func) Value {
	return (&Function{native: native, hash: hashText(name), mark: permanent}).Value()
}

// NewNative returns native as a value. kept are the values that it refers to, which count as long as it does.
func (m *Machine) NewNative(native Func, kept ...Value) Value {
	const goClosureSize = 64
	m.Charge(goClosureSize + len(kept)*upvalueSize)
	f := m.newFunction(len(kept))
	f.native = native
	for i, v := range kept {
		u := m.arena.upvalues.one()
		u.closed, u.value = v, &u.closed
		f.upvalues[i] = u
	}
	return f.Value()
}

// Library returns a table of functions.
func (m *Machine) Library(functions map[string]Func) *Table {
	library := m.NewTable(0, len(functions))
	for name, native := range functions {
		m.Set(library, Name(name), Builtin(name, native))
	}
	return library
}

// newClosure makes a function of an inner prototype of the running frame.
func (m *Machine) newClosure(f *frame, p *Proto) Value {
	m.Charge(len(p.Captures) * upvalueSize)
	closure := m.newFunction(len(p.Captures))
	closure.proto = p
	for i, capture := range p.Captures {
		if capture.InRegister {
			closure.upvalues[i] = m.openUpvalue(f.base + int(capture.Index))
		} else {
			closure.upvalues[i] = f.function.upvalues[capture.Index]
		}
	}
	return closure.Value()
}

func (m *Machine) openUpvalue(index int) *upvalue {
	at := &m.open
	for *at != nil && int((*at).index) > index {
		at = &(*at).next
	}
	if *at == nil || int((*at).index) < index {
		u := m.arena.upvalues.one()
		u.value, u.next, u.owner, u.index = &m.stack[index], *at, m.running, int32(index)
		*at = u
	}
	return *at
}

// closeUpvalues gives the open upvalues from a slot on their own copies.
func (t *thread) closeUpvalues(from int) {
	for u := t.open; u != nil && int(u.index) >= from; u = t.open {
		t.open = u.next
		u.closed = *u.value
		u.value, u.next, u.owner = &u.closed, nil, nil
	}
}
