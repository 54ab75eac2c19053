package command

import (
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/script"
	"ebb/resp"
)

const (
	errBusyScript   = resp.Error("BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
	errBusyFunction = resp.Error("BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.")

	// A busy script and the other clients take turns this often.
	busyTurn = time.Millisecond
)

// scripting is the Lua engine, and the server as the program that it runs sees it.
type scripting struct {
	*script.Engine
	client *Client // calls the commands of programs; nil until the first
	run    programRun
}

// A programRun is one run of a script or function, and its script.Host. program is nil when none is running.
type programRun struct {
	server  *Server
	program *script.Program
	request resp.Command

	readOnly bool
	admitted bool // the limit has had its say
	wrote    bool
	killed   bool

	started, nextTurn time.Duration
}

// inScript reports whether a script or function is calling the command.
func (c *Call) inScript() bool { return c.Client == c.Server.scripts.client }

// runProgram runs a script or function as one atomic unit, and writes its reply.
func (c *Call) runProgram(program *script.Program, keys, args [][]byte) error {
	s := c.Server
	if err := c.admitProgram(program); err != nil {
		return err
	}
	if s.scripts.client == nil {
		s.scripts.client = s.newInternalClient()
	}
	s.scripts.client.db = c.DB
	now := s.Clock.Stopwatch()
	run := &s.scripts.run
	*run = programRun{
		server: s, program: program, request: c.Args,
		readOnly: c.command.is(ReadOnly) || program.Flags&script.NoWrites != 0, admitted: program.Declared,
		started: now, nextTurn: now + s.Config.BusyReplyThreshold,
	}
	defer run.end()
	return c.atomically(db.Tentative, func() error {
		defer s.op.SetMode(s.op.Mode()) // a transaction goes on in its own
		failure := s.scripts.Run(program, run, keys, args, c.Reply)
		switch {
		case failure == nil:
			return nil
		case failure.Relayed:
			c.command.stats.failed++
			return c.Reply.Error(failure.Reply)
		}
		return failure.Reply
	})
}

// admitProgram refuses, before it starts, a program that has declared that it writes and could not.
func (c *Call) admitProgram(program *script.Program) error {
	switch s := c.Server; {
	case !program.Declared || program.Flags&script.NoWrites != 0:
		return nil
	case c.command.is(ReadOnly):
		return errorf("Can not execute a script with write flag using *_ro command.")
	case c.nested && s.unitHasWritten():
		return nil
	case s.journal.refusal != nil:
		return s.journal.refusal
	case program.Flags&script.AllowOOM == 0 && !s.op.Affords(totalBytes(c.Args[2:])+len(program.Name), 0):
		return db.ErrOOM
	}
	return nil
}

func (r *programRun) end() {
	if s := r.server; s.busy != nil {
		s.Log.Warn("the slow script has ended", "script", r.program.Name, "took", s.Clock.Stopwatch()-r.started)
		s.endBusy()
	}
	r.server.scripts.client.Reply.Release()
	*r = programRun{}
}

// committed reports whether the limit must let the program's writes through.
func (r *programRun) committed() bool { return r.admitted || r.wrote || r.server.unitHasWritten() }

func (r *programRun) Call(args [][]byte, resp3, logged bool) []byte {
	s, cl := r.server, r.server.scripts.client
	cl.Reply.Truncate(0)
	cl.Reply.RESP3, cl.unlogged = resp3, !logged
	cmd := s.table.find(args)
	if err := r.admit(cmd, args); err != nil {
		s.reject(cl, cmd, err)
		return cl.Reply.Bytes()
	}
	// A write that adds no data is never refused, and nothing may be evicted to make room for it.
	mode := db.Tentative
	if r.committed() || cmd.is(Write) && !cmd.is(DenyOOM) {
		mode = db.Committed
	}
	s.op.SetMode(mode)
	err := s.invokeNested(cl, cmd, args)
	if err != nil {
		cl.Reply.Error(replyFor(err))
	}
	r.wrote = r.wrote || cmd.is(Write) && err == nil
	return cl.Reply.Bytes()
}

func (r *programRun) admit(cmd *command, args resp.Command) error {
	switch s := r.server; {
	case cmd == nil:
		return errorf("Unknown Redis command called from script")
	case !cmd.takes(len(args)):
		return errorf("Wrong number of args calling Redis command from script")
	case cmd.is(NoScript), cmd.Name == "cluster" && isWord(args[1], "reset"): // the table has no subcommands for it
		return errorf("This Redis command is not allowed from script")
	case r.readOnly && cmd.is(Write|MayWrite):
		return errorf("Write commands are not allowed from read-only scripts.")
	case r.committed():
		return nil
	case cmd.is(Write) && s.journal.refusal != nil:
		return s.journal.refusal
	case cmd.is(DenyOOM) && !s.op.Affords(totalBytes(args), s.absentKeys(s.scripts.client, cmd, args)):
		return db.ErrOOM
	}
	return nil
}

func (r *programRun) Knows(args [][]byte) bool { return r.server.table.find(args) != nil }

func (r *programRun) Tick() error {
	s := r.server
	if now := s.Clock.Stopwatch(); now >= r.nextTurn && s.Config.BusyReplyThreshold > 0 {
		if s.busy == nil {
			s.Log.Warn("a slow script is keeping other clients waiting", "script", r.program.Name, "for", now-r.started)
		}
		s.serveOthers(r.busyError())
		r.nextTurn = s.Clock.Stopwatch() + busyTurn
	}
	if r.killed {
		return resp.Error("ERR Script killed by user with SCRIPT KILL...")
	}
	return nil
}

func (r *programRun) busyError() resp.Error {
	if r.program.Library != nil {
		return errBusyFunction
	}
	return errBusyScript
}

// killProgram returns SCRIPT KILL or FUNCTION KILL: the one that busy tells clients to use.
func killProgram(busy resp.Error) func(*Call) error {
	return func(c *Call) error {
		switch run := &c.Server.scripts.run; {
		case run.program == nil:
			return resp.Error("NOTBUSY No scripts in execution right now.")
		case run.wrote:
			return resp.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
				"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
		case run.busyError() != busy:
			return run.busyError()
		default:
			run.killed = true
			return c.Reply.OK()
		}
	}
}

// infoScripts is the part of INFO memory about Lua. It counts code: values are on the Go heap, with the runtime's.
func (s *Server) infoScripts(t *infoText) {
	stats := s.scripts.Stats()
	t.count("used_memory_lua", stats.ScriptBytes)
	t.count("used_memory_scripts_eval", stats.ScriptBytes)
	t.count("number_of_cached_scripts", stats.Scripts)
	t.count("number_of_functions", stats.Functions)
	t.count("number_of_libraries", stats.Libraries)
	t.count("used_memory_functions", stats.LibraryBytes)
	t.count("used_memory_scripts", stats.ScriptBytes+stats.LibraryBytes)
}
