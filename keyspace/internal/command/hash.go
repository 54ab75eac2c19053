package command

import (
	"strconv"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/resp"
)

func hashCommands() []Spec {
	const (
		adds  = Write | DenyOOM | Fast
		pairs = "key field value [field value ...]"
	)
	return []Spec{
		{"hset", -4, adds, keyAndMember, hset, pairs, "Sets fields of a hash."},
		{"hmset", -4, adds, keyAndMember, hmset, pairs, "Sets fields of a hash."},
		{"hsetnx", 4, adds, keyAndMember, hsetnx, "key field value", "Sets a field that does not exist."},
		{"hincrby", 4, adds, keyAndMember, hincrby, "key field increment", "Adds to the integer in a field."},
		{"hincrbyfloat", 4, adds, keyAndMember, hincrbyfloat, "key field increment", "Adds to the floating-point number in a field."},
		{"hdel", -3, Write | Fast, keyAndMember, hdel, "key field [field ...]", "Removes fields from a hash."},
		{"hget", 3, ReadOnly | Fast, keyAndMember, readsHash(hget), "key field", "Returns the value of a field."},
		{"hmget", -3, ReadOnly | Fast, keyAndMember, readsHash(hmget), "key field [field ...]", "Returns the values of several fields."},
		{"hexists", 3, ReadOnly | Fast, keyAndMember, readsHash(hexists), "key field", "Tells whether a field exists."},
		{"hstrlen", 3, ReadOnly | Fast, keyAndMember, readsHash(hstrlen), "key field", "Returns the length of a field's value."},
		{"hlen", 2, ReadOnly | Fast, firstKey, readsHash(hlen), "key", "Returns the number of fields in a hash."},
		{"hkeys", 2, ReadOnly, firstKey, readsHash(hkeys), "key", "Returns the fields of a hash."},
		{"hvals", 2, ReadOnly, firstKey, readsHash(hvals), "key", "Returns the values of a hash."},
		{"hgetall", 2, ReadOnly, firstKey, readsHash(hgetall), "key", "Returns the fields and values of a hash."},
		{"hrandfield", -2, ReadOnly, firstKey, hrandfield, "key [count [WITHVALUES]]", "Returns random fields of a hash."},
		{"hscan", -3, ReadOnly, firstKey, hscan, "key cursor [MATCH pattern] [COUNT count]", "Walks a hash in steps."},
	}
}

// readsHash gives a handler the hash at its first key, which is empty if there is none.
func readsHash(run func(*Call, hash.Hash) error) func(*Call) error {
	return func(c *Call) error {
		e, err := c.DB.Read(c.Arg(1), store.Hash)
		if err != nil {
			return err
		}
		return run(c, hash.Of(e))
	}
}

// setFields sets fields of the hash at the first key, whose entry is e or nil, and returns how many are new.
func (c *Call) setFields(e *store.Entry, event string, pairs ...[]byte) (added int, err error) {
	limits := hash.Limits{Fields: c.Server.Config.HashMaxListpackEntries, Bytes: c.Server.Config.HashMaxListpackValue}
	e, err = c.grow(c.Arg(1), e, store.Hash, hash.Of(e).Growth(limits, pairs...))
	if err != nil {
		return 0, err
	}
	for i := 0; i < len(pairs); i += 2 {
		if hash.Of(e).Set(pairs[i], pairs[i+1], limits) {
			added++
		}
	}
	c.DB.Changed(e, config.EventHash, event)
	return added, nil
}

func (c *Call) setFieldArgs() (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, c.ErrArity()
	}
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return 0, err
	}
	return c.setFields(e, "hset", c.Args[2:]...)
}

// HSET key field value [field value ...]
func hset(c *Call) error {
	added, err := c.setFieldArgs()
	if err != nil {
		return err
	}
	return c.Reply.Int(added)
}

// HMSET key field value [field value ...]
func hmset(c *Call) error {
	if _, err := c.setFieldArgs(); err != nil {
		return err
	}
	return c.Reply.OK()
}

// HSETNX key field value
func hsetnx(c *Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	if _, found := hash.Of(e).Get(c.Arg(2)); found {
		return c.Reply.Int(0)
	}
	if _, err := c.setFields(e, "hset", c.Args[2:]...); err != nil {
		return err
	}
	return c.Reply.Int(1)
}

// counterField returns the hash that a command is about to add to, and the value of its field: 0 if it has none.
func (c *Call) counterField() (e *store.Entry, value []byte, err error) {
	e, err = c.DB.Write(c.Arg(1), store.Hash)
	value, found := hash.Of(e).Get(c.Arg(2))
	if !found {
		value = []byte("0")
	}
	return e, value, err
}

// HINCRBY key field increment
func hincrby(c *Call) error {
	increment, err := c.Int(3)
	if err != nil {
		return err
	}
	e, value, err := c.counterField()
	if err != nil {
		return err
	}
	n, ok := resp.ParseInt(value)
	if !ok {
		return errorf("hash value is not an integer")
	}
	n, err = addIntegers(n, increment)
	if err != nil {
		return err
	}
	var digits [20]byte
	if _, err := c.setFields(e, "hincrby", c.Arg(2), strconv.AppendInt(digits[:0], n, 10)); err != nil {
		return err
	}
	return c.Reply.Int64(n)
}

// HINCRBYFLOAT key field increment
func hincrbyfloat(c *Call) error {
	increment, ok := parseExtended(c.Arg(3))
	if !ok {
		return errNotFloat
	}
	if increment.IsInf() {
		return errorf("value is NaN or Infinity")
	}
	e, value, err := c.counterField()
	if err != nil {
		return err
	}
	old, ok := parseExtended(value)
	if !ok {
		return errorf("hash value is not a float")
	}
	sum, err := addExtended(old, increment)
	if err != nil {
		return err
	}
	if _, err := c.setFields(e, "hincrbyfloat", c.Arg(2), sum); err != nil {
		return err
	}
	c.LogAs([]byte("HSET"), c.Arg(1), c.Arg(2), sum)
	return c.Reply.Bulk(sum)
}

// HDEL key field [field ...]
func hdel(c *Call) error {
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
		c.shrunk(e, config.EventHash, "hdel", h.Empty())
	}
	return c.Reply.Int(removed)
}

func (c *Call) replyField(h hash.Hash, field []byte) error {
	if value, found := h.Get(field); found {
		return c.Reply.Bulk(value)
	}
	return c.Reply.Null()
}

// HGET key field
func hget(c *Call, h hash.Hash) error { return c.replyField(h, c.Arg(2)) }

// HMGET key field [field ...]
func hmget(c *Call, h hash.Hash) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		if err := c.replyField(h, field); err != nil {
			return err
		}
	}
	return nil
}

// HEXISTS key field
func hexists(c *Call, h hash.Hash) error {
	_, found := h.Get(c.Arg(2))
	return c.Reply.Flag(found)
}

// HSTRLEN key field
func hstrlen(c *Call, h hash.Hash) error {
	value, _ := h.Get(c.Arg(2))
	return c.Reply.Int(len(value))
}

// HLEN key
func hlen(c *Call, h hash.Hash) error { return c.Reply.Int(h.Len()) }

// HKEYS key
func hkeys(c *Call, h hash.Hash) error {
	c.Reply.Array(h.Len())
	for field := range h.All {
		c.Reply.Bulk(field)
	}
	return nil
}

// HVALS key
func hvals(c *Call, h hash.Hash) error {
	c.Reply.Array(h.Len())
	for _, value := range h.All {
		c.Reply.Bulk(value)
	}
	return nil
}

// HGETALL key
func hgetall(c *Call, h hash.Hash) error {
	c.Reply.Map(h.Len())
	for field, value := range h.All {
		c.Reply.Bulk(field)
		c.Reply.Bulk(value)
	}
	return nil
}

// HRANDFIELD key [count [WITHVALUES]]
func hrandfield(c *Call) (err error) {
	counted, o := len(c.Args) > 2, sampling{count: 1, repeats: true}
	if counted {
		o, err = c.sampleOptions("withvalues")
		if err != nil {
			return err
		}
	}
	e, err := c.DB.Read(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	h := hash.Of(e)
	n, err := o.size(h.Len())
	switch {
	case err != nil:
		return err
	case !counted && n == 0:
		return c.Reply.Null()
	case o.withValues && !c.Reply.RESP3:
		c.Reply.Array(2 * n)
	case counted:
		c.Reply.Array(n)
	}
	reply := func(field, value []byte) {
		if o.withValues && c.Reply.RESP3 {
			c.Reply.Array(2)
		}
		c.Reply.Bulk(field)
		if o.withValues {
			c.Reply.Bulk(value)
		}
	}
	if !o.repeats || n == 0 {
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
func hscan(c *Call) error {
	e, o, err := c.openScan(store.Hash)
	if err != nil {
		return err
	}
	return c.replyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = hash.Of(e).Scan(cursor, func(field, value []byte) {
			seen++
			if o.matches(field) {
				c.Reply.Bulk(field)
				c.Reply.Bulk(value)
				written += 2
			}
		})
		return next, seen, written
	})
}
