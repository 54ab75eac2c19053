package vm

import (
	"errors"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// An Error is a thrown Lua value. Source and Line name the Lua code that was running, if any was.
type Error struct {
	Value  lua.LValue
	Source string
	Line   int
	fatal  bool
}

func (e *Error) Error() string {
	if text, ok := ToString(e.Value); ok {
		return text
	}
	return e.Value.String()
}

// Throw raises value as it is.
func Throw(value lua.LValue) { panic(&Error{Value: value}) }

// Fail raises a message that begins with the position of the caller.
func (c Call) Fail(format string, args ...any) {
	Throw(lua.LString(c.Where(1) + fmt.Sprintf(format, args...)))
}

// Where returns "source:line: " for the function that is level calls away, or "" if that is not Lua code.
func (c Call) Where(level int) string { return siteAt(c.L, level).prefix() }

// A site is a place in Lua code.
//
// gopher-lua keeps one int an instruction, its line. The rewriter puts an index into the chunk's operand
// descriptions in the upper half, so that an error can name the variable at fault.
type site struct {
	source   string
	line     int
	operands string // such as "local 'a'", separated by NUL
}

const lineBits = 32

func siteAt(state *lua.LState, level int) site {
	frame, ok := state.GetStack(level)
	if !ok {
		return site{}
	}
	value, _ := state.GetInfo("fl", frame, nil)
	function, ok := value.(*lua.LFunction)
	if !ok || function.IsG {
		return site{}
	}
	position := max(frame.CurrentLine, 0)
	return site{function.Proto.SourceName, int(int32(position)), function.Proto.DbgUpvalues[position>>lineBits]}
}

func (s site) prefix() string {
	if s.source == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", s.source, s.line)
}

// misuse words the error for an action on the operand at index, whose type does not allow it.
func (s site) misuse(action string, index int, kind lua.LValueType) lua.LString {
	if names := strings.Split(s.operands, "\x00"); index < len(names) && names[index] != "" {
		return lua.LString(fmt.Sprintf("%sattempt to %s %s (a %s value)", s.prefix(), action, names[index], kind))
	}
	return lua.LString(fmt.Sprintf("%sattempt to %s a %s value", s.prefix(), action, kind))
}

// asError returns the Error behind a recovered panic. Any other panic is a fault, which ends the script alone.
func asError(cause any) *Error {
	var failure *Error
	switch cause := cause.(type) {
	case *Error:
		return cause
	case *lua.ApiError:
		if errors.As(cause.Cause, &failure) {
			return failure
		}
	}
	return &Error{Value: lua.LString(fmt.Sprint("internal error: ", cause)), fatal: true}
}

// locate turns a panic on state into an Error with a position.
func locate(state *lua.LState, cause any) *Error {
	var failure *Error
	if raised, ok := cause.(*lua.ApiError); ok {
		failure = &Error{Value: reword(siteAt(state, 0), raised.Object.String())}
	} else {
		failure = asError(cause)
	}
	for level := 0; level < 3 && failure.Source == ""; level++ {
		at := siteAt(state, level)
		failure.Source, failure.Line = at.source, at.line
	}
	return failure
}

// reword gives Lua's text for an error of gopher-lua's interpreter. Every type but table has metamethods that
// report its misuse, so the culprit here is a table.
func reword(at site, message string) lua.LString {
	message = strings.TrimSpace(message[strings.LastIndex(message, ": ")+1:])
	switch words := strings.Fields(message); {
	case message == "attempt to call a non-function object":
		return at.misuse("call", 0, lua.LTTable)
	case message == "__unm undefined", strings.HasPrefix(message, "cannot perform"):
		return at.misuse(arithmeticAction, 0, lua.LTTable)
	case message == "registry overflow":
		message = "stack overflow"
	case message == "too many recursions in gettable":
		message = "loop in gettable"
	case len(words) == 6 && words[2] == "compare" && words[3] == words[5]:
		message = "attempt to compare two " + words[3] + " values"
	}
	return lua.LString(at.prefix() + message)
}
