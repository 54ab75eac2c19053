package clients

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// queuedOverhead is what a queued argument takes beyond its bytes.
const queuedOverhead = 32

// A Transaction is a client's MULTI and WATCH.
type Transaction struct {
	Open    bool
	Spoiled bool // a command could not be queued
	Touched bool // a watched key has changed
	Queued  []Queued
	Largest int // the arguments of the largest queued command that adds data
	bytes   int // that the queue and the watched names take
	watches []Watch
}

// A Watch is a watched key, and whether it was there when the watch began.
type Watch struct {
	Key
	Live bool
}

// Queued is a command that waits for EXEC.
type Queued struct {
	Command *table.Command
	Args    resp.Command
}

// Enqueue adds a command to the client's transaction.
func (cl *Client) Enqueue(cmd *table.Command, args resp.Command) {
	if tx := &cl.Tx; !tx.Spoiled && !tx.Touched {
		tx.Queued = append(tx.Queued, Queued{cmd, call.CloneArgs(args)})
		tx.bytes += call.TotalBytes(args) + len(args)*queuedOverhead
		if cmd.Mode == db.Strict {
			tx.Largest = max(tx.Largest, call.TotalBytes(args))
		}
	}
	cl.Reply.Status("QUEUED")
}

// DiscardTransaction drops the queue and forgets the watched keys.
func (cl *Client) DiscardTransaction() {
	for _, w := range cl.Tx.watches {
		removeMember(cl.set.watched, w.Key, cl)
	}
	cl.Tx = Transaction{}
}

// Watch has the client's next transaction depend on a key of its database.
func (cl *Client) Watch(name []byte, live bool) {
	key := Key{cl.DB.Index(), string(name)}
	if _, already := cl.set.watched[key][cl]; !already {
		const indexBytes = 400 // its place in the client's list, and a group of watchers
		addMember(&cl.set.watched, key, cl)
		cl.Tx.watches = append(cl.Tx.watches, Watch{key, live})
		cl.Tx.bytes += len(name) + indexBytes
	}
}

// Watches returns the keys that the client watches.
func (cl *Client) Watches() []Watch { return cl.Tx.watches }

func (s *Set) touchWatched(db int, key []byte) {
	for cl := range s.watched[Key{db, string(key)}] {
		cl.Tx.Touched = true
	}
}

// DatabaseReplaced tells watchers and blocked clients that database index is about to lose or get the keys of holder.
func (s *Set) DatabaseReplaced(index int, holder *db.DB) {
	for key := range s.watched {
		if key.DB == index && holder.Find([]byte(key.Name)) != nil {
			s.touchWatched(index, []byte(key.Name))
		}
	}
	holder.Op().End()
	for key := range s.blocking.queues {
		if key.DB == index {
			s.SignalReady(index, []byte(key.Name))
		}
	}
}
