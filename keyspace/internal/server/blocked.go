package server

import (
	"iter"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
)

// serveBlocked runs the commands that wait for the keys that have changed. Those may make more keys ready.
func (s *Server) serveBlocked() {
	if s.servingBlocked {
		return
	}
	outer, noTouch := s.Clients.Current, s.op.NoTouch
	s.servingBlocked = true
	defer func() { s.servingBlocked, s.Clients.Current, s.op.NoTouch = false, outer, noTouch }()
	for s.Clients.HasReady() {
		s.serveQueue(s.Clients.NextReady())
		s.finishUnit()
	}
}

func (s *Server) serveQueue(ready clients.Key, queue iter.Seq[*clients.Client]) {
	key, served := []byte(ready.Name), false
	for cl := range queue {
		b := cl.Blocked()
		if s.jobs.Active() && s.jobs.Await(s.claimsOf(cl, b.Command, b.Args)) {
			s.deferredKeys = append(s.deferredKeys, ready)
			return
		}
		e := cl.DB.Find(key)
		exists, matches := e != nil, e != nil && e.Type() == b.Wait.Type
		s.op.End()
		if !exists && served && !b.Wait.AnyChange {
			return // emptied: the rest of a long queue need not be asked
		}
		if matches || b.Wait.AnyChange {
			s.rerun(cl, key)
			s.finishUnit()
			served = matches
		}
	}
}

// rerun runs a blocked command again, unless its user has lost the right to.
func (s *Server) rerun(cl *clients.Client, key []byte) {
	b := cl.Blocked()
	s.Clients.Current, s.op.NoTouch = cl, cl.NoTouch
	if err := s.admitKeys(cl, b.Command, b.Args); err != nil {
		cl.Unblock(err)
		b.Command.Stats.RecountAsRejected(b.Took)
		return
	}
	defer func() {
		cause := recover()
		if _, restart := cause.(call.Restart); restart {
			s.op.Rewind()
			cl.StopBlocking()
			s.startJob(cl, b.Command, b.Args)
		} else if cause != nil {
			panic(cause)
		}
	}()
	b.Again, cl.Call.ReadyKey = false, key
	s.op.SetMode(b.Command.Mode)
	start := cl.BeginReply()
	if err := s.invoke(cl, b.Command, b.Args); err != nil {
		cl.WriteError(err)
	}
	cl.Call.ReadyKey = nil
	cl.EndReply(start)
	if !b.Again {
		cl.StopBlocking()
		cl.Wake()
	}
}
