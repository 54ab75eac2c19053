package command

import (
	"bytes"
	"math"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

func zsetRangeCommands() []Spec {
	const limit = " [LIMIT offset count]"
	const general = "start stop [BYSCORE|BYLEX] [REV]" + limit
	return []Spec{
		{"zrange", -4, ReadOnly, firstKey, zrange, "key " + general + " [WITHSCORES]", "Returns a range of a sorted set."},
		{"zrangestore", -5, Write | DenyOOM, twoKeys, zrangestore, "destination source " + general, "Stores a range of a sorted set."},
		{"zrevrange", -4, ReadOnly, firstKey, zrangeBy(byRank, true), "key start stop [WITHSCORES]", "Returns a range of positions, from the highest score."},
		{"zrangebyscore", -4, ReadOnly, firstKey, zrangeBy(byScore, false), "key min max [WITHSCORES]" + limit, "Returns a range of scores."},
		{"zrevrangebyscore", -4, ReadOnly, firstKey, zrangeBy(byScore, true), "key max min [WITHSCORES]" + limit, "Returns a range of scores, downwards."},
		{"zrangebylex", -4, ReadOnly, firstKey, zrangeBy(byMember, false), "key min max" + limit, "Returns a range of members that have one score."},
		{"zrevrangebylex", -4, ReadOnly, firstKey, zrangeBy(byMember, true), "key max min" + limit, "Returns a range of members that have one score, downwards."},
		{"zcount", 4, ReadOnly | Fast, firstKey, zcountBy(byScore), "key min max", "Counts the members in a range of scores."},
		{"zlexcount", 4, ReadOnly | Fast, firstKey, zcountBy(byMember), "key min max", "Counts a range of members that have one score."},
		{"zremrangebyrank", 4, Write, firstKey, zremrangeBy(byRank, "zremrangebyrank"), "key start stop", "Removes a range of positions."},
		{"zremrangebyscore", 4, Write, firstKey, zremrangeBy(byScore, "zremrangebyscore"), "key min max", "Removes a range of scores."},
		{"zremrangebylex", 4, Write, firstKey, zremrangeBy(byMember, "zremrangebylex"), "key min max", "Removes a range of members that have one score."},
	}
}

// A rangeKind says what the bounds of a range are.
type rangeKind uint8

const (
	byRank rangeKind = iota
	byScore
	byMember
)

// A zsetBound is one end of a range.
type zsetBound struct {
	rank      int64
	score     float64 // by member: infinite for - and +
	member    []byte
	exclusive bool
}

func (c *Call) zsetBound(i int, kind rangeKind) (b zsetBound, err error) {
	text, exclusive := bytes.CutPrefix(c.Arg(i), []byte("("))
	b.exclusive = exclusive
	switch {
	case kind == byRank:
		b.rank, err = c.Int(i)
	case kind == byScore:
		// Unlike a score, a bound may be empty, begin with spaces or overflow.
		var ok bool
		b.score, ok = parseFloat(bytes.TrimLeft(text, " "))
		if !ok && len(text) > 0 && !math.IsInf(b.score, 0) {
			err = errorf("min or max is not a float")
		}
	case exclusive:
		b.member = text
	case string(text) == "-":
		b.score = math.Inf(-1)
	case string(text) == "+":
		b.score = math.Inf(1)
	case len(text) > 0 && text[0] == '[':
		b.member = text[1:]
	default:
		err = errorf("min or max not valid string range item")
	}
	return b, err
}

// countBelow returns how many members lie before a bound by score or by member, or with orEqual, not after it.
func (b zsetBound) countBelow(set zset.Set, kind rangeKind, orEqual bool) int {
	switch {
	case kind == byScore:
		return set.CountBelowScore(b.score, orEqual)
	case b.score < 0:
		return 0
	case b.score > 0:
		return set.Len()
	}
	return set.CountBelowMember(b.member, orEqual)
}

// A zsetRange selects members of a sorted set.
type zsetRange struct {
	kind          rangeKind
	low, high     zsetBound
	reverse       bool
	offset, limit int64 // a negative limit is none
	withScores    bool
}

// zsetRange parses the two bounds from argument i on.
func (c *Call) zsetRange(i int, r zsetRange) (_ zsetRange, err error) {
	r.low, err = c.zsetBound(i, r.kind)
	if err == nil {
		r.high, err = c.zsetBound(i+1, r.kind)
	}
	if r.reverse && r.kind != byRank {
		r.low, r.high = r.high, r.low
	}
	return r, err
}

// zrangeArgs parses the bounds from argument i on and the options after them. In the general form, options give
// the kind and the direction.
func (c *Call) zrangeArgs(i int, r zsetRange, general, stores bool) (_ zsetRange, err error) {
	r.limit = -1
	for at := i + 2; at < len(c.Args); at++ {
		switch {
		case c.Is(at, "withscores") && !stores:
			r.withScores = true
		case c.Is(at, "limit") && at+2 < len(c.Args):
			r.offset, r.limit, err = c.twoInts(at + 1)
			if err != nil {
				return r, err
			}
			at += 2
		case general && !r.reverse && c.Is(at, "rev"):
			r.reverse = true
		case general && r.kind == byRank && c.Is(at, "byscore"):
			r.kind = byScore
		case general && r.kind == byRank && c.Is(at, "bylex"):
			r.kind = byMember
		default:
			return r, errSyntax
		}
	}
	switch {
	case r.kind == byRank && r.limit != -1:
		return r, errorf("syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case r.kind == byMember && r.withScores:
		return r, errorf("syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return c.zsetRange(i, r)
}

// ranks returns the lowest rank that the range selects, and how many members.
func (r *zsetRange) ranks(set zset.Set) (first, n int) {
	var skipped int
	if r.kind == byRank {
		skipped, n = indexRange(r.low.rank, r.high.rank, set.Len())
		if r.reverse {
			return set.Len() - skipped - n, n
		}
		return skipped, n
	}
	first = r.low.countBelow(set, r.kind, r.low.exclusive)
	end := r.high.countBelow(set, r.kind, !r.high.exclusive)
	if r.offset < 0 || r.offset >= int64(end-first) {
		return 0, 0
	}
	skipped = int(r.offset)
	n = end - first - skipped
	if r.limit >= 0 {
		n = min(n, int(r.limit))
	}
	if r.reverse {
		return end - skipped - n, n
	}
	return first + skipped, n
}

// replyRanks replies with n members, the lowest of which has rank first.
func (c *Call) replyRanks(set zset.Set, first, n int, reverse bool, style scoreStyle) {
	if reverse {
		first += n - 1
	}
	cursor := set.From(first, reverse)
	for style.begin(c.Reply, n); n > 0 && c.Reply.Err() == nil; n-- {
		member, score := cursor.Next()
		style.write(c.Reply, member, score)
	}
}

func (c *Call) replyZRange(r zsetRange, general bool) error {
	r, err := c.zrangeArgs(2, r, general, false)
	if err != nil {
		return err
	}
	set, err := c.readZSet()
	if err != nil {
		return err
	}
	first, n := r.ranks(set)
	c.replyRanks(set, first, n, r.reverse, c.scoreStyle(r.withScores))
	return nil
}

// ZRANGE key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]
func zrange(c *Call) error { return c.replyZRange(zsetRange{}, true) }

// ZRANGEBYSCORE key min max [WITHSCORES] [LIMIT offset count], and the other forms that ZRANGE replaces
func zrangeBy(kind rangeKind, reverse bool) func(*Call) error {
	return func(c *Call) error { return c.replyZRange(zsetRange{kind: kind, reverse: reverse}, false) }
}

// ZRANGESTORE destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]
func zrangestore(c *Call) error {
	r, err := c.zrangeArgs(3, zsetRange{}, true, true)
	if err != nil {
		return err
	}
	source, err := c.DB.Read(c.Arg(2), store.ZSet)
	if err != nil {
		return err
	}
	first, n := r.ranks(zset.Of(source))
	return c.storeScored(c.Arg(1), "zrangestore", func(yield func([]byte, float64) bool) {
		cursor := zset.Of(source).From(first, false)
		for range n {
			if !yield(cursor.Next()) {
				return
			}
		}
	})
}

// ZCOUNT key min max, and ZLEXCOUNT
func zcountBy(kind rangeKind) func(*Call) error {
	return func(c *Call) error {
		r, err := c.zsetRange(2, zsetRange{kind: kind, limit: -1})
		if err != nil {
			return err
		}
		set, err := c.readZSet()
		if err != nil {
			return err
		}
		_, n := r.ranks(set)
		return c.Reply.Int(n)
	}
}

// ZREMRANGEBYSCORE key min max, and the forms by rank and by member
func zremrangeBy(kind rangeKind, event string) func(*Call) error {
	return func(c *Call) error {
		r, err := c.zsetRange(2, zsetRange{kind: kind, limit: -1})
		if err != nil {
			return err
		}
		e, err := c.DB.Write(c.Arg(1), store.ZSet)
		if err != nil {
			return err
		}
		first, n := r.ranks(zset.Of(e))
		if n > 0 {
			zset.Of(e).RemoveRange(first, first+n)
			c.shrankZSet(e, event)
		}
		return c.Reply.Int(n)
	}
}
