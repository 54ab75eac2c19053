package script

import (
	"context"
	"log/slog"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/internal/config"
	"ebb/keyspace/internal/script/vm"
)

// relayedField marks the error table of a command's error reply. Scripts can see it in Redis too.
const relayedField = "ignore_error_stats_update"

// The targets of redis.set_repl.
const (
	toLog = 1 << iota
	toReplicas
)

var logLevels = []slog.Level{slog.LevelDebug, config.LevelVerbose, slog.LevelInfo, slog.LevelWarn}

// newAPI returns a table redis with the given functions, and with what every such table has.
func (e *Engine) newAPI(functions map[string]vm.Func) *lua.LTable {
	functions["log"] = e.writeLog
	api := vm.Library(functions)
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		api.RawSetString(name, lua.LNumber(level))
	}
	api.RawSetString("REDIS_VERSION", lua.LString("7.0.15"))
	api.RawSetString("REDIS_VERSION_NUM", lua.LNumber(7<<16|15))
	return api
}

// functionAPI returns the table redis of a running function.
func (e *Engine) functionAPI() *lua.LTable {
	api := e.newAPI(map[string]vm.Func{
		"call": e.callOrThrow, "pcall": func(c vm.Call) int { reply, _ := e.command(c); return c.Return(reply) },
		"setresp": e.setProtocol, "set_repl": e.setTargets, "acl_check_cmd": e.checkCommand,
		"sha1hex": hashText, "error_reply": errorReply, "status_reply": statusReply,
	})
	api.RawSetString("REPL_NONE", lua.LNumber(0))
	api.RawSetString("REPL_AOF", lua.LNumber(toLog))
	api.RawSetString("REPL_SLAVE", lua.LNumber(toReplicas))
	api.RawSetString("REPL_REPLICA", lua.LNumber(toReplicas))
	api.RawSetString("REPL_ALL", lua.LNumber(toLog|toReplicas))
	return api
}

// scriptAPI adds three functions, which answer as in Redis with effects replication on and no debugger attached.
func (e *Engine) scriptAPI() *lua.LTable {
	api := e.functionAPI()
	api.RawSetString("replicate_commands", vm.NewFunction(func(c vm.Call) int { return c.Return(lua.LTrue) }))
	api.RawSetString("breakpoint", vm.NewFunction(func(c vm.Call) int { return c.Return(lua.LFalse) }))
	api.RawSetString("debug", vm.NewFunction(func(vm.Call) int { return 0 }))
	return api
}

// errorTable returns {err = text}. Text of one word is taken to lack a code.
func errorTable(text string) *lua.LTable {
	if !strings.Contains(text, " ") {
		text = "ERR " + text
	}
	return vm.Field("err", lua.LString(strings.TrimRight(text, "\r\n")))
}

func throw(text string) { vm.Throw(errorTable("ERR " + text)) }

// commandArgs returns the arguments as a command, or what is wrong with them.
func (e *Engine) commandArgs(c vm.Call) (args [][]byte, problem string) {
	if c.Len() == 0 {
		return nil, "Please specify at least one argument for this redis lib call"
	}
	const exactDigits, longestNumber = 17, 32
	size := 0
	for i := 1; i <= c.Len(); i++ {
		switch arg := c.Arg(i).(type) {
		case lua.LString:
			size += len(arg)
		case lua.LNumber:
			size += longestNumber
		default:
			return nil, "Lua redis lib command arguments must be strings or integers"
		}
	}
	if size > cap(e.run.argBytes) {
		c.Charge(size)
		e.run.argBytes = make([]byte, 0, max(size, 256))
	}
	args, bytes := e.run.args[:0], e.run.argBytes
	for i := 1; i <= c.Len(); i++ {
		start := len(bytes)
		if number, ok := c.Arg(i).(lua.LNumber); ok {
			bytes = vm.AppendNumber(bytes, float64(number), exactDigits)
		} else {
			bytes = append(bytes, c.Text(i)...)
		}
		args = append(args, bytes[start:len(bytes):len(bytes)])
	}
	e.run.args = args
	return args, ""
}

func (e *Engine) command(c vm.Call) (reply lua.LValue, failed bool) {
	args, problem := e.commandArgs(c)
	if problem != "" {
		return errorTable("ERR " + problem), true
	}
	// A command may take any time, so the host gets its tick after every few.
	const stepsPerCommand = 128
	c.Step(stepsPerCommand)
	encoded := e.run.host.Call(args, e.run.resp3, e.run.logged)
	reader := replyReader{c.Machine, encoded}
	return reader.value(), encoded[0] == '-'
}

func (e *Engine) callOrThrow(c vm.Call) int {
	reply, failed := e.command(c)
	if failed {
		vm.Throw(reply)
	}
	return c.Return(reply)
}

// checkCommand is redis.acl_check_cmd. The only user may run everything.
func (e *Engine) checkCommand(c vm.Call) int {
	args, problem := e.commandArgs(c)
	if problem != "" {
		throw(problem)
	}
	if !e.run.host.Knows(args) {
		throw("Invalid command passed to redis.acl_check_cmd()")
	}
	return c.Return(lua.LTrue)
}

func (e *Engine) setProtocol(c vm.Call) int {
	if c.Len() != 1 {
		throw("redis.setresp() requires one argument.")
	}
	number, _ := vm.ToNumber(c.Arg(1))
	version := vm.Truncate(number)
	if version != 2 && version != 3 {
		throw("RESP version must be 2 or 3.")
	}
	e.run.resp3 = version == 3
	return 0
}

func (e *Engine) setTargets(c vm.Call) int {
	if c.Len() != 1 {
		throw("redis.set_repl() requires two arguments.")
	}
	number, _ := vm.ToNumber(c.Arg(1))
	targets := vm.Truncate(number)
	if targets&^(toLog|toReplicas) != 0 {
		throw("Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	e.run.logged = targets&toLog != 0
	return 0
}

func (e *Engine) writeLog(c vm.Call) int {
	if c.Len() < 2 {
		throw("redis.log() requires two arguments or more.")
	}
	number, ok := vm.ToNumber(c.Arg(1))
	if !ok {
		throw("First argument must be a number (log level).")
	}
	level := vm.Truncate(number)
	if level < 0 || level >= int64(len(logLevels)) {
		throw("Invalid debug level.")
	}
	const longest = 1024
	var words []string
	for _, arg := range c.Rest(2) {
		if text, ok := vm.ToString(arg); ok {
			words = append(words, text[:min(len(text), longest)])
		}
	}
	line := strings.Join(words, " ")
	e.log.Log(context.Background(), logLevels[level], "script", "text", line[:min(len(line), longest)])
	return 0
}

func hashText(c vm.Call) int {
	if c.Len() != 1 {
		throw("wrong number of arguments")
	}
	text, _ := vm.ToString(c.Arg(1))
	c.Charge(len(text))
	digits := sha1Hex([]byte(text))
	return c.Return(lua.LString(digits[:]))
}

const badReplyArgs = "ERR wrong number or type of arguments"

func errorReply(c vm.Call) int {
	text, ok := c.Arg(1).(lua.LString)
	if !ok || c.Len() != 1 {
		text = badReplyArgs
	}
	c.Charge(len(text))
	return c.Return(errorTable(strings.TrimPrefix(string(text), "-")))
}

func statusReply(c vm.Call) int {
	if c.Len() != 1 || c.Arg(1).Type() != lua.LTString {
		return c.Return(errorTable(badReplyArgs))
	}
	return c.Return(vm.Field("ok", c.Arg(1)))
}
