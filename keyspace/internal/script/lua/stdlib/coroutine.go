package stdlib

import "ebb/keyspace/internal/script/lua"

func coroutineLibrary(m *lua.Machine) *lua.Table {
	return m.Library(map[string]lua.Func{
		"create": func(c lua.Call) int { return c.Return(newCoroutine(c).Value()) },
		"status": func(c lua.Call) int { return c.Return(c.NewString(coroutineArg(c).Status())) },
		"yield":  lua.Call.Yield, "resume": resume, "wrap": wrap, "running": running,
	})
}

func newCoroutine(c lua.Call) *lua.Coroutine {
	if body := c.Arg(1).Function(); body == nil || body.IsNative() {
		c.BadArg(1, "Lua function expected")
	}
	return c.NewCoroutine(c.Arg(1))
}

func coroutineArg(c lua.Call) *lua.Coroutine {
	co := c.Arg(1).Coroutine()
	if co == nil {
		c.BadArg(1, "coroutine expected")
	}
	return co
}

func resume(c lua.Call) int {
	results, ok := c.Resume(coroutineArg(c), c.Len()-1)
	c.Top(1 + results)[0] = lua.Bool(ok) // in place of the last argument
	return 1 + results
}

func wrap(c lua.Call) int {
	co := newCoroutine(c)
	return c.Return(c.NewNative(func(c lua.Call) int {
		results, ok := c.Resume(co, c.Len())
		if ok {
			return results
		}
		thrown := c.Top(1)[0]
		if thrown.IsText() {
			thrown = positioned(c, 1, thrown)
		}
		c.Throw(thrown)
		return 0
	}, co.Value()))
}

func running(c lua.Call) int {
	if co := c.Running(); co != nil {
		return c.Return(co.Value())
	}
	return c.Return(lua.Nil)
}
