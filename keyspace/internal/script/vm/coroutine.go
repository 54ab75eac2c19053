package vm

import (
	"fmt"
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// A Coroutine is a Lua thread. It runs as a Go coroutine, since gopher-lua's own cannot yield through the
// operators. One that is suspended when its run ends is closed.
type Coroutine struct {
	body    lua.LValue
	status  string
	nesting int // the machine's, when it was last resumed

	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool

	values  []lua.LValue // on their way in or out
	failure *Error
}

const (
	statusSuspended = "suspended"
	statusRunning   = "running"
	statusNormal    = "normal"
	statusDead      = "dead"
)

// NewCoroutine returns a coroutine that has yet to call body.
func NewCoroutine(body lua.LValue) *Coroutine {
	return &Coroutine{body: body, status: statusSuspended}
}

func (co *Coroutine) String() string { return fmt.Sprintf("thread: %p", co) }

// Type makes a Coroutine a lua.LValue.
func (*Coroutine) Type() lua.LValueType { return lua.LTThread }

// Status returns what coroutine.status does.
func (co *Coroutine) Status() string { return co.status }

// Running returns the running coroutine, or nil in the main thread.
func (m *Machine) Running() *Coroutine { return m.running }

// Resume runs co until it yields or ends, and returns the values that it gave or the error that it threw.
func (m *Machine) Resume(co *Coroutine, args []lua.LValue) ([]lua.LValue, *Error) {
	if co.status != statusSuspended {
		return nil, &Error{Value: lua.LString("cannot resume " + co.status + " coroutine")}
	}
	if m.nesting >= maxNesting {
		return nil, &Error{Value: lua.LString("C stack overflow")}
	}
	if co.next == nil {
		co.next, co.stop = iter.Pull(func(yield func(struct{}) bool) {
			co.yield = yield
			co.values, co.failure = m.protectOn(&m.shallow, shallowFrames, co.body, co.values)
		})
	}
	resumer, nesting := m.running, m.nesting
	if resumer != nil {
		resumer.status = statusNormal
	}
	defer func() {
		m.running, m.nesting = resumer, nesting
		if resumer != nil {
			resumer.status = statusRunning
		}
		if co.status != statusSuspended {
			*co = Coroutine{status: statusDead}
		}
	}()
	delete(m.suspended, co)
	m.running, co.status, co.values, co.nesting = co, statusRunning, args, nesting
	m.nesting++
	co.next()
	return co.values, co.failure
}

// Yield suspends the running coroutine, and returns the values with which it is resumed.
func (m *Machine) Yield(values []lua.LValue) []lua.LValue {
	co := m.running
	if co == nil {
		Throw(lua.LString("attempt to yield across metamethod/C-call boundary"))
	}
	co.status, co.values, m.suspended[co] = statusSuspended, values, true
	inside := m.nesting - co.nesting
	if !co.yield(struct{}{}) {
		abort("ERR coroutine closed")
	}
	m.nesting = co.nesting + inside
	return co.values
}

func (m *Machine) closeCoroutines() {
	for co := range m.suspended {
		co.close()
	}
	clear(m.suspended)
}

func (co *Coroutine) close() {
	defer func() {
		_ = recover() // the fatal error that unwound it
		*co = Coroutine{status: statusDead}
	}()
	co.stop()
}
