package lists

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
	"ebb/resp"
)

// listEnds has the names that go with each end of a list. The events are also commands.
var listEnds = [...]struct{ word, push, pop string }{
	list.Front: {"left", "lpush", "lpop"},
	list.Back:  {"right", "rpush", "rpop"},
}

// pushItems adds items at one end of the list at key, whose entry is e or nil, and returns its new length.
func pushItems(c *call.Call, key []byte, e *store.Entry, end list.End, items ...[]byte) (int, error) {
	c.BeginChangeFor(items)
	limits := c.Limits.List
	e, err := c.Grow(key, e, store.List, list.Of(e).Growth(limits, items...))
	if err != nil {
		return 0, err
	}
	l := list.Of(e)
	for _, item := range items {
		l.Push(end, item, limits)
		c.SpendBytes(len(item))
	}
	c.DB.Changed(e, db.EventList, listEnds[end].push)
	return l.Len(), nil
}

// LPUSH|RPUSH key element [element ...]
func pushTo(end list.End) func(*call.Call) error {
	return func(c *call.Call) error { return pushArgs(c, end, true) }
}

// LPUSHX|RPUSHX key element [element ...]
func pushToExisting(end list.End) func(*call.Call) error {
	return func(c *call.Call) error { return pushArgs(c, end, false) }
}

func pushArgs(c *call.Call, end list.End, create bool) error {
	e, err := c.DB.Write(c.Arg(1), store.List)
	length := 0
	if err == nil && (e != nil || create) {
		length, err = pushItems(c, c.Arg(1), e, end, c.Args[2:]...)
	}
	if err != nil {
		return err
	}
	return c.Reply.Int(length)
}

// LLEN key
func llen(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	return c.Reply.Int(list.Of(e).Len())
}

// listIndex parses argument 2 as an index into l, which counts from the back if it is negative.
func listIndex(c *call.Call, l list.List) (index int, found bool, err error) {
	n, err := c.Int(2)
	if n < 0 {
		n += int64(l.Len())
	}
	return int(n), 0 <= n && n < int64(l.Len()), err
}

// LINDEX key index
func lindex(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.List)
	index, found := 0, false
	if e != nil {
		index, found, err = listIndex(c, list.Of(e))
	}
	if err != nil {
		return err
	}
	if !found {
		return c.Reply.Null()
	}
	cursor := list.Of(e).Seek(index)
	return c.OnlyBulk(cursor.Next())
}

// LRANGE key start stop
func lrange(c *call.Call) error {
	start, stop, err := c.TwoInts(2)
	if err != nil {
		return err
	}
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	first, n := call.IndexRange(start, stop, list.Of(e).Len())
	return replyItems(c, list.Of(e), first, list.Front, n)
}

// replyItems replies with an array of n items, going away from one end, from the gap before an index. The command must
// not fail afterwards.
func replyItems(c *call.Call, l list.List, index int, from list.End, n int) error {
	c.Expect(n / itemsPerStep)
	c.Stream()
	err := c.Reply.Array(n)
	if n == 0 {
		return err
	}
	cursor := l.Seek(index)
	for ; n > 0 && err == nil; n-- {
		err = c.Bulk(cursor.Leave(from))
	}
	return err
}

// itemsPerStep items are copied or compared in the time of one step.
const itemsPerStep = 4

// afterRun returns the pause for work that goes a run of items at a time.
func afterRun(c *call.Call) func() {
	const stepsPerRun = 32
	return func() { c.Spend(stepsPerRun) }
}

// search calls found with the index of each copy of item among the first limit from one end, until that returns false.
func search(c *call.Call, l list.List, item []byte, from list.End, limit int, found func(index int) bool) error {
	pause := afterRun(c)
	return l.SearchInSteps(item, from, limit, found, func() error {
		pause()
		return c.Reply.Err()
	})
}

// lposOptions is the options of LPOS. A count or a maxLen of 0 is no limit.
type lposOptions struct {
	rank, count, maxLen int64
	counted             bool
}

func parseLposOptions(c *call.Call) (o lposOptions, err error) {
	o.rank, o.count = 1, 1
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = call.ErrSyntax
		case c.Is(i, "rank"):
			o.rank, err = c.IntBetween(i+1, -math.MaxInt64, math.MaxInt64)
			if err == nil && o.rank == 0 {
				err = call.Errorf("RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
					"or use negative to start from the end of the list")
			}
		case c.Is(i, "count"):
			o.count, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR COUNT can't be negative"))
			o.counted = true
		case c.Is(i, "maxlen"):
			o.maxLen, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR MAXLEN can't be negative"))
		default:
			err = call.ErrSyntax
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
func lpos(c *call.Call) error {
	o, err := parseLposOptions(c)
	if err != nil {
		return err
	}
	e, err := c.DB.Read(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	from, rank := fromEnd(o.rank)
	_, maxLen := fromEnd(o.maxLen)
	writeIndexes := func() (found int, err error) {
		skipped := 0
		err = search(c, list.Of(e), c.Arg(2), from, maxLen, func(index int) bool {
			if skipped < rank-1 {
				skipped++
				return true
			}
			found++
			return c.Reply.Int(index) == nil && int64(found) != o.count
		})
		return found, err
	}
	if o.counted {
		return c.Counted(c.Reply.Array, writeIndexes)
	}
	if found, err := writeIndexes(); found > 0 || err != nil {
		return err
	}
	return c.Reply.Null()
}

// LSET key index element
func lset(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	if e == nil {
		return call.ErrNoSuchKey
	}
	l := list.Of(e)
	index, found, err := listIndex(c, l)
	if err != nil {
		return err
	}
	if !found {
		return call.Errorf("index out of range")
	}
	if err := c.DB.Reserve(l.Growth(c.Limits.List, c.Arg(3))); err != nil {
		return err
	}
	l.Set(index, c.Arg(3), c.Limits.List)
	c.DB.Changed(e, db.EventList, "lset")
	return c.Reply.OK()
}

// LINSERT key BEFORE|AFTER pivot element
func linsert(c *call.Call) error {
	after, err := c.Either(2, "before", "after")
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
	err = search(c, l, c.Arg(3), list.Front, l.Len(), func(pivot int) bool {
		index = pivot
		return false
	})
	if err != nil {
		return err
	}
	if index < 0 {
		return c.Reply.Int(-1)
	}
	if after {
		index++
	}
	if err := c.DB.Reserve(l.Growth(c.Limits.List, c.Arg(4))); err != nil {
		return err
	}
	l.Insert(index, c.Arg(4), c.Limits.List)
	c.DB.Changed(e, db.EventList, "linsert")
	return c.Reply.Int(l.Len())
}

// LREM key count element
func lrem(c *call.Call) error {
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
	c.BeginChange(l.Len() / itemsPerStep)
	removed := l.RemoveInSteps(c.Arg(3), from, limit, afterRun(c))
	if removed > 0 {
		c.Shrunk(e, db.EventList, "lrem", l.Len() == 0)
	}
	return c.Reply.Int(removed)
}

// LTRIM key start stop
func ltrim(c *call.Call) error {
	start, stop, err := c.TwoInts(2)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.List)
	if err != nil {
		return err
	}
	if e != nil {
		l := list.Of(e)
		first, n := call.IndexRange(start, stop, l.Len())
		if n > 0 { // otherwise the key goes, and is freed in slices
			c.BeginChange((l.Len() - n) / itemsPerStep)
			l.DropInSteps(list.Front, first, c.Yield)
			l.DropInSteps(list.Back, l.Len()-n, c.Yield)
		}
		c.Shrunk(e, db.EventList, "ltrim", n == 0)
	}
	return c.Reply.OK()
}
