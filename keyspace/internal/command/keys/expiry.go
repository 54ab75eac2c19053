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
		if e == nil || !when.Allow(c.DB.Deadline(e), deadline) {
			return c.Reply.Int(0)
		}
		c.Reply.Int(1)
		return c.ApplyDeadline(e, deadline)
	}
}

func parseExpireConditions(c *call.Call) (when call.ExpireConditions, err error) {
	for _, option := range c.Args[3:] {
		if !when.Add(option) {
			return when, call.Errorf("Unsupported option %s", call.Clip(option, call.QuoteLimit))
		}
	}
	switch {
	case when.NX && (when.XX || when.GT || when.LT):
		err = call.Errorf("NX and XX, GT or LT options at the same time are not compatible")
	case when.GT && when.LT:
		err = call.Errorf("GT and LT options at the same time are not compatible")
	}
	return when, err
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
