package command

import (
	"ebb/keyspace/internal/script"
	"ebb/resp"
)

// runsScript is the flags of every command that runs a script or function.
const runsScript = NoScript | Stale | SkipMonitor | NoMandatoryKeys | Long

func evalCommands() []Spec {
	const arguments = " numkeys [key [key ...]] [arg [arg ...]]"
	keys := countedKeys(2, false)
	return []Spec{
		{"eval", -3, runsScript | MayWrite, keys, eval, "script" + arguments, "Runs a Lua script."},
		{"eval_ro", -3, runsScript | ReadOnly, keys, eval, "script" + arguments, "Runs a Lua script that may not write."},
		{"evalsha", -3, runsScript | MayWrite, keys, evalsha, "sha1" + arguments, "Runs a cached script."},
		{"evalsha_ro", -3, runsScript | ReadOnly, keys, evalsha, "sha1" + arguments, "Runs a cached script that may not write."},
		{"fcall", -3, runsScript | MayWrite, keys, fcall, "function" + arguments, "Runs a function."},
		{"fcall_ro", -3, runsScript | ReadOnly, keys, fcall, "function" + arguments, "Runs a function that may not write."},
		{"script", -2, 0, noKeys, nil, "", "Manages the script cache."},
		{"script|debug", 3, NoScript, noKeys, scriptDebug, "NO", "Confirms that scripts run without a debugger."},
		{"script|exists", -3, NoScript, noKeys, scriptExists, "sha1 [sha1 ...]", "Tells which scripts are cached."},
		{"script|flush", -2, NoScript, noKeys, scriptFlush, "[ASYNC|SYNC]", "Empties the script cache."},
		{"script|kill", 2, NoScript | AllowBusy, noKeys, killProgram(errBusyScript), "", "Stops a script that has not written."},
		{"script|load", 3, NoScript | Stale, noKeys, scriptLoad, "script", "Caches a script and returns its SHA-1."},
		helpSpec("script"),
	}
}

const errNoScript = resp.Error("NOSCRIPT No matching script. Please use EVAL.")

// programArgs splits what follows numkeys. malformed is the error for a numkeys that is no integer.
func (c *Call) programArgs(malformed error) (keys, args [][]byte, err error) {
	rest := c.Args[3:]
	switch n, ok := resp.ParseInt(c.Arg(2)); {
	case !ok:
		return nil, nil, malformed
	case n > int64(len(rest)):
		return nil, nil, errorf("Number of keys can't be greater than number of args")
	case n < 0:
		return nil, nil, errorf("Number of keys can't be negative")
	default:
		return rest[:n], rest[n:], nil
	}
}

// EVAL script numkeys [key [key ...]] [arg [arg ...]]
func eval(c *Call) error {
	keys, args, err := c.programArgs(errNotInteger)
	if err != nil {
		return err
	}
	program, err := c.Server.scripts.LoadScript(c.Arg(1), false)
	if err != nil {
		return err
	}
	return c.runProgram(program, keys, args)
}

// EVALSHA sha1 numkeys [key [key ...]] [arg [arg ...]]
func evalsha(c *Call) error {
	if len(c.Arg(1)) != script.SHALength {
		return errNoScript
	}
	keys, args, err := c.programArgs(errNotInteger)
	if err != nil {
		return err
	}
	program := c.Server.scripts.Script(c.Arg(1))
	if program == nil {
		return errNoScript
	}
	return c.runProgram(program, keys, args)
}

// FCALL function numkeys [key [key ...]] [arg [arg ...]]
func fcall(c *Call) error {
	program := c.Server.scripts.Function(c.Arg(1))
	if program == nil {
		return errorf("Function not found")
	}
	keys, args, err := c.programArgs(resp.Error("ERR Bad number of keys provided"))
	if err != nil {
		return err
	}
	return c.runProgram(program, keys, args)
}

// SCRIPT LOAD script
func scriptLoad(c *Call) error {
	program, err := c.Server.scripts.LoadScript(c.Arg(2), true)
	if err != nil {
		return err
	}
	return c.Reply.BulkString(program.Name)
}

// SCRIPT EXISTS sha1 [sha1 ...]
func scriptExists(c *Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Flag(c.Server.scripts.Script(sha) != nil)
	}
	return nil
}

// SCRIPT FLUSH [ASYNC|SYNC]
func scriptFlush(c *Call) error {
	if len(c.Args) > 3 || len(c.Args) == 3 && !c.Is(2, "sync") && !c.Is(2, "async") {
		return errorf("SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	c.Server.scripts.FlushScripts()
	return c.Reply.OK()
}

// SCRIPT DEBUG NO
func scriptDebug(c *Call) error {
	switch {
	case c.Is(2, "no"):
		return c.Reply.OK()
	case c.Is(2, "yes"), c.Is(2, "sync"):
		return errorf("the Lua debugger is not supported")
	}
	return errorf("Use SCRIPT DEBUG YES/SYNC/NO")
}
