// Package script runs Lua scripts and function libraries as Redis 7.0 does. It knows the server only as a Host.
//
// A Program is either a script, which EVAL caches under its SHA-1, or a function that a Library has registered.
// Scripts and functions have separate globals, all read-only. Errors are worded as Redis words them.
package script

import (
	"fmt"
	"log/slog"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/bit"
	"ebb/keyspace/internal/script/cjson"
	"ebb/keyspace/internal/script/cmsgpack"
	"ebb/keyspace/internal/script/cstruct"
	"ebb/keyspace/internal/script/stdlib"
	"ebb/keyspace/internal/script/vm"
	"ebb/resp"
)

// A Host is the server, as one run of a program sees it.
type Host interface {
	// Call runs a command and returns its encoded reply, which need last only until the next call.
	// Unless logged, its effects stay out of the write log.
	Call(args [][]byte, resp3, logged bool) []byte
	// Knows reports whether args name a command.
	Knows(args [][]byte) bool
	// Tick is called every few microseconds. An error ends the run, and is its reply.
	Tick() error
}

// A Program is something that can be run.
type Program struct {
	Name        string // a script's SHA-1, or a function's name
	Description *string
	Flags       Flags
	// Declared is false for a script without a shebang, whose needs show only as it runs.
	Declared bool
	Library  *Library // nil for a script

	chunk    *vm.Chunk      // a script's
	callback *lua.LFunction // a function's
}

// An Engine holds scripts and libraries, for one goroutine. It builds its interpreter at first use.
type Engine struct {
	memoryLimit *int64
	log         *slog.Logger
	machine     *vm.Machine

	scripts       cache
	scriptGlobals *lua.LTable

	libraries       catalog
	functionGlobals *lua.LTable
	loadGlobals     *lua.LTable
	libraryScope    *lua.LTable // what libraries take for globals: a view of one of the two above
	loading         *Library

	run run
}

// run is the state of the program that is running.
type run struct {
	host          Host
	resp3, logged bool
	args          [][]byte
	argBytes      []byte
}

// New returns an empty engine. It reads memoryLimit, the setting script-max-memory, at each use.
func New(memoryLimit *int64, log *slog.Logger) *Engine {
	return &Engine{memoryLimit: memoryLimit, log: log}
}

func (e *Engine) within(tick func() error, work func()) *vm.Error {
	if e.machine == nil {
		e.machine = vm.New()
	}
	return e.machine.Run(vm.Limits{Memory: *e.memoryLimit, Tick: tick}, work)
}

// newGlobals returns frozen globals with every library, and api as the table redis.
func (e *Engine) newGlobals(api *lua.LTable) *lua.LTable {
	globals := stdlib.Globals(e.machine)
	globals.RawSetString("redis", api)
	globals.RawSetString("cjson", cjson.Library())
	globals.RawSetString("cmsgpack", cmsgpack.Library())
	globals.RawSetString("bit", bit.Library())
	globals.RawSetString("struct", cstruct.Library())
	e.machine.Freeze(strict(globals))
	return globals
}

// strict makes it an error to read what table does not hold.
func strict(table *lua.LTable) *lua.LTable {
	table.Metatable = vm.Field("__index", vm.NewFunction(func(c vm.Call) int {
		c.Fail("Script attempted to access nonexistent global variable '%s'", c.Text(2))
		return 0
	}))
	return table
}

// A Failure is the error reply of a program that ran.
type Failure struct {
	Reply resp.Error
	// Relayed marks the error of a command that the program called, which the statistics have counted already.
	Relayed bool
}

func (f *Failure) Error() string { return string(f.Reply) }

// Run runs p and writes its reply, or writes nothing and returns the failure.
func (e *Engine) Run(p *Program, host Host, keys, args [][]byte, reply *resp.Writer) *Failure {
	e.run.host, e.run.resp3, e.run.logged = host, false, true
	defer e.finish()
	var failure *Failure
	thrown := e.within(host.Tick, func() {
		results, thrown := e.call(p, e.list(keys), e.list(args))
		if thrown != nil {
			panic(thrown)
		}
		result := append(results, lua.LNil)[0]
		failure = failureIn(result)
		if failure == nil {
			e.writeReply(reply, result)
		}
	})
	if thrown == nil {
		return failure
	}
	failure = failureOf(thrown)
	if thrown.Source != "" {
		failure.Reply += resp.Error(fmt.Sprintf(" script: %s, on @%s:%d.", p.Name, thrown.Source, thrown.Line))
	}
	return failure
}

func (e *Engine) call(p *Program, keys, args *lua.LTable) ([]lua.LValue, *vm.Error) {
	if p.callback != nil {
		return e.machine.Protect(p.callback, keys, args)
	}
	if e.scriptGlobals == nil {
		e.scriptGlobals = e.newGlobals(e.scriptAPI())
	}
	e.scriptGlobals.RawSetString("KEYS", keys)
	e.scriptGlobals.RawSetString("ARGV", args)
	return e.machine.Protect(p.chunk.Bind(e.scriptGlobals))
}

// finish lets go of whatever of the run may be large.
func (e *Engine) finish() {
	const mostKept = 4096
	e.run.host = nil
	if cap(e.run.argBytes) > mostKept || cap(e.run.args) > mostKept/16 {
		e.run = run{}
	}
	if e.scriptGlobals != nil {
		e.scriptGlobals.RawSetString("KEYS", lua.LFalse)
		e.scriptGlobals.RawSetString("ARGV", lua.LFalse)
	}
}

func (e *Engine) list(items [][]byte) *lua.LTable {
	table := vm.NewTable(len(items), 0)
	for i, item := range items {
		e.machine.SetItem(table, i+1, e.machine.NewString(item))
	}
	return table
}

// failureIn returns the failure that value stands for, if it is a table with the field err.
func failureIn(value lua.LValue) *Failure {
	if table, ok := value.(*lua.LTable); ok {
		if text, ok := table.RawGetString("err").(lua.LString); ok {
			reply := strings.TrimRight(beforeNUL(string(text)), "\r\n")
			return &Failure{resp.Error(reply), table.RawGetString(relayedField) == lua.LTrue}
		}
	}
	return nil
}

func failureOf(thrown *vm.Error) *Failure {
	if failure := failureIn(thrown.Value); failure != nil {
		return failure
	}
	return &Failure{Reply: resp.Error("ERR " + beforeNUL(thrown.Error()))}
}

// beforeNUL cuts text where C would.
func beforeNUL(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}

// compile compiles source under the memory limit. context begins the reply to a syntax error.
func (e *Engine) compile(name, source, context string) (chunk *vm.Chunk, err error) {
	if thrown := e.within(nil, func() { chunk, err = e.machine.Compile(name, source) }); thrown != nil {
		return nil, failureOf(thrown).Reply
	}
	if err != nil {
		return nil, resp.Error(context + err.Error())
	}
	return chunk, nil
}

// Stats count what an engine holds. Bytes are estimates of source and compiled code.
type Stats struct {
	Scripts, Libraries, Functions int
	ScriptBytes, LibraryBytes     int
}

// Stats returns the present counts.
func (e *Engine) Stats() Stats {
	return Stats{
		Scripts: len(e.scripts.bySHA), Libraries: len(e.libraries.byName), Functions: len(e.libraries.functions),
		ScriptBytes: e.scripts.bytes, LibraryBytes: e.libraries.bytes,
	}
}
