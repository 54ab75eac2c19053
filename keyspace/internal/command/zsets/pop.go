package zsets

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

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
func (p zsetPop) remove(c *call.Call) error {
	if p.n == 0 || c.Reply.Err() != nil {
		return c.Reply.Err()
	}
	if c.Logging() {
		c.LogAs([]byte(p.command), p.entry.Key(), call.Decimal(int64(p.n)))
	}
	zset.Of(p.entry).RemoveRange(p.first, p.first+p.n)
	shrankZSet(c, p.entry, p.command)
	return nil
}

// ZPOPMIN|ZPOPMAX key [count]
func zpop(highest bool) func(*call.Call) error {
	return func(c *call.Call) (err error) {
		count, style := int64(1), flatScores
		if len(c.Args) > 3 {
			return call.ErrSyntax
		}
		if len(c.Args) == 3 {
			count, err = c.IntIn(2, 0, math.MaxInt64, call.ErrNotPositive)
			if err != nil {
				return err
			}
			style = parseScoreStyle(c, true)
		}
		e, err := c.DB.Write(c.Arg(1), store.ZSet)
		if err != nil {
			return err
		}
		pop := popOf(e, highest, count)
		replyRanks(c, zset.Of(e), pop.first, pop.n, highest, style)
		return pop.remove(c)
	}
}

// BZPOPMIN|BZPOPMAX key [key ...] timeout
func bzpop(highest bool) func(*call.Call) error {
	return func(c *call.Call) error {
		last := len(c.Args) - 1
		timeout, err := c.Timeout(last)
		if err != nil {
			return err
		}
		key, e, err := c.FirstOf(c.Args[1:last], store.ZSet)
		if err != nil {
			return err
		}
		if e == nil {
			return c.Block(call.Wait{Keys: c.Args[1:last], Type: store.ZSet, Timeout: timeout})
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
func zmpop(c *call.Call) error {
	keys, highest, count, err := c.MultiPop(1, "min", "max")
	if err != nil {
		return err
	}
	if found, err := popFirstZSet(c, keys, highest, count); found || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

// BZMPOP timeout numkeys key [key ...] MIN|MAX [COUNT count]
func bzmpop(c *call.Call) error {
	keys, highest, count, err := c.MultiPop(2, "min", "max")
	if err != nil {
		return err
	}
	timeout, err := c.Timeout(1)
	if err != nil {
		return err
	}
	if found, err := popFirstZSet(c, keys, highest, count); found || err != nil {
		return err
	}
	return c.Block(call.Wait{Keys: keys, Type: store.ZSet, Timeout: timeout})
}

func popFirstZSet(c *call.Call, keys [][]byte, highest bool, count int64) (found bool, err error) {
	key, e, err := c.FirstOf(keys, store.ZSet)
	if e == nil {
		return false, err
	}
	pop := popOf(e, highest, count)
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	replyRanks(c, zset.Of(e), pop.first, pop.n, highest, pairedScores)
	return true, pop.remove(c)
}

// ZRANDMEMBER key [count [WITHSCORES]]
func zrandmember(c *call.Call) (err error) {
	counted, o := len(c.Args) > 2, call.Sampling{Count: 1, Repeats: true}
	if counted {
		o, err = c.SampleOptions("withscores")
		if err != nil {
			return err
		}
	}
	set, err := Read(c)
	if err != nil {
		return err
	}
	n, err := o.Size(set.Len())
	style := parseScoreStyle(c, o.WithValues)
	switch {
	case err != nil:
		return err
	case counted:
		style.begin(c.Reply, n)
	case n == 0:
		return c.Reply.Null()
	}
	for member, score := range set.Sample(n, o.Repeats) {
		style.write(c.Reply, member, score)
		if c.Reply.Err() != nil {
			break
		}
	}
	return nil
}
