package command

import (
	"iter"
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

func zsetCommands() []Spec {
	const adds, reads = Write | DenyOOM | Fast, ReadOnly | Fast
	return []Spec{
		{"zadd", -4, adds, keyScoreAndMember, zadd, "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]", "Adds members to a sorted set, or changes their scores."},
		{"zincrby", 4, adds, keyScoreAndMember, zincrby, "key increment member", "Adds to a member's score."},
		{"zrem", -3, Write | Fast, keyAndMember, zrem, "key member [member ...]", "Removes members from a sorted set."},
		{"zcard", 2, reads, firstKey, zcard, "key", "Returns the number of members of a sorted set."},
		{"zscore", 3, reads, keyAndMember, zscore, "key member", "Returns a member's score."},
		{"zmscore", -3, reads, keyAndMember, zmscore, "key member [member ...]", "Returns the scores of several members."},
		{"zrank", 3, reads, keyAndMember, zrank(false), "key member", "Returns a member's position, from the lowest score."},
		{"zrevrank", 3, reads, keyAndMember, zrank(true), "key member", "Returns a member's position, from the highest score."},
		{"zscan", -3, ReadOnly, firstKey, zscan, "key cursor [MATCH pattern] [COUNT count]", "Walks a sorted set in steps."},
	}
}

func (c *Call) zsetLimits() zset.Limits {
	return zset.Limits{Members: c.Server.Config.ZSetMaxListpackEntries, MemberBytes: c.Server.Config.ZSetMaxListpackValue}
}

// readZSet returns the sorted set of the first key, which is empty if there is none.
func (c *Call) readZSet() (zset.Set, error) {
	e, err := c.DB.Read(c.Arg(1), store.ZSet)
	return zset.Of(e), err
}

// shrankZSet ends a command that has removed members.
func (c *Call) shrankZSet(e *store.Entry, event string) {
	c.shrunk(e, config.EventZSet, event, zset.Of(e).Len() == 0)
}

type scoredMember struct {
	member []byte
	score  float64
}

// roomForMembers is inlined, so the two constant sizes are on its caller's stack, and only the one in use is cleared.
func roomForMembers(n int) []scoredMember {
	switch {
	case n <= 4:
		return make([]scoredMember, 0, 4)
	case n <= 128:
		return make([]scoredMember, 0, 128)
	}
	return make([]scoredMember, 0, n)
}

// A scoreStyle is how a reply shows the scores of its members.
type scoreStyle uint8

const (
	noScores     scoreStyle = iota
	flatScores              // each after its member
	pairedScores            // each in an array with its member
)

// scoreStyle returns the style of most commands, which pair in RESP3 only.
func (c *Call) scoreStyle(withScores bool) scoreStyle {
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

// zaddOptions is the options of ZADD, some of which GEOADD has too.
type zaddOptions struct{ nx, xx, gt, lt, ch, incr bool }

// zaddOptions returns the options that follow the key, and the position of the argument after them.
func (c *Call) zaddOptions(ofScores bool) (o zaddOptions, next int) {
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
func zadd(c *Call) error {
	o, first := c.zaddOptions(true)
	switch rest := len(c.Args) - first; {
	case rest == 0 || rest%2 != 0:
		return errSyntax
	case o.nx && o.xx:
		return errorf("XX and NX options at the same time are not compatible")
	case o.gt && o.lt || o.nx && (o.gt || o.lt):
		return errorf("GT, LT, and/or NX options at the same time are not compatible")
	case o.incr && rest > 2:
		return errorf("INCR option supports a single increment-element pair")
	}
	members := roomForMembers((len(c.Args) - first) / 2)
	for i := first; i < len(c.Args); i += 2 {
		score, err := c.Float(i)
		if err != nil {
			return err
		}
		members = append(members, scoredMember{c.Arg(i + 1), score})
	}
	return c.addScored(members, o)
}

// ZINCRBY key increment member
func zincrby(c *Call) error {
	increment, err := c.Float(2)
	if err != nil {
		return err
	}
	return c.addScored([]scoredMember{{c.Arg(3), increment}}, zaddOptions{incr: true})
}

// addScored adds members to the sorted set of the first key, and replies as ZADD does.
func (c *Call) addScored(members []scoredMember, o zaddOptions) error {
	e, err := c.DB.Write(c.Arg(1), store.ZSet)
	if err != nil {
		return err
	}
	limits, bytes, longest := c.zsetLimits(), 0, 0
	for _, m := range members {
		bytes, longest = bytes+len(m.member), max(longest, len(m.member))
	}
	if e != nil || !o.xx {
		e, err = c.grow(c.Arg(1), e, store.ZSet, zset.Of(e).Growth(len(members), bytes, longest, limits))
		if err != nil {
			return err
		}
	}

	set, added, rescored, accepted := zset.Of(e), 0, 0, false
	var score float64
	for _, m := range members {
		old, found := set.Score(m.member)
		score = m.score
		if found && o.incr {
			score += old
		}
		switch {
		case found && o.nx || !found && o.xx:
			continue
		case !found:
			set.Add(m.member, score, limits)
			added++
		case math.IsNaN(score):
			return errorf("resulting score is not a number (NaN)")
		case o.gt && score <= old || o.lt && score >= old:
			continue
		case score != old:
			set.Rescore(m.member, old, score)
			rescored++
		}
		accepted = true
	}
	if added+rescored > 0 {
		event := "zadd"
		if o.incr {
			event = "zincr"
		}
		c.DB.Changed(e, config.EventZSet, event)
	}
	switch {
	case o.incr:
		return c.replyScore(score, accepted)
	case o.ch:
		return c.Reply.Int(added + rescored)
	}
	return c.Reply.Int(added)
}

// storeScored ends a STORE form: it replaces the value of key by the members, or deletes it if there are none.
func (c *Call) storeScored(key []byte, event string, members iter.Seq2[[]byte, float64]) error {
	draft := c.DB.Draft(store.ZSet)
	set, limits := zset.Of(draft), c.zsetLimits()
	for member, score := range members {
		set.Add(member, score, limits)
	}
	return c.storeResult(key, draft, set.Len(), config.EventZSet, event)
}

// ZREM key member [member ...]
func zrem(c *Call) error {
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
		c.shrankZSet(e, "zrem")
	}
	return c.Reply.Int(removed)
}

// ZCARD key
func zcard(c *Call) error {
	set, err := c.readZSet()
	if err != nil {
		return err
	}
	return c.Reply.Int(set.Len())
}

func (c *Call) replyScore(score float64, found bool) error {
	if !found {
		return c.Reply.Null()
	}
	return c.Reply.Double(score)
}

// ZSCORE key member
func zscore(c *Call) error {
	set, err := c.readZSet()
	if err != nil {
		return err
	}
	return c.replyScore(set.Score(c.Arg(2)))
}

// ZMSCORE key member [member ...]
func zmscore(c *Call) error {
	set, err := c.readZSet()
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if err := c.replyScore(set.Score(member)); err != nil {
			return err
		}
	}
	return nil
}

// ZRANK key member, and ZREVRANK
func zrank(reverse bool) func(*Call) error {
	return func(c *Call) error {
		set, err := c.readZSet()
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
func zscan(c *Call) error {
	e, o, err := c.openScan(store.ZSet)
	if err != nil {
		return err
	}
	return c.replyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = zset.Of(e).Scan(cursor, func(member []byte, score float64) {
			seen++
			if o.matches(member) {
				var digits [32]byte
				c.Reply.Bulk(member)
				c.Reply.Bulk(resp.AppendDouble(digits[:0], score))
				written += 2
			}
		})
		return next, seen, written
	})
}
