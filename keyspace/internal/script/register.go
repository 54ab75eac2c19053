package script

import (
	"strings"
	"time"

	"ebb/keyspace/internal/script/lua"
	"ebb/resp"
)

// A deadline is the Ticker of a library that is loading.
type deadline struct{ time.Time }

func (d deadline) Tick() error {
	if time.Now().After(d.Time) {
		return resp.Error("ERR FUNCTION LOAD timeout")
	}
	return nil
}

// register runs a library's code, which may do little but register functions. It takes its time from timeLeft.
func (e *Engine) register(library *Library, code string, timeLeft *time.Duration) error {
	proto, err := e.compile("@user_function", code, "ERR Error compiling function: ")
	if err != nil {
		return err
	}
	m, end := e.machine, time.Now().Add(*timeLeft)
	m.Globals, e.loading, library.registered = e.globalsOfLoading(), library, map[string]bool{}
	var failure *Failure
	fatal := m.Run(lua.Limits{Memory: e.memoryLimit(), Ticker: deadline{end}}, func() {
		m.Anchors[0] = m.NewTable(0, 0).Value() // for the callbacks
		m.Push(m.Bind(proto))
		if _, thrown := m.Protect(0); thrown != nil {
			failure = failureOf(thrown)
		}
	})
	e.loading, library.registered, *timeLeft = nil, nil, time.Until(end)
	e.noteGarbage(m.Allocated())
	if fatal != nil {
		failure = failureOf(fatal)
	}
	if failure != nil {
		return "ERR Error registering functions: " + failure.Reply
	}
	if len(library.Functions) == 0 {
		return resp.Error("ERR No functions registered")
	}
	return nil
}

// redis.register_function(name, callback) or redis.register_function{function_name=, callback=, flags=, description=}
func (e *Engine) registerFunction(c lua.Call) int {
	library := e.loading
	if library == nil {
		throw(c, "redis.register_function can only be called on FUNCTION LOAD command")
	}
	p := &Function{Program: Program{Library: library, Declared: true}}
	switch c.Len() {
	case 1:
		p.takeNamedArgs(c)
	case 2:
		p.Name = textArg(c, c.Arg(1), "first argument")
		p.callback = functionArg(c, c.Arg(2), "second argument")
	default:
		throw(c, "wrong number of arguments to redis.register_function")
	}
	if !isName(p.Name) {
		c.Throw(errorTable(c.Machine, string(errBadName)))
	}
	if library.registered[p.Name] {
		throw(c, "Function already exists in the library")
	}
	c.Hold(p.size())
	c.SetItem(c.Anchors[0].Table(), len(library.Functions)+1, p.callback.Value())
	library.registered[p.Name], library.Functions = true, append(library.Functions, p)
	return 0
}

func (p *Function) takeNamedArgs(c lua.Call) {
	args := c.Arg(1).Table()
	if args == nil {
		throw(c, "calling redis.register_function with a single argument is only applicable to Lua table "+
			"(representing named arguments).")
	}
	named := false
	for key, value := range c.Entries(args) {
		switch strings.ToLower(key.Text()) {
		case "function_name":
			p.Name, named = textArg(c, value, "function_name argument given"), true
		case "description":
			p.Description = new(textArg(c, value, "description argument given"))
		case "callback":
			p.callback = functionArg(c, value, "callback argument given")
		case "flags":
			p.takeFlags(c, value)
		default:
			throw(c, "unknown argument given to redis.register_function")
		}
	}
	if !named {
		throw(c, "redis.register_function must get a function name argument")
	}
	if p.callback == nil {
		throw(c, "redis.register_function must get a callback argument")
	}
}

func (p *Function) takeFlags(c lua.Call, value lua.Value) {
	flags := value.Table()
	if flags == nil {
		throw(c, "flags argument to redis.register_function must be a table representing function flags")
	}
	for i := range flags.Prefix() {
		known := p.Flags.set(strings.ToLower(flags.Item(i + 1).Text()))
		if !known {
			throw(c, "unknown flag given")
		}
	}
}

func textArg(c lua.Call, value lua.Value, role string) string {
	if !value.IsText() {
		throw(c, role+" to redis.register_function must be a string")
	}
	return value.String()
}

func functionArg(c lua.Call, value lua.Value, role string) *lua.Function {
	function := value.Function()
	if function == nil {
		throw(c, role+" to redis.register_function must be a function")
	}
	return function
}
