package command

import (
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// shrunk is DB.Changed for a collection that has lost items. One that is now empty is deleted.
func (c *Call) shrunk(e *store.Entry, class config.Events, event string, empty bool) {
	c.DB.Changed(e, class, event)
	if empty {
		c.DB.Delete(e.Key())
	}
}

// storeResult makes a draft of n items the value of a key, or deletes the key if there are none, and replies n.
func (c *Call) storeResult(key []byte, draft *store.Entry, n int, class config.Events, event string) error {
	if n == 0 {
		c.DB.Delete(key)
		return c.Reply.Int(0)
	}
	e, err := c.DB.Install(key, draft, db.NoDeadline)
	if err != nil {
		return err
	}
	c.DB.Changed(e, class, event)
	return c.Reply.Int(n)
}

// indexRange returns the first and the number of the items from start to stop, both included, among length
// items. A negative index counts from the end.
func indexRange(start, stop int64, length int) (first, n int) {
	if start < 0 {
		start = max(0, start+int64(length))
	}
	if stop < 0 {
		stop += int64(length)
	}
	stop = min(stop, int64(length)-1)
	if start > stop {
		return 0, 0
	}
	return int(start), int(stop - start + 1)
}

// twoInts parses arguments i and i+1 as integers.
func (c *Call) twoInts(i int) (a, b int64, err error) {
	a, err = c.Int(i)
	if err == nil {
		b, err = c.Int(i + 1)
	}
	return a, b, err
}

// either reports whether argument i is the second of two words, and refuses it if it is neither.
func (c *Call) either(i int, first, second string) (isSecond bool, err error) {
	isSecond = c.Is(i, second)
	if !isSecond && !c.Is(i, first) {
		return false, errSyntax
	}
	return isSecond, nil
}

const errNumKeys = resp.Error("ERR numkeys should be greater than 0")

// multiPop parses "numkeys key [key ...] first|second [COUNT count]", from argument i on.
func (c *Call) multiPop(i int, first, second string) (keys [][]byte, isSecond bool, count int64, err error) {
	n, err := c.IntIn(i, 1, math.MaxInt64, errNumKeys)
	if err != nil {
		return nil, false, 0, err
	}
	end := i + 1 + int(min(n, int64(len(c.Args))))
	isSecond, err = c.either(end, first, second)
	if err != nil {
		return nil, false, 0, err
	}
	count, next := 1, end+1
	if c.Is(next, "count") && next+1 < len(c.Args) {
		count, err = c.IntIn(next+1, 1, math.MaxInt64, resp.Error("ERR count should be greater than 0"))
		next += 2
	}
	if err == nil && next < len(c.Args) {
		err = errSyntax
	}
	return c.Args[i+1 : end], isSecond, count, err
}

// maxDraws bounds a sample with repeats, whose cost no collection's size does.
const maxDraws = 10_000_000

// A sampling is what SRANDMEMBER, HRANDFIELD or ZRANDMEMBER is asked for with a count.
type sampling struct {
	count      int64
	repeats    bool
	withValues bool
}

// sampleOptions parses "count [word]", from argument 2 on.
func (c *Call) sampleOptions(word string) (sampling, error) {
	count, err := c.IntBetween(2, -math.MaxInt64, math.MaxInt64)
	s := sampling{max(count, -count), count < 0, len(c.Args) > 3}
	switch {
	case err != nil:
		return s, err
	case s.withValues && (len(c.Args) > 4 || !c.Is(3, word)):
		return s, errSyntax
	case s.withValues && s.count > math.MaxInt64/2:
		return s, errorf("value is out of range")
	}
	return s, nil
}

// size returns the number of items in the sample of a collection of this length.
func (s sampling) size(length int) (int, error) {
	switch {
	case !s.repeats || length == 0:
		return int(min(s.count, int64(length))), nil
	case s.count > maxDraws:
		return 0, errorf("value is out of range, a negative count may be at most %d", maxDraws)
	}
	return int(s.count), nil
}

// openScan reads the key and options of HSCAN, SSCAN or ZSCAN. Like Redis, it checks the options only if the key exists.
func (c *Call) openScan(typ store.Type) (e *store.Entry, o scanOptions, err error) {
	_, err = c.scanCursor(2)
	if err != nil {
		return nil, o, err
	}
	e, err = c.DB.Read(c.Arg(1), typ)
	if e != nil {
		o, err = c.scanOptions(2)
	}
	return e, o, err
}

// grow reserves growth bytes for the value of a key whose entry is e, and creates the key if e is nil.
func (c *Call) grow(key []byte, e *store.Entry, typ store.Type, growth int) (*store.Entry, error) {
	if e == nil {
		return c.DB.Open(key, typ, growth)
	}
	return e, c.DB.Reserve(growth)
}
