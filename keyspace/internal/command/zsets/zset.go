package zsets

import (
	"iter"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

// Read returns the sorted set of the first key, which is empty if there is none.
func Read(c *call.Call) (zset.Set, error) {
	e, err := c.DB.Read(c.Arg(1), store.ZSet)
	return zset.Of(e), err
}

// shrankZSet ends a command that has removed members.
func shrankZSet(c *call.Call, e *store.Entry, event string) {
	c.Shrunk(e, db.EventZSet, event, zset.Of(e).Len() == 0)
}

// A Member is a name with its score.
type Member struct {
	Name  []byte
	Score float64
}

// RoomForMembers is inlined, so the two constant sizes are on its caller's stack, and only the one in use is cleared.
func RoomForMembers(n int) []Member {
	switch {
	case n <= 4:
		return make([]Member, 0, 4)
	case n <= 128:
		return make([]Member, 0, 128)
	}
	return make([]Member, 0, n)
}

// A scoreStyle is how a reply shows the scores of its members.
type scoreStyle uint8

const (
	noScores     scoreStyle = iota
	flatScores              // each after its member
	pairedScores            // each in an array with its member
)

// parseScoreStyle returns the style of most commands, which pair in RESP3 only.
func parseScoreStyle(c *call.Call, withScores bool) scoreStyle {
	switch {
	case !withScores:
		return noScores
	case c.Reply.RESP3:
		return pairedScores
	}
	return flatScores
}

// begin begins an array of n members.
func (style scoreStyle) begin(w *resp.Writer, n int) {
	if style == flatScores {
		n *= 2
	}
	w.Array(n)
}

func (style scoreStyle) write(w *resp.Writer, member []byte, score float64) {
	if style == pairedScores {
		w.Array(2)
	}
	w.Bulk(member)
	if style != noScores {
		w.Double(score)
	}
}

// AddOptions is the options of ZADD, some of which GEOADD has too.
type AddOptions struct{ nx, xx, gt, lt, ch, incr bool }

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
	members := RoomForMembers((len(c.Args) - first) / 2)
	for i := first; i < len(c.Args); i += 2 {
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
	if e != nil || !o.xx {
		e, err = c.Grow(c.Arg(1), e, store.ZSet, zset.Of(e).Growth(len(members), bytes, longest, limits))
		if err != nil {
			return err
		}
	}

	set, added, rescored, accepted := zset.Of(e), 0, 0, false
	var score float64
	for _, m := range members {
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

// Store ends a STORE form: it replaces the value of key by the members, or deletes it if there are none.
func Store(c *call.Call, key []byte, event string, members iter.Seq2[[]byte, float64]) error {
	draft := c.DB.Draft(store.ZSet)
	set, limits := zset.Of(draft), c.Limits.ZSet
	for member, score := range members {
		set.Add(member, score, limits)
	}
	return c.StoreResult(key, draft, set.Len(), db.EventZSet, event)
}

// ZREM key member [member ...]
func zrem(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.ZSet)
	if err != nil {
		return err
	}
	removed := 0
	for _, member := range c.Args[2:] {
		if zset.Of(e).Remove(member) {
			removed++
		}
	}
	if removed > 0 {
		shrankZSet(c, e, "zrem")
	}
	return c.Reply.Int(removed)
}

// ZCARD key
func zcard(c *call.Call) error {
	set, err := Read(c)
	if err != nil {
		return err
	}
	return c.Reply.Int(set.Len())
}

func replyScore(c *call.Call, score float64, found bool) error {
	if !found {
		return c.Reply.Null()
	}
	return c.Reply.Double(score)
}

// ZSCORE key member
func zscore(c *call.Call) error {
	set, err := Read(c)
	if err != nil {
		return err
	}
	score, found := set.Score(c.Arg(2))
	return replyScore(c, score, found)
}

// ZMSCORE key member [member ...]
func zmscore(c *call.Call) error {
	set, err := Read(c)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		score, found := set.Score(member)
		if err := replyScore(c, score, found); err != nil {
			return err
		}
	}
	return nil
}

// ZRANK key member, and ZREVRANK
func zrank(reverse bool) func(*call.Call) error {
	return func(c *call.Call) error {
		set, err := Read(c)
		if err != nil {
			return err
		}
		rank, found := set.Rank(c.Arg(2))
		switch {
		case !found:
			return c.Reply.Null()
		case reverse:
			return c.Reply.Int(set.Len() - 1 - rank)
		}
		return c.Reply.Int(rank)
	}
}

// ZSCAN key cursor [MATCH pattern] [COUNT count]
func zscan(c *call.Call) error {
	e, o, err := c.OpenScan(store.ZSet)
	if err != nil {
		return err
	}
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = zset.Of(e).Scan(cursor, func(member []byte, score float64) {
			seen++
			if o.Matches(member) {
				var digits [32]byte
				c.Reply.Bulk(member)
				c.Reply.Bulk(resp.AppendDouble(digits[:0], score))
				written += 2
			}
		})
		return next, seen, written
	})
}

// Conflict reports whether the options ask both for new members only and for old ones only.
func (o AddOptions) Conflict() bool { return o.nx && o.xx }
