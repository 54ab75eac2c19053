package command

import (
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

func transactionCommands() []Spec {
	const control = NoScript | Loading | Stale | Fast | AllowBusy | Unqueued
	return []Spec{
		{"multi", 1, control, noKeys, multi, "", "Starts a transaction."},
		{"exec", 1, NoScript | Loading | Stale | SkipSlowlog | Unqueued | Long, noKeys, exec, "", "Runs the commands of a transaction."},
		{"discard", 1, control, noKeys, discard, "", "Drops a transaction."},
		{"watch", -2, control, allKeys, watch, "key [key ...]", "Makes the next transaction depend on keys staying as they are."},
		{"unwatch", 1, control &^ Unqueued, noKeys, unwatch, "", "Forgets the watched keys."},
	}
}

// queuedOverhead is what a queued argument takes beyond its bytes.
const queuedOverhead = 32

type transaction struct {
	open    bool
	spoiled bool // a command could not be queued
	touched bool // a watched key has changed
	queued  []queuedCommand
	flags   Flags // of all that is queued
	bytes   int   // that the queue and the watched names take
	largest int   // the arguments of the largest queued command that adds data
	watches []dbKey
}

type queuedCommand struct {
	command *command
	args    resp.Command
}

// MULTI
func multi(c *Call) error {
	if c.Client.tx.open {
		return errorf("MULTI calls can not be nested")
	}
	c.Client.tx.open = true
	return c.Reply.OK()
}

func (s *Server) enqueue(cl *Client, cmd *command, args resp.Command) {
	if tx := &cl.tx; !tx.spoiled && !tx.touched {
		tx.queued = append(tx.queued, queuedCommand{cmd, cloneArgs(args)})
		tx.flags |= cmd.Flags
		tx.bytes += totalBytes(args) + len(args)*queuedOverhead
		if cmd.is(DenyOOM) {
			tx.largest = max(tx.largest, totalBytes(args))
		}
	}
	cl.Reply.Status("QUEUED")
}

// affordsTransaction is the limit's only say in a transaction, which once begun is not cut short. A full
// server refuses to queue a command that adds data, and to begin a transaction whose largest one it would refuse.
func (s *Server) affordsTransaction(cl *Client, cmd *command, args resp.Command) bool {
	if cmd.Name == "exec" && cl.tx.flags&DenyOOM != 0 {
		return s.op.Affords(cl.tx.largest, 0)
	}
	return !cmd.is(DenyOOM) || s.op.Affords(totalBytes(args), s.absentKeys(cl, cmd, args))
}

func (s *Server) absentKeys(cl *Client, cmd *command, args resp.Command) int {
	if hasFirstKey(cmd, args) && !cl.db.Has(args[1]) {
		return 1
	}
	return 0
}

// EXEC
func exec(c *Call) error {
	s, cl := c.Server, c.Client
	if !cl.tx.open {
		return errorf("EXEC without MULTI")
	}
	for _, name := range cl.tx.watches {
		s.op.DB(name.db).Find([]byte(name.key)) // expires it if it is due, which touches it
	}
	s.op.End()
	tx := cl.tx
	s.discardTransaction(cl)
	switch {
	case tx.spoiled:
		return resp.Error("EXECABORT Transaction discarded because of previous errors.")
	case tx.touched:
		return c.Reply.NullArray()
	}
	return c.atomically(db.Committed, func() error {
		c.Reply.Array(len(tx.queued))
		for _, q := range tx.queued {
			if err := s.invokeNested(cl, q.command, q.args); err != nil {
				c.Reply.Error(replyFor(err))
			}
		}
		return nil
	})
}

// DISCARD
func discard(c *Call) error {
	if !c.Client.tx.open {
		return errorf("DISCARD without MULTI")
	}
	c.Server.discardTransaction(c.Client)
	return c.Reply.OK()
}

func (s *Server) discardTransaction(cl *Client) {
	for _, name := range cl.tx.watches {
		removeMember(s.watched, name, cl)
	}
	cl.tx = transaction{}
}

// WATCH key [key ...]
func watch(c *Call) error {
	s, cl := c.Server, c.Client
	if cl.tx.open {
		return errorf("WATCH inside MULTI is not allowed")
	}
	for _, key := range c.Args[1:] {
		// A key that is already due goes now, so that its going does not count as a change.
		if s.busy == nil {
			c.DB.Find(key)
		}
		name := dbKey{c.DB.Index(), string(key)}
		if _, already := s.watched[name][cl]; !already {
			addMember(&s.watched, name, cl)
			cl.tx.watches = append(cl.tx.watches, name)
			cl.tx.bytes += len(key) + 4*queuedOverhead
		}
	}
	return c.Reply.OK()
}

// UNWATCH
func unwatch(c *Call) error {
	c.Server.discardTransaction(c.Client)
	return c.Reply.OK()
}

func (s *Server) touchWatched(db int, key []byte) {
	for cl := range s.watched[dbKey{db, string(key)}] {
		cl.tx.touched = true
	}
}

// touchWatchedIn touches the watched keys of a database that holder has live.
func (s *Server) touchWatchedIn(index int, holder *db.DB) {
	for name := range s.watched {
		if name.db == index && holder.Find([]byte(name.key)) != nil {
			s.touchWatched(index, []byte(name.key))
		}
	}
	s.op.End()
}
