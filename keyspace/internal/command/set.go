package command

import (
	"bytes"
	"math"
	"slices"

	"ebb/internal/config"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/set"
)

func setCommands() []Spec {
	const members = "key member [member ...]"
	return []Spec{
		{"sadd", -3, Write | DenyOOM | Fast, keyAndMember, sadd, members, "Adds members to a set."},
		{"srem", -3, Write | Fast, keyAndMember, srem, members, "Removes members from a set."},
		{"smove", 4, Write | Fast, twoKeys, smove, "source destination member", "Moves a member from one set to another."},
		{"spop", -2, Write | Fast, firstKey, spop, "key [count]", "Takes random members from a set."},
		{"scard", 2, ReadOnly | Fast, firstKey, readsSet(scard), "key", "Returns the number of members in a set."},
		{"sismember", 3, ReadOnly | Fast, keyAndMember, readsSet(sismember), "key member", "Tells whether a set has a member."},
		{"smismember", -3, ReadOnly | Fast, keyAndMember, readsSet(smismember), members, "Tells which of several members a set has."},
		{"smembers", 2, ReadOnly, firstKey, readsSet(smembers), "key", "Returns the members of a set."},
		{"srandmember", -2, ReadOnly, firstKey, srandmember, "key [count]", "Returns random members of a set."},
		{"sscan", -3, ReadOnly, firstKey, sscan, "key cursor [MATCH pattern] [COUNT count]", "Walks a set in steps."},
	}
}

// readsSet gives a handler the set at its first key, which is empty if there is none.
func readsSet(run func(*Call, set.Set) error) func(*Call) error {
	return func(c *Call) error {
		e, err := c.DB.Read(c.Arg(1), store.Set)
		if err != nil {
			return err
		}
		return run(c, set.Of(e))
	}
}

func (c *Call) maxIntegers() int { return c.Server.Config.SetMaxIntsetEntries }

// SADD key member [member ...]
func sadd(c *Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	e, err = c.grow(c.Arg(1), e, store.Set, set.Of(e).Growth(c.maxIntegers(), c.Args[2:]...))
	if err != nil {
		return err
	}
	added := 0
	for _, member := range c.Args[2:] {
		if set.Of(e).Add(member, c.maxIntegers()) {
			added++
		}
	}
	if added > 0 {
		c.DB.Changed(e, config.EventSet, "sadd")
	}
	return c.Reply.Int(added)
}

// SREM key member [member ...]
func srem(c *Call) error {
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
		c.shrunk(e, config.EventSet, "srem", s.Len() == 0)
	}
	return c.Reply.Int(removed)
}

// SMOVE source destination member
func smove(c *Call) error {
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
	destination, err = c.grow(c.Arg(2), destination, store.Set, set.Of(destination).Growth(c.maxIntegers(), member))
	if err != nil {
		return err
	}
	added := set.Of(destination).Add(member, c.maxIntegers())
	from.Remove(member)
	c.shrunk(source, config.EventSet, "srem", from.Len() == 0)
	if added {
		c.DB.Changed(destination, config.EventSet, "sadd")
	}
	return c.Reply.Int(1)
}

// SPOP key [count]
func spop(c *Call) error {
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
	c.shrunk(e, config.EventSet, "spop", s.Len() == 0)
	return nil
}

// loggedMembers is the most members in one record of the log.
const loggedMembers = 1024

func spopCount(c *Call) error {
	if len(c.Args) > 3 {
		return errSyntax
	}
	count, err := c.IntIn(2, 0, math.MaxInt64, errNotPositive)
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
		c.shrunk(e, config.EventSet, "spop", true)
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
	c.DB.Changed(e, config.EventSet, "spop")
	return nil
}

// SCARD key
func scard(c *Call, s set.Set) error { return c.Reply.Int(s.Len()) }

// SISMEMBER key member
func sismember(c *Call, s set.Set) error { return c.Reply.Flag(s.Has(c.Arg(2))) }

// SMISMEMBER key member [member ...]
func smismember(c *Call, s set.Set) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Flag(s.Has(member))
	}
	return nil
}

// SMEMBERS key
func smembers(c *Call, s set.Set) error {
	c.Reply.Set(s.Len())
	for member := range s.All {
		c.Reply.Bulk(member)
	}
	return c.Reply.Err()
}

// SRANDMEMBER key [count]
func srandmember(c *Call) (err error) {
	if len(c.Args) > 3 {
		return errSyntax
	}
	counted, o := len(c.Args) == 3, sampling{count: 1, repeats: true}
	if counted {
		o, err = c.sampleOptions("")
		if err != nil {
			return err
		}
	}
	e, err := c.DB.Read(c.Arg(1), store.Set)
	if err != nil {
		return err
	}
	s := set.Of(e)
	n, err := o.size(s.Len())
	switch {
	case err != nil:
		return err
	case counted:
		c.Reply.Array(n)
	case n == 0:
		return c.Reply.Null()
	}
	if !o.repeats {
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
func sscan(c *Call) error {
	e, o, err := c.openScan(store.Set)
	if err != nil {
		return err
	}
	return c.replyScan(o, func(cursor uint64) (next uint64, seen, written int) {
		next = set.Of(e).Scan(cursor, func(member []byte) {
			seen++
			if o.matches(member) {
				c.Reply.Bulk(member)
				written++
			}
		})
		return next, seen, written
	})
}
