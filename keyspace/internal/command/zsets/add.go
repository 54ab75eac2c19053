package zsets

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

// A Member is a name with its score.
type Member struct {
	Name  []byte
	Score float64
}

// RoomForFew returns room for n members, or nil if they are many. It is inlined, so the two constant sizes are on its
// caller's stack, and only the one in use is cleared.
func RoomForFew(n int) []Member {
	switch {
	case n <= 4:
		return make([]Member, 0, 4)
	case n <= 128:
		return make([]Member, 0, 128)
	}
	return nil
}

// AddOptions is the options of ZADD, some of which GEOADD has too.
type AddOptions struct{ nx, xx, gt, lt, ch, incr bool }

// Conflict reports whether the options ask both for new members only and for old ones only.
func (o AddOptions) Conflict() bool { return o.nx && o.xx }

// ParseAddOptions returns the options that follow the key, and the position of the argument after them.
func ParseAddOptions(c *call.Call, ofScores bool) (o AddOptions, next int) {
	for next = 2; ; next++ {
		switch {
		case c.Is(next, "nx"):
			o.nx = true
		case c.Is(next, "xx"):
			o.xx = true
		case c.Is(next, "ch"):
			o.ch = true
		case ofScores && c.Is(next, "gt"):
			o.gt = true
		case ofScores && c.Is(next, "lt"):
			o.lt = true
		case ofScores && c.Is(next, "incr"):
			o.incr = true
		default:
			return o, next
		}
	}
}

// ZADD key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]
func zadd(c *call.Call) error {
	o, first := ParseAddOptions(c, true)
	switch rest := len(c.Args) - first; {
	case rest == 0 || rest%2 != 0:
		return call.ErrSyntax
	case o.nx && o.xx:
		return call.Errorf("XX and NX options at the same time are not compatible")
	case o.gt && o.lt || o.nx && (o.gt || o.lt):
		return call.Errorf("GT, LT, and/or NX options at the same time are not compatible")
	case o.incr && rest > 2:
		return call.Errorf("INCR option supports a single increment-element pair")
	}
	n := (len(c.Args) - first) / 2
	c.Expect(n)
	members := RoomForFew(n)
	if members == nil {
		members = call.Room[Member](c, n)
	}
	for i := first; i < len(c.Args); i += 2 {
		c.Yield()
		score, err := c.Float(i)
		if err != nil {
			return err
		}
		members = append(members, Member{c.Arg(i + 1), score})
	}
	return Add(c, members, o)
}

// ZINCRBY key increment member
func zincrby(c *call.Call) error {
	increment, err := c.Float(2)
	if err != nil {
		return err
	}
	return Add(c, []Member{{c.Arg(3), increment}}, AddOptions{incr: true})
}

// Add adds members to the sorted set of the first key, and replies as ZADD does.
func Add(c *call.Call, members []Member, o AddOptions) error {
	e, err := c.DB.Write(c.Arg(1), store.ZSet)
	if err != nil {
		return err
	}
	limits, bytes, longest := c.Limits.ZSet, 0, 0
	for _, m := range members {
		bytes, longest = bytes+len(m.Name), max(longest, len(m.Name))
	}
	c.BeginChange(len(members))
	if e != nil || !o.xx {
		e, err = c.Grow(c.Arg(1), e, store.ZSet, zset.Of(e).Growth(len(members), bytes, longest, limits))
		if err != nil {
			return err
		}
	}

	set, added, rescored, accepted := zset.Of(e), 0, 0, false
	var score float64
	// Several members are the last arguments, each after its score or its coordinates.
	step := (len(c.Args) - 2) / len(members)
	names := c.Args[len(c.Args)-1-step*(len(members)-1):]
	for i, m := range members {
		c.SpendBytes(len(m.Name))
		c.LookAhead(names, i*step, step)
		old, found := set.Score(m.Name)
		score = m.Score
		if found && o.incr {
			score += old
		}
		switch {
		case found && o.nx || !found && o.xx:
			continue
		case !found:
			set.Add(m.Name, score, limits)
			added++
		case math.IsNaN(score):
			return call.Errorf("resulting score is not a number (NaN)")
		case o.gt && score <= old || o.lt && score >= old:
			continue
		case score != old:
			set.Rescore(m.Name, old, score)
			rescored++
		}
		accepted = true
	}
	if added+rescored > 0 {
		event := "zadd"
		if o.incr {
			event = "zincr"
		}
		c.DB.Changed(e, db.EventZSet, event)
	}
	switch {
	case o.incr:
		return replyScore(c, score, accepted)
	case o.ch:
		return c.Reply.Int(added + rescored)
	}
	return c.Reply.Int(added)
}
