package hashes

import (
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/resp"
)

// readsHash gives a handler the hash at its first key, which is empty if there is none.
func readsHash(run func(*call.Call, hash.Hash) error) func(*call.Call) error {
	return func(c *call.Call) error {
		e, err := c.DB.Read(c.Arg(1), store.Hash)
		if err != nil {
			return err
		}
		return run(c, hash.Of(e))
	}
}

// setFields sets fields of the hash at the first key, whose entry is e or nil, and returns how many are new.
func setFields(c *call.Call, e *store.Entry, event string, pairs ...[]byte) (added int, err error) {
	limits := c.Limits.Hash
	e, err = c.Grow(c.Arg(1), e, store.Hash, hash.Of(e).Growth(limits, pairs...))
	if err != nil {
		return 0, err
	}
	for i := 0; i < len(pairs); i += 2 {
		if hash.Of(e).Set(pairs[i], pairs[i+1], limits) {
			added++
		}
	}
	c.DB.Changed(e, db.EventHash, event)
	return added, nil
}

func setFieldArgs(c *call.Call) (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, c.ErrArity()
	}
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return 0, err
	}
	return setFields(c, e, "hset", c.Args[2:]...)
}

// HSET key field value [field value ...]
func hset(c *call.Call) error {
	added, err := setFieldArgs(c)
	if err != nil {
		return err
	}
	return c.Reply.Int(added)
}

// HMSET key field value [field value ...]
func hmset(c *call.Call) error {
	if _, err := setFieldArgs(c); err != nil {
		return err
	}
	return c.Reply.OK()
}

// HSETNX key field value
func hsetnx(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	if _, found := hash.Of(e).Get(c.Arg(2)); found {
		return c.Reply.Int(0)
	}
	if _, err := setFields(c, e, "hset", c.Args[2:]...); err != nil {
		return err
	}
	return c.Reply.Int(1)
}

// counterField returns the hash that a command is about to add to, and the value of its field: 0 if it has none.
func counterField(c *call.Call) (e *store.Entry, value []byte, err error) {
	e, err = c.DB.Write(c.Arg(1), store.Hash)
	value, found := hash.Of(e).Get(c.Arg(2))
	if !found {
		value = []byte("0")
	}
	return e, value, err
}

// HINCRBY key field increment
func hincrby(c *call.Call) error {
	increment, err := c.Int(3)
	if err != nil {
		return err
	}
	e, value, err := counterField(c)
	if err != nil {
		return err
	}
	n, ok := resp.ParseInt(value)
	if !ok {
		return call.Errorf("hash value is not an integer")
	}
	n, err = call.AddIntegers(n, increment)
	if err != nil {
		return err
	}
	var digits [20]byte
	if _, err := setFields(c, e, "hincrby", c.Arg(2), strconv.AppendInt(digits[:0], n, 10)); err != nil {
		return err
	}
	return c.Reply.Int64(n)
}

// HINCRBYFLOAT key field increment
func hincrbyfloat(c *call.Call) error {
	increment, ok := call.ParseExtended(c.Arg(3))
	if !ok {
		return call.ErrNotFloat
	}
	if increment.IsInf() {
		return call.Errorf("value is NaN or Infinity")
	}
	e, value, err := counterField(c)
	if err != nil {
		return err
	}
	old, ok := call.ParseExtended(value)
	if !ok {
		return call.Errorf("hash value is not a float")
	}
	sum, err := call.AddExtended(old, increment)
	if err != nil {
		return err
	}
	if _, err := setFields(c, e, "hincrbyfloat", c.Arg(2), sum); err != nil {
		return err
	}
	c.LogAs([]byte("HSET"), c.Arg(1), c.Arg(2), sum)
	return c.Reply.Bulk(sum)
}

// HDEL key field [field ...]
func hdel(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	h, removed := hash.Of(e), 0
	for _, field := range c.Args[2:] {
		if h.Delete(field) {
			removed++
		}
	}
	if removed > 0 {
		c.Shrunk(e, db.EventHash, "hdel", h.Empty())
	}
	return c.Reply.Int(removed)
}

func replyField(c *call.Call, h hash.Hash, field []byte) error {
	if value, found := h.Get(field); found {
		return c.Reply.Bulk(value)
	}
	return c.Reply.Null()
}

// HGET key field
func hget(c *call.Call, h hash.Hash) error { return replyField(c, h, c.Arg(2)) }

// HMGET key field [field ...]
func hmget(c *call.Call, h hash.Hash) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		if err := replyField(c, h, field); err != nil {
			return err
		}
	}
	return nil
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

// HKEYS key
func hkeys(c *call.Call, h hash.Hash) error {
	c.Reply.Array(h.Len())
	for field := range h.All {
		c.Reply.Bulk(field)
	}
	return nil
}

// HVALS key
func hvals(c *call.Call, h hash.Hash) error {
	c.Reply.Array(h.Len())
	for _, value := range h.All {
		c.Reply.Bulk(value)
	}
	return nil
}

// HGETALL key
func hgetall(c *call.Call, h hash.Hash) error {
	c.Reply.Map(h.Len())
	for field, value := range h.All {
		c.Reply.Bulk(field)
		c.Reply.Bulk(value)
	}
	return nil
}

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
	h := hash.Of(e)
	n, err := o.Size(h.Len())
	switch {
	case err != nil:
		return err
	case !counted && n == 0:
		return c.Reply.Null()
	case o.WithValues && !c.Reply.RESP3:
		c.Reply.Array(2 * n)
	case counted:
		c.Reply.Array(n)
	}
	reply := func(field, value []byte) {
		if o.WithValues && c.Reply.RESP3 {
			c.Reply.Array(2)
		}
		c.Reply.Bulk(field)
		if o.WithValues {
			c.Reply.Bulk(value)
		}
	}
	if !o.Repeats || n == 0 {
		h.Sample(n, reply)
		return nil
	}
	for field, value := range h.Draws {
		reply(field, value)
		n--
		if n == 0 || c.Reply.Err() != nil {
			break
		}
	}
	return nil
}

// HSCAN key cursor [MATCH pattern] [COUNT count]
func hscan(c *call.Call) error {
	e, o, err := c.OpenScan(store.Hash)
	if err != nil {
		return err
	}
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = hash.Of(e).Scan(cursor, func(field, value []byte) {
			seen++
			if o.Matches(field) {
				c.Reply.Bulk(field)
				c.Reply.Bulk(value)
				written += 2
			}
		})
		return next, seen, written
	})
}
