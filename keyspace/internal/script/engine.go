// Package script runs Lua scripts and function libraries as Redis does. It knows the server only as a Host and a
// Budget.
//
// A Program is either a script, which EVAL caches under its SHA-1, or a function that a Library has registered.
// Scripts and functions have separate globals, all read-only. So nothing that a script makes outlasts its run, and
// the run is transient: the machine uses its memory again. So are the runs of a library that can keep no state.
package script

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"strings"
	"time"

	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/compile"
	"ebb/resp"
)

// A Host is the server, as one run of a program sees it.
type Host interface {
	// Call runs a command and returns its encoded reply, which need last only until the next call.
	Call(args [][]byte, resp3 bool, targets Targets) []byte
	// Permits reports whether args name a command, and whether the program's user may run it.
	Permits(args [][]byte) (known, allowed bool)
	// Tick is called every few microseconds. An error ends the run, and is its reply.
	Tick() error
}

// Targets say where the effects of a command go. The values are those of redis.set_repl.
type Targets uint8

// The targets.
const (
	ToLog Targets = 1 << iota
	ToReplicas
)

// A Budget is the server's memory limit, against which scripts and libraries count.
type Budget interface {
	// Reserve makes room for so many bytes, or returns why it cannot.
	Reserve(bytes int) error
	// Charge adds bytes, which may be negative, to what the engine holds.
	Charge(bytes int)
	// Limits returns the settings maxmemory, which may be 0, and script-max-memory.
	Limits() (server, script int64)
}

// A Program is something that can be run.
type Program struct {
	Name  string // a script's SHA-1, or a function's name
	Flags Flags
	// Declared is false for a script without a shebang, whose needs show only as it runs.
	Declared bool
	Library  *Library // nil for a script

	proto    *lua.Proto    // a script's, while it is compiled
	callback *lua.Function // a function's
}

// An Engine holds scripts and libraries, for one goroutine. It builds its machine at first use.
type Engine struct {
	budget     Budget
	log        *slog.Logger
	machine    *lua.Machine
	collection *time.Timer

	scripts       cache
	scriptGlobals *lua.Table

	libraries       catalog
	functionGlobals *lua.Table
	loadGlobals     *lua.Table
	loading         *Library
	overdraft       int // bytes that libraries' variables have grown by on a full server

	run run
}

// run is the state of the program that is running.
type run struct {
	host     Host
	resp3    bool
	targets  Targets
	args     [][]byte
	argBytes []byte
}

// New returns an empty engine.
func New(budget Budget, log *slog.Logger) *Engine { return &Engine{budget: budget, log: log} }

func (e *Engine) memoryLimit() int64 {
	_, limit := e.budget.Limits()
	return limit
}

// withOverhead returns what the process needs to hold so many bytes on the Go heap, with its garbage and free slots.
func withOverhead(bytes int) int { return bytes + bytes/2 }

// A run that allocates, or a flush that frees, this much leaves garbage that is worth collecting at once.
const muchGarbage = 4 << 20

// noteGarbage gives garbage back to the system, shortly after the last call: an idle server would keep it for minutes.
func (e *Engine) noteGarbage(bytes int) {
	const delay = 200 * time.Millisecond
	switch {
	case bytes < muchGarbage:
	case e.collection == nil:
		e.collection = time.AfterFunc(delay, func() { maxprocs.Go(debug.FreeOSMemory) })
	default:
		e.collection.Reset(delay)
	}
}

// A Failure is the error reply of a program that ran.
type Failure struct {
	Reply resp.Error
	// Relayed marks the error of a command that the program called, which the statistics have counted already.
	Relayed bool
}

func (f *Failure) Error() string { return string(f.Reply) }

// Run runs p and writes its reply, or writes nothing and returns the failure. A script must be the one that Script or
// LoadScript returned last.
func (e *Engine) Run(p *Program, host Host, keys, args [][]byte, reply *resp.Writer) *Failure {
	m, library := e.machine, p.Library
	limits := lua.Limits{Memory: e.memoryLimit(), Ticker: host, Transient: true}
	if library != nil {
		if refusal := e.checkState(library); refusal != nil {
			return refusal
		}
		m.Globals, limits.Kept, limits.Transient = e.functionGlobals, library.reachable, !library.mutable
	} else {
		m.Globals = e.globalsOfScripts()
	}
	e.run.host, e.run.resp3, e.run.targets = host, false, ToLog|ToReplicas
	start := reply.Len()
	var failure *Failure
	if thrown := m.Run(limits, func() { failure = e.call(p, keys, args, reply) }); thrown != nil {
		reply.Truncate(start)
		failure = located(failureOf(thrown), p, thrown)
	}
	e.finish(library)
	return failure
}

var keysName, argsName = lua.Name("KEYS"), lua.Name("ARGV")

func (e *Engine) call(p *Program, keys, args [][]byte, reply *resp.Writer) *Failure {
	m, passed := e.machine, 0
	e.fillList(&m.Anchors[0], keys)
	e.fillList(&m.Anchors[1], args)
	if p.Library != nil {
		m.Push(p.callback.Value())
		m.Push(m.Anchors[0])
		m.Push(m.Anchors[1])
		passed = 2
	} else {
		m.Globals.Replace(keysName, m.Anchors[0])
		m.Globals.Replace(argsName, m.Anchors[1])
		m.Push(m.Bind(p.proto))
	}
	results, thrown := m.Protect(passed)
	if thrown != nil {
		return located(failureOf(thrown), p, thrown)
	}
	m.Push(lua.Nil)
	result := m.Top(results + 1)[0]
	failure := failureIn(result)
	if failure == nil {
		e.writeReply(reply, result)
	}
	return failure
}

func (e *Engine) fillList(anchor *lua.Value, items [][]byte) {
	m := e.machine
	table := m.NewSequence(len(items))
	*anchor = table.Value()
	for i, item := range items {
		m.SetItem(table, i+1, m.NewBytes(item))
	}
}

// finish lets go of whatever of the run may be large.
func (e *Engine) finish(library *Library) {
	const mostKept = 4096
	e.run.host = nil
	if cap(e.run.argBytes) > mostKept || cap(e.run.args) > mostKept/16 {
		e.run = run{}
	}
	allocated := e.machine.Allocated()
	e.noteGarbage(allocated)
	switch {
	case library == nil:
		e.scriptGlobals.Replace(keysName, lua.False)
		e.scriptGlobals.Replace(argsName, lua.False)
	case library.mutable:
		e.followState(library, allocated)
	}
}

// failureIn returns the failure that value stands for, if it is a table with the field err.
func failureIn(value lua.Value) *Failure {
	table := value.Table()
	if table == nil || !table.Field(errField).IsString() {
		return nil
	}
	reply := strings.TrimRight(beforeNUL(table.Field(errField).String()), "\r\n")
	return &Failure{resp.Error(reply), table.Field(relayedField) == lua.True}
}

func failureOf(thrown *lua.Error) *Failure {
	if thrown.Reason != "" {
		return &Failure{Reply: resp.Error(thrown.Reason)}
	}
	if failure := failureIn(thrown.Value); failure != nil {
		return failure
	}
	return &Failure{Reply: resp.Error("ERR " + beforeNUL(thrown.Value.String()))}
}

// located adds to a failure where it was thrown.
func located(failure *Failure, p *Program, thrown *lua.Error) *Failure {
	if thrown.Line > 0 {
		failure.Reply += resp.Error(fmt.Sprintf(" script: %s, on %s:%d.", p.Name, beforeNUL(thrown.Chunk), thrown.Line))
	}
	return failure
}

// beforeNUL cuts text where C would.
func beforeNUL(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}

// compile compiles source under the memory limit. context begins the reply to a syntax error.
func (e *Engine) compile(name, source, context string) (proto *lua.Proto, err error) {
	if e.machine == nil {
		e.machine = lua.New()
		e.globalsOfScripts() // a constant shares the bytes of a library's name only if that is there first
	}
	thrown := e.machine.Run(lua.Limits{Memory: e.memoryLimit()}, func() {
		proto, err = compile.Compile(e.machine, name, source)
	})
	e.noteGarbage(e.machine.Allocated())
	if thrown != nil {
		return nil, failureOf(thrown).Reply
	}
	if err != nil {
		return nil, resp.Error(context + err.Error())
	}
	return proto, nil
}

// Stats count what an engine holds. The bytes are those charged to its Budget.
type Stats struct {
	Scripts, Libraries, Functions int
	ScriptBytes, LibraryBytes     int
	// The parts of those that are compiled code and Lua values.
	ScriptCodeBytes, LibraryCodeBytes int
	EvictedScripts                    int
}

// ResetStats zeroes EvictedScripts.
func (e *Engine) ResetStats() { e.scripts.evicted = 0 }

// Stats returns the present counts.
func (e *Engine) Stats() Stats {
	return Stats{
		Scripts: len(e.scripts.bySHA), Libraries: len(e.libraries.byName), Functions: len(e.libraries.functions),
		ScriptBytes: e.scripts.bytes + e.scripts.compiledBytes, LibraryBytes: e.libraries.bytes,
		ScriptCodeBytes: e.scripts.longBytes + e.scripts.compiledBytes, LibraryCodeBytes: e.libraries.reachable,
		EvictedScripts: e.scripts.evicted,
	}
}
