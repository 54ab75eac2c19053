package zsets

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/zset"
)

// A zsetPop is some members at one end of a sorted set.
type zsetPop struct {
	key      []byte
	entry    *store.Entry
	first, n int
	command  string // that pops them without waiting; also the event
}

func popOf(key []byte, e *store.Entry, highest bool, count int64) zsetPop {
	length := zset.Of(e).Len()
	n := int(min(count, int64(length)))
	if highest {
		return zsetPop{key, e, length - n, n, "zpopmax"}
	}
	return zsetPop{key, e, 0, n, "zpopmin"}
}

// remove removes the members, once they are in the reply.
func (p zsetPop) remove(c *call.Call) error {
	if p.n == 0 {
		return nil
	}
	removeRanks(c, p.entry, p.first, p.n, p.command)
	if c.Logging() {
		c.LogAs([]byte(p.command), p.key, call.Decimal(int64(p.n)))
	}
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
			style = styleOf(c, true)
		}
		e, err := c.DB.Write(c.Arg(1), store.ZSet)
		if err != nil {
			return err
		}
		pop := popOf(c.Arg(1), e, highest, count)
		if err := replyRanks(c, zset.Of(e), pop.first, pop.n, highest, style); err != nil {
			return err
		}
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
		pop := popOf(key, e, highest, 1)
		member, score := zset.Of(e).At(pop.first)
		c.Reply.Array(3)
		c.Reply.Bulk(key)
		if err := flatScores.write(c, member, score); err != nil {
			return err
		}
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
	pop := popOf(key, e, highest, count)
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	if err := replyRanks(c, zset.Of(e), pop.first, pop.n, highest, pairedScores); err != nil {
		return true, err
	}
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
	if err != nil {
		return err
	}
	c.Expect(n)
	if err := c.DB.ReserveHeap(set.SampleScratch(n, o.Repeats)); err != nil {
		return err
	}
	c.Stream()
	style := styleOf(c, o.WithValues)
	switch {
	case counted:
		err = style.begin(c, n)
	case n == 0:
		return c.Reply.Null()
	}
	for member, score := range set.Sample(n, o.Repeats) {
		err = style.write(c, member, score)
		if err != nil {
			break
		}
	}
	return err
}
