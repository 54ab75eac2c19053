package call

import (
	"math"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// Shrunk is DB.Changed for a collection that has lost items. One that is now empty is deleted.
func (c *Call) Shrunk(e *store.Entry, class db.EventClass, event string, empty bool) {
	c.DB.Changed(e, class, event)
	if empty {
		c.DB.Delete(e.Key())
	}
}

// IndexRange returns the first and the number of the items from start to stop, both included, among length
// items. A negative index counts from the end.
func IndexRange(start, stop int64, length int) (first, n int) {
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

// MultiPop parses "numkeys key [key ...] first|second [COUNT count]", from argument i on.
func (c *Call) MultiPop(i int, first, second string) (keys [][]byte, isSecond bool, count int64, err error) {
	n, err := c.IntIn(i, 1, math.MaxInt64, ErrNumKeys)
	if err != nil {
		return nil, false, 0, err
	}
	end := i + 1 + int(min(n, int64(len(c.Args))))
	isSecond, err = c.Either(end, first, second)
	if err != nil {
		return nil, false, 0, err
	}
	count, next := 1, end+1
	if c.Is(next, "count") && next+1 < len(c.Args) {
		count, err = c.IntIn(next+1, 1, math.MaxInt64, resp.Error("ERR count should be greater than 0"))
		next += 2
	}
	if err == nil && next < len(c.Args) {
		err = ErrSyntax
	}
	return c.Args[i+1 : end], isSecond, count, err
}

// maxDraws bounds a sample with repeats, whose cost no collection's size does.
const maxDraws = 10_000_000

// A Sampling is what SRANDMEMBER, HRANDFIELD or ZRANDMEMBER is asked for with a count.
type Sampling struct {
	Count      int64
	Repeats    bool
	WithValues bool
}

// SampleOptions parses "count [word]", from argument 2 on.
func (c *Call) SampleOptions(word string) (Sampling, error) {
	count, err := c.IntBetween(2, -math.MaxInt64, math.MaxInt64)
	s := Sampling{max(count, -count), count < 0, len(c.Args) > 3}
	switch {
	case err != nil:
		return s, err
	case s.WithValues && (len(c.Args) > 4 || !c.Is(3, word)):
		return s, ErrSyntax
	case s.WithValues && s.Count > math.MaxInt64/2:
		return s, Errorf("value is out of range")
	}
	return s, nil
}

// Size returns the number of items in the sample of a collection of this length.
func (s Sampling) Size(length int) (int, error) {
	switch {
	case !s.Repeats || length == 0:
		return int(min(s.Count, int64(length))), nil
	case s.Count > maxDraws:
		return 0, Errorf("value is out of range, a negative count may be at most %d", maxDraws)
	}
	return int(s.Count), nil
}

// Grow reserves growth bytes for the value of a key whose entry is e, and creates the key if e is nil.
func (c *Call) Grow(key []byte, e *store.Entry, typ store.Type, growth int) (*store.Entry, error) {
	if e == nil {
		return c.DB.Open(key, typ, growth)
	}
	return e, c.DB.Reserve(growth)
}

// FirstOf returns the first of the keys that exists, or the one that has woken the command, through the write gate.
func (c *Call) FirstOf(keys [][]byte, typ store.Type) (key []byte, e *store.Entry, err error) {
	if c.ReadyKey != nil {
		e, err = c.DB.Write(c.ReadyKey, typ)
		return c.ReadyKey, e, err
	}
	for _, key := range keys {
		if len(keys) > WideArgs && !c.DB.MayHave(key) {
			continue // without the record that a look-up keeps of each key
		}
		e, err = c.DB.Write(key, typ)
		if e != nil || err != nil {
			return key, e, err
		}
	}
	return nil, nil, nil
}
