package vm

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

const (
	maxSource = 16 << 20

	// Past these, gopher-lua's jumps and upvalue counts would silently wrap.
	maxInstructions = 1<<17 - 1
	maxUpvalues     = 255

	// What the parser and the compiler may allocate, in bytes.
	parseCost    = 64       // a byte of source
	functionCost = 24 << 10 // a function
)

// A Chunk is compiled code. It belongs to no machine.
type Chunk struct {
	proto *lua.FunctionProto
	Size  int // about how many bytes it holds
}

// Bind returns the chunk as a function with the given globals.
func (c *Chunk) Bind(globals *lua.LTable) *lua.LFunction {
	return &lua.LFunction{Env: globals, Proto: c.proto}
}

// A syntaxError is thrown, within Compile, by whatever refuses the source.
type syntaxError struct {
	line    int
	problem string
}

// Compile compiles source, which errors will call name. It must be called within Run.
func (m *Machine) Compile(name, source string) (chunk *Chunk, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case syntaxError:
			chunk, err = nil, fmt.Errorf("%s:%d: %s", name, int32(cause.line), cause.problem)
		default:
			panic(cause)
		}
	}()
	if len(source) > maxSource {
		panic(syntaxError{1, fmt.Sprintf("chunk is longer than %d bytes", maxSource)})
	}
	body, err := parse.Parse(meteredSource{m, strings.NewReader(source)}, name)
	refuse(err, source)
	r := newRewriter(m)
	body = r.block(body)
	m.Charge(r.functions * functionCost)
	proto, err := lua.Compile(body, name)
	refuse(err, source)
	chunk = &Chunk{proto: proto}
	chunk.link(proto, r.operands)
	return chunk, nil
}

type meteredSource struct {
	machine *Machine
	text    *strings.Reader
}

func (s meteredSource) Read(p []byte) (int, error) {
	s.machine.Charge(min(len(p), s.text.Len()) * parseCost)
	return s.text.Read(p)
}

func refuse(err error, source string) {
	var parsing *parse.Error
	var compiling *lua.CompileError
	switch {
	case err == nil:
	case errors.As(err, &compiling):
		panic(syntaxError{compiling.Line, compiling.Message})
	case !errors.As(err, &parsing):
		panic(err) // the meter's, which the parser caught
	case parsing.Pos.Line == parse.EOF:
		panic(syntaxError{strings.Count(source, "\n") + 1, parsing.Message + " near '<eof>'"})
	default:
		panic(syntaxError{parsing.Pos.Line, fmt.Sprintf("%s near '%.80s'", parsing.Message, parsing.Token)})
	}
}

// link puts the operators in place of their stand-ins, and trims the compiler's generous slices.
func (c *Chunk) link(proto *lua.FunctionProto, operands []string) {
	if len(proto.Code) > maxInstructions || len(proto.DbgUpvalues) > maxUpvalues {
		panic(syntaxError{proto.LineDefined, tooComplex})
	}
	proto.Code = slices.Clone(proto.Code)
	proto.Constants = slices.Clone(proto.Constants)
	proto.DbgSourcePositions = slices.Clone(proto.DbgSourcePositions)
	proto.DbgCalls, proto.DbgLocals = nil, nil
	proto.DbgUpvalues = operands // nothing else reads this field; see site
	c.Size += 1024 + 12*len(proto.Code)
	for i, constant := range proto.Constants {
		text, _ := constant.(lua.LString)
		c.Size += 48 + len(text)
		if op, ok := strings.CutPrefix(string(text), standIn); ok {
			proto.Constants[i] = operators[op[0]]
		}
	}
	// A table made with no room for fields takes room for 32 at its first. Room for one costs next to nothing.
	const opcodeShift, fieldsShift, fieldsMask = 26, 9, 0x1ff
	for i, instruction := range proto.Code {
		if int(instruction>>opcodeShift) == lua.OP_NEWTABLE && instruction>>fieldsShift&fieldsMask == 0 {
			proto.Code[i] |= 1 << fieldsShift
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		c.link(inner, operands)
	}
}
