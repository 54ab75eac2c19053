package clients

import "time"

const (
	// clientBaseBytes is about what an idle connection takes in the keyspace, the loop and gnet together.
	clientBaseBytes = 1500
	// maxGuestInputBytes may wait for a client that has yet to authenticate.
	maxGuestInputBytes = 1 << 20
	clientSweepTime    = time.Second
)

// evictClients disconnects the largest clients until all fit in maxmemory-clients.
func (s *Set) evictClients() {
	limit := s.config.MaxMemoryClients.Of(s.config.MaxMemory)
	for limit > 0 && s.bytes+int64(s.stats.SlowlogBytes()) > limit {
		var largest *Client
		for _, cl := range s.byID {
			if !cl.NoEvict && cl.Replica == nil && !cl.Killed() && (largest == nil || cl.accounted > largest.accounted) {
				largest = cl
			}
		}
		if largest == nil {
			return
		}
		s.stats.EvictedClients++
		largest.Drop("clients passed maxmemory-clients, and it is the largest")
	}
}

func (cl *Client) outputBytes() int { return cl.Unsent + cl.Reply.Len() + cl.replying.pushes.Len() }

// memory returns what a client takes, by the capacity of its buffers. None of it counts against maxmemory.
func (cl *Client) memory() int {
	n := clientBaseBytes + max(cl.Buffers, cl.Unsent+cl.Unparsed) + cl.Reply.Cap() + cl.replying.pushes.Cap() +
		cl.JobBytes + cl.Tx.bytes + cl.subscriptions.bytes + len(cl.Name)
	if cl.blocked != nil {
		n += cl.blocked.bytes
	}
	if cl.Tracking != nil {
		n += cl.Tracking.prefixBytes
	}
	return n
}

// Memory returns what all clients take, by kind.
func (s *Set) Memory() (normal, subscribers int64) {
	for cl := range s.All() {
		if cl.Subscribed() {
			subscribers += int64(cl.memory())
		} else {
			normal += int64(cl.memory())
		}
	}
	return normal, subscribers
}

// CheckOutput disconnects a client whose unsent output has passed client-output-buffer-limit.
func (cl *Client) CheckOutput() {
	s := cl.set
	limit, size, since := &s.config.NormalOutputLimit, int64(cl.outputBytes()), &cl.replying.overSoft
	if cl.Listens() {
		if cl.Replica != nil {
			return // its output is the backlog, which has its own check
		}
		limit = &s.config.PubSubOutputLimit
	}
	if limit.Soft == 0 || size < limit.Soft {
		*since = 0
	} else if *since == 0 {
		*since = s.clock.Elapsed()
	}
	if (limit.Hard > 0 && size >= limit.Hard || *since != 0 && s.clock.Elapsed()-*since > limit.SoftFor) && !cl.Killed() {
		s.stats.OutputDrops++
		cl.Drop("its output passed client-output-buffer-limit")
	}
}

// Account notes what a client now holds, and enforces the limits on input and on all clients together.
func (cl *Client) Account() {
	if cl.Killed() {
		return
	}
	s, input := cl.set, cl.Unparsed+cl.Tx.bytes
	if int64(input) > s.config.ClientQueryBufferLimit || input > maxGuestInputBytes && cl.MustAuthenticate() {
		s.stats.InputDrops++
		cl.Drop("its input passed client-query-buffer-limit")
		return
	}
	size := cl.memory()
	grew := size > cl.accounted
	s.bytes += int64(size - cl.accounted)
	cl.accounted = size
	if grew {
		s.evictClients()
	}
}

// Sweep enforces, about once a second, the limits that time alone can break.
func (s *Set) Sweep() {
	now := s.clock.Elapsed()
	if now-s.swept < clientSweepTime {
		return
	}
	s.swept = now
	for cl := range s.All() {
		cl.CheckOutput()
		// A job's client is idle only if it has stopped reading.
		idle := !cl.Halted(^(HaltClosing | HaltJob)) && (!cl.Halted(HaltJob) || cl.Unsent > 0) && !cl.Listens()
		if timeout := s.config.Timeout; timeout > 0 && now-cl.lastActive > timeout && idle {
			cl.Kill()
		}
	}
	s.evictClients()
}
