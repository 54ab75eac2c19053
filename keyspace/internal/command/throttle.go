package command

import (
	"slices"

	"ebb/resp"
)

// A throttle makes writers wait for the disk, so that nobody else has to and no buffer grows without bound.
type throttle struct {
	active    bool // congested, or a snapshot is walking
	congested bool
	waiting   []*Client
}

// throttles has a client wait, and reports so, if its command may write and the disk is congested, or a running
// snapshot has yet to save a large value that the command names.
func (s *Server) throttles(cl *Client, cmd *command, args resp.Command) bool {
	if cmd == nil || !cmd.takes(len(args)) || s.busy != nil || s.mustAuthenticate(cl) {
		return false // it will be refused
	}
	waits := s.mustWait(cl, cmd, args)
	if cmd.Name == "exec" {
		waits = slices.ContainsFunc(cl.tx.queued, func(q queuedCommand) bool { return s.mustWait(cl, q.command, q.args) })
	}
	if waits {
		cl.halted |= haltThrottled
		s.throttle.waiting = append(s.throttle.waiting, cl)
	}
	return waits
}

func (s *Server) mustWait(cl *Client, cmd *command, args resp.Command) bool {
	switch keys := cmd.Keys; {
	case !cmd.is(Write | MayWrite):
		return false
	case s.throttle.congested:
		return true
	case keys.First == 1 && keys.Last == 1 && keys.Find == nil:
		return s.files.Expedite(cl.db.Database, args[1])
	default:
		return slices.ContainsFunc(keys.positions(args), func(i int) bool { return s.files.Expedite(cl.db.Database, args[i]) })
	}
}

// adjustThrottle wakes the waiting clients if they may be able to go on.
func (s *Server) adjustThrottle() {
	t := &s.throttle
	t.congested = s.files.Congested()
	t.active = t.congested || s.files.Walking()
	if t.congested || s.files.Expediting() {
		return
	}
	for _, cl := range t.waiting {
		cl.halted &^= haltThrottled
		s.wake(cl)
	}
	t.waiting = nil
}
