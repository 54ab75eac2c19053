package keys

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
)

// EXPIRE key seconds [NX|XX|GT|LT], and the same in the other units
func expireIn(unit call.TimeUnit) func(*call.Call) error {
	return func(c *call.Call) error {
		when, err := parseExpireConditions(c)
		if err != nil {
			return err
		}
		n, err := c.Int(2)
		if err != nil {
			return err
		}
		deadline, err := c.Deadline(n, unit)
		if err != nil {
			return err
		}
		e, _ := c.DB.Write(c.Arg(1), db.Any)
		if e == nil || !when.allow(c.DB.Deadline(e), deadline) {
			return c.Reply.Int(0)
		}
		c.Reply.Int(1)
		return c.ApplyDeadline(e, deadline)
	}
}

type expireConditions struct{ nx, xx, gt, lt bool }

func parseExpireConditions(c *call.Call) (when expireConditions, err error) {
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
			return when, call.Errorf("Unsupported option %s", call.Clip(c.Arg(i), call.QuoteLimit))
		}
	}
	switch {
	case when.nx && (when.xx || when.gt || when.lt):
		err = call.Errorf("NX and XX, GT or LT options at the same time are not compatible")
	case when.gt && when.lt:
		err = call.Errorf("GT and LT options at the same time are not compatible")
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
func ttlIn(unit call.TimeUnit) func(*call.Call) error {
	return func(c *call.Call) error {
		e := c.DB.Peek(c.Arg(1))
		if e == nil {
			return c.Reply.Int(-2)
		}
		if !e.HasDeadline() {
			return c.Reply.Int(-1)
		}
		ms := max(0, c.DB.Deadline(e)-c.Clock.Now())
		if unit.Absolute {
			ms = c.Clock.ToUnix(c.DB.Deadline(e))
		}
		return c.Reply.Int64(ms/unit.Millis + ms%unit.Millis*2/unit.Millis)
	}
}

// PERSIST key
func persistKey(c *call.Call) error {
	e, _ := c.DB.Write(c.Arg(1), db.Any)
	return c.Reply.Flag(c.RemoveDeadline(e))
}
