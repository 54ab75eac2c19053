package server

import (
	"slices"
	"time"

	"ebb/internal/buffer"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/jobs"
	"ebb/keyspace/internal/table"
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
func (s *Server) Run(cl *clients.Client, commands []resp.Command, done *int) {
	outer := s.Clients.Current
	s.Clients.Current = cl
	if s.busy == nil { // else time stands still for the script
		cl.Touch(s.Clock.Advance())
		s.op.NoTouch = cl.NoTouch
	}
	timer := stopwatch{since: s.Clock.Elapsed(), frozen: s.busy != nil}
	defer s.endRun(cl, outer, &timer, done)
	until := timer.since + batchTime
	var (
		found [db.LookaheadKeys]*table.Command
		ahead db.Lookahead
	)
	for len(commands) > 0 {
		window := commands[:min(len(commands), db.LookaheadKeys)]
		commands = commands[len(window):]
		s.lookAhead(window, &found, &ahead)
		if ahead.Len > 1 {
			cl.DB.Prefetch(&ahead)
		}
		keys := 0
		for i, args := range window {
			cmd := found[i]
			if !cl.Ready() || cl.Reply.Len() >= batchOutputBytes || timer.since > until ||
				s.mayHoldBack() && s.holdsBack(cl, cmd, args) {
				return
			}
			*done++
			var hash *uint64
			if hasFirstKey(cmd, args) {
				hash = &ahead.Hashes[keys]
				keys++
			}
			s.execute(cl, cmd, args, hash, &timer)
		}
	}
}

// lookAhead finds a window's commands and hashes their first keys.
func (s *Server) lookAhead(window []resp.Command, found *[db.LookaheadKeys]*table.Command, ahead *db.Lookahead) {
	if ahead.HasMembers {
		clear(ahead.Members[:ahead.Len])
	}
	ahead.Len, ahead.HasMembers, ahead.HasWrites = 0, false, false
	hasScripts := false
	for i, args := range window {
		cmd := s.table.Find(args)
		found[i] = cmd
		if !hasFirstKey(cmd, args) {
			hasScripts = hasScripts || cmd != nil && cmd.Is(call.RunsCommands)
			continue
		}
		if at := cmd.Member; at > 0 && at < len(args) {
			ahead.Members[ahead.Len], ahead.HasMembers = args[at], true
		}
		ahead.Hashes[ahead.Len] = s.data.Store().Hash(args[1])
		ahead.HasWrites = ahead.HasWrites || cmd.Is(call.Write)
		ahead.Len++
	}
	if hasScripts {
		s.addScriptKeys(window, found, ahead)
	}
}

// addScriptKeys adds the first key of each script, after those of the other commands.
func (s *Server) addScriptKeys(window []resp.Command, found *[db.LookaheadKeys]*table.Command, ahead *db.Lookahead) {
	const firstKey = 3
	for i, args := range window {
		if cmd := found[i]; cmd != nil && cmd.Is(call.RunsCommands) && len(args) > firstKey && string(args[2]) != "0" {
			ahead.Hashes[ahead.Len], ahead.HasWrites = s.data.Store().Hash(args[firstKey]), true
			ahead.Len++
		}
	}
}

func hasFirstKey(cmd *table.Command, args resp.Command) bool {
	return cmd != nil && cmd.First == 1 && len(args) > 1
}

func (s *Server) mayHoldBack() bool {
	return s.jobs.Active() || s.files.Throttling() || s.Clients.Paused() || s.loading
}

// holdsBack reports whether a command has to wait: for loading, a pause, the disk or a job. Its client then does.
func (s *Server) holdsBack(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	switch {
	case s.loading && (cmd == nil || !cmd.Is(call.DuringStartup)):
		cl.Halt(clients.HaltLoading)
	case cmd == nil || !cmd.Takes(len(args)) || s.busy != nil || cl.MustAuthenticate() && !cmd.Is(call.NoAuth):
		return false // it will be refused
	case s.Clients.Paused() && s.Clients.Postpone(cl, s.flagsOf(cl, cmd, args)):
	case s.files.Throttling() && s.waitsForDisk(cl, cmd, args):
		s.files.Throttle(cl)
	case s.jobs.Active() && (!cl.Tx.Open || cmd.Is(call.Unqueued)) && s.jobs.Await(s.claimsOf(cl, cmd, args)):
		s.jobs.Park(cl)
	default:
		return false
	}
	return true
}

func (s *Server) waitsForDisk(cl *clients.Client, cmd *table.Command, args resp.Command) bool {
	if !cmd.Is(call.RunsQueue) {
		return s.files.MustWait(cl.DB.Database, &cmd.Spec, args)
	}
	return slices.ContainsFunc(cl.Tx.Queued, func(q clients.Queued) bool {
		return s.files.MustWait(cl.DB.Database, &q.Command.Spec, q.Args)
	})
}

// endRun also catches a command that asks to become a job or to wait for one, or that has a bug.
func (s *Server) endRun(cl, outer *clients.Client, timer *stopwatch, done *int) {
	cause := recover()
	_, restart := cause.(call.Restart)
	_, refused := cause.(awaitJobs)
	if cause != nil && !restart && !refused {
		s.containPanic(cl, outer == nil, cause)
	}
	s.settle(cl, timer)
	if refused {
		s.parkRefused(cl)
	}
	if refused || restart && !s.restartAsJob(cl) {
		*done--
	}
	s.Clients.Current = outer
	s.flush()
	if cl.Halted(clients.HaltDetached) {
		cl.Resume(clients.HaltDetached)
	}
	if cl.Killed() && !cl.Replying() {
		cl.Release()
	}
}

func (s *Server) containPanic(cl *clients.Client, outermost bool, cause any) {
	(*jobHost)(s).Panicked(cl, s.op, cause)
	cl.CancelReply(0)
	if outermost {
		s.busy, s.inUnit = nil, false
		s.op.SetMode(db.Strict)
		s.op.End()
		s.finishUnit()
	}
}

// execute runs one command from a connection. hash, if not nil, is that of its first argument.
func (s *Server) execute(cl *clients.Client, cmd *table.Command, args resp.Command, hash *uint64, timer *stopwatch) {
	cl.Last = cmd
	start := cl.BeginReply()
	switch err := s.admit(cl, cmd, args); {
	case cmd == nil && (call.IsWord(args[0], "post") || call.IsWord(args[0], "host:")):
		cl.Drop("it speaks HTTP") // a web page can make a browser send commands here, as the body of a request
	case err != nil:
		cl.WriteError(s.reject(cl, cmd, err))
	case cl.Tx.Open && !cmd.Is(call.Unqueued):
		cl.Enqueue(cmd, args)
	default:
		s.runTimed(cl, cmd, args, hash, timer)
		cl.EndCaching(&cmd.Spec)
	}
	cl.EndReply(start)
	if s.busy == nil {
		s.finishUnit()
	}
}

func (s *Server) runTimed(cl *clients.Client, cmd *table.Command, args resp.Command, hash *uint64, timer *stopwatch) {
	if cmd.Is(call.RunsCommands) {
		args = s.unitArgs.Clone(args) // no second such command is admitted while one serves others
	}
	shared := s.sharesTiming(cmd, args)
	if timer.command != cmd || !shared {
		s.settle(cl, timer)
	}
	start := cl.Reply.Len()
	if s.busy == nil {
		s.op.SetMode(cmd.Mode)
		if hash != nil {
			s.op.Hint(args[1], *hash)
		}
	}
	if err := s.invoke(cl, cmd, args); err != nil {
		cl.WriteError(err)
	}
	timer.command, timer.args = cmd, args
	timer.calls++
	timer.replyBytes = cl.Reply.Len() - start
	if !shared || timer.calls == maxSharedCalls || timer.replyBytes > maxSharedBytes {
		s.settle(cl, timer)
	}
}

// Fail answers input that cannot be parsed, after which the connection closes.
func (s *Server) Fail(cl *clients.Client, err error) {
	cl.WriteError(err)
	cl.Halt(clients.HaltClosing)
}

// TakeOutput exchanges an empty buffer for as much of a client's output as may leave.
func (s *Server) TakeOutput(cl *clients.Client, output *buffer.Buffer) {
	if cl.Replica != nil && cl.Reply.Len() == 0 {
		cl.Reply.Swap(output)
		cl.Replica.Fill(func(part []byte) { cl.Reply.Raw(part) })
	}
	switch {
	case cl.Halted(clients.HaltDetached) || !s.files.MaySend(cl) || cl.Reply.Len() == 0:
	case cl.Halted(clients.HaltJob):
		cl.Call.Job.(*jobs.Job).TakePiece(output)
	default:
		output.Release()
		cl.Reply.Swap(output)
	}
}
