package server

import (
	"ebb/internal/host/daemon"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/command/admin"
	"ebb/resp"
)

const errShutdown = resp.Error("ERR Errors trying to SHUTDOWN. Check logs.")

// shutdownState is a shutdown that waits for replicas to catch up.
type shutdownState struct {
	cancel  func() // nil if there is none
	waiting []call.Resume
}

// Shutdown stops the server as SHUTDOWN does, for a signal. A snapshot cannot be taken in the middle of a script, so
// if one is needed it waits for the script's end.
func (s *Server) Shutdown() {
	o := admin.ShutdownOptions{Save: len(s.Config.Save) > 0, Now: s.busy != nil}
	switch {
	case s.files.Closed():
	case o.Save && s.busy != nil:
		s.log.Warn("the shutdown waits for a script to end; SCRIPT KILL or SHUTDOWN NOSAVE cuts that short")
		s.deferredTasks = append(s.deferredTasks, s.Shutdown)
	case !s.awaitReplicas(o):
		s.stop(o)
	}
}

// shutdownFor is the command.
func (s *Server) shutdownFor(c *call.Call, o admin.ShutdownOptions) error {
	switch {
	case o.Abort && s.shutdown.cancel == nil:
		return call.Errorf("No shutdown in progress.")
	case o.Abort:
		s.endShutdown()
		return c.Reply.OK()
	case s.busy != nil && !o.NoSave:
		return s.busy
	case s.busy == nil && s.awaitReplicas(o):
		s.shutdown.waiting = append(s.shutdown.waiting, c.Suspend())
	case s.stop(o):
		clients.Of(c).Halt(clients.HaltClosing)
	default:
		return errShutdown
	}
	return nil
}

// awaitReplicas reports whether the shutdown has to wait, and then goes on with it when it can.
func (s *Server) awaitReplicas(o admin.ShutdownOptions) bool {
	if o.Now || s.Config.ShutdownTimeout == 0 || !s.node.Lagging() {
		return false
	}
	if s.shutdown.cancel != nil {
		return true
	}
	s.log.Info("waiting for replicas before shutting down")
	s.jobs.FinishWriters()
	s.Clients.PauseWrites(clients.ForShutdown, true)
	deadline := s.Clock.Elapsed() + s.Config.ShutdownTimeout
	s.shutdown.cancel = s.node.Await(
		func() bool { return s.busy == nil && (!s.node.Lagging() || s.Clock.Elapsed() >= deadline) },
		func() {
			if s.node.Lagging() {
				s.log.Warn("a replica has not caught up within shutdown-timeout")
			}
			s.stop(o)
		})
	s.flush()
	return true
}

// endShutdown lets a server that was about to stop go on.
func (s *Server) endShutdown() {
	if s.shutdown.cancel == nil {
		return
	}
	s.shutdown.cancel()
	for _, resume := range s.shutdown.waiting {
		resume(func(*resp.Writer) error { return errShutdown })
	}
	s.shutdown = shutdownState{}
	s.Clients.PauseWrites(clients.ForShutdown, false)
}

// stop reports whether the server stops. Unless forced, it does not if that would lose data.
func (s *Server) stop(o admin.ShutdownOptions) bool {
	daemon.NotifyStopping(s.log)
	if s.busy == nil {
		s.jobs.FinishWriters()
	}
	err := s.files.Finish(o.Save, s.busy != nil)
	s.files.Follow()
	if err != nil && !o.Force {
		s.log.Error("not shutting down, because the data could not be saved; SHUTDOWN NOSAVE FORCE stops regardless",
			"error", err)
		daemon.NotifyStopFailed(s.log)
		s.endShutdown()
		return false
	}
	s.node.Close()
	s.files.Close()
	s.host.Stop(err)
	return true
}
