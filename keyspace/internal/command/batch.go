package command

import (
	"fmt"
	"runtime/debug"
	"time"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

const (
	// A batch ends early once it has this much output, which keeps a client's unsent output small,
	batchOutputBytes = 256 << 10
	// or has taken this long, which keeps others from waiting behind a deep pipeline.
	batchTime = time.Millisecond
)

// Run runs a client's commands in order, and counts in done those that it has begun. It stops early if the
// client has to wait, or has had its turn.
func (s *Server) Run(cl *Client, commands []resp.Command, done *int) {
	outer := s.current
	s.current = cl
	defer s.endRun(cl, outer)
	if outer == nil { // else a script is busy, and time stands still for it
		cl.lastActive = s.Clock.Advance()
	}
	timer := stopwatch{since: s.Clock.Elapsed(), frozen: outer != nil}
	until := timer.since + batchTime
	var (
		found [db.LookaheadKeys]*command
		ahead db.Lookahead
	)
	for len(commands) > 0 {
		window := commands[:min(len(commands), db.LookaheadKeys)]
		commands = commands[len(window):]
		s.lookAhead(window, &found, &ahead)
		if ahead.Len > 1 {
			cl.db.Prefetch(&ahead)
		}
		keys := 0
		for i, args := range window {
			cmd := found[i]
			if !cl.Ready() || cl.Reply.Len() >= batchOutputBytes || timer.since > until || s.holdsBack(cl, cmd, args) {
				commands = nil
				break
			}
			*done++
			hash := &ahead.Hashes[keys%db.LookaheadKeys]
			if hasFirstKey(cmd, args) {
				keys++
			} else {
				hash = nil
			}
			s.execute(cl, cmd, args, hash, &timer)
		}
	}
	s.settle(cl, &timer)
}

// lookAhead finds a window's commands and hashes their first keys.
func (s *Server) lookAhead(window []resp.Command, found *[db.LookaheadKeys]*command, ahead *db.Lookahead) {
	if ahead.HasMembers {
		clear(ahead.Members[:ahead.Len])
	}
	ahead.Len, ahead.HasMembers, ahead.HasWrites = 0, false, false
	for i, args := range window {
		cmd := s.table.find(args)
		found[i] = cmd
		if !hasFirstKey(cmd, args) {
			continue
		}
		if at := cmd.Keys.Member; at > 0 && at < len(args) {
			ahead.Members[ahead.Len], ahead.HasMembers = args[at], true
		}
		ahead.Hashes[ahead.Len] = s.Data.Store().Hash(args[1])
		ahead.HasWrites = ahead.HasWrites || cmd.is(Write)
		ahead.Len++
	}
}

// holdsBack reports whether a command has to wait for the disk or for the end of a pause.
func (s *Server) holdsBack(cl *Client, cmd *command, args resp.Command) bool {
	return s.throttle.active && s.throttles(cl, cmd, args) || s.pause.timer != nil && s.postpone(cl, cmd)
}

func hasFirstKey(cmd *command, args resp.Command) bool {
	return cmd != nil && cmd.Keys.First == 1 && len(args) > 1
}

// endRun also contains a bug in a command: it costs that client its connection, not everyone their cache.
func (s *Server) endRun(cl, outer *Client) {
	if cause := recover(); cause != nil {
		if store.Checked {
			panic(cause)
		}
		s.Log.Error("panic in a command", "command", cl.call.command.Name, "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
		cl.replying.underWay = false
		s.kill(cl)
		if outer == nil {
			s.busy = nil
			s.op.SetMode(db.Strict)
			s.op.End()
			s.finishUnit()
		}
	}
	s.current = outer
	s.flushFiles()
	if cl.halted&haltDetached != 0 {
		cl.halted &^= haltDetached
		s.wake(cl)
	}
	if cl.Killed() {
		s.release(cl)
	}
}

// execute runs one command from a connection. hash, if not nil, is that of its first argument.
func (s *Server) execute(cl *Client, cmd *command, args resp.Command, hash *uint64, timer *stopwatch) {
	cl.last = cmd
	start := cl.beginReply()
	switch err := s.admit(cl, cmd, args); {
	case cmd == nil && (isWord(args[0], "post") || isWord(args[0], "host:")):
		s.drop(cl, "it speaks HTTP") // a web page can make a browser send commands here, as the body of a request
	case err != nil:
		s.reject(cl, cmd, err)
	case cl.tx.open && !cmd.is(Unqueued):
		s.enqueue(cl, cmd, args)
	default:
		s.runTimed(cl, cmd, args, hash, timer)
		if cl.tracking != nil {
			cl.tracking.endCaching(cl, cmd)
		}
	}
	cl.endReply(start)
	if s.busy == nil {
		s.finishUnit()
	}
}

func (s *Server) runTimed(cl *Client, cmd *command, args resp.Command, hash *uint64, timer *stopwatch) {
	if cmd.is(Long) {
		args = cloneArgs(args)
	}
	shared := s.sharesTiming(cmd, args)
	if timer.command != cmd || !shared {
		s.settle(cl, timer)
	}
	start := cl.Reply.Len()
	if s.busy == nil {
		s.op.SetMode(cmd.mode)
		if hash != nil {
			s.op.Hint(args[1], *hash)
		}
	}
	if err := s.invoke(&cl.call, cmd, args); err != nil {
		s.writeError(cl, err)
	}
	timer.command, timer.args = cmd, args
	timer.calls++
	if !shared || timer.calls == maxSharedCalls || cl.Reply.Len()-start > maxSharedBytes {
		s.settle(cl, timer)
	}
}

// finishUnit follows each thing that is atomic: a command, a transaction, a script or a slice of chores.
func (s *Server) finishUnit() {
	if s.journal.open {
		s.commitJournal()
	}
	if s.tracker.clients > 0 {
		s.finishTracking()
	}
	if len(s.blocking.ready) > 0 {
		s.serveBlocked()
	}
}

// serveOthers lets a script that has run too long share the goroutine: other clients get busy as the reply
// to all but the AllowBusy commands. Call it every millisecond or so, and endBusy when the script has ended.
func (s *Server) serveOthers(busy error) {
	s.busy = busy
	s.current.halted |= haltDetached
	s.Host.ServeOthers()
}

func (s *Server) endBusy() { s.busy = nil }
