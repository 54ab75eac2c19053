package compile

import (
	"sync"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// A compiler's slices and maps are several times the size of what it makes. They serve again, so that a client which
// sends a new script each time leaves little garbage. Large ones do not: clearing them would slow every small script.
const (
	keptEntries      = 64
	keptInstructions = 8 << 10
	keptFunctions    = 8
)

var idleCompilers = sync.Pool{New: func() any { return new(compiler) }}

func newCompiler() *compiler {
	c, _ := idleCompilers.Get().(*compiler)
	if c.strings == nil {
		c.strings, c.described = map[string]lua.Value{}, map[[2]label]uint32{}
	}
	c.described[[2]label{}], c.descriptions = 0, append(c.descriptions, 0)
	return c
}

// recycle keeps no reference to the source or the result.
func (c *compiler) recycle() {
	idle := compiler{spare: c.spare}
	if len(c.strings) <= keptEntries && len(c.described) <= keptEntries && cap(c.descriptions) <= keptInstructions {
		clear(c.strings)
		clear(c.described)
		idle.strings, idle.described, idle.descriptions = c.strings, c.described, c.descriptions[:0]
	}
	*c = idle
	idleCompilers.Put(c)
}

func (c *compiler) newFunction() *function {
	last := len(c.spare) - 1
	if last < 0 {
		return &function{constants: map[lua.Value]int32{}}
	}
	f := c.spare[last]
	c.spare[last], c.spare = nil, c.spare[:last]
	return f
}

func (c *compiler) recycleFunction(f *function) {
	p := &f.proto
	if len(c.spare) == keptFunctions || len(p.Code) > keptInstructions {
		return
	}
	if len(p.Constants) > keptEntries {
		f.constants, p.Constants = map[lua.Value]int32{}, nil
	}
	clear(f.constants)
	clear(p.Constants)
	*f = function{
		proto:     lua.Proto{Code: p.Code[:0], Sites: p.Sites[:0], Constants: p.Constants[:0]},
		constants: f.constants,
	}
	c.spare = append(c.spare, f)
}

// exactCopy is slices.Clone, but never refers to the original, even if that is empty.
func exactCopy[T code.Instruction | code.Site | code.Capture | lua.Value | *lua.Proto](elements []T) []T {
	return append([]T(nil), elements...)
}
