package zsets

import (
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

// A scoreStyle is how a reply shows the scores of its members.
type scoreStyle uint8

const (
	noScores     scoreStyle = iota
	flatScores              // each after its member
	pairedScores            // each in an array with its member
)

// styleOf returns the style of most commands, which pair in RESP3 only.
func styleOf(c *call.Call, withScores bool) scoreStyle {
	switch {
	case !withScores:
		return noScores
	case c.Reply.RESP3:
		return pairedScores
	}
	return flatScores
}

// begin begins an array of n members.
func (style scoreStyle) begin(c *call.Call, n int) error {
	if style == flatScores {
		n *= 2
	}
	return c.Reply.Array(n)
}

// write writes a member, and yields.
func (style scoreStyle) write(c *call.Call, member []byte, score float64) error {
	if style == pairedScores {
		c.Reply.Array(2)
	}
	if err := c.Bulk(member); err != nil || style == noScores {
		return err
	}
	return c.Reply.Double(score)
}

// ZREM key member [member ...]
func zrem(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.ZSet)
	if err != nil {
		return err
	}
	c.BeginChangeFor(c.Args[2:])
	removed := 0
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		if zset.Of(e).Remove(member) {
			removed++
		}
		c.Yield()
	}
	if removed > 0 {
		c.Shrunk(e, db.EventZSet, "zrem", zset.Of(e).Len() == 0)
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
	c.Stream()
	c.Reply.Array(len(c.Args) - 2)
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		c.Yield()
		score, found := set.Score(member)
		if err := replyScore(c, score, found); err != nil {
			return err
		}
	}
	return nil
}

// ZRANK key member [WITHSCORE], and ZREVRANK
func zrank(reverse bool) func(*call.Call) error {
	return func(c *call.Call) error {
		withScore := len(c.Args) == 4
		switch {
		case len(c.Args) > 4:
			return c.ErrArity()
		case withScore && !c.Is(3, "withscore"):
			return call.ErrSyntax
		}
		set, err := Read(c)
		if err != nil {
			return err
		}
		rank, found := set.Rank(c.Arg(2))
		if reverse {
			rank = set.Len() - 1 - rank
		}
		switch {
		case !found && withScore:
			return c.Reply.NullArray()
		case !found:
			return c.Reply.Null()
		case !withScore:
			return c.Reply.Int(rank)
		}
		score, _ := set.Score(c.Arg(2))
		c.Reply.Array(2)
		c.Reply.Int(rank)
		return c.Reply.Double(score)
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
