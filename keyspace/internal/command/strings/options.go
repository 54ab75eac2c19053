package strings

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

// An optionSet says which options a command takes, besides a time.
type optionSet uint8

const (
	takesPersist   optionSet = 1 << iota
	takesKeepTTL             // and NX and XX
	takesCondition           // and GET
)

// options are the options of SET, MSETEX and GETEX.
type options struct {
	nx, xx, get      bool
	keepTTL, persist bool
	unit             call.TimeUnit
	timeAt           int // the argument that holds the time, or 0
	condition        condition
}

func parseOptions(c *call.Call, from int, takes optionSet) (o options, err error) {
	sets, hasCondition := takes&takesKeepTTL != 0, false
	for i := from; i < len(c.Args); i++ {
		unit, timed := call.UnitNamed(c.Arg(i))
		hasValue := i+1 < len(c.Args)
		switch {
		case timed && hasValue && !o.keepTTL && !o.persist && (o.timeAt == 0 || unit == o.unit):
			i++
			o.unit, o.timeAt = unit, i
		case sets && c.Is(i, "nx") && !o.xx && !hasCondition:
			o.nx = true
		case sets && c.Is(i, "xx") && !o.nx && !hasCondition:
			o.xx = true
		case sets && c.Is(i, "keepttl") && o.timeAt == 0:
			o.keepTTL = true
		case takes&takesPersist != 0 && c.Is(i, "persist") && o.timeAt == 0:
			o.persist = true
		case takes&takesCondition != 0 && c.Is(i, "get"):
			o.get = true
		case takes&takesCondition != 0 && hasValue && !o.nx && !o.xx:
			next, ok := parseCondition(c, i)
			if !ok || hasCondition && next.test != o.condition.test {
				return o, call.ErrSyntax
			}
			o.condition, hasCondition = next, true
			i++
		default:
			return o, call.ErrSyntax
		}
	}
	return o, nil
}

// deadline returns the deadline that the options give a key that is set.
func (o *options) deadline(c *call.Call) (int64, error) {
	switch {
	case o.keepTTL:
		return db.KeepDeadline, nil
	case o.timeAt != 0:
		return c.FutureDeadline(o.timeAt, o.unit)
	}
	return db.NoDeadline, nil
}

// allows reports whether NX or XX lets a key be set.
func (o *options) allows(old *store.Entry) bool {
	if old == nil {
		return !o.xx
	}
	return !o.nx
}
