package script

import (
	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/bit"
	"ebb/keyspace/internal/script/lua/cjson"
	"ebb/keyspace/internal/script/lua/cmsgpack"
	"ebb/keyspace/internal/script/lua/cstruct"
	"ebb/keyspace/internal/script/lua/stdlib"
)

var redisName = lua.Name("redis")

// newGlobals returns globals with every library, and api as the table redis.
func (e *Engine) newGlobals(api *lua.Table) *lua.Table {
	m := e.machine
	globals := stdlib.Globals(m)
	m.Set(globals, redisName, api.Value())
	m.Set(globals, lua.Name("cjson"), cjson.Library(m).Value())
	m.Set(globals, lua.Name("cmsgpack"), cmsgpack.Library(m).Value())
	m.Set(globals, lua.Name("bit"), bit.Library(m).Value())
	m.Set(globals, lua.Name("struct"), cstruct.Library(m).Value())
	m.Set(globals, lua.Name("pcall"), lua.Builtin("pcall", protectedCall))
	return e.strict(globals)
}

func (e *Engine) globalsOfScripts() *lua.Table {
	if e.scriptGlobals == nil {
		e.scriptGlobals = e.newGlobals(e.scriptAPI())
		e.machine.Set(e.scriptGlobals, keysName, lua.False)
		e.machine.Set(e.scriptGlobals, argsName, lua.False)
		e.machine.Freeze(e.scriptGlobals)
	}
	return e.scriptGlobals
}

// globalsOfLoading returns the few globals that a library has while it registers its functions.
func (e *Engine) globalsOfLoading() *lua.Table {
	if m := e.machine; e.loadGlobals == nil {
		e.functionGlobals = e.newGlobals(e.functionAPI())
		m.Freeze(e.functionGlobals)
		api := e.strict(e.newAPI(map[string]lua.Func{"register_function": e.registerFunction}))
		e.loadGlobals = e.strict(m.NewRecord(redisName, api.Value()))
		m.Freeze(e.loadGlobals)
	}
	return e.loadGlobals
}

// strict makes it an error to read what table does not hold.
func (e *Engine) strict(table *lua.Table) *lua.Table {
	refuse := lua.Builtin("__index", func(c lua.Call) int {
		if !c.Arg(2).IsText() {
			c.Fail("Second argument to luaProtectedTableError must be a string or number")
		}
		c.Fail("Script attempted to access nonexistent global variable '%s'", beforeNUL(c.Text(2)))
		return 0
	})
	e.machine.SetMetatable(table, e.machine.NewRecord(lua.Name("__index"), refuse))
	return table
}

// protectedCall is a pcall that gives the text of an error from redis.call, not its table, as scripts written before
// Redis 7 expect. After any other table it gives the field err as a third result, since Redis does.
func protectedCall(c lua.Call) int {
	count := stdlib.ProtectedCall(c)
	results := c.Top(count)
	if results[0].IsTrue() || results[1].Table() == nil {
		return count
	}
	text := results[1].Table().Field(errField)
	if !text.IsText() {
		return count + c.Return(text)
	}
	results[1] = text
	return count
}
