package strings

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// replyString replies with the string of an entry that may be nil, in a command that cannot fail afterwards.
func replyString(c *call.Call, e *store.Entry) error {
	if e == nil {
		return c.Reply.Null()
	}
	return c.OnlyBulk(e.Bytes())
}

// replyOldString is replyString for a command that may still fail.
func replyOldString(c *call.Call, e *store.Entry) error {
	if e == nil {
		return c.Reply.Null()
	}
	return c.Bulk(e.Bytes())
}

// GET key
func get(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return replyString(c, e)
}

// GETDEL key
func getdel(c *call.Call) error {
	if err := get(c); err != nil {
		return err
	}
	c.DB.Delete(c.Arg(1))
	return nil
}

// GETEX key [EX seconds|PX milliseconds|EXAT time|PXAT time|PERSIST]
func getex(c *call.Call) error {
	o, err := parseOptions(c, 2, takesPersist)
	if err != nil {
		return err
	}
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Null()
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	if err := replyOldString(c, e); err != nil {
		return err
	}
	e, _ = c.DB.Write(c.Arg(1), db.Any)
	if o.timeAt != 0 {
		return c.ApplyDeadline(e, deadline)
	}
	if o.persist && c.RemoveDeadline(e) {
		c.LogAs([]byte("PERSIST"), c.Arg(1))
	}
	return nil
}

// MGET copies a value of up to shortValueBytes without a yield. As a job it would have to hold every key, which costs
// more than that.
const shortValueBytes = 256

// MGET key [key ...]
func mget(c *call.Call) error {
	// A key may be named many times, and a reply that has begun to leave can no longer be refused.
	if c.Job != nil && valueBytes(c, c.Args[1:]) > resp.MaxOutputBytes {
		return resp.ErrTooLong
	}
	c.Stream()
	c.Reply.Array(len(c.Args) - 1)
	return c.InGroups(c.Args[1:], 1, func(keys [][]byte) (err error) {
		for i := 0; i < len(keys) && err == nil; i++ {
			switch e, _ := c.DB.Read(keys[i], store.String); { // a key of another type reads as absent
			case e == nil:
				err = c.Reply.Null()
			case e.Len() <= shortValueBytes && c.Job == nil:
				err = c.Reply.Bulk(e.Bytes())
			default:
				err = c.Bulk(e.Bytes())
			}
		}
		return err
	})
}

// valueBytes adds up the lengths of the strings at keys.
func valueBytes(c *call.Call, keys [][]byte) (total int) {
	_ = c.InGroups(keys, 1, func(group [][]byte) error {
		for _, key := range group {
			if e := c.DB.Find(key); e != nil && e.Type() == store.String {
				total += e.Len()
			}
		}
		c.Spend(len(group))
		return nil
	})
	return total
}

// STRLEN key
func strlen(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return c.Reply.Int(call.StringLength(e))
}

// GETRANGE key start end
func getrange(c *call.Call) error {
	start, err := c.Int(2)
	if err != nil {
		return err
	}
	end, err := c.Int(3)
	if err != nil {
		return err
	}
	value, _, err := c.DB.String(c.Arg(1))
	if err != nil {
		return err
	}
	start, end, ok := call.StringRange(start, end, int64(len(value)))
	if !ok {
		return c.Reply.Bulk(nil)
	}
	return c.OnlyBulk(value[start : end+1])
}
