package clients

import (
	"container/list"
	"iter"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// Blocked is a command that waits for keys.
type Blocked struct {
	Command *table.Command
	Args    resp.Command
	Wait    call.Wait
	// Again says that it has run again and still has nothing.
	Again bool
	// Took is the time that was counted for its call.
	Took    time.Duration
	places  map[Key]*list.Element
	timer   *time.Timer
	retry   *time.Timer
	retryAt time.Time
	bytes   int
}

type blockedClients struct {
	queues  map[Key]*waitQueue
	ready   []Key
	clients int
}

// A waitQueue is the clients blocked on one key, in the order in which they came.
type waitQueue struct {
	clients list.List
	ready   bool
}

// Blocked returns the command in which the client waits, or nil.
func (cl *Client) Blocked() *Blocked { return cl.blocked }

// Block implements call.Caller.
func (cl *Client) Block(wait call.Wait) {
	if cl.blocked != nil {
		cl.blocked.Again = true
		cl.retryAfter(wait.RetryAfter)
		return
	}
	const placeBytes = 200
	s, args := cl.set, cl.Call.Args
	b := &Blocked{Command: cl.Last, Args: call.CloneArgs(args), places: map[Key]*list.Element{}}
	b.bytes = 2*call.TotalBytes(args) + len(args)*queuedOverhead + len(wait.Keys)*placeBytes
	if s.blocking.queues == nil {
		s.blocking.queues = map[Key]*waitQueue{}
	}
	for _, name := range wait.Keys {
		key := Key{cl.DB.Index(), string(name)}
		if s.blocking.queues[key] == nil {
			s.blocking.queues[key] = &waitQueue{}
		}
		if b.places[key] == nil {
			b.places[key] = s.blocking.queues[key].clients.PushBack(cl)
		}
	}
	b.Wait, b.Wait.Keys = wait, nil
	if wait.Timeout > 0 {
		b.timer = time.AfterFunc(wait.Timeout, func() {
			s.post(func() {
				if cl.blocked == b {
					cl.Unblock(nil)
				}
			})
		})
	}
	cl.blocked = b
	cl.retryAfter(wait.RetryAfter)
	cl.Halt(haltBlocked)
	s.blocking.clients++
}

// retryAfter makes the keys of a blocked client ready after a time, unless that is 0 or they will be sooner.
func (cl *Client) retryAfter(wait time.Duration) {
	s, b, at := cl.set, cl.blocked, time.Now().Add(wait)
	if wait == 0 || b.retry != nil && b.retryAt.Before(at) {
		return
	}
	if b.retry != nil {
		b.retry.Stop()
	}
	b.retryAt = at
	b.retry = time.AfterFunc(wait, func() {
		s.post(func() {
			if cl.blocked != b {
				return
			}
			b.retry = nil
			for key := range b.places {
				s.SignalReady(key.DB, []byte(key.Name))
			}
			s.keysReady()
		})
	})
}

// Unblock ends the client's wait with err, or if that is nil as a time-out.
func (cl *Client) Unblock(err error) {
	b := cl.blocked
	cl.replyLate(func(w *resp.Writer) error {
		switch {
		case err != nil:
			b.Command.Stats.Failed++
			return err
		case b.Wait.Reply != nil:
			return b.Wait.Reply(w)
		}
		return w.NullArray()
	})
	cl.StopBlocking()
	cl.Wake()
}

// StopBlocking ends the client's wait, if it has one, without a reply.
func (cl *Client) StopBlocking() {
	s, b := cl.set, cl.blocked
	if b == nil {
		return
	}
	for key, place := range b.places {
		queue := s.blocking.queues[key]
		queue.clients.Remove(place)
		if queue.clients.Len() == 0 {
			delete(s.blocking.queues, key)
		}
	}
	if b.timer != nil {
		b.timer.Stop()
	}
	if b.retry != nil {
		b.retry.Stop()
	}
	if b.Wait.Ended != nil {
		b.Wait.Ended()
	}
	cl.blocked, cl.halted, cl.lastActive = nil, cl.halted&^haltBlocked, s.clock.Elapsed()
	s.blocking.clients--
}

// SignalReady has the clients that are blocked on a key served at the end of the unit.
func (s *Set) SignalReady(db int, key []byte) {
	if queue := s.blocking.queues[Key{db, string(key)}]; queue != nil && !queue.ready {
		queue.ready = true
		s.blocking.ready = append(s.blocking.ready, Key{db, string(key)})
	}
}

// HasReady reports whether NextReady has a key.
func (s *Set) HasReady() bool { return len(s.blocking.ready) > 0 }

// NextReady returns a key that has changed, and the clients that are blocked on it, in the order in which they came.
func (s *Set) NextReady() (Key, iter.Seq[*Client]) {
	key := s.blocking.ready[0]
	s.blocking.ready = s.blocking.ready[1:]
	queue := s.blocking.queues[key]
	if queue == nil {
		return key, func(func(*Client) bool) {}
	}
	queue.ready = false
	return key, func(yield func(*Client) bool) {
		for place := queue.clients.Front(); place != nil; {
			cl := place.Value.(*Client)
			place = place.Next()
			// Serving one client may send another a message that kills it.
			if cl.blocked != nil && !cl.Killed() && !yield(cl) {
				return
			}
		}
	}
}

func (b *blockedClients) keysAwaitingAnyChange() (n int) {
	for _, queue := range b.queues {
		for place := queue.clients.Front(); place != nil; place = place.Next() {
			if place.Value.(*Client).blocked.Wait.AnyChange {
				n++
				break
			}
		}
	}
	return n
}
