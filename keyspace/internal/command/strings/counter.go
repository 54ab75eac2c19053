package strings

import (
	"math"
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// INCR key
func incr(c *call.Call) error { return addToCounter(c, 1) }

// DECR key
func decr(c *call.Call) error { return addToCounter(c, -1) }

// INCRBY key increment
func incrby(c *call.Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	return addToCounter(c, n)
}

// DECRBY key decrement
func decrby(c *call.Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	if n == math.MinInt64 {
		return call.Errorf("decrement would overflow")
	}
	return addToCounter(c, -n)
}

func addToCounter(c *call.Call, increment int64) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	var n int64
	if e != nil {
		var ok bool
		n, ok = resp.ParseInt(e.Bytes())
		if !ok {
			return call.ErrNotInteger
		}
	}
	n, err = call.AddIntegers(n, increment)
	if err != nil {
		return err
	}
	c.Reply.Int64(n)
	var digits [20]byte
	return c.StoreString(c.Arg(1), strconv.AppendInt(digits[:0], n, 10), db.KeepDeadline, "incrby")
}

// INCRBYFLOAT key increment
func incrbyfloat(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	old := []byte("0")
	if e != nil {
		old = e.Bytes()
	}
	a, okA := call.ParseExtended(old)
	b, okB := call.ParseExtended(c.Arg(2))
	if !okA || !okB {
		return call.ErrNotFloat
	}
	sum, err := call.AddExtended(a, b)
	if err != nil {
		return err
	}
	if err := c.StoreString(c.Arg(1), sum, db.KeepDeadline, "incrbyfloat"); err != nil {
		return err
	}
	c.LogAs([]byte("SET"), c.Arg(1), sum, []byte("KEEPTTL"))
	return c.Reply.Bulk(sum)
}
