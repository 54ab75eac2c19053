package strings

import (
	"errors"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// MSET key value [key value ...]
func mset(c *call.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	c.Reply.OK()
	return putStrings(c, c.Args[1:], db.NoDeadline)
}

// MSETNX key value [key value ...]
func msetnx(c *call.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	if !allowsAll(c, c.Args[1:], &options{nx: true}) {
		return c.Reply.Int(0)
	}
	c.Reply.Int(1)
	return putStrings(c, c.Args[1:], db.NoDeadline)
}

// MSETEX numkeys key value [key value ...] [NX|XX] [EX seconds|PX milliseconds|EXAT time|PXAT time|KEEPTTL]
func msetex(c *call.Call) error {
	n, err := c.IntIn(1, 1, math.MaxInt32, resp.Error("ERR invalid numkeys value"))
	if err != nil {
		return err
	}
	end := 2 + 2*int(n)
	if end > len(c.Args) {
		return call.Errorf("wrong number of key-value pairs")
	}
	o, err := parseOptions(c, end, takesKeepTTL)
	if err != nil {
		return err
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	pairs := c.Args[2:end]
	if !allowsAll(c, pairs, &o) {
		return c.Reply.Int(0)
	}
	if err := putStrings(c, pairs, deadline); err != nil {
		return err
	}
	if !c.Logged {
		logPairs(c, pairs, deadline)
	}
	return c.Reply.Int(1)
}

func allowsAll(c *call.Call, pairs [][]byte, o *options) bool {
	if !o.nx && !o.xx {
		return true
	}
	err := c.InGroups(pairs, 2, func(group [][]byte) error {
		for i := 0; i < len(group); i += 2 {
			if old, _ := c.DB.Write(group[i], db.Any); !o.allows(old) {
				return errNotAllowed
			}
		}
		return nil
	})
	return err == nil
}

func putStrings(c *call.Call, pairs [][]byte, deadline int64) error {
	changed := func(e *store.Entry) {
		c.DB.Changed(e, db.EventString, "set")
		if deadline > 0 {
			c.DB.Notify(db.EventGeneric, "expire", e.Key())
		}
	}
	if c.Spec.IsWide(c.Args) {
		return putInGroups(c, pairs, deadline, changed)
	}
	c.DB.PrefetchKeys(pairs, 2)
	return c.DB.PutStrings(pairs, deadline, changed)
}

// putInGroups is PutStrings for a wide command. Each group is logged at once, since the next may evict its keys.
func putInGroups(c *call.Call, pairs [][]byte, deadline int64, changed func(*store.Entry)) error {
	var bytes, keys int
	_ = c.InGroups(pairs, 2, func(group [][]byte) error { // which fails only if this does
		b, k := c.DB.StringsGrowth(group, deadline)
		bytes, keys = bytes+b, keys+k
		return nil
	})
	c.BeginChange(0)
	done, err := c.DB.Prepay(bytes, keys)
	if err != nil {
		return err
	}
	defer done()
	return c.InGroups(pairs, 2, func(group [][]byte) error {
		err := c.DB.PutStrings(group, deadline, changed)
		if err == nil {
			logPairs(c, group, deadline)
			c.Charge(call.TotalBytes(group) / 512)
		}
		return err
	})
}

func logPairs(c *call.Call, pairs [][]byte, deadline int64) {
	if deadline == db.NoDeadline && c.Logging() {
		c.LogAs(append([][]byte{[]byte("MSET")}, pairs...)...)
		return
	}
	for i := 0; i < len(pairs); i += 2 {
		logSet(c, pairs[i], pairs[i+1], deadline)
	}
}

var errNotAllowed = errors.New("a key rules the write out")
