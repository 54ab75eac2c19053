package stdlib

import (
	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/compile"
)

func loadString(c lua.Call) int { return loadSource(c, c.Text(1), c.OptText(2, c.Text(1))) }

// load joins the pieces that a function returns. An error of that function is a result, like one of syntax.
func load(c lua.Call) int {
	name, read := c.OptText(2, "=(load)"), c.Function(1)
	source := c.NewBuffer()
	for {
		c.Push(read)
		results, failure := c.Protect(0)
		if failure != nil {
			source.Finish()
			return c.ReturnAll(lua.Nil, failure.Value)
		}
		c.Push(lua.Nil)
		piece := c.Top(results + 1)[0]
		c.Drop(results + 1)
		switch {
		case piece.IsNil(), piece.IsString() && piece.Text() == "":
			c.Push(source.Finish())
			return loadSource(c, c.Top(1)[0].Text(), name)
		case !piece.IsText():
			source.Finish()
			return c.ReturnAll(lua.Nil, c.NewString(c.Where(1)+"reader function must return a string"))
		}
		source.AddValue(piece)
	}
}

// loadSource compiles source text, never byte code.
func loadSource(c lua.Call, source, name string) int {
	proto, err := compile.Compile(c.Machine, name, source)
	if err != nil {
		return c.ReturnAll(lua.Nil, c.NewString(err.Error()))
	}
	return c.Return(c.Bind(proto))
}
