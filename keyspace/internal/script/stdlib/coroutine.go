package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

func coroutineLibrary() *lua.LTable {
	return vm.Library(map[string]vm.Func{
		"create": func(c vm.Call) int { return c.Return(newCoroutine(c)) },
		"status": func(c vm.Call) int { return c.Return(lua.LString(coroutineArg(c).Status())) },
		"yield":  func(c vm.Call) int { return c.Return(c.Yield(c.Rest(1))...) },
		"resume": resume, "wrap": wrap, "running": running,
	})
}

func newCoroutine(c vm.Call) *vm.Coroutine {
	if body, ok := c.Arg(1).(*lua.LFunction); !ok || body.IsG {
		c.BadArg(1, "Lua function expected")
	}
	return vm.NewCoroutine(c.Arg(1))
}

func coroutineArg(c vm.Call) *vm.Coroutine {
	co, ok := c.Arg(1).(*vm.Coroutine)
	if !ok {
		c.BadArg(1, "coroutine expected")
	}
	return co
}

func resume(c vm.Call) int {
	results, failure := c.Resume(coroutineArg(c), c.Rest(2))
	if failure != nil {
		return c.Return(lua.LFalse, failure.Value)
	}
	return c.Return(lua.LTrue) + c.Return(results...)
}

func wrap(c vm.Call) int {
	co := newCoroutine(c)
	return c.Return(vm.NewFunction(func(c vm.Call) int {
		results, failure := c.Resume(co, c.Rest(1))
		if failure != nil {
			if text, ok := vm.ToString(failure.Value); ok {
				vm.Throw(positioned(c, 1, text))
			}
			vm.Throw(failure.Value)
		}
		return c.Return(results...)
	}))
}

func running(c vm.Call) int {
	if co := c.Running(); co != nil {
		return c.Return(co)
	}
	return c.Return(lua.LNil)
}
