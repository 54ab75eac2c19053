package scripting

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/script"
	"ebb/resp"
)

const errNoScript = resp.Error("NOSCRIPT No matching script. Please use EVAL.")

// programArgs splits what follows numkeys. malformed is the error for a numkeys that is no integer.
func programArgs(c *call.Call, malformed error) (keys, args [][]byte, err error) {
	rest := c.Args[3:]
	switch n, ok := resp.ParseInt(c.Arg(2)); {
	case !ok:
		return nil, nil, malformed
	case n > int64(len(rest)):
		return nil, nil, call.Errorf("Number of keys can't be greater than number of args")
	case n < 0:
		return nil, nil, call.Errorf("Number of keys can't be negative")
	default:
		return rest[:n], rest[n:], nil
	}
}

// EVAL script numkeys [key [key ...]] [arg [arg ...]]
func (s *Scripts) eval(c *call.Call) error {
	keys, args, err := programArgs(c, call.ErrNotInteger)
	if err != nil {
		return err
	}
	program, err := s.engine.LoadScript(c.Arg(1), false)
	if err != nil {
		return err
	}
	return s.runProgram(c, program, keys, args)
}

// EVALSHA sha1 numkeys [key [key ...]] [arg [arg ...]]
func (s *Scripts) evalsha(c *call.Call) error {
	if len(c.Arg(1)) != script.SHALength {
		return errNoScript
	}
	keys, args, err := programArgs(c, call.ErrNotInteger)
	if err != nil {
		return err
	}
	program, err := s.engine.Script(c.Arg(1))
	if err != nil {
		return err
	}
	if program == nil {
		return errNoScript
	}
	return s.runProgram(c, program, keys, args)
}

// FCALL function numkeys [key [key ...]] [arg [arg ...]]
func (s *Scripts) fcall(c *call.Call) error {
	program := s.engine.Function(c.Arg(1))
	if program == nil {
		return call.Errorf("Function not found")
	}
	keys, args, err := programArgs(c, resp.Error("ERR Bad number of keys provided"))
	if err != nil {
		return err
	}
	return s.runProgram(c, program, keys, args)
}

// SCRIPT LOAD script
func (s *Scripts) scriptLoad(c *call.Call) error {
	program, err := s.engine.LoadScript(c.Arg(2), true)
	if err != nil {
		return err
	}
	return c.Reply.BulkString(program.Name)
}

// SCRIPT EXISTS sha1 [sha1 ...]
func (s *Scripts) scriptExists(c *call.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Flag(s.engine.PeekScript(sha) != nil)
	}
	return nil
}

// SCRIPT FLUSH [ASYNC|SYNC]
func (s *Scripts) scriptFlush(c *call.Call) error {
	if len(c.Args) > 3 || len(c.Args) == 3 && !c.Is(2, "sync") && !c.Is(2, "async") {
		return call.Errorf("SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	s.engine.FlushScripts()
	return c.Reply.OK()
}

// SCRIPT DEBUG NO
func scriptDebug(c *call.Call) error {
	switch {
	case c.Is(2, "no"):
		return c.Reply.OK()
	case c.Is(2, "yes"), c.Is(2, "sync"):
		return call.Errorf("the Lua debugger is not supported")
	}
	return call.Errorf("Use SCRIPT DEBUG YES/SYNC/NO")
}
