package zsets

import (
	"bytes"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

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

func parseZsetBound(c *call.Call, i int, kind rangeKind) (b zsetBound, err error) {
	text, exclusive := bytes.CutPrefix(c.Arg(i), []byte("("))
	b.exclusive = exclusive
	switch {
	case kind == byRank:
		b.rank, err = c.Int(i)
	case kind == byScore:
		// Unlike a score, a bound may be empty, begin with spaces or overflow.
		var ok bool
		b.score, ok = call.ParseFloat(bytes.TrimLeft(text, " "))
		if !ok && len(text) > 0 && !math.IsInf(b.score, 0) {
			err = call.Errorf("min or max is not a float")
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
		err = call.Errorf("min or max not valid string range item")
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

// parseZsetRange parses the two bounds from argument i on.
func parseZsetRange(c *call.Call, i int, r zsetRange) (_ zsetRange, err error) {
	r.low, err = parseZsetBound(c, i, r.kind)
	if err == nil {
		r.high, err = parseZsetBound(c, i+1, r.kind)
	}
	if r.reverse && r.kind != byRank {
		r.low, r.high = r.high, r.low
	}
	return r, err
}

// zrangeArgs parses the bounds from argument i on and the options after them. In the general form, options give
// the kind and the direction.
func zrangeArgs(c *call.Call, i int, r zsetRange, general, stores bool) (_ zsetRange, err error) {
	r.limit = -1
	for at := i + 2; at < len(c.Args); at++ {
		switch {
		case c.Is(at, "withscores") && !stores:
			r.withScores = true
		case c.Is(at, "limit") && at+2 < len(c.Args):
			r.offset, r.limit, err = c.TwoInts(at + 1)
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
			return r, call.ErrSyntax
		}
	}
	switch {
	case r.kind == byRank && r.limit != -1:
		return r, call.Errorf("syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case r.kind == byMember && r.withScores:
		return r, call.Errorf("syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return parseZsetRange(c, i, r)
}

// ranks returns the lowest rank that the range selects, and how many members.
func (r *zsetRange) ranks(set zset.Set) (first, n int) {
	var skipped int
	if r.kind == byRank {
		skipped, n = call.IndexRange(r.low.rank, r.high.rank, set.Len())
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

// replyRanks replies with n members, the lowest of which has rank first. The command must not fail afterwards.
func replyRanks(c *call.Call, set zset.Set, first, n int, reverse bool, style scoreStyle) error {
	c.Expect(n)
	c.Stream()
	if reverse {
		first += n - 1
	}
	cursor := set.From(first, reverse)
	err := style.begin(c, n)
	for ; n > 0 && err == nil; n-- {
		member, score := cursor.Next()
		err = style.write(c, member, score)
	}
	return err
}

// removeRanks ends a command that removes n members, the lowest of which has rank first.
func removeRanks(c *call.Call, e *store.Entry, first, n int, event string) {
	all := n == zset.Of(e).Len()
	if !all { // otherwise the key goes, and is freed in slices
		c.BeginChange(n)
		zset.Of(e).RemoveRangeInSteps(first, first+n, c.Yield)
	}
	c.Shrunk(e, db.EventZSet, event, all)
}

func replyZRange(c *call.Call, r zsetRange, general bool) error {
	r, err := zrangeArgs(c, 2, r, general, false)
	if err != nil {
		return err
	}
	set, err := Read(c)
	if err != nil {
		return err
	}
	first, n := r.ranks(set)
	return replyRanks(c, set, first, n, r.reverse, styleOf(c, r.withScores))
}

// ZRANGE key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]
func zrange(c *call.Call) error { return replyZRange(c, zsetRange{}, true) }

// ZRANGEBYSCORE key min max [WITHSCORES] [LIMIT offset count], and the other forms that ZRANGE replaces
func zrangeBy(kind rangeKind, reverse bool) func(*call.Call) error {
	return func(c *call.Call) error { return replyZRange(c, zsetRange{kind: kind, reverse: reverse}, false) }
}

// ZRANGESTORE destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]
func zrangestore(c *call.Call) error {
	r, err := zrangeArgs(c, 3, zsetRange{}, true, true)
	if err != nil {
		return err
	}
	source, err := c.DB.Read(c.Arg(2), store.ZSet)
	if err != nil {
		return err
	}
	first, n := r.ranks(zset.Of(source))
	c.Expect(n)
	if err := CheckRoom(c, source, n); err != nil {
		return err
	}
	result := NewResult(c)
	if err := walkRanks(c, zset.Of(source), first, n, []*store.Entry{result.draft}, result.Add); err != nil {
		return err
	}
	return result.Store(c.Arg(1), "zrangestore")
}

// ZCOUNT key min max, and ZLEXCOUNT
func zcountBy(kind rangeKind) func(*call.Call) error {
	return func(c *call.Call) error {
		r, err := parseZsetRange(c, 2, zsetRange{kind: kind, limit: -1})
		if err != nil {
			return err
		}
		set, err := Read(c)
		if err != nil {
			return err
		}
		_, n := r.ranks(set)
		return c.Reply.Int(n)
	}
}

// ZREMRANGEBYSCORE key min max, and the forms by rank and by member
func zremrangeBy(kind rangeKind, event string) func(*call.Call) error {
	return func(c *call.Call) error {
		r, err := parseZsetRange(c, 2, zsetRange{kind: kind, limit: -1})
		if err != nil {
			return err
		}
		e, err := c.DB.Write(c.Arg(1), store.ZSet)
		if err != nil {
			return err
		}
		first, n := r.ranks(zset.Of(e))
		if n > 0 {
			removeRanks(c, e, first, n, event)
		}
		return c.Reply.Int(n)
	}
}
