package command

import (
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

func expiryCommands() []Spec {
	const when = " [NX|XX|GT|LT]"
	return []Spec{
		{"expire", -3, Write | Fast, firstKey, expireIn(inSeconds), "key seconds" + when, "Sets a key's time to live."},
		{"pexpire", -3, Write | Fast, firstKey, expireIn(inMillis), "key milliseconds" + when, "Sets a key's time to live."},
		{"expireat", -3, Write | Fast, firstKey, expireIn(atSeconds), "key unix-time-seconds" + when, "Sets when a key expires."},
		{"pexpireat", -3, Write | Fast, firstKey, expireIn(atMillis), "key unix-time-milliseconds" + when, "Sets when a key expires."},
		{"ttl", 2, ReadOnly | Fast, firstKey, ttlIn(inSeconds), "key", "Returns a key's time to live in seconds."},
		{"pttl", 2, ReadOnly | Fast, firstKey, ttlIn(inMillis), "key", "Returns a key's time to live in milliseconds."},
		{"expiretime", 2, ReadOnly | Fast, firstKey, ttlIn(atSeconds), "key", "Returns when a key expires, in Unix seconds."},
		{"pexpiretime", 2, ReadOnly | Fast, firstKey, ttlIn(atMillis), "key", "Returns when a key expires, in Unix milliseconds."},
		{"persist", 2, Write | Fast, firstKey, persistKey, "key", "Removes a key's time to live."},
	}
}

// A timeUnit is one of the four ways to give a deadline.
type timeUnit struct {
	millis   int64
	absolute bool
}

var (
	inSeconds = timeUnit{1000, false}
	inMillis  = timeUnit{1, false}
	atSeconds = timeUnit{1000, true}
	atMillis  = timeUnit{1, true}
)

func unitNamed(option []byte) (timeUnit, bool) {
	switch {
	case isWord(option, "ex"):
		return inSeconds, true
	case isWord(option, "px"):
		return inMillis, true
	case isWord(option, "exat"):
		return atSeconds, true
	}
	return atMillis, isWord(option, "pxat")
}

func (c *Call) errExpireTime() error {
	return errorf("invalid expire time in '%s' command", c.command.Name)
}

// deadline converts n units to a deadline, which may have passed.
func (c *Call) deadline(n int64, unit timeUnit) (int64, error) {
	clock := c.Server.Clock
	if unit.millis > 1 && (n > math.MaxInt64/1000 || n < math.MinInt64/1000) {
		return 0, c.errExpireTime()
	}
	n *= unit.millis
	if unit.absolute {
		return clock.FromUnix(n), nil
	}
	if n > math.MaxInt64-clock.Now() {
		return 0, c.errExpireTime()
	}
	return max(1, clock.Now()+n), nil
}

// futureDeadline parses argument i as a time that must be positive, as SET wants it.
func (c *Call) futureDeadline(i int, unit timeUnit) (int64, error) {
	n, err := c.Int(i)
	if err != nil {
		return 0, err
	}
	if n <= 0 {
		return 0, c.errExpireTime()
	}
	return c.deadline(n, unit)
}

// hasPassed reports whether a key that is given this deadline is to be deleted instead.
func (c *Call) hasPassed(deadline int64) bool {
	return deadline <= c.Server.Clock.Now() && !c.Server.Data.KeepDue
}

// applyDeadline gives the first key, whose entry is e, a deadline, or deletes it if that has passed.
func (c *Call) applyDeadline(e *store.Entry, deadline int64) error {
	if c.hasPassed(deadline) {
		c.DB.Delete(c.Arg(1))
		c.LogAs([]byte("DEL"), c.Arg(1))
		return nil
	}
	if err := c.DB.SetDeadline(e, deadline); err != nil {
		return err
	}
	c.DB.Changed(e, config.EventGeneric, "expire")
	if c.Logging() {
		c.LogAs([]byte("PEXPIREAT"), c.Arg(1), decimal(c.Server.Clock.ToUnix(deadline)))
	}
	return nil
}

// EXPIRE key seconds [NX|XX|GT|LT], and the same in the other units
func expireIn(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		when, err := c.expireConditions()
		if err != nil {
			return err
		}
		n, err := c.Int(2)
		if err != nil {
			return err
		}
		deadline, err := c.deadline(n, unit)
		if err != nil {
			return err
		}
		e, _ := c.DB.Write(c.Arg(1), db.Any)
		if e == nil || !when.allow(c.DB.Deadline(e), deadline) {
			return c.Reply.Int(0)
		}
		c.Reply.Int(1)
		return c.applyDeadline(e, deadline)
	}
}

type expireConditions struct{ nx, xx, gt, lt bool }

func (c *Call) expireConditions() (when expireConditions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nx"):
			when.nx = true
		case c.Is(i, "xx"):
			when.xx = true
		case c.Is(i, "gt"):
			when.gt = true
		case c.Is(i, "lt"):
			when.lt = true
		default:
			return when, errorf("Unsupported option %s", clip(c.Arg(i), quoteLimit))
		}
	}
	switch {
	case when.nx && (when.xx || when.gt || when.lt):
		err = errorf("NX and XX, GT or LT options at the same time are not compatible")
	case when.gt && when.lt:
		err = errorf("GT and LT options at the same time are not compatible")
	}
	return when, err
}

// allow takes a key without a deadline to live for ever.
func (when expireConditions) allow(old, deadline int64) bool {
	if old == db.NoDeadline {
		return !when.xx && !when.gt
	}
	return !when.nx && (!when.gt || deadline > old) && (!when.lt || deadline < old)
}

// TTL key, and the same in the other units
func ttlIn(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		e := c.DB.Peek(c.Arg(1))
		if e == nil {
			return c.Reply.Int(-2)
		}
		if !e.HasDeadline() {
			return c.Reply.Int(-1)
		}
		ms := max(0, c.DB.Deadline(e)-c.Server.Clock.Now())
		if unit.absolute {
			ms = c.Server.Clock.ToUnix(c.DB.Deadline(e))
		}
		return c.Reply.Int64(ms/unit.millis + ms%unit.millis*2/unit.millis)
	}
}

// PERSIST key
func persistKey(c *Call) error {
	e, _ := c.DB.Write(c.Arg(1), db.Any)
	return c.Reply.Flag(c.removeDeadline(e))
}

// removeDeadline reports whether e, which may be nil, had one.
func (c *Call) removeDeadline(e *store.Entry) bool {
	if e == nil || !e.HasDeadline() {
		return false
	}
	c.DB.ClearDeadline(e)
	c.DB.Changed(e, config.EventGeneric, "persist")
	return true
}
