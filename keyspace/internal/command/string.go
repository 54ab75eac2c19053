package command

import (
	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

func stringCommands() []Spec {
	const adds = Write | DenyOOM
	pairs := Keys{First: 1, Last: -1, Step: 2}
	return []Spec{
		{"get", 2, ReadOnly | Fast, firstKey, get, "key", "Returns a string."},
		{"set", -3, adds, firstKey, setCommand,
			"key value [NX|XX] [GET] [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL]", "Sets a key to a string."},
		{"setnx", 3, adds | Fast, firstKey, setnx, "key value", "Sets a key that does not exist."},
		{"setex", 4, adds, firstKey, setWithTTL(inSeconds), "key seconds value", "Sets a key and its time to live."},
		{"psetex", 4, adds, firstKey, setWithTTL(inMillis), "key milliseconds value", "Sets a key and its time to live."},
		{"getset", 3, adds | Fast, firstKey, getset, "key value", "Sets a key and returns its old string."},
		{"getdel", 2, Write | Fast, firstKey, getdel, "key", "Returns a string and deletes its key."},
		{"getex", -2, Write | Fast, firstKey, getex,
			"key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST]", "Returns a string and changes its time to live."},
		{"mget", -2, ReadOnly | Fast, allKeys, mget, "key [key ...]", "Returns several strings."},
		{"mset", -3, adds, pairs, mset, "key value [key value ...]", "Sets several keys."},
		{"msetnx", -3, adds, pairs, msetnx, "key value [key value ...]", "Sets several keys if none of them exists."},
		{"strlen", 2, ReadOnly | Fast, firstKey, strlen, "key", "Returns the length of a string."},
		{"append", 3, adds | Fast, firstKey, appendCommand, "key value", "Appends to a string."},
		{"setrange", 4, adds, firstKey, setrange, "key offset value", "Overwrites part of a string."},
		{"getrange", 4, ReadOnly, firstKey, getrange, "key start end", "Returns part of a string."},
		{"substr", 4, ReadOnly, firstKey, getrange, "key start end", "Returns part of a string."},
	}
}

// replyString replies with the string of an entry that may be nil.
func (c *Call) replyString(e *store.Entry) error {
	if e == nil {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(e.Bytes())
}

// GET key
func get(c *Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return c.replyString(e)
}

// storeString sets a key to a string, with a deadline, db.NoDeadline or db.KeepDeadline.
func (c *Call) storeString(key, value []byte, deadline int64, event string) error {
	e, err := c.DB.Put(key, store.String, len(value), deadline)
	if err != nil {
		return err
	}
	copy(e.Bytes(), value)
	c.DB.Changed(e, config.EventString, event)
	return nil
}

// setString is storeString for the forms of SET, which log a new deadline as an absolute time.
func (c *Call) setString(key, value []byte, deadline int64) error {
	err := c.storeString(key, value, deadline, "set")
	if err == nil && deadline > 0 {
		c.DB.Notify(config.EventGeneric, "expire", key)
		if c.Logging() {
			c.LogAs([]byte("SET"), key, value, []byte("PXAT"), decimal(c.Server.Clock.ToUnix(deadline)))
		}
	}
	return err
}

// growString makes a key's string at least n bytes long, padded with zeros, and creates the key if needed.
// e is what the write gate gave for it.
func (c *Call) growString(e *store.Entry, key []byte, n int) (*store.Entry, error) {
	if e == nil {
		e, err := c.DB.Put(key, store.String, n, db.NoDeadline)
		if err == nil {
			clear(e.Bytes())
		}
		return e, err
	}
	old := len(e.Bytes())
	if err := c.DB.Reserve(e.Growth(n)); err != nil {
		return nil, err
	}
	clear(e.Resize(max(old, n))[old:])
	return e, nil
}

// stringOptions is the options of SET and GETEX.
type stringOptions struct {
	nx, xx, get bool
	noNewTTL    bool // KEEPTTL for SET, PERSIST for GETEX
	unit        timeUnit
	timeAt      int // the argument that holds the time, or 0
}

func (c *Call) stringOptions(from int, isSet bool) (o stringOptions, err error) {
	for i := from; i < len(c.Args); i++ {
		unit, timed := unitNamed(c.Arg(i))
		switch {
		case timed && !o.noNewTTL && (o.timeAt == 0 || unit == o.unit) && i+1 < len(c.Args):
			i++
			o.unit, o.timeAt = unit, i
		case isSet && c.Is(i, "nx") && !o.xx:
			o.nx = true
		case isSet && c.Is(i, "xx") && !o.nx:
			o.xx = true
		case isSet && c.Is(i, "get"):
			o.get = true
		case o.timeAt == 0 && (isSet && c.Is(i, "keepttl") || !isSet && c.Is(i, "persist")):
			o.noNewTTL = true
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

// SET key value [NX|XX] [GET] [EX seconds|PX milliseconds|EXAT time|PXAT time|KEEPTTL]
func setCommand(c *Call) error {
	if len(c.Args) == 3 {
		c.Reply.OK()
		return c.setString(c.Arg(1), c.Arg(2), db.NoDeadline)
	}
	o, err := c.stringOptions(3, true)
	if err != nil {
		return err
	}
	deadline := db.NoDeadline
	if o.noNewTTL {
		deadline = db.KeepDeadline
	} else if o.timeAt != 0 {
		deadline, err = c.futureDeadline(o.timeAt, o.unit)
		if err != nil {
			return err
		}
	}
	var old *store.Entry
	if o.get {
		old, err = c.DB.Read(c.Arg(1), store.String)
		if err != nil {
			return err
		}
		if err := c.replyString(old); err != nil {
			return err
		}
	} else if o.nx || o.xx {
		old, _ = c.DB.Write(c.Arg(1), db.Any)
	}
	refused := o.nx && old != nil || o.xx && old == nil
	switch {
	case refused && o.get:
		return nil
	case refused:
		return c.Reply.Null()
	case !o.get:
		c.Reply.OK()
	}
	return c.setString(c.Arg(1), c.Arg(2), deadline)
}

// SETNX key value
func setnx(c *Call) error {
	if old, _ := c.DB.Write(c.Arg(1), db.Any); old != nil {
		return c.Reply.Int(0)
	}
	c.Reply.Int(1)
	return c.setString(c.Arg(1), c.Arg(2), db.NoDeadline)
}

// SETEX key seconds value, PSETEX key milliseconds value
func setWithTTL(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		deadline, err := c.futureDeadline(2, unit)
		if err != nil {
			return err
		}
		c.Reply.OK()
		return c.setString(c.Arg(1), c.Arg(3), deadline)
	}
}

// GETSET key value
func getset(c *Call) error {
	if err := get(c); err != nil {
		return err
	}
	return c.setString(c.Arg(1), c.Arg(2), db.NoDeadline)
}

// GETDEL key
func getdel(c *Call) error {
	if err := get(c); err != nil {
		return err
	}
	c.DB.Delete(c.Arg(1))
	return nil
}

// GETEX key [EX seconds|PX milliseconds|EXAT time|PXAT time|PERSIST]
func getex(c *Call) error {
	o, err := c.stringOptions(2, false)
	if err != nil {
		return err
	}
	if err := get(c); err != nil {
		return err
	}
	e, _ := c.DB.Write(c.Arg(1), store.String)
	if e == nil || o.timeAt == 0 {
		if o.noNewTTL && c.removeDeadline(e) {
			c.LogAs([]byte("PERSIST"), c.Arg(1))
		}
		return nil
	}
	deadline, err := c.futureDeadline(o.timeAt, o.unit)
	if err != nil {
		return err
	}
	return c.applyDeadline(e, deadline)
}

// MGET key [key ...]
func mget(c *Call) error {
	c.DB.PrefetchKeys(c.Args[1:], 1)
	c.Reply.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		e, _ := c.DB.Read(key, store.String) // a key of another type reads as absent
		if err := c.replyString(e); err != nil {
			return err
		}
	}
	return nil
}

// MSET key value [key value ...]
func mset(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	c.Reply.OK()
	return c.putStrings()
}

// MSETNX key value [key value ...]
func msetnx(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	for i := 1; i < len(c.Args); i += 2 {
		if old, _ := c.DB.Write(c.Arg(i), db.Any); old != nil {
			return c.Reply.Int(0)
		}
	}
	c.Reply.Int(1)
	return c.putStrings()
}

func (c *Call) putStrings() error {
	c.DB.PrefetchKeys(c.Args[1:], 2)
	return c.DB.PutStrings(c.Args[1:], func(e *store.Entry) { c.DB.Changed(e, config.EventString, "set") })
}

// STRLEN key
func strlen(c *Call) error {
	value, _, err := c.DB.String(c.Arg(1))
	if err != nil {
		return err
	}
	return c.Reply.Int(len(value))
}

func stringLength(e *store.Entry) int {
	if e == nil {
		return 0
	}
	return len(e.Bytes())
}

// APPEND key value
func appendCommand(c *Call) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return c.writeString(e, int64(stringLength(e)), c.Arg(2), "append")
}

// SETRANGE key offset value
func setrange(c *Call) error {
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return errorf("offset is out of range")
	}
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	if len(c.Arg(3)) == 0 {
		return c.Reply.Int(stringLength(e))
	}
	return c.writeString(e, offset, c.Arg(3), "setrange")
}

// writeString writes part at an offset of the first key's string, and replies with its length.
func (c *Call) writeString(e *store.Entry, offset int64, part []byte, event string) error {
	if err := c.checkLength(offset, len(part)); err != nil {
		return err
	}
	e, err := c.growString(e, c.Arg(1), int(offset)+len(part))
	if err != nil {
		return err
	}
	copy(e.Bytes()[offset:], part)
	c.DB.Changed(e, config.EventString, event)
	return c.Reply.Int(len(e.Bytes()))
}

// GETRANGE key start end
func getrange(c *Call) error {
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
	start, end, ok := stringRange(start, end, int64(len(value)))
	if !ok {
		return c.Reply.Bulk(nil)
	}
	return c.Reply.Bulk(value[start : end+1])
}

// stringRange resolves an inclusive range over length bytes or bits. Unlike in a list, an end that lies
// before the string still takes in its first.
func stringRange(start, end, length int64) (first, last int64, ok bool) {
	if start < 0 && end < start {
		return 0, 0, false
	}
	if start < 0 {
		start = max(0, start+length)
	}
	if end < 0 {
		end = max(0, end+length)
	}
	end = min(end, length-1)
	return start, end, start <= end
}
