package call

import (
	"math"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

// A TimeUnit is one of the four ways to give a deadline.
type TimeUnit struct {
	Millis   int64
	Absolute bool
}

var (
	InSeconds = TimeUnit{1000, false}
	InMillis  = TimeUnit{1, false}
	AtSeconds = TimeUnit{1000, true}
	AtMillis  = TimeUnit{1, true}
)

// TimeSyntax is the choice of units in a Spec's Syntax.
const TimeSyntax = "EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds"

// UnitNamed returns the unit of the option EX, PX, EXAT or PXAT.
func UnitNamed(option []byte) (TimeUnit, bool) {
	switch {
	case IsWord(option, "ex"):
		return InSeconds, true
	case IsWord(option, "px"):
		return InMillis, true
	case IsWord(option, "exat"):
		return AtSeconds, true
	}
	return AtMillis, IsWord(option, "pxat")
}

func (c *Call) ErrExpireTime() error {
	return Errorf("invalid expire time in '%s' command", c.Spec.Name)
}

// Deadline converts n units to a deadline, which may have passed.
func (c *Call) Deadline(n int64, unit TimeUnit) (int64, error) {
	clock := c.Clock
	if unit.Millis > 1 && (n > math.MaxInt64/1000 || n < math.MinInt64/1000) {
		return 0, c.ErrExpireTime()
	}
	n *= unit.Millis
	if unit.Absolute {
		return clock.FromUnix(n), nil
	}
	if n > math.MaxInt64-clock.Now() {
		return 0, c.ErrExpireTime()
	}
	return max(1, clock.Now()+n), nil
}

// FutureDeadline parses argument i as a time that must be positive, as SET wants it.
func (c *Call) FutureDeadline(i int, unit TimeUnit) (int64, error) {
	n, err := c.Int(i)
	if err != nil {
		return 0, err
	}
	if n <= 0 {
		return 0, c.ErrExpireTime()
	}
	return c.Deadline(n, unit)
}

// HasPassed reports whether a key that is given this deadline is to be deleted instead.
func (c *Call) HasPassed(deadline int64) bool {
	return deadline <= c.Clock.Now() && !c.DB.Data().KeepDue
}

// ApplyDeadline gives the first key, whose entry is e, a deadline, or deletes it if that has passed.
func (c *Call) ApplyDeadline(e *store.Entry, deadline int64) error {
	if c.HasPassed(deadline) {
		c.DB.Delete(c.Arg(1))
		c.LogAs([]byte("DEL"), c.Arg(1))
		return nil
	}
	if err := c.DB.SetDeadline(e, deadline); err != nil {
		return err
	}
	c.DB.Changed(e, db.EventGeneric, "expire")
	if c.Logging() {
		c.LogAs([]byte("PEXPIREAT"), c.Arg(1), Decimal(c.Clock.ToUnix(deadline)))
	}
	return nil
}

// RemoveDeadline reports whether e, which may be nil, had one.
func (c *Call) RemoveDeadline(e *store.Entry) bool {
	if e == nil || !e.HasDeadline() {
		return false
	}
	c.DB.ClearDeadline(e)
	c.DB.Changed(e, db.EventGeneric, "persist")
	return true
}

// UnixMillis returns the time of day.
func (c *Call) UnixMillis() int64 { return c.Clock.ToUnix(c.Clock.Now()) }

// ExpireConditions are the options NX, XX, GT and LT of the commands that set a deadline.
type ExpireConditions struct{ NX, XX, GT, LT bool }

// Add notes an option, and reports whether it is one of the four.
func (when *ExpireConditions) Add(option []byte) bool {
	switch {
	case IsWord(option, "nx"):
		when.NX = true
	case IsWord(option, "xx"):
		when.XX = true
	case IsWord(option, "gt"):
		when.GT = true
	case IsWord(option, "lt"):
		when.LT = true
	default:
		return false
	}
	return true
}

// Allow reports whether a deadline may replace an old one. What has none counts as living for ever.
func (when ExpireConditions) Allow(old, deadline int64) bool {
	if old == db.NoDeadline {
		return !when.XX && !when.GT
	}
	return !when.NX && (!when.GT || deadline > old) && (!when.LT || deadline < old)
}
