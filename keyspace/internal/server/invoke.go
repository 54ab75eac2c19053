package server

import (
	"errors"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// invoke runs a command that has been admitted, and is not a job.
func (s *Server) invoke(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	c := &cl.Call
	c.Begin(&cmd.Spec, args, cl.DB)
	// Monitors see a script before its commands, but EXEC after them.
	monitored := s.Clients.Monitored() && c.ReadyKey == nil
	if monitored && !cmd.Is(call.RunsQueue) {
		s.Clients.FeedMonitors(cl, &cmd.Spec, args)
	}
	err := s.runHandler(c, cmd, args)
	if monitored && cmd.Is(call.RunsQueue) {
		s.Clients.FeedMonitors(cl, &cmd.Spec, args)
	}
	if s.busy == nil || !c.CanWait() { // the pins of a busy script are not another client's to drop
		s.op.End()
	}
	return err
}

// runHandler runs a handler and logs its effect. If it fails, it takes back what the handler wrote, and leaves the
// error for the caller to deliver.
func (s *Server) runHandler(c *call.Call, cmd *table.Command, args resp.Command) error {
	err := cmd.Run(c)
	if err != nil && errors.Is(err, db.ErrOOM) && !c.HasEffects() {
		err = s.retryRefused(c, cmd, args)
	}
	s.Clients.NoteRead(&cmd.Spec)
	if err == nil {
		err = c.Reply.Err()
	}
	if err != nil {
		c.Reply.Truncate(min(c.ReplyStart, c.Reply.Len()))
		cmd.Stats.Failed++
	}
	if s.journal.Active() && s.data.Changes != c.Changes && !c.Logged {
		c.LogAs(withOriginalName(cmd, args)...)
	}
	return err
}

// retryRefused gives a command that the limit has refused a second chance, where the room can still be made.
func (s *Server) retryRefused(c *call.Call, cmd *table.Command, args resp.Command) error {
	mayPark := c.CanWait() && c.Job == nil && c.ReadyKey == nil && s.busy == nil &&
		!cmd.Is(call.RunsCommands|call.RunsQueue)
	if mayPark && s.jobs.Active() && (s.data.HoldsSpareMemory() || s.data.Evicts(true)) {
		panic(awaitJobs{})
	}
	if cmd.Is(call.Accumulates) && c.DB.EvictOwn(args[1]) {
		c.Reply.Truncate(c.ReplyStart)
		return cmd.Run(c)
	}
	return db.ErrOOM
}

// withOriginalName undoes rename-command, since a replica or a later run may have other names.
func withOriginalName(cmd *table.Command, args resp.Command) resp.Command {
	if !cmd.Renamed {
		return args
	}
	name, _, _ := strings.Cut(cmd.Name, "|")
	return append(resp.Command{[]byte(name)}, args[1:]...)
}

// RunNested admits and runs a command of a transaction or script for cl, in the limit's present mode. The command
// never blocks. Its error is counted and returned, not written.
func (s *Server) RunNested(cl *clients.Client, origin call.Origin, cmd *table.Command, args resp.Command) error {
	outer := cl.Call
	cl.Call.Origin = origin
	err := s.admit(cl, cmd, args)
	if err != nil {
		err = s.reject(cl, cmd, err)
	} else {
		s.finishConflictingJobs(cl, cmd, args)
		start, replyStart := s.Clock.Stopwatch(), cl.Reply.Len()
		err = s.invoke(cl, cmd, args)
		timer := stopwatch{command: cmd, args: args, calls: 1, replyBytes: cl.Reply.Len() - replyStart}
		s.record(cl, &timer, s.Clock.Stopwatch()-start)
	}
	cl.Call = outer
	if err != nil {
		s.stats.CountError(call.ReplyFor(err))
	}
	return err
}

// Atomically runs the commands of a transaction or script, starting in the limit's mode Tentative or Committed.
// A script moves on to Committed itself, after its first write. The commands log themselves.
func (s *Server) Atomically(c *call.Call, mode db.Mode, run func() error) error {
	c.LogAs()
	if !c.CanWait() {
		return run() // a script in a transaction or a log, which is committed
	}
	s.inUnit, s.unitStart = true, s.data.Changes
	s.op.SetMode(mode)
	err := run()
	s.op.SetMode(db.Strict)
	s.inUnit = false
	return err
}

// Busy reports whether a script is serving other clients, whose commands must then leave the data alone.
func (s *Server) Busy() bool { return s.busy != nil }

// scriptHost is the Server as scripts see it.
type scriptHost Server

func (h *scriptHost) Run(cl *clients.Client, cmd *table.Command, args resp.Command) error {
	return (*Server)(h).RunNested(cl, call.FromScript, cmd, args)
}

func (h *scriptHost) Atomically(c *call.Call, mode db.Mode, run func() error) error {
	return (*Server)(h).Atomically(c, mode, run)
}

func (h *scriptHost) Affords(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	return (*Server)(h).affords(cl, cmd, args)
}

func (h *scriptHost) UnitHasWritten() bool { return h.inUnit && h.data.Changes != h.unitStart }

func (h *scriptHost) WriteRefusal() error { return h.writeRefusal }

func (h *scriptHost) ReadRefusal() error { return h.readRefusal }

func (h *scriptHost) EndBusy() { h.busy = nil }

func (h *scriptHost) Stale() bool { return h.readRefusal != nil && h.node.Stale() }

func (h *scriptHost) ServeOthers(busy error) {
	h.busy = busy
	h.Clients.Current.Halt(clients.HaltDetached)
	h.host.ServeOthers()
}
