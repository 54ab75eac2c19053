package server

import (
	"fmt"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/jobs"
	"ebb/keyspace/internal/replication"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

func (h *replicationHost) Prepare(index int, commands []resp.Command) int {
	s, database := (*Server)(h), h.op.DB(max(0, index))
	if database == nil {
		return len(commands) // Apply says why not
	}
	if len(commands) > 1 {
		var found [db.LookaheadKeys]*table.Command
		var ahead db.Lookahead
		s.lookAhead(commands[:min(len(commands), db.LookaheadKeys)], &found, &ahead)
		database.Prefetch(&ahead)
	}
	if !s.jobs.Active() && !s.files.Throttling() {
		return len(commands)
	}
	for i, args := range commands {
		cmd := s.table.FindLogged(args)
		if cmd == nil || !cmd.Takes(len(args)) {
			continue
		}
		s.claims.Reset()
		s.claims.Add(jobs.AnyDatabase, &cmd.Spec, args)
		if s.jobs.Await(&s.claims) || s.files.Throttling() && s.files.MustWait(database.Database, &cmd.Spec, args) {
			return i
		}
	}
	return len(commands)
}

func (h *replicationHost) Apply(index int, commands []resp.Command) (int, error) {
	s := (*Server)(h)
	if s.replica.primary == nil {
		s.replica.primary = s.Clients.NewInternal("master", call.FromPrimary)
		s.replica.primary.Mute(true)
	}
	cl := s.replica.primary
	cl.DB = s.op.DB(max(0, index))
	if cl.DB == nil {
		return index, fmt.Errorf("it uses database %d, but the setting databases is %d", index, s.data.Databases())
	}
	// Nothing of a transaction is applied unless all of it is known.
	for _, args := range commands[min(1, len(commands)):] {
		if err := s.admit(cl, s.table.FindLogged(args), args); err != nil {
			return index, err
		}
	}
	// The primary decides when a key has expired.
	s.Clients.Current, s.data.KeepDue, s.op.NoTouch, cl.Call.Alone = cl, true, false, len(commands) == 1
	var err error
	for i := 0; i < len(commands) && err == nil; i++ {
		err = s.applyFromPrimary(cl, commands[i])
	}
	s.data.KeepDue = false
	s.finishUnit()
	s.Clients.Current = nil
	return cl.DB.Index(), err
}

func (s *Server) applyFromPrimary(cl *clients.Client, args resp.Command) (err error) {
	cmd := s.table.FindLogged(args)
	if err := s.admit(cl, cmd, args); err != nil {
		return err
	}
	s.finishConflictingJobs(cl, cmd, args)
	defer func() {
		cause := recover()
		if _, restart := cause.(call.Restart); restart {
			s.op.Rewind()
			s.op.SetMode(db.Strict)
			s.replica.job, err = s.startJob(cl, cmd, args), replication.ErrUnderWay
		} else if cause != nil {
			panic(cause)
		}
	}()
	err = s.runReplayed(cl, cmd, args)
	return s.countApplied(cmd, err)
}

// countApplied follows a command from the primary. It returns the command's error if replication cannot go on.
func (s *Server) countApplied(cmd *table.Command, err error) error {
	s.stats.Commands++
	cmd.Stats.Calls++
	if err == nil {
		return nil
	}
	// Only a replica that is allowed to differ from its primary may pass over a failure.
	if !isUnderstood(err) || !cmd.Is(call.Write) || s.Config.ReplicaReadOnly && s.Config.ReplicaIgnoreMaxMemory {
		return fmt.Errorf("%s failed: %w", cmd.Name, err)
	}
	s.replica.failedCommands++
	if n := s.replica.failedCommands; n&(n-1) == 0 {
		s.log.Warn("a command from the primary failed here", "command", cmd.Name, "error", err, "failures", n)
	}
	return nil
}

// primaryJobEnded follows a command from the primary that has run as a job.
func (s *Server) primaryJobEnded(j *jobs.Job) {
	s.replica.job = nil
	j.Client.Call.Args = nil
	j.Client.Reply.Release()
	j.Client.Resume(clients.HaltJob)
	s.node.Applied(s.countApplied(j.Command, j.Err))
}

func (h *replicationHost) FinishApplying() {
	if h.replica.job != nil {
		h.jobs.FinishJob(h.replica.job)
	}
}
