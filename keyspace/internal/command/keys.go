package command

import (
	"bytes"
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

func keyCommands() []Spec {
	return []Spec{
		{"del", -2, Write, allKeys, del, "key [key ...]", "Deletes keys. A large value is freed in slices."},
		{"unlink", -2, Write | Fast, allKeys, del, "key [key ...]", "Deletes keys, as DEL does."},
		{"exists", -2, ReadOnly | Fast, allKeys, exists, "key [key ...]", "Counts the keys that exist."},
		{"touch", -2, ReadOnly | Fast, allKeys, touch, "key [key ...]", "Counts as an access to keys."},
		{"type", 2, ReadOnly | Fast, firstKey, typeCommand, "key", "Returns the type of a key's value."},
		{"randomkey", 1, ReadOnly, noKeys, randomkey, "", "Returns a random key."},
		{"rename", 3, Write, twoKeys, rename, "key newkey", "Renames a key."},
		{"renamenx", 3, Write | Fast, twoKeys, renamenx, "key newkey", "Renames a key if the new name is free."},
		{"move", 3, Write | Fast, firstKey, move, "key db", "Moves a key to another database."},
		{"copy", -3, Write | DenyOOM, twoKeys, copyCommand, "source destination [DB destination-db] [REPLACE]", "Copies a key."},
	}
}

const errSameKey = resp.Error("ERR source and destination objects are the same")

// countKeys replies with how many of the arguments pass test.
func (c *Call) countKeys(test func(key []byte) bool) error {
	n := 0
	for _, key := range c.Args[1:] {
		if test(key) {
			n++
		}
	}
	return c.Reply.Int(n)
}

// DEL key [key ...]
func del(c *Call) error { return c.countKeys(c.DB.Delete) }

// EXISTS key [key ...]
func exists(c *Call) error {
	return c.countKeys(func(key []byte) bool { return c.DB.Peek(key) != nil })
}

// TOUCH key [key ...]
func touch(c *Call) error {
	return c.countKeys(func(key []byte) bool {
		e, _ := c.DB.Read(key, db.Any)
		return e != nil
	})
}

// TYPE key
func typeCommand(c *Call) error {
	if e := c.DB.Peek(c.Arg(1)); e != nil {
		return c.Reply.Status(e.Type().String())
	}
	return c.Reply.Status("none")
}

// RANDOMKEY
func randomkey(c *Call) error {
	if key, found := c.DB.RandomKey(); found {
		return c.Reply.Bulk(key)
	}
	return c.Reply.Null()
}

// RENAME key newkey
func rename(c *Call) error {
	if _, err := c.renameKey(true); err != nil {
		return err
	}
	return c.Reply.OK()
}

// RENAMENX key newkey
func renamenx(c *Call) error {
	renamed, err := c.renameKey(false)
	if err != nil {
		return err
	}
	return c.Reply.Flag(renamed)
}

func (c *Call) renameKey(replace bool) (bool, error) {
	from, _ := c.DB.Write(c.Arg(1), db.Any)
	if from == nil {
		return false, errNoSuchKey
	}
	if bytes.Equal(c.Arg(1), c.Arg(2)) || !replace && c.DB.Find(c.Arg(2)) != nil {
		return false, nil
	}
	return true, c.moveKey(from, c.DB, c.Arg(2), "rename_from", "rename_to")
}

// moveKey moves the first key, whose entry is from.
func (c *Call) moveKey(from *store.Entry, to *db.DB, key []byte, fromEvent, toEvent string) error {
	e, err := c.DB.Move(from, to, key)
	if err != nil {
		return err
	}
	c.DB.Notify(config.EventGeneric, fromEvent, c.Arg(1))
	to.Changed(e, config.EventGeneric, toEvent)
	return nil
}

// database parses argument i as the number of a database.
func (c *Call) database(i int) (*db.DB, error) {
	n, err := c.IntBetween(i, math.MinInt32, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	if found := c.Server.op.DB(int(n)); found != nil {
		return found, nil
	}
	return nil, errNoSuchDB
}

// MOVE key db
func move(c *Call) error {
	to, err := c.database(2)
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
	return c.moveKey(from, to, c.Arg(1), "move_from", "move_to")
}

// COPY source destination [DB destination-db] [REPLACE]
func copyCommand(c *Call) (err error) {
	to, replace := c.DB, false
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "replace"):
			replace = true
		case c.Is(i, "db") && i+1 < len(c.Args):
			i++
			to, err = c.database(i)
			if err != nil {
				return err
			}
		default:
			return errSyntax
		}
	}
	if to == c.DB && bytes.Equal(c.Arg(1), c.Arg(2)) {
		return errSameKey
	}
	src, _ := c.DB.Read(c.Arg(1), db.Any)
	if src == nil {
		return c.Reply.Int(0)
	}
	old := to.Find(c.Arg(2))
	if old != nil && !replace {
		return c.Reply.Int(0)
	}
	// The size is roughly known, so the copy is refused, or room is made, before it is built. A close case is
	// left to Install, lest keys be evicted for a copy that is then refused.
	size, data := src.Size(), c.DB.Op()
	if old == nil && (data.Affords(2*(size+store.EntrySize(len(c.Arg(2)), 0, true)), 1) || !data.Affords(size, 0)) {
		if err := to.Reserve(size); err != nil {
			return err
		}
	}
	draft := to.Draft(src.Type())
	valueTypes[src.Type()].copy(c, draft, src)
	e, err := to.Install(c.Arg(2), draft, c.DB.Deadline(src))
	if err != nil {
		return err
	}
	to.Changed(e, config.EventGeneric, "copy_to")
	return c.Reply.Int(1)
}
