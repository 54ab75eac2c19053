package lua

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua/code"
)

// An Error is a thrown value, or the reason for ending a run.
type Error struct {
	Value Value
	// Reason is set instead if the error is fatal.
	Reason string
	// Chunk and Line name the Lua code that was running, if any was.
	Chunk string
	Line  int
}

// makeFatal makes an error that ends a run independent of the run's memory.
func (e *Error) makeFatal() {
	if e.Reason == "" {
		e.Reason, e.Value = "ERR "+e.Value.String(), Nil
	}
}

// Throw raises value as it is.
func (m *Machine) Throw(value Value) {
	const stepsPerPanic = 256
	m.Step(stepsPerPanic)
	panic(&Error{Value: value})
}

// Abort ends the run with a fatal error.
func Abort(reason string) { panic(&Error{Reason: reason}) }

// caught returns the Error behind a recovered panic, with the position at which the frames still stand.
// Any other panic is a fault, which ends the run alone.
func (m *Machine) caught(cause any) *Error {
	failure, ok := cause.(*Error)
	if !ok {
		failure = &Error{Reason: fmt.Sprint("ERR internal error: ", cause)}
	}
	for i := len(m.frames) - 1; i >= 0 && failure.Line == 0; i-- {
		if f := &m.frames[i]; f.function.proto != nil {
			failure.Chunk, failure.Line = f.function.proto.Chunk.Name, int(f.site().Line)
		}
	}
	return failure
}

// fail raises an error of the machine itself, which has a position only if Lua code is running.
func (m *Machine) fail(message string) { m.Throw(m.NewString(m.Where(0) + message)) }

// misuse raises the error for an action that the type of an operand does not allow.
func (m *Machine) misuse(action string, operand Value, description string) {
	if description == "" {
		m.fail(fmt.Sprintf("attempt to %s a %s value", action, operand.Kind()))
	}
	m.fail(fmt.Sprintf("attempt to %s %s (a %s value)", action, description, operand.Kind()))
}

func (f *frame) site() code.Site { return f.function.proto.Sites[max(f.pc-1, 0)] }

// luaFrame returns the frame that is level calls away, if it is of Lua code. Each tail call counts as a level.
func (m *Machine) luaFrame(level int) *frame {
	i := len(m.frames) - 1
	for ; i >= 0 && level > 0; i-- {
		level -= 1 + int(m.frames[i].tailCalls)
	}
	if i < 0 || level < 0 || m.frames[i].function.proto == nil {
		return nil
	}
	return &m.frames[i]
}

// Where returns "chunk:line: " for the function that is level calls away, or "" if that is not Lua code.
func (m *Machine) Where(level int) string {
	f := m.luaFrame(level)
	if f == nil {
		return ""
	}
	const room = 60
	return fmt.Sprintf("%s:%d: ", ShortName(f.function.proto.Chunk.Name, room), f.site().Line)
}

// ShortName returns a chunk's name as messages show it, in fewer than room bytes.
func ShortName(name string, room int) string {
	name, _, _ = strings.Cut(name, "\x00")
	if plain, ok := strings.CutPrefix(name, "="); ok {
		return plain[:min(len(plain), room-1)]
	}
	if path, ok := strings.CutPrefix(name, "@"); ok {
		if excess := len(path) - (room - 8); excess > 0 {
			return "..." + path[excess:]
		}
		return path
	}
	quote := name[:min(len(name), room-17)]
	if end := strings.IndexAny(quote, "\r\n"); end >= 0 {
		quote = quote[:end]
	}
	if len(quote) < len(name) {
		quote += "..."
	}
	return `[string "` + quote + `"]`
}

// operandName describes an operand of the running instruction, as in "local 'a'", or returns "".
func (m *Machine) operandName(index int) string {
	if f := m.luaFrame(0); f != nil {
		return f.operandName(index)
	}
	return ""
}

func (f *frame) operandName(index int) string {
	rest := f.function.proto.Chunk.Operands[f.site().Operands:]
	if f.site().Operands == 0 {
		return ""
	}
	for range index {
		_, rest, _ = strings.Cut(rest, "\x00")
	}
	name, _, _ := strings.Cut(rest, "\x00")
	return name
}

// calleeName describes the function that the frame so many levels away is calling, or returns "".
func (m *Machine) calleeName(level int) string {
	f := m.luaFrame(level)
	if f == nil {
		return ""
	}
	switch f.function.proto.Code[f.pc-1].Op {
	case code.Call, code.TailCall:
		return f.operandName(0)
	case code.ForIn:
		if level > 0 {
			return "local '(for generator)'"
		}
	}
	return ""
}
