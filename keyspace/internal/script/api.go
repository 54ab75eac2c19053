package script

import (
	"context"
	"log/slog"
	"strings"

	"ebb/internal/config"
	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// The fields of the tables that stand for replies. Scripts can see relayedField in Redis too: it marks the error of
// a command.
var (
	errField, relayedField        = lua.Name("err"), lua.Name("ignore_error_stats_update")
	okField, doubleField          = lua.Name("ok"), lua.Name("double")
	mapField, setField            = lua.Name("map"), lua.Name("set")
	bigNumberField, verbatimField = lua.Name("big_number"), lua.Name("verbatim_string")
	verbatimText, verbatimFormat  = lua.Name("string"), lua.Name("format")
)

var logLevels = []slog.Level{slog.LevelDebug, config.LevelVerbose, slog.LevelInfo, slog.LevelWarn}

// newAPI returns a table redis with the given functions, and with what every such table has.
func (e *Engine) newAPI(functions map[string]lua.Func) *lua.Table {
	m := e.machine
	functions["log"] = e.writeLog
	api := m.Library(functions)
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		m.Set(api, lua.Name(name), lua.Int(level))
	}
	m.Set(api, lua.Name("REDIS_VERSION"), lua.Name("7.4.1"))
	m.Set(api, lua.Name("REDIS_VERSION_NUM"), lua.Int(7<<16|4<<8|1))
	return api
}

// functionAPI returns the table redis of a running function.
func (e *Engine) functionAPI() *lua.Table {
	api := e.newAPI(map[string]lua.Func{
		"call": e.callOrThrow, "pcall": func(c lua.Call) int { e.pushReply(c); return 1 },
		"setresp": e.setProtocol, "set_repl": e.setTargets, "acl_check_cmd": e.checkCommand,
		"sha1hex": hashText, "error_reply": errorReply, "status_reply": statusReply,
	})
	for name, targets := range map[string]Targets{
		"REPL_NONE": 0, "REPL_AOF": ToLog, "REPL_SLAVE": ToReplicas, "REPL_REPLICA": ToReplicas,
		"REPL_ALL": ToLog | ToReplicas,
	} {
		e.machine.Set(api, lua.Name(name), lua.Int(int(targets)))
	}
	return api
}

// scriptAPI adds three functions, which answer as in Redis with effects replication on and no debugger attached.
func (e *Engine) scriptAPI() *lua.Table {
	api := e.functionAPI()
	for name, answer := range map[string]lua.Func{
		"replicate_commands": func(c lua.Call) int { return c.Return(lua.True) },
		"breakpoint":         func(c lua.Call) int { return c.Return(lua.False) },
		"debug":              func(lua.Call) int { return 0 },
	} {
		e.machine.Set(api, lua.Name(name), lua.Builtin(name, answer))
	}
	return api
}

// errorTable returns {err = text}. Text of one word is taken to lack a code.
func errorTable(m *lua.Machine, text string) lua.Value {
	if !strings.Contains(text, " ") {
		text = "ERR " + text
	}
	return m.NewRecord(errField, m.NewString(strings.TrimRight(text, "\r\n"))).Value()
}

func throw(c lua.Call, text string) { c.Throw(errorTable(c.Machine, "ERR "+text)) }

// commandArgs returns the arguments as a command, or what is wrong with them. They are copies, which it may change.
func (e *Engine) commandArgs(c lua.Call) (args [][]byte, problem string) {
	if c.Len() == 0 {
		return nil, "Please specify at least one argument for this redis lib call"
	}
	const exactDigits = 17
	values, size := c.Top(c.Len()), 0
	for _, value := range values {
		switch {
		case value.IsString():
			size += len(value.Text())
		case value.IsNumber():
			size += number.Longest
		default:
			return nil, "Lua redis lib command arguments must be strings or integers"
		}
	}
	c.Step(len(values) + size>>5)
	if size > cap(e.run.argBytes) {
		c.Charge(size)
		e.run.argBytes = make([]byte, 0, max(size, 256))
	}
	args, bytes := e.run.args[:0], e.run.argBytes
	for _, value := range values {
		start := len(bytes)
		if value.IsNumber() {
			bytes = number.Append(bytes, value.Float(), exactDigits)
		} else {
			bytes = append(bytes, value.Text()...)
		}
		args = append(args, bytes[start:len(bytes):len(bytes)])
	}
	e.run.args = args
	return args, ""
}

// pushReply runs the command that the arguments name.
func (e *Engine) pushReply(c lua.Call) (failed bool) {
	args, problem := e.commandArgs(c)
	if problem != "" {
		c.Push(errorTable(c.Machine, "ERR "+problem))
		return true
	}
	// A command may take any time, so the host gets its tick after every few.
	const stepsPerCommand = 512
	c.Step(stepsPerCommand)
	encoded := e.run.host.Call(args, e.run.resp3, e.run.targets)
	reader := replyReader{c.Machine, encoded, e.run.resp3}
	c.Push(reader.value())
	return encoded[0] == '-'
}

func (e *Engine) callOrThrow(c lua.Call) int {
	if e.pushReply(c) {
		c.Throw(c.Pop())
	}
	return 1
}

// checkCommand is redis.acl_check_cmd.
func (e *Engine) checkCommand(c lua.Call) int {
	args, problem := e.commandArgs(c)
	if problem != "" {
		throw(c, problem)
	}
	known, allowed := e.run.host.Permits(args)
	if !known {
		throw(c, "Invalid command passed to redis.acl_check_cmd()")
	}
	return c.Return(lua.Bool(allowed))
}

// wholeArg returns the first argument without its fraction, or 0 if it is no number.
func wholeArg(c lua.Call) int64 {
	x, _ := c.ToNumber(c.Arg(1))
	return number.Truncate(x)
}

func (e *Engine) setProtocol(c lua.Call) int {
	if c.Len() != 1 {
		throw(c, "redis.setresp() requires one argument.")
	}
	version := wholeArg(c)
	if version != 2 && version != 3 {
		throw(c, "RESP version must be 2 or 3.")
	}
	e.run.resp3 = version == 3
	return 0
}

func (e *Engine) setTargets(c lua.Call) int {
	if c.Len() != 1 {
		throw(c, "redis.set_repl() requires two arguments.")
	}
	targets := wholeArg(c)
	if targets&^int64(ToLog|ToReplicas) != 0 {
		throw(c, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	e.run.targets = Targets(targets)
	return 0
}

func (e *Engine) writeLog(c lua.Call) int {
	if c.Len() < 2 {
		throw(c, "redis.log() requires two arguments or more.")
	}
	if _, ok := c.ToNumber(c.Arg(1)); !ok {
		throw(c, "First argument must be a number (log level).")
	}
	level := wholeArg(c)
	if level < 0 || level >= int64(len(logLevels)) {
		throw(c, "Invalid debug level.")
	}
	const longest = 1024
	var words []string
	for i := 2; i <= c.Len(); i++ {
		if c.Arg(i).IsText() {
			text := c.Text(i)
			words = append(words, text[:min(len(text), longest)])
		}
	}
	line := strings.Clone(strings.Join(words, " "))
	c.Step(longest + len(line))
	e.log.Log(context.Background(), logLevels[level], "script", "text", line[:min(len(line), longest)])
	return 0
}

func hashText(c lua.Call) int {
	if c.Len() != 1 {
		throw(c, "wrong number of arguments")
	}
	text := c.ToString(c.Arg(1)).Text()
	c.Charge(len(text))
	c.Step(len(text))
	digits := sha1Hex([]byte(text))
	return c.Return(c.NewBytes(digits[:]))
}

const badReplyArgs = "ERR wrong number or type of arguments"

func errorReply(c lua.Call) int {
	if c.Len() != 1 || !c.Arg(1).IsString() {
		return c.Return(errorTable(c.Machine, badReplyArgs))
	}
	return c.Return(errorTable(c.Machine, strings.TrimPrefix(c.Text(1), "-")))
}

func statusReply(c lua.Call) int {
	if c.Len() != 1 || !c.Arg(1).IsString() {
		return c.Return(errorTable(c.Machine, badReplyArgs))
	}
	return c.Return(c.NewRecord(okField, c.Arg(1)).Value())
}
