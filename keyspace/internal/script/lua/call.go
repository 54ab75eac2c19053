package lua

import "ebb/keyspace/internal/script/lua/code"

// Apply calls function, and returns its first result.
func (m *Machine) Apply(function Value, args ...Value) Value {
	m.reserve(m.top + 1 + len(args))
	m.stack[m.top] = function
	for i, arg := range args {
		m.stack[m.top+1+i] = arg
	}
	m.top += 1 + len(args)
	m.Invoke(len(args), 1)
	return m.Pop()
}

// Invoke calls the function that is below so many arguments on the stack, and replaces them all with the results
// wanted, which may be code.All.
func (m *Machine) Invoke(args, wanted int) {
	if m.nesting >= maxNesting {
		m.fail("C stack overflow")
	}
	m.nesting++
	if m.begin(m.top-args-1, wanted) {
		m.frame().fromGo = true
		m.execute()
	}
	m.nesting--
}

// Protect is Invoke for all results, and returns their number. If it catches an error, the function and its
// arguments are gone. A fatal error is thrown on.
func (m *Machine) Protect(args int) (results int, failure *Error) {
	slot, depth, nesting, scratch, held := m.top-args-1, len(m.frames), m.nesting, len(m.scratch), m.held
	defer func() {
		if cause := recover(); cause != nil {
			failure = m.caught(cause)
			if failure.Reason != "" {
				panic(failure)
			}
			m.closeUpvalues(slot)
			m.top, m.frames, m.nesting, m.scratch, m.held = slot, m.frames[:depth], nesting, m.scratch[:scratch], held
		}
	}()
	m.Invoke(args, code.All)
	return m.top - slot, nil
}

// begin starts the call of the value in slot, whose arguments go up to the top. It reports whether that has pushed
// a frame of Lua code. A Func has run already, and has returned unless it yields.
func (m *Machine) begin(slot, wanted int) bool {
	function := m.callable(slot)
	if function.proto != nil {
		m.enter(function, slot, wanted)
		return true
	}
	m.Step(4)
	*m.pushFrame() = frame{function: function, base: slot + 1, slot: slot, wanted: wanted}
	results := function.native(Call{m, slot + 1, m.top - slot - 1})
	if !m.yielding {
		m.finish(m.top-results, results)
	}
	return false
}

// callable returns the function in slot. Any other value becomes the first argument of its __call.
func (m *Machine) callable(slot int) *Function {
	callee := m.stack[slot]
	if function := callee.Function(); function != nil {
		return function
	}
	handler := m.Metamethod(callee, callEvent)
	if handler.Function() == nil {
		m.misuse("call", callee, m.calleeName(0))
	}
	m.Push(Nil)
	copy(m.stack[slot+1:m.top], m.stack[slot:])
	m.stack[slot] = handler
	return handler.Function()
}

// enter pushes the frame of a Lua function. With varargs, its parameters are copied above the extra arguments.
func (m *Machine) enter(function *Function, slot, wanted int) {
	p := function.proto
	base, args, params := slot+1, m.top-slot-1, int(p.Params)
	m.Step(len(p.Code) + args)
	if p.Vararg {
		base += max(args, params)
	}
	m.reserve(base + int(p.Registers))
	*m.pushFrame() = frame{function: function, base: base, slot: slot, wanted: wanted}
	for i := args; i < params; i++ {
		m.stack[slot+1+i] = Nil
	}
	if !p.Vararg {
		return
	}
	copy(m.stack[base:base+params], m.stack[slot+1:])
	if p.FillsArg {
		m.top = base + params
		extra := m.stack[slot+1+params : base]
		arg := m.NewTable(len(extra), 1)
		copy(arg.array, extra)
		arg.link(countField, Int(len(extra)))
		m.stack[base+params] = arg.Value()
	}
}

var countField = Name("n")

// finish pops the running frame, and hands its caller the results that stand from the slot first on.
func (m *Machine) finish(first, results int) {
	f := m.frame()
	slot, wanted := f.slot, f.wanted
	m.frames = m.frames[:len(m.frames)-1]
	if wanted == code.All {
		wanted = results
		m.steps -= results
	}
	m.reserve(slot + wanted)
	for i := range wanted {
		if i < results {
			m.stack[slot+i] = m.stack[first+i]
		} else {
			m.stack[slot+i] = Nil
		}
	}
	m.top = slot + wanted
}

// tailCall calls the value in slot in place of the running frame. A Func is called as usual: a Return follows.
func (m *Machine) tailCall(slot int) {
	function := m.callable(slot)
	if function.proto == nil {
		m.begin(slot, code.All)
		return
	}
	caller := *m.frame()
	m.closeUpvalues(caller.base)
	m.top = caller.slot + copy(m.stack[caller.slot:], m.stack[slot:m.top])
	m.frames = m.frames[:len(m.frames)-1]
	m.enter(function, caller.slot, caller.wanted)
	const mostCounted = 1 << 30
	f := m.frame()
	f.fromGo, f.tailCalls = caller.fromGo, min(caller.tailCalls+1, mostCounted)
}

// vararg copies the running frame's extra arguments to slot.
func (m *Machine) vararg(f *frame, slot, wanted int) {
	first := f.slot + 1 + int(f.function.proto.Params)
	extra := f.base - first
	if wanted == code.All {
		wanted = extra
		m.Step(extra)
		m.reserve(slot + extra)
		m.top = slot + extra
	}
	copied := copy(m.stack[slot:slot+wanted], m.stack[first:f.base])
	clear(m.stack[slot+copied : slot+wanted])
}
