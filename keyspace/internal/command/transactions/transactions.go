package transactions

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// A Server runs the commands of a transaction.
type Server interface {
	// Atomically runs commands as one unit.
	Atomically(c *call.Call, mode db.Mode, run func() error) error
	// RunNested admits and runs one of them.
	RunNested(cl *clients.Client, origin call.Origin, cmd *table.Command, args resp.Command) error
	// Busy reports whether a script is in the middle of its run.
	Busy() bool
}

// MULTI
func multi(c *call.Call) error {
	tx := &clients.Of(c).Tx
	if tx.Open {
		return call.Errorf("MULTI calls can not be nested")
	}
	tx.Open = true
	return c.Reply.OK()
}

// EXEC
func execWith(server Server) func(*call.Call) error {
	return func(c *call.Call) error {
		cl, op := clients.Of(c), c.DB.Op()
		if !cl.Tx.Open {
			return call.Errorf("EXEC without MULTI")
		}
		for _, w := range cl.Watches() {
			// Looking a key up expires it if it is due. A replica only hides it.
			if op.DB(w.DB).Find([]byte(w.Name)) == nil && w.Live {
				cl.Tx.Touched = true
			}
		}
		op.End()
		tx := cl.Tx
		cl.DiscardTransaction()
		switch {
		case tx.Spoiled:
			return resp.Error("EXECABORT Transaction discarded because of previous errors.")
		case tx.Touched:
			return c.Reply.NullArray()
		}
		return server.Atomically(c, db.Committed, func() error {
			c.Reply.Array(len(tx.Queued))
			for _, q := range tx.Queued {
				if err := server.RunNested(cl, call.FromTransaction, q.Command, q.Args); err != nil {
					c.Reply.Error(call.ReplyFor(err))
				}
			}
			return nil
		})
	}
}

// DISCARD
func discard(c *call.Call) error {
	if !clients.Of(c).Tx.Open {
		return call.Errorf("DISCARD without MULTI")
	}
	return unwatch(c)
}

// WATCH key [key ...]
func watchWith(server Server) func(*call.Call) error {
	return func(c *call.Call) error {
		cl := clients.Of(c)
		if cl.Tx.Open {
			return call.Errorf("WATCH inside MULTI is not allowed")
		}
		for _, key := range c.Args[1:] {
			// A key that is already due goes now, so that its going does not count as a change.
			cl.Watch(key, !server.Busy() && c.DB.Find(key) != nil)
		}
		return c.Reply.OK()
	}
}

// UNWATCH
func unwatch(c *call.Call) error {
	clients.Of(c).DiscardTransaction()
	return c.Reply.OK()
}
