package command

import (
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
	"ebb/resp"
)

func listCommands() []Spec {
	const (
		adds   = Write | DenyOOM
		pushed = "key element [element ...]"
	)
	return []Spec{
		{"lpush", -3, adds | Fast, firstKey, pushTo(list.Front), pushed, "Adds elements at the front of a list."},
		{"rpush", -3, adds | Fast, firstKey, pushTo(list.Back), pushed, "Adds elements at the back of a list."},
		{"lpushx", -3, adds | Fast, firstKey, pushToExisting(list.Front), pushed, "Adds elements at the front of a list that exists."},
		{"rpushx", -3, adds | Fast, firstKey, pushToExisting(list.Back), pushed, "Adds elements at the back of a list that exists."},
		{"llen", 2, ReadOnly | Fast, firstKey, llen, "key", "Returns the length of a list."},
		{"lindex", 3, ReadOnly, firstKey, lindex, "key index", "Returns an element of a list."},
		{"lrange", 4, ReadOnly, firstKey, lrange, "key start stop", "Returns a range of a list."},
		{"lpos", -3, ReadOnly, firstKey, lpos, "key element [RANK rank] [COUNT num-matches] [MAXLEN len]", "Returns where an element is in a list."},
		{"lset", 4, adds, firstKey, lset, "key index element", "Replaces an element of a list."},
		{"linsert", 5, adds, firstKey, linsert, "key <BEFORE|AFTER> pivot element", "Adds an element next to another."},
		{"lrem", 4, Write, firstKey, lrem, "key count element", "Removes copies of an element from a list."},
		{"ltrim", 4, Write, firstKey, ltrim, "key start stop", "Cuts a list down to a range."},
	}
}

// listEnds has the names that go with each end of a list. The events are also commands.
var listEnds = [...]struct{ word, push, pop string }{
	list.Front: {"left", "lpush", "lpop"},
	list.Back:  {"right", "rpush", "rpop"},
}

func (c *Call) listLimits() list.Limits {
	return list.Limits{RunSize: c.Server.Config.ListMaxListpackSize, CompressDepth: c.Server.Config.ListCompressDepth}
}

// pushItems adds items at one end of the list at key, whose entry is e or nil, and returns its new length.
func (c *Call) pushItems(key []byte, e *store.Entry, end list.End, items ...[]byte) (int, error) {
	limits := c.listLimits()
	e, err := c.grow(key, e, store.List, list.Of(e).Growth(limits, items...))
	if err != nil {
		return 0, err
	}
	l := list.Of(e)
	for _, item := range items {
		l.Push(end, item, limits)
	}
	c.DB.Changed(e, config.EventList, listEnds[end].push)
	return l.Len(), nil
}

// LPUSH|RPUSH key element [element ...]
func pushTo(end list.End) func(*Call) error {
	return func(c *Call) error { return c.pushArgs(end, true) }
}

// LPUSHX|RPUSHX key element [element ...]
func pushToExisting(end list.End) func(*Call) error {
	return func(c *Call) error { return c.pushArgs(end, false) }
}

func (c *Call) pushArgs(end list.End, create bool) error {
	e, err := c.DB.Write(c.Arg(1), store.List)
	length := 0
	if err == nil && (e != nil || create) {
		length, err = c.pushItems(c.Arg(1), e, end, c.Args[2:]...)
	}
	if err != nil {
		return err
	}
	return c.Reply.Int(length)
}

// LLEN key
func llen(c *Call) error {
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	return c.Reply.Int(list.Of(e).Len())
}

// listIndex parses argument 2 as an index into l, which counts from the back if it is negative.
func (c *Call) listIndex(l list.List) (index int, found bool, err error) {
	n, err := c.Int(2)
	if n < 0 {
		n += int64(l.Len())
	}
	return int(n), 0 <= n && n < int64(l.Len()), err
}

// LINDEX key index
func lindex(c *Call) error {
	e, err := c.DB.Read(c.Arg(1), store.List)
	index, found := 0, false
	if e != nil {
		index, found, err = c.listIndex(list.Of(e))
	}
	if err != nil {
		return err
	}
	if !found {
		return c.Reply.Null()
	}
	cursor := list.Of(e).Seek(index)
	return c.Reply.Bulk(cursor.Next())
}

// LRANGE key start stop
func lrange(c *Call) error {
	start, stop, err := c.twoInts(2)
	if err != nil {
		return err
	}
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	first, n := indexRange(start, stop, list.Of(e).Len())
	return c.replyItems(list.Of(e), first, list.Front, n)
}

// replyItems replies with an array of n items, going away from one end, from the gap before an index.
func (c *Call) replyItems(l list.List, index int, from list.End, n int) error {
	err := c.Reply.Array(n)
	if n == 0 {
		return err
	}
	cursor := l.Seek(index)
	for ; n > 0 && err == nil; n-- {
		err = c.Reply.Bulk(cursor.Leave(from))
	}
	return err
}

// lposOptions is the options of LPOS. A count or a maxLen of 0 is no limit.
type lposOptions struct {
	rank, count, maxLen int64
	counted             bool
}

func (c *Call) lposOptions() (o lposOptions, err error) {
	o.rank, o.count = 1, 1
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = errSyntax
		case c.Is(i, "rank"):
			o.rank, err = c.IntBetween(i+1, -math.MaxInt64, math.MaxInt64)
			if err == nil && o.rank == 0 {
				err = errorf("RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
					"or use negative to start from the end of the list")
			}
		case c.Is(i, "count"):
			o.count, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR COUNT can't be negative"))
			o.counted = true
		case c.Is(i, "maxlen"):
			o.maxLen, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR MAXLEN can't be negative"))
		default:
			err = errSyntax
		}
	}
	return o, err
}

// fromEnd returns the end that a signed count starts from, and its size: no limit for 0.
func fromEnd(count int64) (list.End, int) {
	switch {
	case count == 0:
		return list.Front, math.MaxInt
	case count < 0:
		return list.Back, int(-max(count, -math.MaxInt64))
	}
	return list.Front, int(count)
}

// LPOS key element [RANK rank] [COUNT num-matches] [MAXLEN len]
func lpos(c *Call) error {
	o, err := c.lposOptions()
	if err != nil {
		return err
	}
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	from, rank := fromEnd(o.rank)
	_, maxLen := fromEnd(o.maxLen)
	start, found := c.Reply.Len(), 0
	list.Of(e).Search(c.Arg(2), from, maxLen, func(index int) bool {
		rank--
		if rank > 0 {
			return true
		}
		found++
		return c.Reply.Int(index) == nil && int64(found) != o.count
	})
	switch {
	case o.counted:
		return c.Reply.Wrap(start, c.Reply.Array, found)
	case found == 0:
		return c.Reply.Null()
	}
	return nil
}

// LSET key index element
func lset(c *Call) error {
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	if e == nil {
		return errNoSuchKey
	}
	l := list.Of(e)
	index, found, err := c.listIndex(l)
	if err != nil {
		return err
	}
	if !found {
		return errorf("index out of range")
	}
	if err := c.DB.Reserve(l.Growth(c.listLimits(), c.Arg(3))); err != nil {
		return err
	}
	l.Set(index, c.Arg(3), c.listLimits())
	c.DB.Changed(e, config.EventList, "lset")
	return c.Reply.OK()
}

// LINSERT key BEFORE|AFTER pivot element
func linsert(c *Call) error {
	after, err := c.either(2, "before", "after")
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	if e == nil {
		return c.Reply.Int(0)
	}
	l, index := list.Of(e), -1
	l.Search(c.Arg(3), list.Front, l.Len(), func(pivot int) bool {
		index = pivot
		return false
	})
	if index < 0 {
		return c.Reply.Int(-1)
	}
	if after {
		index++
	}
	if err := c.DB.Reserve(l.Growth(c.listLimits(), c.Arg(4))); err != nil {
		return err
	}
	l.Insert(index, c.Arg(4), c.listLimits())
	c.DB.Changed(e, config.EventList, "linsert")
	return c.Reply.Int(l.Len())
}

// LREM key count element
func lrem(c *Call) error {
	count, err := c.Int(2)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	l := list.Of(e)
	from, limit := fromEnd(count)
	removed := l.Remove(c.Arg(3), from, limit)
	if removed > 0 {
		c.shrunk(e, config.EventList, "lrem", l.Len() == 0)
	}
	return c.Reply.Int(removed)
}

// LTRIM key start stop
func ltrim(c *Call) error {
	start, stop, err := c.twoInts(2)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	if e != nil {
		l := list.Of(e)
		first, n := indexRange(start, stop, l.Len())
		if n > 0 { // otherwise the key goes, and is freed in slices
			l.Drop(list.Front, first)
			l.Drop(list.Back, l.Len()-n)
		}
		c.shrunk(e, config.EventList, "ltrim", n == 0)
	}
	return c.Reply.OK()
}
