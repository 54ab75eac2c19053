package strings

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// replyString replies with the string of an entry that may be nil.
func replyString(c *call.Call, e *store.Entry) error {
	if e == nil {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(e.Bytes())
}

// GET key
func get(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return replyString(c, e)
}

// setString is storeString for the forms of SET, which log a new deadline as an absolute time.
func setString(c *call.Call, key, value []byte, deadline int64) error {
	err := c.StoreString(key, value, deadline, "set")
	if err == nil && deadline > 0 {
		c.DB.Notify(db.EventGeneric, "expire", key)
		if c.Logging() {
			c.LogAs([]byte("SET"), key, value, []byte("PXAT"), call.Decimal(c.Clock.ToUnix(deadline)))
		}
	}
	return err
}

// stringOptions is the options of SET and GETEX.
type stringOptions struct {
	nx, xx, get bool
	noNewTTL    bool // KEEPTTL for SET, PERSIST for GETEX
	unit        call.TimeUnit
	timeAt      int // the argument that holds the time, or 0
}

func parseStringOptions(c *call.Call, from int, isSet bool) (o stringOptions, err error) {
	for i := from; i < len(c.Args); i++ {
		unit, timed := call.UnitNamed(c.Arg(i))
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
			return o, call.ErrSyntax
		}
	}
	return o, nil
}

// SET key value [NX|XX] [GET] [EX seconds|PX milliseconds|EXAT time|PXAT time|KEEPTTL]
func setCommand(c *call.Call) error {
	if len(c.Args) == 3 {
		c.Reply.OK()
		return setString(c, c.Arg(1), c.Arg(2), db.NoDeadline)
	}
	o, err := parseStringOptions(c, 3, true)
	if err != nil {
		return err
	}
	deadline := db.NoDeadline
	if o.noNewTTL {
		deadline = db.KeepDeadline
	} else if o.timeAt != 0 {
		deadline, err = c.FutureDeadline(o.timeAt, o.unit)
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
		if err := replyString(c, old); err != nil {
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
	return setString(c, c.Arg(1), c.Arg(2), deadline)
}

// SETNX key value
func setnx(c *call.Call) error {
	if old, _ := c.DB.Write(c.Arg(1), db.Any); old != nil {
		return c.Reply.Int(0)
	}
	c.Reply.Int(1)
	return setString(c, c.Arg(1), c.Arg(2), db.NoDeadline)
}

// SETEX key seconds value, PSETEX key milliseconds value
func setWithTTL(unit call.TimeUnit) func(*call.Call) error {
	return func(c *call.Call) error {
		deadline, err := c.FutureDeadline(2, unit)
		if err != nil {
			return err
		}
		c.Reply.OK()
		return setString(c, c.Arg(1), c.Arg(3), deadline)
	}
}

// GETSET key value
func getset(c *call.Call) error {
	if err := get(c); err != nil {
		return err
	}
	return setString(c, c.Arg(1), c.Arg(2), db.NoDeadline)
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
	o, err := parseStringOptions(c, 2, false)
	if err != nil {
		return err
	}
	if err := get(c); err != nil {
		return err
	}
	e, _ := c.DB.Write(c.Arg(1), db.Any)
	if e == nil || o.timeAt == 0 {
		if o.noNewTTL && c.RemoveDeadline(e) {
			c.LogAs([]byte("PERSIST"), c.Arg(1))
		}
		return nil
	}
	deadline, err := c.FutureDeadline(o.timeAt, o.unit)
	if err != nil {
		return err
	}
	return c.ApplyDeadline(e, deadline)
}

// MGET key [key ...]
func mget(c *call.Call) error {
	c.DB.PrefetchKeys(c.Args[1:], 1)
	c.Reply.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		e, _ := c.DB.Read(key, store.String) // a key of another type reads as absent
		if err := replyString(c, e); err != nil {
			return err
		}
	}
	return nil
}

// MSET key value [key value ...]
func mset(c *call.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	c.Reply.OK()
	return putStrings(c)
}

// MSETNX key value [key value ...]
func msetnx(c *call.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	for i := 1; i < len(c.Args); i += 2 {
		if old, _ := c.DB.Write(c.Arg(i), db.Any); old != nil {
			return c.Reply.Int(0)
		}
	}
	c.Reply.Int(1)
	return putStrings(c)
}

func putStrings(c *call.Call) error {
	c.DB.PrefetchKeys(c.Args[1:], 2)
	return c.DB.PutStrings(c.Args[1:], func(e *store.Entry) { c.DB.Changed(e, db.EventString, "set") })
}

// STRLEN key
func strlen(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return c.Reply.Int(call.StringLength(e))
}

// APPEND key value
func appendCommand(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	return writeString(c, e, int64(call.StringLength(e)), c.Arg(2), "append")
}

// SETRANGE key offset value
func setrange(c *call.Call) error {
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return call.Errorf("offset is out of range")
	}
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	if len(c.Arg(3)) == 0 {
		return c.Reply.Int(call.StringLength(e))
	}
	return writeString(c, e, offset, c.Arg(3), "setrange")
}

// writeString writes part at an offset of the first key's string, and replies with its length.
func writeString(c *call.Call, e *store.Entry, offset int64, part []byte, event string) error {
	if err := c.CheckLength(offset, len(part)); err != nil {
		return err
	}
	e, err := c.GrowString(e, c.Arg(1), int(offset)+len(part))
	if err != nil {
		return err
	}
	copy(e.Bytes()[offset:], part)
	c.DB.Changed(e, db.EventString, event)
	return c.Reply.Int(len(e.Bytes()))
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
	return c.Reply.Bulk(value[start : end+1])
}

func setKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	if call.HasWord(args[3:], "get") {
		return append(found, call.KeyArg{At: 1, Use: call.RW | call.Access | call.Update})
	}
	return append(found, call.KeyArg{At: 1, Use: call.OW | call.Update})
}

func setOverwrites(args resp.Command) bool {
	return !call.HasWord(args[3:], "keepttl") && !call.HasWord(args[3:], "xx")
}
