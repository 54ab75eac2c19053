// Package vm makes gopher-lua behave as Lua 5.1 does, within bounds of time and memory.
//
// gopher-lua supplies the parser, the compiler and the interpreter. Three things are added around it:
//
//   - The syntax tree is rewritten before it is compiled. Operations that can allocate, or where gopher-lua departs
//     from Lua 5.1, become calls of Go functions, the operators.
//   - Each protected call runs on a state of its own. An error closes every upvalue of its state, so on a shared
//     state it would cut the variables of the frames that go on.
//   - A meter is polled before each instruction and charged by library functions. It ends the run with a fatal
//     error, which no Lua code can catch.
//
// Errors are thrown as panics of *Error, and never leave Run.
package vm

import (
	"runtime/debug"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"ebb/internal/host/maxprocs"
)

const (
	// MaxResults is the most values that one library function returns.
	MaxResults = 8000

	maxNesting = 200 // protected calls and coroutines inside one another
	maxSlots   = 1 << 17

	// A state's frames are allocated whole, so only the outermost states get many.
	deepNesting   = 3
	deepFrames    = 16384
	shallowFrames = 256
	frameSize     = 80
)

// A Machine runs Lua code, for one goroutine at a time.
type Machine struct {
	meter
	shared        *lua.LState // holds the metatables of the basic types
	deep, shallow []*lua.LState
	nesting       int
	collection    *time.Timer

	frozen        map[*lua.LTable]bool
	seal          *lua.LTable // the hidden metatable of frozen tables that have no other
	stringMethods *lua.LTable
	stringMeta    *lua.LTable // what getmetatable shows for strings

	running   *Coroutine
	suspended map[*Coroutine]bool
}

// New returns a machine with no libraries.
func New() *Machine {
	m := &Machine{
		shared:    lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: 1, RegistrySize: 128}),
		frozen:    map[*lua.LTable]bool{},
		seal:      NewTable(0, 0),
		suspended: map[*Coroutine]bool{},
	}
	for _, sample := range []lua.LValue{lua.LNil, lua.LTrue, lua.LNumber(0), trampoline, Null, &Coroutine{}} {
		m.shared.SetMetatable(sample, basicMetatable())
	}
	return m
}

// Run calls work within limits, and returns the error that it throws, if any.
func (m *Machine) Run(limits Limits, work func()) (failure *Error) {
	m.start(limits)
	defer func() {
		if cause := recover(); cause != nil {
			failure = asError(cause)
		}
		m.closeCoroutines()
		m.nesting = 0
		if m.heavy {
			m.Shed()
		}
		m.limits = Limits{}
	}()
	work()
	return nil
}

// Shed drops the idle states, which still point at some of what they last worked on.
// Shortly after the last call, the garbage goes back to the system: an idle server would keep it for minutes.
func (m *Machine) Shed() {
	const delay = 200 * time.Millisecond
	m.deep, m.shallow = nil, nil
	if m.collection == nil {
		m.collection = time.AfterFunc(delay, func() { maxprocs.Go(debug.FreeOSMemory) })
	} else {
		m.collection.Reset(delay)
	}
}

// Protect calls function, and returns its results or the error that it threw. A fatal error is thrown on.
func (m *Machine) Protect(function lua.LValue, args ...lua.LValue) ([]lua.LValue, *Error) {
	if m.nesting < deepNesting && m.running == nil {
		return m.protectOn(&m.deep, deepFrames, function, args)
	}
	return m.protectOn(&m.shallow, shallowFrames, function, args)
}

func (m *Machine) protectOn(idle *[]*lua.LState, frames int, function lua.LValue, args []lua.LValue) ([]lua.LValue, *Error) {
	if m.nesting >= maxNesting {
		return nil, &Error{Value: lua.LString("C stack overflow")}
	}
	var state *lua.LState
	if last := len(*idle) - 1; last >= 0 {
		state = (*idle)[last]
		*idle = slices.Delete(*idle, last, last+1)
	} else {
		state = m.newState(frames)
	}
	state.Push(trampoline)
	state.Push(function)
	for _, arg := range args {
		state.Push(arg)
	}
	m.nesting++
	err := state.PCall(len(args)+1, lua.MultRet, nil)
	m.nesting--
	results := Call{L: state}.Rest(1)
	state.SetTop(0)
	if len(*idle) < deepNesting {
		*idle = append(*idle, state)
	}
	if err == nil {
		return results, nil
	}
	failure := asError(err)
	if failure.fatal {
		panic(failure)
	}
	return nil, failure
}

func (m *Machine) newState(frames int) *lua.LState {
	if frames == deepFrames {
		m.excuse(frames * frameSize) // there are only a few, and they outlive the run
	} else {
		m.Charge(frames * frameSize)
	}
	state := lua.NewState(lua.Options{
		SkipOpenLibs: true, CallStackSize: frames,
		RegistrySize: 256, RegistryGrowStep: 4096, RegistryMaxSize: maxSlots,
	})
	state.G = m.shared.G
	state.SetContext(m)
	return state
}

// trampoline is the bottom frame of every state. It meets an error while the frames above it are still there.
var trampoline = &lua.LFunction{IsG: true, GFunction: func(state *lua.LState) int {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		failure := locate(state, cause)
		// Raising closes the upvalues. A trace that is not empty keeps gopher-lua from building its own, which
		// takes quadratic time in the depth and a line for every tail call ever made.
		state.Panic = func(*lua.LState) { panic(&lua.ApiError{Object: lua.LNil, StackTrace: "-", Cause: failure}) }
		state.Error(lua.LString(""), 0)
	}()
	state.Call(state.GetTop()-1, lua.MultRet)
	return state.GetTop()
}}
