package server

import (
	"container/heap"
	"time"

	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
)

// localKeyBytes is about what a localKey takes besides its name.
const localKeyBytes = 128

// localKeys are the keys that a writable replica's own clients have written. The primary will never say that they have
// expired, so the replica removes them itself. It is a heap, with the soonest deadline first.
type localKeys struct {
	keys   []*localKey
	byName map[clients.Key]*localKey
	bytes  int64
}

type localKey struct {
	clients.Key
	deadline int64 // or db.NoDeadline if it has changed since it was looked at
	position int
}

func (l *localKeys) Len() int           { return len(l.keys) }
func (l *localKeys) Less(i, j int) bool { return l.keys[i].deadline < l.keys[j].deadline }

func (l *localKeys) Swap(i, j int) {
	l.keys[i], l.keys[j] = l.keys[j], l.keys[i]
	l.keys[i].position, l.keys[j].position = i, j
}

func (l *localKeys) Push(item any) {
	key := item.(*localKey)
	key.position = len(l.keys)
	l.keys, l.byName[key.Key] = append(l.keys, key), key
	l.bytes += int64(localKeyBytes + len(key.Name))
}

func (l *localKeys) Pop() any {
	last := len(l.keys) - 1
	key := l.keys[last]
	l.keys[last], l.keys = nil, l.keys[:last]
	delete(l.byName, key.Key)
	l.bytes -= int64(localKeyBytes + len(key.Name))
	return key
}

func (l *localKeys) changed(name clients.Key) {
	if l.byName == nil {
		l.byName = map[clients.Key]*localKey{}
	}
	if key := l.byName[name]; key != nil {
		key.deadline = db.NoDeadline
		heap.Fix(l, key.position)
	} else {
		heap.Push(l, &localKey{Key: name})
	}
}

// localExpiryChore waits for jobs, since one may hold a key.
func (s *Server) localExpiryChore() chore.Chore {
	local := &s.replica.local
	pending := func() bool {
		return local.Len() > 0 && local.keys[0].deadline < s.Clock.Now() && !s.jobs.Active() && !s.Clients.Paused()
	}
	return chore.Chore{Pending: pending, Work: func(until time.Duration) {
		for more := pending(); more; more = pending() && s.Clock.Stopwatch() < until {
			s.checkLocalKey()
		}
		s.finishUnit()
		s.flush()
	}}
}

func (s *Server) checkLocalKey() {
	local := &s.replica.local
	key := local.keys[0]
	database, name := s.op.DB(key.DB), []byte(key.Name)
	defer s.op.End()
	switch e := database.Find(name); {
	case e == nil:
		database.Delete(name) // it may only be hidden
	case e.HasDeadline():
		key.deadline = database.Deadline(e)
		heap.Fix(local, 0)
		return
	}
	heap.Pop(local)
}
