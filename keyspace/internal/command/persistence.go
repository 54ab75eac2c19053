package command

import (
	"sync/atomic"
	"time"

	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/persist"
	"ebb/resp"
)

func persistenceCommands() []Spec {
	return []Spec{
		{"save", 1, Admin | NoScript | NoMulti, noKeys, save, "", "Saves a snapshot while all clients wait."},
		{"bgsave", -1, Admin | NoScript, noKeys, bgsave, "[SCHEDULE]", "Saves a snapshot in the background."},
		{"lastsave", 1, Loading | Stale | Fast, noKeys, lastsave, "", "Returns the Unix time of the last snapshot."},
		{"bgrewriteaof", 1, Admin | NoScript, noKeys, bgrewriteaof, "", "Rewrites the write log in the background."},
		{"shutdown", -1, Admin | NoScript | Loading | Stale | NoMulti | AllowBusy, noKeys, shutdown,
			"[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]", "Saves if there are save points, and stops the server."},
	}
}

const errSaving = resp.Error("ERR Background save already in progress")

// persistence is the server's side of the keeper of its files.
type persistence struct {
	*persist.Keeper
	woken    atomic.Bool // a call of tendFiles has been posted
	walking  bool        // the keeper's walk is among the chores
	stopping bool        // a signal waits for a script to end
	closed   bool
	replay   *replayer // while loading
}

// wakeFiles may be called by any goroutine. It must not wait for the inbox, since SAVE may be waiting for its caller.
func (s *Server) wakeFiles() {
	if s.files.woken.CompareAndSwap(false, true) {
		go s.Host.Post(func() {
			s.files.woken.Store(false)
			s.tendFiles()
		})
	}
}

// tendFiles runs between commands, and so lets jobs begin, unless a script is busy.
func (s *Server) tendFiles() {
	if s.busy == nil && s.files.stopping {
		s.Shutdown()
	}
	if s.busy == nil && !s.files.closed {
		s.Clock.Advance()
		s.files.Tend()
	}
	s.followFiles()
}

// followFiles brings the journal and the chores into line with the keeper.
func (s *Server) followFiles() {
	f, j := &s.files, &s.journal
	j.Journal = nil
	if f.closed {
		return
	}
	if f.Logging() {
		j.Journal = f.Keeper
	}
	j.refusal, j.stuck = f.Refusal(), f.LogErr() != nil
	s.synced(f.Synced())
	s.adjustThrottle()
	if f.HasChores() && !f.walking {
		f.walking = true
		s.addChore(func(until time.Duration) bool {
			f.Chores(until)
			s.adjustThrottle()
			f.walking = f.HasChores()
			return f.walking
		})
	}
}

// flushFiles follows each batch and each slice of chores, so that one write and one fsync serve all of it.
func (s *Server) flushFiles() {
	if f := &s.files; f.Active() && !f.closed {
		maxprocs.Widen()
		f.Flush()
		s.adjustThrottle()
	}
}

func (s *Server) closeFiles() {
	if !s.files.closed {
		s.files.closed, s.journal.Journal = true, nil
		s.files.Close()
	}
}

func (s *Server) infoPersistence(t *infoText) { s.files.Info(t.number, t.text) }

// SAVE
func save(c *Call) error {
	s := c.Server
	if s.files.Saving() {
		return errSaving
	}
	err := s.files.Save()
	s.followFiles()
	if err != nil {
		return errorf("the snapshot was not saved: %v", err)
	}
	return c.Reply.OK()
}

// BGSAVE [SCHEDULE]
func bgsave(c *Call) error {
	s, schedule := c.Server, c.Is(1, "schedule")
	switch {
	case len(c.Args) > 2 || len(c.Args) == 2 && !schedule:
		return errSyntax
	case s.files.Saving():
		return errSaving
	case s.files.Rewriting() && !schedule && c.CanWait():
		return errorf("Another child process is active (AOF?): can't BGSAVE right now. " +
			"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
	}
	if err := s.files.ScheduleSave(); err != nil {
		return err
	}
	return c.beginJob("Background saving", s.files.Saving)
}

// BGREWRITEAOF
func bgrewriteaof(c *Call) error {
	s := c.Server
	if s.files.Rewriting() {
		return errorf("Background append only file rewriting already in progress")
	}
	if err := s.files.ScheduleRewrite(); err != nil {
		return err
	}
	return c.beginJob("Background append only file rewriting", s.files.Rewriting)
}

// beginJob begins a scheduled job if it can, and says whether it did.
func (c *Call) beginJob(what string, running func() bool) error {
	c.tendFiles()
	if running() {
		return c.Reply.Status(what + " started")
	}
	return c.Reply.Status(what + " scheduled")
}

// tendFiles is for a command that has changed nothing. A job's instant must not fall within a transaction.
func (c *Call) tendFiles() {
	if c.CanWait() {
		c.Server.tendFiles()
	} else {
		c.Server.wakeFiles()
	}
}

// LASTSAVE
func lastsave(c *Call) error { return c.Reply.Int64(c.Server.files.LastSave().Unix()) }

// SHUTDOWN [NOSAVE|SAVE] [NOW] [FORCE] [ABORT]
func shutdown(c *Call) error {
	var nosave, save, now, force, abort bool
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nosave"):
			nosave = true
		case c.Is(i, "save"):
			save = true
		case c.Is(i, "now"): // there are no replicas to wait for
			now = true
		case c.Is(i, "force"):
			force = true
		case c.Is(i, "abort"):
			abort = true
		default:
			return errSyntax
		}
	}
	s := c.Server
	switch {
	case save && nosave || abort && (save || nosave || now || force):
		return errSyntax
	case abort:
		return errorf("No shutdown in progress.")
	case s.busy != nil && !nosave:
		return s.busy
	case !s.stop(save || !nosave && len(s.Config.Save) > 0, force):
		return errorf("Errors trying to SHUTDOWN. Check logs.")
	}
	c.Client.halted |= haltClosing
	return nil
}

// Shutdown stops the server as SHUTDOWN does, for a signal. A snapshot cannot be taken in the middle of a script, so
// if one is needed it waits for the script's end.
func (s *Server) Shutdown() {
	save := len(s.Config.Save) > 0
	s.files.stopping = save && s.busy != nil
	if s.files.stopping {
		s.Log.Warn("the shutdown waits for a script to end; SCRIPT KILL or SHUTDOWN NOSAVE cuts that short")
	} else if !s.files.closed {
		s.stop(save, false)
	}
}

// stop reports whether the server stops. Unless forced, it does not if that would lose data.
func (s *Server) stop(save, force bool) bool {
	err := s.files.Finish(save, s.busy != nil)
	s.followFiles()
	if err != nil && !force {
		s.Log.Error("not shutting down, because the data could not be saved; SHUTDOWN NOSAVE FORCE stops regardless", "error", err)
		return false
	}
	s.closeFiles()
	s.Host.Stop()
	return true
}
