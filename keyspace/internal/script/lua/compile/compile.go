// Package compile turns Lua 5.1 source into prototypes for the machine, in one pass and without a syntax tree.
//
// A function's locals take its lowest registers, in order, and temporaries are a stack above them. Parsing an
// expression gives an operand, which says where its value is or how to get it. The last instruction is put off
// until the value's destination is known.
package compile

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua"
)

const (
	// MaxSource is the length of the longest source text.
	MaxSource = 16 << 20

	maxDepth     = 1000 // of blocks and expressions inside one another
	maxLocals    = 200
	maxUpvalues  = 255
	maxRegisters = 254
	longestName  = 1 << 10 // a chunk's or an operand's, beyond which it is cut

	// What the compiler holds, in bytes, while its slices and maps grow. About a third stays in the prototype.
	instructionCost = 48
	constantCost    = 96
	functionCost    = 512
)

// A compiler compiles one chunk.
type compiler struct {
	lexer
	*function // the innermost
	machine   *lua.Machine
	chunk     *lua.Chunk

	token     token
	ahead     token
	hasAhead  bool
	takenLine int // where the last token that was taken ends, which is the line of the instructions emitted now
	depth     int

	strings      map[string]lua.Value
	descriptions []byte
	described    map[[2]label]uint32
	held         int

	spare []*function // closed ones, for their slices and maps
}

// Compile compiles source as a chunk of the given name. It must be called within a run of m, whose limits apply.
func Compile(m *lua.Machine, name, source string) (proto *lua.Proto, err error) {
	c := newCompiler()
	c.lexer, c.machine = lexer{source: source, line: 1}, m
	c.chunk = &lua.Chunk{Name: strings.Clone(name[:min(len(name), longestName)])}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case syntaxError:
			const room = 80
			m.Release(c.held)
			err = fmt.Errorf("%s:%d: %s", lua.ShortName(name, room), cause.line, cause.problem)
		default:
			panic(cause)
		}
	}()
	if len(source) > MaxSource {
		c.failPlainly(fmt.Sprintf("chunk is longer than %d bytes", MaxSource))
	}
	c.openFunction(0)
	c.proto.Vararg = true
	c.advance()
	c.statements()
	c.check(symEOF)
	proto = c.closeFunction()
	c.chunk.Operands = string(c.descriptions)
	m.Release(c.held)
	m.Charge(c.held / 2)
	c.recycle()
	return proto, nil
}

func (c *compiler) hold(bytes int) {
	c.machine.Hold(bytes)
	c.held += bytes
}

func (c *compiler) fail(problem string) { c.failNear(problem, c.token.String()) }

func (c *compiler) failPlainly(problem string) { panic(syntaxError{c.line, problem}) }

func (c *compiler) scanMetered() token {
	start := c.at
	t := c.scan()
	c.machine.Step(16 + c.at - start)
	return t
}

func (c *compiler) advance() {
	c.takenLine = c.line
	if c.hasAhead {
		c.token, c.hasAhead = c.ahead, false
	} else {
		c.token = c.scanMetered()
	}
}

// following returns the symbol after the present one.
func (c *compiler) following() symbol {
	c.ahead, c.hasAhead = c.scanMetered(), true
	return c.ahead.symbol
}

// accept takes the token if it is s.
func (c *compiler) accept(s symbol) bool {
	if c.token.symbol != s {
		return false
	}
	c.advance()
	return true
}

func (c *compiler) check(s symbol) {
	if c.token.symbol != s {
		c.fail("'" + s.String() + "' expected")
	}
}

func (c *compiler) expect(s symbol) {
	c.check(s)
	c.advance()
}

// expectClosing is expect for the end of what opener began on a line.
func (c *compiler) expectClosing(s, opener symbol, line int) {
	if c.token.symbol != s && line != c.line {
		c.fail(fmt.Sprintf("'%s' expected (to close '%s' at line %d)", s, opener, line))
	}
	c.expect(s)
}

func (c *compiler) expectName() string {
	name := c.token.text
	c.expect(symName)
	return name
}

func (c *compiler) descend() {
	c.depth++
	if c.depth > maxDepth {
		c.failPlainly("chunk has too many syntax levels")
	}
}

// intern returns the one value that the chunk has for a string.
func (c *compiler) intern(text string) lua.Value {
	value, known := c.strings[text]
	if !known {
		c.hold(constantCost + 2*len(text))
		value = lua.NewConstant(text)
		c.strings[text] = value
	}
	return value
}

// A label is what an error calls a value, as in "local 'a'". The zero label is for a value that has no name.
type label struct{ kind, name string }

// describe records the labels of an instruction's operands, and returns their offset for a code.Site.
func (c *compiler) describe(labels ...label) uint32 {
	var pair [2]label
	copy(pair[:], labels)
	short := len(labels) <= len(pair)
	if offset, known := c.described[pair]; known && short {
		return offset
	}
	offset := len(c.descriptions)
	if short {
		c.described[pair] = uint32(offset)
		labels = pair[:]
	}
	for _, l := range labels {
		if l.kind != "" {
			name, _, _ := strings.Cut(l.name[:min(len(l.name), longestName)], "\x00")
			c.descriptions = append(append(append(append(c.descriptions, l.kind...), " '"...), name...), '\'')
		}
		c.descriptions = append(c.descriptions, 0)
	}
	c.hold(2*constantCost + 3*(len(c.descriptions)-offset))
	return uint32(offset)
}
