package command

import (
	"time"

	"ebb/internal/config"
)

const (
	// clientBaseBytes is about what an idle connection takes in the keyspace, the loop and gnet together.
	clientBaseBytes = 1500
	// maxGuestInputBytes may wait for a client that has yet to authenticate.
	maxGuestInputBytes = 1 << 20
	clientSweepTime    = time.Second
)

func (cl *Client) outputBytes() int { return cl.Unsent + cl.Reply.Len() + cl.replying.pushes.Len() }

// memory returns what a client takes. None of it counts against maxmemory.
func (cl *Client) memory() int {
	n := clientBaseBytes + cl.outputBytes() + cl.Unparsed + cl.tx.bytes + cl.subscriptions.bytes + len(cl.name)
	if cl.tracking != nil {
		n += cl.tracking.prefixBytes
	}
	return n
}

// clientMemory returns what all clients take, by kind.
func (s *Server) clientMemory() (normal, subscribers int64) {
	for _, cl := range s.clients.byID {
		if cl.subscriptions.total() > 0 {
			subscribers += int64(cl.memory())
		} else {
			normal += int64(cl.memory())
		}
	}
	return normal, subscribers
}

// drop disconnects a client that has passed a limit.
func (s *Server) drop(cl *Client, why string) {
	if !cl.Killed() {
		s.Log.Warn("closing a client: "+why, "id", cl.id, "address", cl.peer.Remote, "name", cl.name)
		s.kill(cl)
	}
}

func (s *Server) outputLimit(cl *Client) config.OutputLimit {
	if cl.listens() {
		return s.Config.PubSubOutputLimit
	}
	return s.Config.NormalOutputLimit
}

// CheckOutput disconnects a client whose unsent output has passed client-output-buffer-limit.
func (s *Server) CheckOutput(cl *Client) {
	limit, size, since := s.outputLimit(cl), int64(cl.outputBytes()), &cl.replying.overSoft
	if limit.Soft == 0 || size < limit.Soft {
		*since = 0
	} else if *since == 0 {
		*since = s.Clock.Elapsed()
	}
	if limit.Hard > 0 && size >= limit.Hard || *since != 0 && s.Clock.Elapsed()-*since > limit.SoftFor {
		s.drop(cl, "its output passed client-output-buffer-limit")
	}
}

// Account notes what a client now holds, and enforces the limits on input and on all clients together.
func (s *Server) Account(cl *Client) {
	if cl.Killed() {
		return
	}
	input := cl.Unparsed + cl.tx.bytes
	if int64(input) > s.Config.ClientQueryBufferLimit || input > maxGuestInputBytes && s.mustAuthenticate(cl) {
		s.drop(cl, "its input passed client-query-buffer-limit")
		return
	}
	size := cl.memory()
	grew := size > cl.accounted
	s.clients.bytes += int64(size - cl.accounted)
	cl.accounted = size
	if grew {
		s.evictClients()
	}
}

// evictClients disconnects the largest clients until all fit in maxmemory-clients.
func (s *Server) evictClients() {
	for limit := s.Config.MaxMemoryClients.Of(s.Config.MaxMemory); limit > 0 && s.clients.bytes > limit; {
		var largest *Client
		for _, cl := range s.clients.byID {
			if !cl.noEvict && !cl.Killed() && (largest == nil || cl.accounted > largest.accounted) {
				largest = cl
			}
		}
		if largest == nil {
			return
		}
		s.stats.evictedClients++
		s.drop(largest, "clients passed maxmemory-clients, and it is the largest")
	}
}

// sweepClients enforces, about once a second, the limits that time alone can break.
func (s *Server) sweepClients() {
	now := s.Clock.Elapsed()
	if now-s.clients.swept < clientSweepTime {
		return
	}
	s.clients.swept = now
	for _, cl := range s.clients.byID {
		s.CheckOutput(cl)
		if timeout := s.Config.Timeout; timeout > 0 && now-cl.lastActive > timeout && cl.halted&^haltClosing == 0 && !cl.listens() {
			s.kill(cl)
		}
	}
	s.evictClients()
}
