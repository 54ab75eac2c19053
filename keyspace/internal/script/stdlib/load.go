package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

// A loader compiles source text, never byte code, against a table of globals.
type loader struct{ globals *lua.LTable }

func (l loader) loadString(c vm.Call) int {
	return l.compile(c, c.Text(1), c.OptText(2, c.Text(1)))
}

func (l loader) load(c vm.Call) int {
	read, name := c.Function(1), c.OptText(2, "=(load)")
	source := c.NewBuffer()
	for {
		piece := c.Apply(read)
		if piece == lua.LNil || piece == lua.LString("") {
			return l.compile(c, source.Value().String(), name)
		}
		text, ok := vm.ToString(piece)
		if !ok {
			return c.Return(lua.LNil, lua.LString("reader function must return a string"))
		}
		source.Add(text)
	}
}

func (l loader) compile(c vm.Call, source, name string) int {
	chunk, err := c.Compile(chunkName(name), source)
	if err != nil {
		return c.Return(lua.LNil, lua.LString(err.Error()))
	}
	return c.Return(chunk.Bind(l.globals))
}

// chunkName shortens name for error messages.
func chunkName(name string) string {
	const longestName, longestQuote = 59, 43
	if len(name) > 1 && (name[0] == '=' || name[0] == '@') {
		return strings.Clone(name[1:min(len(name), 1+longestName)])
	}
	quote, _, _ := strings.Cut(name[:min(len(name), longestQuote)], "\n")
	if len(quote) < len(name) {
		quote += "..."
	}
	return `[string "` + quote + `"]`
}
