package sets

import (
	"bytes"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
	"ebb/resp"
)

// readsSet gives a handler the set at its first key, which is empty if there is none.
func readsSet(run func(*call.Call, set.Set) error) func(*call.Call) error {
	return func(c *call.Call) error {
		e, err := c.DB.Read(c.Arg(1), store.Set)
		if err != nil {
			return err
		}
		return run(c, set.Of(e))
	}
}

// SADD key member [member ...]
func sadd(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	c.BeginChangeFor(c.Args[2:])
	e, err = c.Grow(c.Arg(1), e, store.Set, set.Of(e).Growth(c.Limits.Set, c.Args[2:]...))
	if err != nil {
		return err
	}
	added := 0
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		if set.Of(e).Add(member, c.Limits.Set) {
			added++
		}
		c.SpendBytes(len(member))
	}
	if added > 0 {
		c.DB.Changed(e, db.EventSet, "sadd")
	}
	return c.Reply.Int(added)
}

// SREM key member [member ...]
func srem(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	c.BeginChangeFor(c.Args[2:])
	s, removed := set.Of(e), 0
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		if s.Remove(member) {
			removed++
		}
		c.Yield()
	}
	if removed > 0 {
		c.Shrunk(e, db.EventSet, "srem", s.Len() == 0)
	}
	return c.Reply.Int(removed)
}

// SMOVE source destination member
func smove(c *call.Call) error {
	source, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	if source == nil {
		return c.Reply.Int(0)
	}
	destination, err := c.DB.Write(c.Arg(2), store.Set)
	if err != nil {
		return err
	}
	from, member := set.Of(source), c.Arg(3)
	if found := from.Has(member); !found || source == destination {
		return c.Reply.Flag(found)
	}
	growth := set.Of(destination).Growth(c.Limits.Set, member)
	destination, err = c.Grow(c.Arg(2), destination, store.Set, growth)
	if err != nil {
		return err
	}
	added := set.Of(destination).Add(member, c.Limits.Set)
	from.Remove(member)
	c.Shrunk(source, db.EventSet, "srem", from.Len() == 0)
	if added {
		c.DB.Changed(destination, db.EventSet, "sadd")
	}
	return c.Reply.Int(1)
}

// SPOP key [count]
func spop(c *call.Call) error {
	if len(c.Args) > 2 {
		return spopCount(c)
	}
	e, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Null()
	}
	var digits pack.Digits
	s := set.Of(e)
	member := s.Random(&digits)
	if err := c.Reply.Bulk(member); err != nil {
		return err
	}
	if c.Logging() {
		c.LogAs([]byte("SREM"), c.Arg(1), bytes.Clone(member)) // a copy, or digits would always be on the heap
	}
	s.Remove(member)
	c.Shrunk(e, db.EventSet, "spop", s.Len() == 0)
	return nil
}

func spopCount(c *call.Call) error {
	if len(c.Args) > 3 {
		return call.ErrSyntax
	}
	count, err := c.IntIn(2, 0, math.MaxInt64, call.ErrNotPositive)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	if e == nil || count == 0 {
		return c.Reply.Set(0)
	}
	s := set.Of(e)
	if count < int64(s.Len()) {
		return popSome(c, e, int(count))
	}
	if err := smembers(c, s); err != nil {
		return err
	}
	c.LogAs([]byte("DEL"), c.Arg(1))
	c.Shrunk(e, db.EventSet, "spop", true)
	return nil
}

// popSome removes each member as it replies with it, so that it needs no memory to remember them.
func popSome(c *call.Call, e *store.Entry, n int) error {
	if err := checkReplyFits(c, e, n); err != nil {
		return err
	}
	s, removals := set.Of(e), c.Record([]byte("SREM"), c.Arg(1))
	c.BeginChange(n + e.Size()/s.Len()*n/call.PieceBytes*stepsPerPiece)
	c.Reply.Set(n)
	var digits pack.Digits
	for range n {
		member := s.Random(&digits)
		if c.Reply.Bulk(member) != nil {
			break
		}
		removals.Add(member)
		s.Remove(member)
		c.SpendBytes(len(member))
	}
	removals.Flush()
	c.LogAs()
	c.DB.Changed(e, db.EventSet, "spop")
	return nil
}

// stepsPerPiece is about the work of copying call.PieceBytes.
const stepsPerPiece = 512

// checkReplyFits refuses to pop n members if they could be too long for one reply.
func checkReplyFits(c *call.Call, e *store.Entry, n int) error {
	const framingBytes = 32 // enough for the digits of an integer too
	room := resp.MaxOutputBytes - c.Reply.Len() - framingBytes*(n+1)
	if e.Size() <= room {
		return nil
	}
	var digits pack.Digits
	return set.Of(e).Walk(c.Step, func(m set.Member) error {
		if len(m.Bytes(&digits))*n > room {
			return resp.ErrTooLong
		}
		return nil
	})
}

// SCARD key
func scard(c *call.Call, s set.Set) error { return c.Reply.Int(s.Len()) }

// SISMEMBER key member
func sismember(c *call.Call, s set.Set) error { return c.Reply.Flag(s.Has(c.Arg(2))) }

// SMISMEMBER key member [member ...]
func smismember(c *call.Call, s set.Set) error {
	c.Stream()
	c.Reply.Array(len(c.Args) - 2)
	for i, member := range c.Args[2:] {
		c.LookAhead(c.Args[2:], i, 1)
		c.Reply.Flag(s.Has(member))
		c.Yield()
	}
	return nil
}

// SMEMBERS key
func smembers(c *call.Call, s set.Set) error {
	c.Expect(s.Len())
	c.Stream()
	c.Reply.Set(s.Len())
	var digits pack.Digits
	return s.Walk(store.NoPause, func(m set.Member) error { return c.Bulk(m.Bytes(&digits)) })
}

// SRANDMEMBER key [count]
func srandmember(c *call.Call) (err error) {
	if len(c.Args) > 3 {
		return call.ErrSyntax
	}
	counted, o := len(c.Args) == 3, call.Sampling{Count: 1, Repeats: true}
	if counted {
		o, err = c.SampleOptions("")
		if err != nil {
			return err
		}
	}
	e, err := c.DB.Read(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	s := set.Of(e)
	n, err := o.Size(s.Len())
	switch {
	case err != nil:
		return err
	case !counted && n == 0:
		return c.Reply.Null()
	case !o.Repeats:
		return replyDistinct(c, s, n)
	case counted:
		c.Reply.Array(n)
	}
	c.Stream()
	var digits pack.Digits
	for ; n > 0 && err == nil; n-- {
		err = c.Bulk(s.Random(&digits))
	}
	return err
}

func replyDistinct(c *call.Call, s set.Set, n int) error {
	c.Expect(n)
	if err := c.DB.ReserveHeap(s.ChooseScratch(n)); err != nil {
		return err
	}
	c.Stream()
	c.Reply.Array(n)
	var digits pack.Digits
	return s.Choose(n, c.Step, func(m set.Member) error { return c.Bulk(m.Bytes(&digits)) })
}

// SSCAN key cursor [MATCH pattern] [COUNT count]
func sscan(c *call.Call) error {
	e, o, err := c.OpenScan(store.Set)
	if err != nil {
		return err
	}
	var digits pack.Digits
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		// An error is the reply's, which keeps it.
		next, _ = set.Of(e).WalkBucket(cursor, c.Step, func(m set.Member) error {
			seen++
			if !o.Matches(m.Bytes(&digits)) {
				return nil
			}
			written++
			return c.Bulk(m.Bytes(&digits))
		})
		return next, seen, written
	})
}
