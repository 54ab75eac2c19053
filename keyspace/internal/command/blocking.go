package command

import (
	"container/list"
	"math"
	"time"

	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// A Wait is what a command blocks for.
type Wait struct {
	Keys [][]byte
	// Type is what a key must hold, after a change, for the command to run again.
	Type store.Type
	// Timeout is 0 for none. When it passes, the reply is a null array.
	Timeout time.Duration
	// AnyChange has the command run again also when a key is gone or holds another type.
	AnyChange bool
}

type blockedCall struct {
	command *command
	args    resp.Command
	wait    Wait
	places  map[dbKey]*list.Element
	timer   *time.Timer
	again   bool // it has run again and still has nothing
}

type blockedClients struct {
	queues  map[dbKey]*waitQueue
	ready   []dbKey
	clients int
	serving bool
}

// A waitQueue is the clients blocked on one key, in the order in which they came.
type waitQueue struct {
	clients list.List
	ready   bool
}

// Timeout parses argument i as the seconds that a command may block.
func (c *Call) Timeout(i int) (time.Duration, error) {
	seconds, ok := parseFloat(c.Arg(i))
	if !ok {
		return 0, errorf("timeout is not a float or out of range")
	}
	return c.timeout(math.Ceil(seconds * 1000))
}

// TimeoutMillis parses argument i as the milliseconds that a command may block.
func (c *Call) TimeoutMillis(i int) (time.Duration, error) {
	ms, ok := resp.ParseInt(c.Arg(i))
	if !ok {
		return 0, errorf("timeout is not an integer or out of range")
	}
	return c.timeout(float64(ms))
}

func (c *Call) timeout(ms float64) (time.Duration, error) {
	switch {
	case ms < 0:
		return 0, errorf("timeout is negative")
	case ms+float64(c.Server.Clock.Now()) >= math.MaxInt64:
		return 0, errorf("timeout is out of range")
	}
	return time.Duration(min(ms, math.MaxInt64/2e6)) * time.Millisecond, nil
}

// Block leaves a command without a reply. The handler returns its result. Whenever one of the keys changes,
// the handler runs again, first come first served, with ReadyKey set and with c.Args as they are now, and
// either replies or calls Block again, which keeps its place and its time-out. Where a command cannot wait,
// Block replies as if the time had passed.
func (c *Call) Block(wait Wait) error {
	s, cl := c.Server, c.Client
	if !c.CanWait() {
		return c.Reply.NullArray()
	}
	if cl.blocked != nil {
		cl.blocked.again = true
		return nil
	}
	b := &blockedCall{command: c.command, args: cloneArgs(c.Args), places: map[dbKey]*list.Element{}}
	if s.blocking.queues == nil {
		s.blocking.queues = map[dbKey]*waitQueue{}
	}
	for _, key := range wait.Keys {
		name := dbKey{c.DB.Index(), string(key)}
		if s.blocking.queues[name] == nil {
			s.blocking.queues[name] = &waitQueue{}
		}
		if b.places[name] == nil {
			b.places[name] = s.blocking.queues[name].clients.PushBack(cl)
		}
	}
	b.wait, b.wait.Keys = wait, nil
	if wait.Timeout > 0 {
		b.timer = time.AfterFunc(wait.Timeout, func() {
			s.Host.Post(func() {
				if cl.blocked == b {
					s.unblock(cl, nil)
				}
			})
		})
	}
	cl.blocked, cl.halted = b, cl.halted|haltBlocked
	s.blocking.clients++
	return nil
}

// unblock ends a wait with err, or if that is nil as a time-out.
func (s *Server) unblock(cl *Client, err error) {
	start := cl.beginReply()
	switch {
	case err != nil:
		cl.blocked.command.stats.failed++
		s.writeError(cl, err)
	case cl.blocked.command.Name == "wait":
		cl.Reply.Int(0)
	default:
		cl.Reply.NullArray()
	}
	cl.endReply(start)
	s.stopBlocking(cl)
	s.wake(cl)
}

func (s *Server) stopBlocking(cl *Client) {
	b := cl.blocked
	if b == nil {
		return
	}
	for name, place := range b.places {
		queue := s.blocking.queues[name]
		queue.clients.Remove(place)
		if queue.clients.Len() == 0 {
			delete(s.blocking.queues, name)
		}
	}
	if b.timer != nil {
		b.timer.Stop()
	}
	cl.blocked, cl.halted, cl.lastActive = nil, cl.halted&^haltBlocked, s.Clock.Elapsed()
	s.blocking.clients--
}

func (s *Server) signalReady(db int, key []byte) {
	if queue := s.blocking.queues[dbKey{db, string(key)}]; queue != nil && !queue.ready {
		queue.ready = true
		s.blocking.ready = append(s.blocking.ready, dbKey{db, string(key)})
	}
}

// signalDatabase is for a change to all keys of a database.
func (s *Server) signalDatabase(db int) {
	for name := range s.blocking.queues {
		if name.db == db {
			s.signalReady(db, []byte(name.key))
		}
	}
}

// serveBlocked runs the commands that wait for the keys that have changed. Those may make more keys ready.
func (s *Server) serveBlocked() {
	if s.blocking.serving {
		return
	}
	outer := s.current
	s.blocking.serving = true
	defer func() { s.blocking.serving, s.current = false, outer }()
	for len(s.blocking.ready) > 0 {
		name := s.blocking.ready[0]
		s.blocking.ready = s.blocking.ready[1:]
		if queue := s.blocking.queues[name]; queue != nil {
			queue.ready = false
			s.serveQueue(name, queue)
		}
	}
}

func (s *Server) serveQueue(name dbKey, queue *waitQueue) {
	key, served := []byte(name.key), false
	for place := queue.clients.Front(); place != nil; {
		cl := place.Value.(*Client)
		place = place.Next()
		if cl.blocked == nil || cl.Killed() {
			continue // killed by a message that serving another sent it
		}
		e := cl.db.Find(key)
		exists, matches := e != nil, e != nil && e.Type() == cl.blocked.wait.Type
		s.op.End()
		if !exists && served && !cl.blocked.wait.AnyChange {
			break // emptied: the rest of a long queue need not be asked
		}
		if matches || cl.blocked.wait.AnyChange {
			s.rerun(cl, key)
			served = matches
		}
	}
	s.finishUnit()
}

func (s *Server) rerun(cl *Client, key []byte) {
	b := cl.blocked
	b.again, s.current, cl.call.ReadyKey = false, cl, key
	s.op.SetMode(b.command.mode)
	start := cl.beginReply()
	err := s.invoke(&cl.call, b.command, b.args)
	cl.call.ReadyKey = nil
	if err != nil {
		s.writeError(cl, err)
	}
	cl.endReply(start)
	if !b.again {
		s.stopBlocking(cl)
		s.wake(cl)
	}
	s.finishUnit()
}
