package keys

import (
	"bytes"
	"cmp"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

const errSameKey = resp.Error("ERR source and destination objects are the same")

// countKeys replies with how many of the arguments pass test.
func countKeys(c *call.Call, test func(key []byte) bool) error {
	n := 0
	err := c.InGroups(c.Args[1:], 1, func(keys [][]byte) error {
		for _, key := range keys {
			if test(key) {
				n++
			}
		}
		return nil
	})
	return cmp.Or(err, c.Reply.Int(n))
}

// DEL key [key ...]
func del(c *call.Call) error {
	if !c.Spec.IsWide(c.Args) {
		return countKeys(c, c.DB.Delete)
	}
	c.AsJob()
	deleted := c.Record([]byte("DEL"))
	defer deleted.Flush()
	return countKeys(c, func(key []byte) bool {
		found := c.DB.Delete(key)
		if found {
			deleted.Add(key)
		}
		return found
	})
}

// EXISTS key [key ...]
func exists(c *call.Call) error {
	return countKeys(c, func(key []byte) bool { return c.DB.Peek(key) != nil })
}

// TOUCH key [key ...]
func touch(c *call.Call) error {
	return countKeys(c, func(key []byte) bool {
		e, _ := c.DB.Read(key, db.Any)
		return e != nil
	})
}

// TYPE key
func typeCommand(c *call.Call) error {
	if e := c.DB.Peek(c.Arg(1)); e != nil {
		return c.Reply.Status(e.Type().String())
	}
	return c.Reply.Status("none")
}

// RANDOMKEY
func randomkey(c *call.Call) error {
	if key, found := c.DB.RandomKey(); found {
		return c.Reply.Bulk(key)
	}
	return c.Reply.Null()
}

// RENAME key newkey
func rename(c *call.Call) error {
	if _, err := renameKey(c, true); err != nil {
		return err
	}
	return c.Reply.OK()
}

// RENAMENX key newkey
func renamenx(c *call.Call) error {
	renamed, err := renameKey(c, false)
	if err != nil {
		return err
	}
	return c.Reply.Flag(renamed)
}

func renameKey(c *call.Call, replace bool) (bool, error) {
	from, _ := c.DB.Write(c.Arg(1), db.Any)
	if from == nil {
		return false, call.ErrNoSuchKey
	}
	if bytes.Equal(c.Arg(1), c.Arg(2)) || !replace && c.DB.Find(c.Arg(2)) != nil {
		return false, nil
	}
	return true, moveKey(c, from, c.DB, c.Arg(2), "rename_from", "rename_to")
}

// moveKey moves the first key, whose entry is from.
func moveKey(c *call.Call, from *store.Entry, to *db.DB, key []byte, fromEvent, toEvent string) error {
	e, err := c.DB.Move(from, to, key)
	if err != nil {
		return err
	}
	c.DB.Notify(db.EventGeneric, fromEvent, c.Arg(1))
	to.Changed(e, db.EventGeneric, toEvent)
	return nil
}

// MOVE key db
func move(c *call.Call) error {
	if c.Cluster {
		return call.Errorf("MOVE is not allowed in cluster mode")
	}
	to, err := c.Database(2)
	if err != nil {
		return err
	}
	if to == c.DB {
		return errSameKey
	}
	from, _ := c.DB.Write(c.Arg(1), db.Any)
	if from == nil || to.Find(c.Arg(1)) != nil {
		return c.Reply.Int(0)
	}
	c.Reply.Int(1)
	return moveKey(c, from, to, c.Arg(1), "move_from", "move_to")
}

// COPY source destination [DB destination-db] [REPLACE]
func copyCommand(c *call.Call) (err error) {
	to, replace := c.DB, false
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "replace"):
			replace = true
		case c.Is(i, "db") && i+1 < len(c.Args):
			i++
			to, err = c.Database(i)
			if err != nil {
				return err
			}
		default:
			return call.ErrSyntax
		}
	}
	if c.Cluster && to != c.DB {
		return call.Errorf("Copying to another database is not allowed in cluster mode")
	}
	if to == c.DB && bytes.Equal(c.Arg(1), c.Arg(2)) {
		return errSameKey
	}
	src, _ := c.DB.Read(c.Arg(1), db.Any)
	if src == nil {
		return c.Reply.Int(0)
	}
	if to.Find(c.Arg(2)) != nil && !replace {
		return c.Reply.Int(0)
	}
	return copyValue(c, src, to)
}

// copyValue copies src to the second key, in any database.
func copyValue(c *call.Call, src *store.Entry, to *db.DB) error {
	size := max(src.Size(), len(src.Bytes())) + store.EntrySize(len(c.Arg(2)), 0, true)
	c.ExpectBytes(size)
	draft := to.Draft(src.Type())
	if err := to.ReserveDraft(draft, size); err != nil {
		return err
	}
	err := valueTypes[src.Type()].copy(draft, src, func() error {
		const stepsPerBlock = 4
		c.Spend(stepsPerBlock)
		return nil
	})
	if err != nil {
		return err
	}
	e, err := to.Install(c.Arg(2), draft, c.DB.Deadline(src))
	if err != nil {
		return err
	}
	to.Changed(e, db.EventGeneric, "copy_to")
	return c.Reply.Int(1)
}
