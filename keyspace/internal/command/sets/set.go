package sets

import (
	"bytes"
	"math"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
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
	e, err = c.Grow(c.Arg(1), e, store.Set, set.Of(e).Growth(c.Limits.SetIntegers, c.Args[2:]...))
	if err != nil {
		return err
	}
	added := 0
	for _, member := range c.Args[2:] {
		if set.Of(e).Add(member, c.Limits.SetIntegers) {
			added++
		}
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
	s, removed := set.Of(e), 0
	for _, member := range c.Args[2:] {
		if s.Remove(member) {
			removed++
		}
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
	destination, err = c.Grow(c.Arg(2), destination, store.Set, set.Of(destination).Growth(c.Limits.SetIntegers, member))
	if err != nil {
		return err
	}
	added := set.Of(destination).Add(member, c.Limits.SetIntegers)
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

// loggedMembers is the most members in one record of the log.
const loggedMembers = 1024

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
	if count >= int64(s.Len()) {
		if err := smembers(c, s); err != nil {
			return err
		}
		c.LogAs([]byte("DEL"), c.Arg(1))
		c.Shrunk(e, db.EventSet, "spop", true)
		return nil
	}
	// Nothing is removed until the reply is known to fit.
	popped := make([][]byte, 0, count)
	c.Reply.Set(int(count))
	s.Sample(int(count), func(member []byte) {
		if c.Reply.Bulk(member) == nil {
			popped = append(popped, bytes.Clone(member))
		}
	})
	if err := c.Reply.Err(); err != nil {
		return err
	}
	for members := range slices.Chunk(popped, loggedMembers) {
		for _, member := range members {
			s.Remove(member)
		}
		if c.Logging() {
			c.LogAs(append([][]byte{[]byte("SREM"), c.Arg(1)}, members...)...)
		}
	}
	c.DB.Changed(e, db.EventSet, "spop")
	return nil
}

// SCARD key
func scard(c *call.Call, s set.Set) error { return c.Reply.Int(s.Len()) }

// SISMEMBER key member
func sismember(c *call.Call, s set.Set) error { return c.Reply.Flag(s.Has(c.Arg(2))) }

// SMISMEMBER key member [member ...]
func smismember(c *call.Call, s set.Set) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Flag(s.Has(member))
	}
	return nil
}

// SMEMBERS key
func smembers(c *call.Call, s set.Set) error {
	c.Reply.Set(s.Len())
	for member := range s.All {
		c.Reply.Bulk(member)
	}
	return c.Reply.Err()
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
	case counted:
		c.Reply.Array(n)
	case n == 0:
		return c.Reply.Null()
	}
	if !o.Repeats {
		s.Sample(n, func(member []byte) { c.Reply.Bulk(member) })
		return nil
	}
	var digits pack.Digits
	for ; n > 0 && err == nil; n-- {
		err = c.Reply.Bulk(s.Random(&digits))
	}
	return err
}

// SSCAN key cursor [MATCH pattern] [COUNT count]
func sscan(c *call.Call) error {
	e, o, err := c.OpenScan(store.Set)
	if err != nil {
		return err
	}
	return c.ReplyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = set.Of(e).Scan(cursor, func(member []byte) {
			seen++
			if o.Matches(member) {
				c.Reply.Bulk(member)
				written++
			}
		})
		return next, seen, written
	})
}
