// Package lua is a register machine for Lua 5.1, within bounds of time and memory. Package compile makes its code.
//
// A run is one call of Run. It has Limits, and the meter counts its steps and bytes against them.
// A thread is a stack of values and the frames of the calls that use it; each coroutine has one.
// A frame's registers are a window of the stack, which begins just above the function that was called.
// A call from Lua to Lua pushes a frame and stays in the same Go call. Only pcall, metamethods, coroutines and
// callbacks nest on Go's stack, and no coroutine can yield across them.
//
// Errors are thrown as panics of *Error, and never leave Run. A fatal error is one that Lua code cannot catch.
//
// The package uses unsafe for values of two words, and to reach registers without checks of bounds.
package lua

import "unsafe"

const (
	// MaxResults is the most values that a function written in Go may have on the stack.
	MaxResults = 8000

	maxFrames  = 16384
	maxSlots   = 1 << 20
	maxNesting = 200

	// Between runs the machine keeps this much.
	keptSlots   = 1024
	keptFrames  = 128
	keptScratch = 32 << 10
)

// A frame is a call that has not returned.
type frame struct {
	function  *Function
	pc        int // the next instruction
	base      int // the slot of register 0, or of the first argument of a Func
	slot      int // where the function stood, and where its results go
	wanted    int // how many results, or code.All
	tailCalls int32
	fromGo    bool // returning from it ends execute
}

const frameSize = int(unsafe.Sizeof(frame{}))

type thread struct {
	stack  []Value // its length is the most that has been needed
	top    int     // the first free slot; in Lua code it is kept only around instructions that need it
	frames []frame
	open   *upvalue // the highest
}

// A Machine runs Lua code, for one goroutine at a time.
type Machine struct {
	thread // the one that is running
	meter

	// Globals is the table of global variables for all code.
	Globals *Table
	// StringMetatable is the metatable of strings.
	StringMetatable *Table
	// Anchors count as reachable in a census, which does not look into read-only tables.
	Anchors [2]Value

	running  *Coroutine // nil in the main thread
	yielding bool
	nesting  int // of calls from Go

	scratch  []byte
	arena    arena
	objects  uint64
	lastMark mark
}

// New returns a machine with no globals.
func New() *Machine {
	m := &Machine{}
	m.reset()
	return m
}

// Run calls work within limits, and returns the error that it throws, if any, as a fatal one.
// Outside Run, only building tables and strings is allowed, and it has no limit.
func (m *Machine) Run(limits Limits, work func()) (failure *Error) {
	m.start(limits)
	objects := m.objects
	if limits.Transient {
		m.arena.open()
		m.objects = 1 << 62 // so that objects as keys have the same order in every run
	}
	defer func() {
		if cause := recover(); cause != nil {
			failure = m.caught(cause)
			failure.makeFatal()
		}
		m.reset()
		if limits.Transient {
			m.arena.close()
			m.objects = objects
		}
	}()
	work()
	return nil
}

func (m *Machine) reset() {
	for m.running != nil {
		m.leave(dead)
	}
	m.closeUpvalues(0)
	if cap(m.stack) != keptSlots {
		m.stack = make([]Value, 0, keptSlots)
	}
	if cap(m.frames) != keptFrames {
		m.frames = make([]frame, 0, keptFrames)
	}
	if cap(m.scratch) != keptScratch {
		m.scratch = make([]byte, 0, keptScratch)
	}
	clear(m.stack)
	for i := 0; i < keptFrames && m.frames[:keptFrames][i].function != nil; i++ {
		m.frames[:keptFrames][i].function = nil
	}
	m.stack, m.frames, m.scratch = m.stack[:0], m.frames[:0], m.scratch[:0]
	m.top, m.nesting, m.yielding, m.Anchors = 0, 0, false, [2]Value{}
	m.limits, m.used, m.threshold = Limits{Memory: unlimited}, 0, unlimited
}

// reserve makes the stack at least size slots long. That may move it.
func (m *Machine) reserve(size int) {
	if size > len(m.stack) {
		m.growStack(size)
	}
}

func (m *Machine) growStack(size int) {
	const spare = 16
	if size+spare <= cap(m.stack) {
		m.stack = m.stack[:size+spare]
		return
	}
	if size > maxSlots {
		m.fail("stack overflow")
	}
	size = max(size+spare, min(2*len(m.stack), maxSlots))
	m.Charge((size - len(m.stack)) * valueSize)
	grown := make([]Value, size)
	copy(grown, m.stack)
	m.stack = grown
	for u := m.open; u != nil; u = u.next {
		u.value = &grown[u.index]
	}
}

func (m *Machine) pushFrame() *frame {
	depth := len(m.frames)
	if depth == cap(m.frames) {
		m.growFrames()
	}
	m.frames = m.frames[:depth+1]
	return &m.frames[depth]
}

func (m *Machine) growFrames() {
	depth := len(m.frames)
	if depth >= maxFrames {
		m.fail("stack overflow")
	}
	m.Charge(max(depth, 4) * frameSize)
	m.frames = append(make([]frame, 0, max(2*depth, 4)), m.frames...)
}

func (t *thread) frame() *frame { return &t.frames[len(t.frames)-1] }

// Push puts v on top of the stack.
func (m *Machine) Push(v Value) {
	m.reserve(m.top + 1)
	m.stack[m.top] = v
	m.top++
}

// Pop takes the value off the top of the stack.
func (m *Machine) Pop() Value {
	m.top--
	return m.stack[m.top]
}

// Top returns the last n values on the stack. The slice is good until the next push or call.
func (m *Machine) Top(n int) []Value { return m.stack[m.top-n : m.top] }

// Drop takes n values off the stack.
func (m *Machine) Drop(n int) { m.top -= n }
