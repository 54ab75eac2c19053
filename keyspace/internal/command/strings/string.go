package strings

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// setString is StoreString for the forms of SET, which log a new deadline as an absolute time.
func setString(c *call.Call, key, value []byte, deadline int64) error {
	err := c.StoreString(key, value, deadline, "set")
	if err == nil && deadline > 0 {
		c.DB.Notify(db.EventGeneric, "expire", key)
		logSet(c, key, value, deadline)
	}
	return err
}

// logSet logs the plainest SET that has the command's effect on a key.
func logSet(c *call.Call, key, value []byte, deadline int64) {
	switch {
	case !c.Logging():
	case deadline == db.NoDeadline:
		c.LogAs([]byte("SET"), key, value)
	case deadline == db.KeepDeadline:
		c.LogAs([]byte("SET"), key, value, []byte("KEEPTTL"))
	default:
		c.LogAs([]byte("SET"), key, value, []byte("PXAT"), call.Decimal(c.Clock.ToUnix(deadline)))
	}
}

// SET key value [NX|XX|IFEQ value|IFNE value|IFDEQ digest|IFDNE digest] [GET] [EX seconds|...|KEEPTTL]
func setCommand(c *call.Call) error {
	if len(c.Args) == 3 {
		c.Reply.OK()
		return setString(c, c.Arg(1), c.Arg(2), db.NoDeadline)
	}
	o, err := parseOptions(c, 3, takesKeepTTL|takesCondition)
	if err != nil {
		return err
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	allowed, err := checkOld(c, &o)
	switch {
	case err != nil || !allowed && o.get:
		return err
	case !allowed:
		return c.Reply.Null()
	case !o.get:
		c.Reply.OK()
	}
	err = setString(c, c.Arg(1), c.Arg(2), deadline)
	if err == nil && o.condition.test != noTest && deadline <= 0 {
		logSet(c, c.Arg(1), c.Arg(2), deadline)
	}
	return err
}

// checkOld reports whether a key's present value lets SET replace it, and with GET replies with that value.
func checkOld(c *call.Call, o *options) (allowed bool, err error) {
	var old *store.Entry
	switch {
	case o.get || o.condition.test != noTest:
		old, err = c.DB.Read(c.Arg(1), store.String)
	case o.nx || o.xx:
		old, err = c.DB.Write(c.Arg(1), db.Any)
	}
	allowed = o.allows(old)
	if err == nil && o.condition.test != noTest {
		allowed, err = o.condition.holds(c, old)
	}
	if err == nil && o.get {
		err = replyOldString(c, old)
	}
	return allowed, err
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
	if _, err := checkOld(c, &options{get: true}); err != nil {
		return err
	}
	return setString(c, c.Arg(1), c.Arg(2), db.NoDeadline)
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
	c.ExpectBytes(len(part))
	e, err := c.GrowString(e, c.Arg(1), int(offset)+len(part))
	if err != nil {
		return err
	}
	c.CopyInto(e, int(offset), part)
	c.DB.Changed(e, db.EventString, event)
	return c.Reply.Int(len(e.Bytes()))
}

func setKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	switch {
	case call.HasWord(args[3:], "get"):
		return append(found, call.KeyArg{At: 1, Use: call.RW | call.Access | call.Update})
	case hasCondition(args):
		return append(found, call.KeyArg{At: 1, Use: call.RW | call.Update})
	}
	return append(found, call.KeyArg{At: 1, Use: call.OW | call.Update})
}

func hasCondition(args resp.Command) bool {
	return slices.ContainsFunc(testNames[equal:], func(name string) bool { return call.HasWord(args[3:], name) })
}

func setOverwrites(args resp.Command) bool {
	return !call.HasWord(args[3:], "keepttl") && !call.HasWord(args[3:], "xx") && !hasCondition(args)
}
