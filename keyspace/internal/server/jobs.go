package server

import (
	"fmt"
	"os"
	"runtime/debug"
	"time"

	"ebb/internal/buffer"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/jobs"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

const (
	// firstSlice is how long a job runs in the batch that brought its command.
	firstSlice = 500 * time.Microsecond
	// A job copies a request of up to maxCopiedBytes, and takes over the memory of a larger one.
	maxCopiedBytes = 256 << 10
	maxCopiedArgs  = 16 << 10
)

// claimsOf returns the keys that a command needs. They are good until the next call.
func (s *Server) claimsOf(cl *clients.Client, cmd *table.Command, args resp.Command) *jobs.Claims {
	s.claims.Reset()
	s.claims.Add(cl.DB.Index(), &cmd.Spec, args)
	if cmd.Is(call.RunsQueue) {
		for _, q := range cl.Tx.Queued {
			s.claims.Add(jobs.AnyDatabase, &q.Command.Spec, q.Args)
		}
		for _, key := range cl.Watches() {
			s.claims.AddRead(key.DB, []byte(key.Name))
		}
	}
	return &s.claims
}

// finishConflictingJobs is for a script's command on a key that the script has not declared.
func (s *Server) finishConflictingJobs(cl *clients.Client, cmd *table.Command, args resp.Command) {
	if s.jobs.Active() {
		before := s.data.Changes
		s.jobs.Finish(s.claimsOf(cl, cmd, args))
		s.unitStart += s.data.Changes - before
	}
}

// restartAsJob follows a call.Restart. It reports false if the client has to wait, and send its command again.
func (s *Server) restartAsJob(cl *clients.Client) bool {
	cmd, args := cl.Last, cl.Call.Args
	s.op.Rewind()
	if s.jobs.MustQueue(s.claimsOf(cl, cmd, args)) {
		s.park(cl)
		return false
	}
	var input buffer.Buffer
	kept := false
	if len(args) > maxCopiedArgs || call.TotalBytes(args) > maxCopiedBytes {
		input, kept = s.host.KeepInput()
	}
	if !kept {
		args = call.CloneArgs(args)
	}
	j := s.startJob(cl, cmd, args)
	j.Input = input
	s.jobs.Step(j, s.Clock.Stopwatch()+firstSlice)
	return true
}

func (s *Server) startJob(cl *clients.Client, cmd *table.Command, args resp.Command) *jobs.Job {
	s.stats.Jobs++
	cl.Reply.Truncate(cl.Call.ReplyStart)
	return s.jobs.Start(cl, cmd, args)
}

// jobHost is the Server as jobs see it.
type jobHost Server

func (h *jobHost) Post(task func()) { h.host.Post(task) }

func (h *jobHost) RunJob(j *jobs.Job) error {
	c := &j.Client.Call
	c.Begin(&j.Command.Spec, j.Args, j.DB)
	c.Job = j
	return (*Server)(h).runHandler(c, j.Command, j.Args)
}

func (h *jobHost) JobPaused(j *jobs.Job) {
	if j != h.replica.job {
		j.Client.CheckOutput()
		j.Client.Account()
	}
	(*Server)(h).finishUnit()
	(*Server)(h).flush()
}

func (h *jobHost) JobEnded(j *jobs.Job) {
	s := (*Server)(h)
	if j == s.replica.job {
		s.primaryJobEnded(j)
	} else {
		s.endJobReply(j)
	}
	for _, key := range s.deferredKeys {
		s.Clients.SignalReady(key.DB, []byte(key.Name))
	}
	s.deferredKeys = nil
	s.node.Retry()
	if s.inUnit {
		return
	}
	s.journal.Commit()
	if s.files.Awaits() || s.node.AwaitsCopy() {
		s.files.Tend() // before another job can start
	}
	s.finishUnit()
	s.flush()
}

func (s *Server) endJobReply(j *jobs.Job) {
	cl := j.Client
	switch {
	case j.Err != nil && j.Sent:
		cl.Drop("its reply failed half-way: " + j.Err.Error())
	case j.Err != nil:
		cl.WriteError(j.Err)
	}
	s.record(cl, &stopwatch{command: j.Command, args: j.Args, calls: 1, replyBytes: cl.Reply.Len()}, j.Took)
	cl.Call.ReadyKey, cl.Call.Args = nil, nil
	cl.EndCaching(&j.Command.Spec)
	cl.EndReply(cl.Call.ReplyStart)
	cl.Touch(s.Clock.Elapsed())
	cl.Resume(clients.HaltJob)
}

// Panicked contains a bug in a read: it costs that client its connection, not everyone their cache. After one in a
// write the data may be broken, and must be neither served nor saved.
func (h *jobHost) Panicked(cl *clients.Client, op *db.Op, cause any) {
	if store.Checked {
		panic(cause)
	}
	h.log.Error("panic in a command",
		"command", cl.Call.Spec.Name, "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
	if op.HasWritten() {
		h.log.Error("stopping without a save, because that command may have left its change half made")
		h.files.Close()
		os.Exit(1)
	}
	cl.Kill()
}

// awaitJobs is the panic of a command that was refused memory which jobs are holding.
type awaitJobs struct{}

// parkRefused follows awaitJobs. The client sends its command again when a job has ended.
func (s *Server) parkRefused(cl *clients.Client) {
	s.op.Rewind()
	s.jobs.AwaitAll()
	s.park(cl)
}

func (s *Server) park(cl *clients.Client) {
	cl.CancelReply(cl.Call.ReplyStart)
	s.jobs.Park(cl)
	s.finishUnit()
}
