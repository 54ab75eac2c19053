package command

import (
	"strings"

	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// resolve finds the command that args name and checks their number.
func (s *Server) resolve(args resp.Command) (*command, error) {
	cmd := s.table.find(args)
	return cmd, s.checkShape(cmd, args)
}

func (s *Server) checkShape(cmd *command, args resp.Command) error {
	switch {
	case cmd == nil:
		return s.table.unknown(args)
	case !cmd.takes(len(args)):
		return errArity(cmd.Name)
	}
	return nil
}

// admit returns why a client may not run or queue a command now, or nil.
func (s *Server) admit(cl *Client, cmd *command, args resp.Command) error {
	switch {
	case cmd == nil || !cmd.takes(len(args)):
		return s.checkShape(cmd, args)
	case s.mustAuthenticate(cl) && !cmd.is(NoAuth):
		return resp.Error("NOAUTH Authentication required.")
	case cl.tx.open && cmd.is(NoMulti):
		return resp.Error("ERR Command not allowed inside a transaction")
	case s.journal.refusal != nil && (cmd.is(Write) || cmd.Name == "ping" || cmd.Name == "exec" && cl.tx.flags&Write != 0):
		return s.journal.refusal
	case cl.onlyListens() && !cmd.is(Subscribed):
		return errorf("Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.Name)
	case cl.monitor && cmd.is(Write|ReadOnly|MayWrite):
		return errorf("Replica can't interact with the keyspace")
	case s.busy != nil && !cmd.is(AllowBusy):
		return s.busy
	case cl.tx.open && s.busy == nil && !s.affordsTransaction(cl, cmd, args):
		return db.ErrOOM
	}
	return nil
}

// reject answers a command that was not admitted, which spoils a transaction.
func (s *Server) reject(cl *Client, cmd *command, err error) {
	cl.tx.spoiled = cl.tx.open
	if cmd != nil {
		cmd.stats.rejected++
		if cmd.Name == "exec" {
			s.discardTransaction(cl)
			err = resp.Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(err.Error(), "ERR "))
		}
	}
	s.writeError(cl, err)
}

func (s *Server) writeError(cl *Client, err error) {
	reply := replyFor(err)
	s.stats.countError(reply)
	cl.Reply.Error(reply)
}

// invoke runs a handler with all that surrounds one. If that fails, it takes back what the handler wrote, and
// leaves the error for the caller to deliver.
func (s *Server) invoke(c *Call, cmd *command, args resp.Command) error {
	c.command, c.Args, c.DB, c.logged = cmd, args, c.Client.db, false
	start, changes := c.Reply.Len(), s.Data.Changes
	// Monitors see a script before its commands, but EXEC after them.
	monitored := len(s.monitors) > 0 && c.ReadyKey == nil
	if monitored && cmd.Name != "exec" {
		s.feedMonitors(c.Client, cmd, args)
	}
	err := cmd.Run(c)
	if monitored && cmd.Name == "exec" {
		s.feedMonitors(c.Client, cmd, args)
	}
	if s.tracker.clients > 0 && cmd.is(ReadOnly) && !cmd.is(Long) && s.current != nil && s.current.tracking != nil {
		s.trackReads(s.current)
	}
	if err == nil {
		err = c.Reply.Err()
	}
	if err != nil {
		c.Reply.Truncate(start)
		cmd.stats.failed++
	}
	if s.journal.Journal != nil && s.Data.Changes != changes && !c.logged {
		c.LogAs(args...)
	}
	if s.busy == nil || c.nested { // the pins of a busy script are not another client's to drop
		s.op.End()
	}
	return err
}

// invokeNested runs a command of a transaction or script for cl, in the limit's present mode. The command
// never blocks. Its error is counted and returned, not written.
func (s *Server) invokeNested(cl *Client, cmd *command, args resp.Command) error {
	outer := cl.call
	cl.call.nested = true
	start := s.Clock.Stopwatch()
	err := s.invoke(&cl.call, cmd, args)
	s.record(cl, cmd, args, 1, s.Clock.Stopwatch()-start)
	cl.call = outer
	if err != nil {
		s.stats.countError(replyFor(err))
	}
	return err
}

// atomically runs the commands of a transaction or script, starting in the limit's mode Tentative or
// Committed. A script moves on to Committed itself, after its first write. The commands log themselves.
func (c *Call) atomically(mode db.Mode, run func() error) error {
	op := c.Server.op
	c.logged = true
	if c.nested {
		return run() // a script in a transaction, which is committed
	}
	c.Server.unitStart = c.Server.Data.Changes
	op.SetMode(mode)
	err := run()
	op.SetMode(db.Strict)
	return err
}

// unitHasWritten reports whether the running transaction or script has changed anything.
func (s *Server) unitHasWritten() bool { return s.Data.Changes != s.unitStart }

// CanWait reports whether the command may block or be suspended. In a transaction or script it may not.
func (c *Call) CanWait() bool { return !c.nested }

// Suspend leaves a command without a reply while its work goes on elsewhere. The client's later commands
// wait. The handler returns nil, and later, on the keyspace goroutine, calls resume with what writes the reply.
func (c *Call) Suspend() (resume func(reply func(*resp.Writer) error)) {
	s, cl := c.Server, c.Client
	cl.halted |= haltSuspended
	return func(reply func(*resp.Writer) error) {
		cl.halted &^= haltSuspended
		if cl.Killed() {
			return
		}
		start := cl.beginReply()
		if err := reply(&cl.Reply); err != nil {
			s.writeError(cl, err)
		}
		cl.endReply(start)
		s.wake(cl)
	}
}
