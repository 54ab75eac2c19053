package hashes

import (
	"cmp"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

// readsHash gives a handler the hash at its first key, which is empty if there is none.
func readsHash(run func(*call.Call, hash.Hash) error) func(*call.Call) error {
	return func(c *call.Call) error {
		e, err := c.DB.Read(c.Arg(1), store.Hash)
		if err != nil {
			return err
		}
		return run(c, c.DB.Hash(e))
	}
}

// HGET key field
func hget(c *call.Call, h hash.Hash) error {
	if value, found := h.Get(c.Arg(2)); found {
		return c.OnlyBulk(value)
	}
	return c.Reply.Null()
}

// replyFields replies with the values of fields.
func replyFields(c *call.Call, h hash.Hash, fields [][]byte) error {
	err := c.Reply.Array(len(fields))
	for i := 0; i < len(fields) && err == nil; i++ {
		c.LookAhead(fields, i, 1)
		if value, found := h.Get(fields[i]); found {
			err = c.Bulk(value)
		} else {
			c.Reply.Null()
			err = c.Step()
		}
	}
	return err
}

// HMGET key field [field ...]
func hmget(c *call.Call, h hash.Hash) error {
	c.Stream()
	return replyFields(c, h, c.Args[2:])
}

// HEXISTS key field
func hexists(c *call.Call, h hash.Hash) error {
	_, found := h.Get(c.Arg(2))
	return c.Reply.Flag(found)
}

// HSTRLEN key field
func hstrlen(c *call.Call, h hash.Hash) error {
	value, _ := h.Get(c.Arg(2))
	return c.Reply.Int(len(value))
}

// HLEN key
func hlen(c *call.Call, h hash.Hash) error { return c.Reply.Int(h.Len()) }

func writeField(c *call.Call, p hash.Pair) error {
	field, _ := p.Get()
	return c.Bulk(field)
}

func writeValue(c *call.Call, p hash.Pair) error {
	_, value := p.Get()
	return c.Bulk(value)
}

func writePair(c *call.Call, p hash.Pair) error {
	field, value := p.Get()
	if len(field) > call.PieceBytes {
		return cmp.Or(c.Bulk(field), writeValue(c, p)) // the value may have moved meanwhile
	}
	c.Reply.Bulk(field)
	return c.Bulk(value)
}

// replyAll replies with an aggregate that write fills from each pair.
func replyAll(c *call.Call, h hash.Hash, begin func(n int) error, write func(*call.Call, hash.Pair) error) error {
	n := h.Len()
	c.Expect(n)
	c.Stream()
	if err := begin(n); err != nil {
		return err
	}
	return h.Walk(c.Step, func(p hash.Pair) error { return write(c, p) })
}

// HKEYS key
func hkeys(c *call.Call, h hash.Hash) error { return replyAll(c, h, c.Reply.Array, writeField) }

// HVALS key
func hvals(c *call.Call, h hash.Hash) error { return replyAll(c, h, c.Reply.Array, writeValue) }

// HGETALL key
func hgetall(c *call.Call, h hash.Hash) error { return replyAll(c, h, c.Reply.Map, writePair) }

// HRANDFIELD key [count [WITHVALUES]]
func hrandfield(c *call.Call) (err error) {
	counted, o := len(c.Args) > 2, call.Sampling{Count: 1, Repeats: true}
	if counted {
		o, err = c.SampleOptions("withvalues")
		if err != nil {
			return err
		}
	}
	e, err := c.DB.Read(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	h := c.DB.Hash(e)
	n, err := o.Size(h.Len())
	if err != nil {
		return err
	}
	c.Expect(n)
	if err := c.DB.ReserveHeap(h.SampleScratch(n, o.Repeats)); err != nil {
		return err
	}
	c.Stream()
	switch {
	case !counted && n == 0:
		return c.Reply.Null()
	case o.WithValues && !c.Reply.RESP3:
		c.Reply.Array(2 * n)
	case counted:
		c.Reply.Array(n)
	}
	write := func(p hash.Pair) error {
		if !o.WithValues {
			return writeField(c, p)
		}
		if c.Reply.RESP3 {
			c.Reply.Array(2)
		}
		return writePair(c, p)
	}
	if o.Repeats {
		return h.Draw(n, c.Step, write)
	}
	return h.Choose(n, c.Step, write)
}

// HSCAN key cursor [MATCH pattern] [COUNT count] [NOVALUES]
func hscan(c *call.Call) error {
	e, o, err := c.OpenScan(store.Hash)
	if err != nil {
		return err
	}
	h, write, replies := c.DB.Hash(e), writePair, 2
	if o.NoValues {
		write, replies = writeField, 1
	}
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		// An error is the reply's, which keeps it.
		next, _ = h.WalkBucket(cursor, c.Step, func(p hash.Pair) error {
			seen++
			if field, _ := p.Get(); !o.Matches(field) {
				return nil
			}
			written += replies
			return write(c, p)
		})
		return next, seen, written
	})
}
