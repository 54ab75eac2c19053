package lists

import (
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
)

// dropItems removes n items at one end of a list.
func dropItems(c *call.Call, e *store.Entry, end list.End, n int) {
	l := list.Of(e)
	all := n == l.Len()
	if !all {
		c.BeginChange(0)
		l.DropInSteps(end, n, c.Yield)
	}
	c.Shrunk(e, db.EventList, listEnds[end].pop, all)
}

// popItem replies with the item at one end of a list, and removes it.
func popItem(c *call.Call, e *store.Entry, end list.End) error {
	cursor := list.Of(e).SeekEnd(end)
	if err := c.OnlyBulk(cursor.Leave(end)); err != nil {
		return err
	}
	dropItems(c, e, end, 1)
	return nil
}

// popItems replies with an array of up to count items from one end of a list, and removes them.
func popItems(c *call.Call, e *store.Entry, end list.End, count int64) error {
	l, index := list.Of(e), 0
	if end == list.Back {
		index = l.Len()
	}
	n := int(min(count, int64(l.Len())))
	if err := replyItems(c, l, index, end, n); err != nil || n == 0 {
		return err
	}
	dropItems(c, e, end, n)
	return nil
}

// LPOP|RPOP key [count]
func popFrom(end list.End) func(*call.Call) error {
	return func(c *call.Call) (err error) {
		counted, count := len(c.Args) == 3, int64(0)
		if len(c.Args) > 3 {
			return c.ErrArity()
		}
		if counted {
			count, err = c.IntIn(2, 0, math.MaxInt64, call.ErrNotPositive)
			if err != nil {
				return err
			}
		}
		switch e, err := c.DB.Write(c.Arg(1), store.List); {
		case err != nil:
			return err
		case e == nil && counted:
			return c.Reply.NullArray()
		case e == nil:
			return c.Reply.Null()
		case counted:
			return popItems(c, e, end, count)
		default:
			return popItem(c, e, end)
		}
	}
}

// BLPOP|BRPOP key [key ...] timeout
func awaitPopFrom(end list.End) func(*call.Call) error {
	return func(c *call.Call) error {
		last := len(c.Args) - 1
		timeout, err := c.Timeout(last)
		if err != nil {
			return err
		}
		key, e, err := c.FirstOf(c.Args[1:last], store.List)
		if err != nil {
			return err
		}
		if e == nil {
			return c.Block(call.Wait{Keys: c.Args[1:last], Type: store.List, Timeout: timeout})
		}
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		if err := popItem(c, e, end); err != nil {
			return err
		}
		if c.Logging() {
			c.LogAs([]byte(listEnds[end].pop), key)
		}
		return nil
	}
}

func endOf(back bool) list.End {
	if back {
		return list.Back
	}
	return list.Front
}

// LMPOP numkeys key [key ...] LEFT|RIGHT [COUNT count]
func lmpop(c *call.Call) error {
	keys, back, count, err := c.MultiPop(1, "left", "right")
	if err != nil {
		return err
	}
	if found, err := popFirstList(c, keys, endOf(back), count); found || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

// BLMPOP timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]
func blmpop(c *call.Call) error {
	keys, back, count, err := c.MultiPop(2, "left", "right")
	if err != nil {
		return err
	}
	timeout, err := c.Timeout(1)
	if err != nil {
		return err
	}
	if found, err := popFirstList(c, keys, endOf(back), count); found || err != nil {
		return err
	}
	return c.Block(call.Wait{Keys: keys, Type: store.List, Timeout: timeout})
}

func popFirstList(c *call.Call, keys [][]byte, end list.End, count int64) (found bool, err error) {
	key, e, err := c.FirstOf(keys, store.List)
	if e == nil {
		return false, err
	}
	count = min(count, int64(list.Of(e).Len()))
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	err = popItems(c, e, end, count)
	if err == nil && c.Logging() {
		c.LogAs([]byte(listEnds[end].pop), key, call.Decimal(count))
	}
	return true, err
}
