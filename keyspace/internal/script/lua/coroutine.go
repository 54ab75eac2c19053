package lua

import (
	"unsafe"

	"ebb/keyspace/internal/script/lua/code"
)

type status uint8

const (
	suspended status = iota
	running
	normal // it has resumed another
	dead
)

var statusNames = [...]string{"suspended", "running", "normal", "dead"}

// A Coroutine is a Lua thread. Resuming one swaps its thread with the machine's.
type Coroutine struct {
	thread  thread // its own while it is suspended, and its resumer's while it is running or normal
	resumer *Coroutine
	nesting int // the machine's, inside the call that resumed it
	hash    uint32
	status  status
	mark    mark
}

// NewCoroutine returns a coroutine that has yet to call body, a Lua function.
func (m *Machine) NewCoroutine(body Value) *Coroutine {
	m.Charge(int(unsafe.Sizeof(Coroutine{})) + valueSize)
	return &Coroutine{thread: thread{stack: []Value{body}, top: 1}, hash: m.newHash()}
}

// Value returns co as a value.
func (co *Coroutine) Value() Value { return object(co, KindThread, co.hash) }

// Status returns what coroutine.status does.
func (co *Coroutine) Status() string { return statusNames[co.status] }

// Running returns the running coroutine, or nil in the main thread.
func (m *Machine) Running() *Coroutine { return m.running }

// Resume runs co, with so many values from the top of the stack, until it yields or ends. It pushes the values that
// co gave and returns their number, or pushes the error that it threw and returns false.
func (m *Machine) Resume(co *Coroutine, args int) (results int, ok bool) {
	switch {
	case co.status != suspended:
		m.Push(m.NewString("cannot resume " + co.Status() + " coroutine"))
		return 1, false
	case m.nesting >= maxNesting:
		m.Push(m.NewString("C stack overflow"))
		return 1, false
	}
	passed := m.Top(args)
	if m.running != nil {
		m.running.status = normal
	}
	m.nesting++
	co.status, co.resumer, co.nesting = running, m.running, m.nesting
	m.running, m.thread, co.thread = co, co.thread, m.thread
	given, failure := m.proceed(passed)
	if m.yielding {
		m.yielding = false
		m.leave(suspended)
	} else {
		m.leave(dead)
	}
	if failure != nil {
		m.Push(failure.Value)
		return 1, false
	}
	m.Step(len(given))
	m.reserve(m.top + len(given))
	m.top += copy(m.stack[m.top:], given)
	return len(given), true
}

// proceed starts or continues the running coroutine, and returns the values that it yields or returns.
func (m *Machine) proceed(passed []Value) (given []Value, failure *Error) {
	scratch, held := len(m.scratch), m.held
	defer func() {
		if cause := recover(); cause != nil {
			failure = m.caught(cause)
			if failure.Reason != "" {
				panic(failure)
			}
			m.scratch, m.held = m.scratch[:scratch], held
		}
	}()
	m.reserve(m.top + len(passed))
	m.top += copy(m.stack[m.top:], passed)
	if len(m.frames) == 0 {
		m.begin(0, code.All)
		m.frame().fromGo = true
	} else {
		m.finish(m.top-len(passed), len(passed)) // the call that yielded
	}
	m.execute()
	if m.yielding {
		return m.stack[m.frame().base:m.top], nil
	}
	return m.stack[:m.top], nil
}

// leave goes back to the resumer of the running coroutine.
func (m *Machine) leave(status status) {
	co := m.running
	if status == dead {
		m.closeUpvalues(0)
		m.thread = thread{}
	}
	m.running, m.nesting, m.thread, co.thread = co.resumer, co.nesting-1, co.thread, m.thread
	co.status, co.resumer = status, nil
	if m.running != nil {
		m.running.status = running
	}
}

// Yield suspends the running coroutine, which gives the arguments of c. The Func must return at once.
func (c Call) Yield() int {
	if c.running == nil || c.nesting != c.running.nesting {
		c.fail("attempt to yield across metamethod/C-call boundary")
	}
	c.yielding = true
	return 0
}
