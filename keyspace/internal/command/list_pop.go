package command

import (
	"bytes"
	"math"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
)

func listPopCommands() []Spec {
	const (
		moves = Write | DenyOOM
		waits = NoScript | Blocking
		move  = "source destination <LEFT|RIGHT> <LEFT|RIGHT>"
		many  = "numkeys key [key ...] <LEFT|RIGHT> [COUNT count]"
	)
	beforeTimeout := Keys{First: 1, Last: -2, Step: 1}
	return []Spec{
		{"lpop", -2, Write | Fast, firstKey, popFrom(list.Front), "key [count]", "Takes elements from the front of a list."},
		{"rpop", -2, Write | Fast, firstKey, popFrom(list.Back), "key [count]", "Takes elements from the back of a list."},
		{"blpop", -3, Write | waits, beforeTimeout, awaitPopFrom(list.Front), "key [key ...] timeout", "Takes the first element of a list, or waits for one."},
		{"brpop", -3, Write | waits, beforeTimeout, awaitPopFrom(list.Back), "key [key ...] timeout", "Takes the last element of a list, or waits for one."},
		{"lmpop", -4, Write, countedKeys(1, false), lmpop, many, "Takes elements from the first list that has any."},
		{"blmpop", -5, Write | Blocking, countedKeys(2, false), blmpop, "timeout " + many, "Takes elements from the first list that has any, or waits."},
		{"lmove", 5, moves, twoKeys, lmove, move, "Moves an element from one list to another."},
		{"blmove", 6, moves | waits, twoKeys, lmove, move + " timeout", "Moves an element from one list to another, or waits for one."},
		{"rpoplpush", 3, moves, twoKeys, rpoplpush, "source destination", "Moves the last element of a list to the front of another."},
		{"brpoplpush", 4, moves | waits, twoKeys, rpoplpush, "source destination timeout", "Moves the last element of a list to the front of another, or waits."},
	}
}

// dropItems removes n items at one end of a list.
func (c *Call) dropItems(e *store.Entry, end list.End, n int) {
	l := list.Of(e)
	all := n == l.Len()
	if !all {
		l.Drop(end, n)
	}
	c.shrunk(e, config.EventList, listEnds[end].pop, all)
}

// popItem replies with the item at one end of a list, and removes it.
func (c *Call) popItem(e *store.Entry, end list.End) error {
	cursor := list.Of(e).SeekEnd(end)
	if err := c.Reply.Bulk(cursor.Leave(end)); err != nil {
		return err
	}
	c.dropItems(e, end, 1)
	return nil
}

// popItems replies with an array of up to count items from one end of a list, and removes them.
func (c *Call) popItems(e *store.Entry, end list.End, count int64) error {
	l, index := list.Of(e), 0
	if end == list.Back {
		index = l.Len()
	}
	n := int(min(count, int64(l.Len())))
	if err := c.replyItems(l, index, end, n); err != nil || n == 0 {
		return err
	}
	c.dropItems(e, end, n)
	return nil
}

// LPOP|RPOP key [count]
func popFrom(end list.End) func(*Call) error {
	return func(c *Call) (err error) {
		counted, count := len(c.Args) == 3, int64(0)
		if len(c.Args) > 3 {
			return c.ErrArity()
		}
		if counted {
			count, err = c.IntIn(2, 0, math.MaxInt64, errNotPositive)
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
			return c.popItems(e, end, count)
		default:
			return c.popItem(e, end)
		}
	}
}

// firstOf returns the first of the keys that exists, or the one that has woken the command, through the write gate.
func (c *Call) firstOf(keys [][]byte, typ store.Type) (key []byte, e *store.Entry, err error) {
	if c.ReadyKey != nil {
		e, err = c.DB.Write(c.ReadyKey, typ)
		return c.ReadyKey, e, err
	}
	for _, key := range keys {
		e, err = c.DB.Write(key, typ)
		if e != nil || err != nil {
			return key, e, err
		}
	}
	return nil, nil, nil
}

// BLPOP|BRPOP key [key ...] timeout
func awaitPopFrom(end list.End) func(*Call) error {
	return func(c *Call) error {
		last := len(c.Args) - 1
		timeout, err := c.Timeout(last)
		if err != nil {
			return err
		}
		key, e, err := c.firstOf(c.Args[1:last], store.List)
		if err != nil {
			return err
		}
		if e == nil {
			return c.Block(Wait{Keys: c.Args[1:last], Type: store.List, Timeout: timeout})
		}
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		if err := c.popItem(e, end); err != nil {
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
func lmpop(c *Call) error {
	keys, back, count, err := c.multiPop(1, "left", "right")
	if err != nil {
		return err
	}
	if found, err := c.popFirstList(keys, endOf(back), count); found || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

// BLMPOP timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]
func blmpop(c *Call) error {
	keys, back, count, err := c.multiPop(2, "left", "right")
	if err != nil {
		return err
	}
	timeout, err := c.Timeout(1)
	if err != nil {
		return err
	}
	if found, err := c.popFirstList(keys, endOf(back), count); found || err != nil {
		return err
	}
	return c.Block(Wait{Keys: keys, Type: store.List, Timeout: timeout})
}

func (c *Call) popFirstList(keys [][]byte, end list.End, count int64) (found bool, err error) {
	key, e, err := c.firstOf(keys, store.List)
	if e == nil {
		return false, err
	}
	count = min(count, int64(list.Of(e).Len()))
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	err = c.popItems(e, end, count)
	if err == nil && c.Logging() {
		c.LogAs([]byte(listEnds[end].pop), key, decimal(count))
	}
	return true, err
}

// LMOVE source destination LEFT|RIGHT LEFT|RIGHT, and BLMOVE with a timeout after them
func lmove(c *Call) error {
	fromBack, err := c.either(3, "left", "right")
	if err != nil {
		return err
	}
	toBack, err := c.either(4, "left", "right")
	if err != nil {
		return err
	}
	return c.moveOrWait(endOf(fromBack), endOf(toBack))
}

// RPOPLPUSH source destination, and BRPOPLPUSH with a timeout after them
func rpoplpush(c *Call) error { return c.moveOrWait(list.Back, list.Front) }

func (c *Call) moveOrWait(from, to list.End) (err error) {
	wait, blocking := Wait{Keys: c.Args[1:2], Type: store.List}, c.command.is(Blocking)
	if blocking {
		wait.Timeout, err = c.Timeout(len(c.Args) - 1)
		if err != nil {
			return err
		}
	}
	source, err := c.DB.Write(c.Arg(1), store.List)
	switch {
	case err != nil:
		return err
	case source == nil && blocking && c.CanWait():
		return c.Block(wait)
	case source == nil:
		return c.Reply.Null()
	}
	err = c.moveItem(source, from, to)
	if err == nil && blocking && c.Logging() {
		c.LogAs([]byte("lmove"), c.Arg(1), c.Arg(2), []byte(listEnds[from].word), []byte(listEnds[to].word))
	}
	return err
}

// moveItem pushes before it pops, so that a refusal loses nothing.
func (c *Call) moveItem(source *store.Entry, from, to list.End) error {
	destination, err := c.DB.Write(c.Arg(2), store.List)
	if err != nil {
		return err
	}
	cursor := list.Of(source).SeekEnd(from)
	item := cursor.Leave(from)
	if err := c.Reply.Bulk(item); err != nil {
		return err
	}
	if destination == source {
		item = bytes.Clone(item)
	}
	if _, err := c.pushItems(c.Arg(2), destination, to, item); err != nil {
		return err
	}
	c.dropItems(source, from, 1)
	return nil
}
