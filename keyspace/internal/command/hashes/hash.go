package hashes

import (
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/resp"
)

// setFields sets fields of the hash at the first key, whose entry is e or nil, and returns how many are new. Each gets
// the deadline, which may be hash.NoDeadline or hash.KeepDeadline.
func setFields(c *call.Call, e *store.Entry, event string, deadline int64, pairs ...[]byte) (added int, err error) {
	limits := c.Limits.Hash
	var growth int
	c.BeginChangeFor(pairs)
	if deadline > 0 {
		growth = hash.Of(e).GrowthWithDeadlines(limits, len(pairs)/2, pairs...)
	} else {
		growth = hash.Of(e).Growth(limits, pairs...)
	}
	e, err = c.Grow(c.Arg(1), e, store.Hash, growth)
	if err != nil {
		return 0, err
	}
	c.DB.ExpireFields(e, pairs, 2)
	for i := 0; i < len(pairs); i += 2 {
		c.LookAhead(c.Args[len(c.Args)-len(pairs):], i, 2)
		if hash.Of(e).SetWithDeadline(pairs[i], pairs[i+1], deadline, limits) {
			added++
		}
		c.SpendBytes(len(pairs[i+1]))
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
	return setFields(c, e, "hset", hash.NoDeadline, c.Args[2:]...)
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
	if _, found := c.DB.Hash(e).Get(c.Arg(2)); found {
		return c.Reply.Int(0)
	}
	if _, err := setFields(c, e, "hset", hash.NoDeadline, c.Args[2:]...); err != nil {
		return err
	}
	return c.Reply.Int(1)
}

// counterField returns the hash that a command is about to add to, and the value of its field: 0 if it has none.
func counterField(c *call.Call) (e *store.Entry, value []byte, err error) {
	e, err = c.DB.Write(c.Arg(1), store.Hash)
	value, found := c.DB.Hash(e).Get(c.Arg(2))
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
	sum := strconv.AppendInt(digits[:0], n, 10)
	if _, err := setFields(c, e, "hincrby", hash.KeepDeadline, c.Arg(2), sum); err != nil {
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
	if _, err := setFields(c, e, "hincrbyfloat", hash.KeepDeadline, c.Arg(2), sum); err != nil {
		return err
	}
	logSet(c, c.Arg(2), sum)
	return c.Reply.Bulk(sum)
}

// HDEL key field [field ...]
func hdel(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	c.BeginChangeFor(c.Args[2:])
	h, removed := c.DB.Hash(e), 0
	for i, field := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		if h.Delete(field) {
			removed++
		}
		c.Yield()
	}
	if removed > 0 {
		endRemoval(c, e, h)
	}
	return c.Reply.Int(removed)
}

// endRemoval ends a command that has deleted fields of h, which is the hash in e.
func endRemoval(c *call.Call, e *store.Entry, h hash.Hash) {
	empty := h.Empty()
	if empty && h.HasDue() { // in a replay those fields would keep the key alive
		c.LogAs([]byte("DEL"), c.Arg(1))
	}
	c.Shrunk(e, db.EventHash, "hdel", empty)
}
