package command

import (
	"slices"
	"strconv"

	"ebb/resp"
)

// A Journal records writes as commands that repeat their effects.
type Journal interface {
	// Append adds a command on a database to the open unit. It must not keep args.
	Append(db int, args resp.Command)
	// Commit closes the unit, which is to be replayed whole or not at all. If replies must wait until the
	// unit is on disk, it returns a position, growing from call to call, for a later call of synced.
	Commit() (position int64)
}

type journaling struct {
	Journal       // nil while there is no log
	refusal error // the reply to writes while the disk is failing
	open    bool
	stuck   bool // the log cannot be written at present
	// Replies wait while the disk is behind.
	committed, synced int64
	waiting           []*Client
}

// syncWait is a client's wait for the disk.
type syncWait struct {
	position int64
	written  int64 // the position of its own last write
	cleared  int   // how much of its output may leave once that position is on disk
}

// Logging reports whether there is a log, so that a handler can skip building a record.
func (c *Call) Logging() bool { return c.Server.journal.Journal != nil }

// LogAs logs args in place of the command, and may be called several times, or with no arguments to log
// nothing. Without it, a command that changed data is logged as it came.
func (c *Call) LogAs(args ...[]byte) {
	c.logged = true
	if len(args) > 0 && !c.Client.unlogged {
		c.Server.log(c.DB.Index(), args)
	}
}

func (s *Server) log(db int, args resp.Command) {
	if j := &s.journal; j.Journal != nil {
		j.open = true
		j.Append(db, args)
	}
}

// decimal returns n as an argument for LogAs.
func decimal(n int64) []byte { return strconv.AppendInt(nil, n, 10) }

func (s *Server) commitJournal() {
	j := &s.journal
	j.open = false
	if j.Journal != nil {
		j.committed = max(j.committed, j.Commit())
		if s.current != nil {
			s.current.syncing.written = j.committed
		}
	}
}

// MaySend reports whether a client's output may leave. If it may show a write that is not yet on disk, the
// client waits until synced wakes it.
func (s *Server) MaySend(cl *Client) bool {
	j := &s.journal
	if cl.halted&(haltSync|haltDetached) != 0 {
		return false
	}
	cleared := cl.syncing.cleared
	cl.syncing.cleared = 0
	if j.clears(cl, j.committed) || cl.Reply.Len() == 0 || cleared > 0 && (cleared == cl.Reply.Len() || cl.listens()) {
		return true
	}
	cl.halted |= haltSync
	cl.syncing.position, cl.syncing.cleared = j.committed, cl.Reply.Len()
	j.waiting = append(j.waiting, cl)
	return false
}

// clears reports whether output that may show writes up to position can leave. While the log is stuck only the
// clients that wrote wait for it, so that the server can still be read and managed.
func (j *journaling) clears(cl *Client, position int64) bool {
	return position <= j.synced || j.stuck && cl.syncing.written <= j.synced
}

// Cleared reports whether the client has output that has waited for the disk, and should leave before any
// more commands run.
func (cl *Client) Cleared() bool { return cl.syncing.cleared > 0 }

// synced releases the replies that waited for the journal to reach the disk up to position.
func (s *Server) synced(position int64) {
	j := &s.journal
	j.synced = max(j.synced, position)
	j.waiting = slices.DeleteFunc(j.waiting, func(cl *Client) bool {
		if !j.clears(cl, cl.syncing.position) {
			return false
		}
		cl.halted &^= haltSync
		s.wake(cl)
		return true
	})
}
