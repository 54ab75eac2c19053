package script

import (
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
	"ebb/resp"
)

// register runs a library's code, which may do little but register functions. It takes its time from timeLeft.
func (e *Engine) register(library *Library, code string, timeLeft *time.Duration) error {
	chunk, err := e.compile("user_function", code, "ERR Error compiling function: ")
	if err != nil {
		return err
	}
	if e.libraryScope == nil {
		e.functionGlobals = e.newGlobals(e.functionAPI())
		e.loadGlobals = strict(vm.Field("redis", strict(e.newAPI(map[string]vm.Func{"register_function": e.registerFunction}))))
		e.libraryScope = vm.NewTable(0, 0)
		e.libraryScope.Metatable = vm.Field("__index", e.loadGlobals)
		e.machine.Freeze(e.libraryScope)
	}
	view := e.machine.Metatable(e.libraryScope)
	view.RawSetString("__index", e.loadGlobals)
	library.bytes, library.registered = len(library.Source)+chunk.Size, map[string]bool{}
	e.loading = library
	deadline := time.Now().Add(*timeLeft)
	thrown := e.within(func() error {
		if time.Until(deadline) < 0 {
			return resp.Error("ERR FUNCTION LOAD timeout")
		}
		return nil
	}, func() {
		if _, thrown := e.machine.Protect(chunk.Bind(e.libraryScope)); thrown != nil {
			panic(thrown)
		}
	})
	view.RawSetString("__index", e.functionGlobals)
	e.loading, library.registered, *timeLeft = nil, nil, time.Until(deadline)
	if thrown != nil {
		return "ERR Error registering functions: " + failureOf(thrown).Reply
	}
	if len(library.Functions) == 0 {
		return resp.Error("ERR No functions registered")
	}
	return nil
}

// redis.register_function(name, callback) or redis.register_function{function_name=, callback=, flags=, description=}
func (e *Engine) registerFunction(c vm.Call) int {
	library := e.loading
	if library == nil {
		throw("redis.register_function can only be called on FUNCTION LOAD command")
	}
	p := &Program{Library: library, Declared: true}
	switch c.Len() {
	case 1:
		p.takeNamedArgs(c)
	case 2:
		p.Name = textArg(c.Arg(1), "first argument")
		p.callback = functionArg(c.Arg(2), "second argument")
	default:
		throw("wrong number of arguments to redis.register_function")
	}
	if !isName(p.Name) {
		vm.Throw(errorTable(string(errBadName)))
	}
	if library.registered[p.Name] {
		throw("Function already exists in the library")
	}
	library.registered[p.Name], library.Functions = true, append(library.Functions, p)
	return 0
}

func (p *Program) takeNamedArgs(c vm.Call) {
	args, ok := c.Arg(1).(*lua.LTable)
	if !ok {
		throw("calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, value := range c.Entries(args) {
		name, ok := vm.ToString(key)
		if !ok {
			throw("unknown argument given to redis.register_function")
		}
		switch strings.ToLower(name) {
		case "function_name":
			p.Name, named = textArg(value, "function_name argument given"), true
		case "description":
			p.Description = new(textArg(value, "description argument given"))
		case "callback":
			p.callback = functionArg(value, "callback argument given")
		case "flags":
			p.takeFlags(value)
		default:
			throw("unknown argument given to redis.register_function")
		}
	}
	if !named {
		throw("redis.register_function must get a function name argument")
	}
	if p.callback == nil {
		throw("redis.register_function must get a callback argument")
	}
}

func (p *Program) takeFlags(value lua.LValue) {
	flags, ok := value.(*lua.LTable)
	if !ok {
		throw("flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; vm.Item(flags, i) != lua.LNil; i++ {
		if name, _ := vm.ToString(vm.Item(flags, i)); !p.Flags.set(strings.ToLower(name)) {
			throw("unknown flag given")
		}
	}
}

func textArg(value lua.LValue, role string) string {
	text, ok := vm.ToString(value)
	if !ok {
		throw(role + " to redis.register_function must be a string")
	}
	return text
}

func functionArg(value lua.LValue, role string) *lua.LFunction {
	function, ok := value.(*lua.LFunction)
	if !ok {
		throw(role + " to redis.register_function must be a function")
	}
	return function
}
