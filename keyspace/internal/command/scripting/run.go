// Package scripting has the commands for Lua scripts and functions, and is the server as those programs see it.
package scripting

import (
	"log/slog"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/journal"
	"ebb/keyspace/internal/script"
	"ebb/keyspace/internal/slot"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

const (
	errBusyScript = resp.Error(
		"BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
	errBusyFunction = resp.Error(
		"BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.")
	// A busy script and the other clients take turns this often.
	busyTurn = time.Millisecond
	// The buffer for the replies of commands stays from run to run if none was longer than this.
	keptReply = 4 << 10
)

// A Server runs the commands of programs.
type Server interface {
	// Atomically runs commands as one unit.
	Atomically(c *call.Call, mode db.Mode, run func() error) error
	// Run admits and runs one of them. The admission chain ends in Scripts.Admit.
	Run(cl *clients.Client, cmd *table.Command, args resp.Command) error
	// Affords guesses whether the limit has room for a command.
	Affords(cl *clients.Client, cmd *table.Command, args resp.Command) bool
	// UnitHasWritten reports whether the running transaction or script has changed anything.
	UnitHasWritten() bool
	// WriteRefusal returns why writes are refused at present, or nil.
	WriteRefusal() error
	// ReadRefusal returns why a replica may not serve its data at present, or nil.
	ReadRefusal() error
	// Stale reports whether the reason is that it has lost its primary.
	Stale() bool
	// ServeOthers lets a program that has run too long share the goroutine: other clients get busy as the reply to
	// all but the AllowBusy commands. Call it every millisecond or so, and EndBusy when the program has ended.
	ServeOthers(busy error)
	EndBusy()
}

// Scripts are the cached scripts, the function libraries and the running program.
type Scripts struct {
	engine   *script.Engine
	settings *config.Settings
	clients  *clients.Set
	table    *table.Table
	op       *db.Op
	log      *slog.Logger
	server   Server
	client   *clients.Client // calls the commands of programs; nil until the first
	run      programRun
	execute  func() error // run.execute, bound once so that no run allocates it
	keys     []call.KeyArg
}

// Parts are what scripting uses of the server.
type Parts struct {
	Settings *config.Settings
	Clients  *clients.Set
	Table    *table.Table
	Op       *db.Op // of commands that are not jobs
	Log      *slog.Logger
	Server   Server
}

// New returns scripting without scripts or libraries.
func New(p Parts) *Scripts {
	s := &Scripts{
		engine:   script.New(budget{p.Op, p.Settings}, p.Log),
		settings: p.Settings, clients: p.Clients, table: p.Table, op: p.Op, log: p.Log, server: p.Server,
	}
	s.execute = s.run.execute
	return s
}

// Stats counts the scripts and libraries.
func (s *Scripts) Stats() script.Stats { return s.engine.Stats() }

// ResetStats zeroes the count of evicted scripts.
func (s *Scripts) ResetStats() { s.engine.ResetStats() }

// FlushLibraries removes every library.
func (s *Scripts) FlushLibraries() { s.engine.FlushLibraries() }

// A programRun is one run of a script or function, and its script.Host. program is nil when none is running.
type programRun struct {
	scripts    *Scripts
	clock      *expire.Clock
	program    *script.Program
	call       *call.Call
	request    resp.Command
	keys, args [][]byte
	// slot is that of the keys so far, in cluster mode.
	slot    int
	cluster bool

	readOnly  bool
	admitted  bool // the limit has had its say
	replaying bool
	wrote     bool
	busy      bool
	killed    bool
	longReply bool // a command may have grown the buffer for replies

	// Most programs end before their first tick, so the clock is not read until then.
	timed             bool
	started, nextTurn time.Duration
}

// runProgram runs a script or function as one atomic unit, and writes its reply.
func (s *Scripts) runProgram(c *call.Call, program *script.Program, keys, args [][]byte) error {
	if err := s.admitProgram(c, program); err != nil {
		return err
	}
	if s.client == nil {
		s.client = s.clients.NewInternal("lua", call.FromScript)
	}
	s.client.DB, s.client.User = c.DB, clients.Of(c).User
	s.run = programRun{
		scripts: s, clock: c.Clock, program: program, call: c, request: c.Args, keys: keys, args: args,
		readOnly: c.Spec.Is(call.ReadOnly) || program.Flags&script.NoWrites != 0,
		admitted: program.Declared, replaying: c.Replaying(),
	}
	if c.Cluster {
		s.run.cluster, s.run.slot = true, noSlot
		if len(keys) > 0 {
			s.run.slot = slot.Of(keys[0])
		}
	}
	defer s.run.end()
	return s.server.Atomically(c, db.Tentative, s.execute)
}

func (r *programRun) execute() error {
	s, c := r.scripts, r.call
	defer s.op.SetMode(s.op.Mode()) // a transaction goes on in its own
	failure := s.engine.Run(r.program, r, r.keys, r.args, c.Reply)
	switch {
	case failure == nil:
		return nil
	case failure.Relayed:
		s.table.FindLogged(c.Args).Stats.Failed++
		return c.Reply.Error(failure.Reply)
	}
	return failure.Reply
}

func (r *programRun) end() {
	s := r.scripts
	if r.busy {
		s.log.Warn("the slow script has ended", "script", r.program.Name, "took", r.clock.Stopwatch()-r.started)
		s.server.EndBusy()
	}
	if r.longReply {
		s.client.Reply.Release()
	}
	*r = programRun{}
}

// committed reports whether the program has begun to write, and so should not be cut short.
func (r *programRun) committed() bool {
	return r.admitted || r.wrote || r.scripts.server.UnitHasWritten()
}

var journalTargets = [...]journal.Targets{
	script.ToLog:                     journal.ToLog,
	script.ToReplicas:                journal.ToReplicas,
	script.ToLog | script.ToReplicas: journal.ToAll,
}

func (r *programRun) Call(args [][]byte, resp3 bool, targets script.Targets) []byte {
	s, cl := r.scripts, r.scripts.client
	cl.Reply.Truncate(0)
	cl.Reply.RESP3, cl.Call.Targets = resp3, journalTargets[targets]
	cmd := s.table.Find(args)
	cl.DB.Op().SetMode(r.modeFor(cmd))
	err := s.server.Run(cl, cmd, args)
	if err != nil {
		cl.Reply.Error(call.ReplyFor(err))
	}
	r.longReply = r.longReply || err != nil || cl.Reply.Len() > keptReply
	r.wrote = r.wrote || err == nil && cmd.Is(call.Write)
	return cl.Reply.Bytes()
}

// modeFor lets a write that adds no data through, and evicts nothing to make room for it.
func (r *programRun) modeFor(cmd *table.Command) db.Mode {
	switch {
	case r.replaying:
		return db.Unlimited
	case r.committed() || cmd != nil && cmd.Is(call.Write) && cmd.Mode != db.Strict:
		return db.Committed
	}
	return db.Tentative
}

func (r *programRun) Permits(args [][]byte) (known, allowed bool) {
	s := r.scripts
	cmd := s.table.Find(args)
	if cmd == nil {
		return false, false
	}
	if !cmd.Takes(len(args)) { // callers often leave out what follows the key
		fitted := make([][]byte, max(cmd.Arity, -cmd.Arity))
		copy(fitted, args)
		args = fitted
	}
	return true, s.client.User.Unrestricted || s.clients.Check(s.client.User, cmd, args) == nil
}

func (r *programRun) Tick() error {
	s, now := r.scripts, r.clock.Stopwatch()
	if !r.timed {
		r.timed, r.started, r.nextTurn = true, now, now+s.settings.BusyReplyThreshold
	}
	if now >= r.nextTurn && s.settings.BusyReplyThreshold > 0 && !r.replaying {
		if !r.busy {
			s.log.Warn("a slow script is keeping other clients waiting", "script", r.program.Name, "for", now-r.started)
		}
		r.busy = true
		s.server.ServeOthers(r.busyError())
		r.nextTurn = r.clock.Stopwatch() + busyTurn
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
func (s *Scripts) killProgram(busy resp.Error) func(*call.Call) error {
	return func(c *call.Call) error {
		switch run := &s.run; {
		case run.program == nil:
			return resp.Error("NOTBUSY No scripts in execution right now.")
		case run.wrote:
			return resp.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
				"You can either wait the script termination or kill the server in a hard way using the " +
				"SHUTDOWN NOSAVE command.")
		case run.busyError() != busy:
			return run.busyError()
		default:
			run.killed = true
			return c.Reply.OK()
		}
	}
}
