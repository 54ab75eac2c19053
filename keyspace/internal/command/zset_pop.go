package command

import (
	"math"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

func zsetPopCommands() []Spec {
	const waits, several = Write | NoScript | Blocking | Fast, "numkeys key [key ...] <MIN|MAX> [COUNT count]"
	beforeTimeout := Keys{First: 1, Last: -2, Step: 1}
	return []Spec{
		{"zpopmin", -2, Write | Fast, firstKey, zpop(false), "key [count]", "Removes and returns the members with the lowest scores."},
		{"zpopmax", -2, Write | Fast, firstKey, zpop(true), "key [count]", "Removes and returns the members with the highest scores."},
		{"bzpopmin", -3, waits, beforeTimeout, bzpop(false), "key [key ...] timeout", "Pops the member with the lowest score, or waits for one."},
		{"bzpopmax", -3, waits, beforeTimeout, bzpop(true), "key [key ...] timeout", "Pops the member with the highest score, or waits for one."},
		{"zmpop", -4, Write, countedKeys(1, false), zmpop, several, "Pops members from the first sorted set that has any."},
		{"bzmpop", -5, Write | Blocking, countedKeys(2, false), bzmpop, "timeout " + several, "Pops members from the first sorted set that has any, or waits."},
		{"zrandmember", -2, ReadOnly, firstKey, zrandmember, "key [count [WITHSCORES]]", "Returns random members of a sorted set."},
	}
}

// A zsetPop is some members at one end of a sorted set.
type zsetPop struct {
	entry    *store.Entry
	first, n int
	command  string // that pops them without waiting; also the event
}

func popOf(e *store.Entry, highest bool, count int64) zsetPop {
	length := zset.Of(e).Len()
	n := int(min(count, int64(length)))
	if highest {
		return zsetPop{e, length - n, n, "zpopmax"}
	}
	return zsetPop{e, 0, n, "zpopmin"}
}

// remove removes the members, unless they did not fit in the reply.
func (p zsetPop) remove(c *Call) error {
	if p.n == 0 || c.Reply.Err() != nil {
		return c.Reply.Err()
	}
	if c.Logging() {
		c.LogAs([]byte(p.command), p.entry.Key(), decimal(int64(p.n)))
	}
	zset.Of(p.entry).RemoveRange(p.first, p.first+p.n)
	c.shrankZSet(p.entry, p.command)
	return nil
}

// ZPOPMIN|ZPOPMAX key [count]
func zpop(highest bool) func(*Call) error {
	return func(c *Call) (err error) {
		count, style := int64(1), flatScores
		if len(c.Args) > 3 {
			return errSyntax
		}
		if len(c.Args) == 3 {
			count, err = c.IntIn(2, 0, math.MaxInt64, errNotPositive)
			if err != nil {
				return err
			}
			style = c.scoreStyle(true)
		}
		e, err := c.DB.Write(c.Arg(1), store.ZSet)
		if err != nil {
			return err
		}
		pop := popOf(e, highest, count)
		c.replyRanks(zset.Of(e), pop.first, pop.n, highest, style)
		return pop.remove(c)
	}
}

// BZPOPMIN|BZPOPMAX key [key ...] timeout
func bzpop(highest bool) func(*Call) error {
	return func(c *Call) error {
		last := len(c.Args) - 1
		timeout, err := c.Timeout(last)
		if err != nil {
			return err
		}
		key, e, err := c.firstOf(c.Args[1:last], store.ZSet)
		if err != nil {
			return err
		}
		if e == nil {
			return c.Block(Wait{Keys: c.Args[1:last], Type: store.ZSet, Timeout: timeout})
		}
		pop := popOf(e, highest, 1)
		member, score := zset.Of(e).At(pop.first)
		c.Reply.Array(3)
		c.Reply.Bulk(key)
		flatScores.write(c.Reply, member, score)
		return pop.remove(c)
	}
}

// ZMPOP numkeys key [key ...] MIN|MAX [COUNT count]
func zmpop(c *Call) error {
	keys, highest, count, err := c.multiPop(1, "min", "max")
	if err != nil {
		return err
	}
	if found, err := c.popFirstZSet(keys, highest, count); found || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

// BZMPOP timeout numkeys key [key ...] MIN|MAX [COUNT count]
func bzmpop(c *Call) error {
	keys, highest, count, err := c.multiPop(2, "min", "max")
	if err != nil {
		return err
	}
	timeout, err := c.Timeout(1)
	if err != nil {
		return err
	}
	if found, err := c.popFirstZSet(keys, highest, count); found || err != nil {
		return err
	}
	return c.Block(Wait{Keys: keys, Type: store.ZSet, Timeout: timeout})
}

func (c *Call) popFirstZSet(keys [][]byte, highest bool, count int64) (found bool, err error) {
	key, e, err := c.firstOf(keys, store.ZSet)
	if e == nil {
		return false, err
	}
	pop := popOf(e, highest, count)
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	c.replyRanks(zset.Of(e), pop.first, pop.n, highest, pairedScores)
	return true, pop.remove(c)
}

// ZRANDMEMBER key [count [WITHSCORES]]
func zrandmember(c *Call) (err error) {
	counted, o := len(c.Args) > 2, sampling{count: 1, repeats: true}
	if counted {
		o, err = c.sampleOptions("withscores")
		if err != nil {
			return err
		}
	}
	set, err := c.readZSet()
	if err != nil {
		return err
	}
	n, err := o.size(set.Len())
	style := c.scoreStyle(o.withValues)
	switch {
	case err != nil:
		return err
	case counted:
		style.begin(c.Reply, n)
	case n == 0:
		return c.Reply.Null()
	}
	for member, score := range set.Sample(n, o.repeats) {
		style.write(c.Reply, member, score)
		if c.Reply.Err() != nil {
			break
		}
	}
	return nil
}
