package bitmaps

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/bitmap"
	"ebb/resp"
)

const (
	errBitOffset = resp.Error("ERR bit offset is not an integer or out of range")
	errBitValue  = resp.Error("ERR bit is not an integer or out of range")
)

// bitOffset parses an offset that counts units of so many bits, and returns it in bits.
func bitOffset(c *call.Call, text []byte, unit int) (int64, error) {
	n, ok := resp.ParseInt(text)
	if !ok || n < 0 || n > (c.MaxStringBytes()*8-1)/int64(unit) {
		return 0, errBitOffset
	}
	return n * int64(unit), nil
}

// SETBIT key offset value
func setbit(c *call.Call) error {
	offset, err := bitOffset(c, c.Arg(2), 1)
	if err != nil {
		return err
	}
	value, err := c.IntIn(3, 0, 1, errBitValue)
	if err != nil {
		return err
	}
	bit := bitmap.Field{Offset: offset, Width: 1}
	e, grown, err := openBitmap(c, bit.Bytes())
	if err != nil {
		return err
	}
	old := bit.Get(e.Bytes())
	if grown || old != value {
		bit.Put(e.Bytes(), value)
		c.DB.Changed(e, db.EventString, "setbit")
	}
	return c.Reply.Int64(old)
}

// openBitmap returns the first key's string for writing, at least n bytes long.
func openBitmap(c *call.Call, n int) (e *store.Entry, grown bool, err error) {
	e, err = c.DB.Write(c.Arg(1), store.String)
	if err != nil || call.StringLength(e) >= n {
		return e, false, err
	}
	e, err = c.GrowString(e, c.Arg(1), n)
	return e, true, err
}

// GETBIT key offset
func getbit(c *call.Call) error {
	offset, err := bitOffset(c, c.Arg(2), 1)
	if err != nil {
		return err
	}
	value, _, err := c.DB.String(c.Arg(1))
	if err != nil {
		return err
	}
	return c.Reply.Int64(bitmap.Field{Offset: offset, Width: 1}.Get(value))
}

// bitUnit parses the BYTE or BIT that may be argument i, and returns its bits.
func bitUnit(c *call.Call, i int) (int64, error) {
	switch {
	case i >= len(c.Args) || c.Is(i, "byte"):
		return 8, nil
	case c.Is(i, "bit"):
		return 1, nil
	}
	return 0, call.ErrSyntax
}

// bitRange resolves an inclusive range of units in value to one of bits.
func bitRange(value []byte, start, end, unit int64) (first, last int64, ok bool) {
	first, last, ok = call.StringRange(start, end, int64(len(value))*8/unit)
	return first * unit, last*unit + unit - 1, ok
}

// BITCOUNT key [start end [BYTE|BIT]]
func bitcount(c *call.Call) error {
	e, err := c.DB.Read(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	start, end := int64(0), int64(-1)
	switch n := len(c.Args); {
	case e == nil:
		return c.Reply.Int(0)
	case n == 3 || n > 5:
		return call.ErrSyntax
	case n > 3:
		start, err = c.Int(2)
		if err != nil {
			return err
		}
		end, err = c.Int(3)
		if err != nil {
			return err
		}
	}
	if start < 0 && end < start {
		return c.Reply.Int(0) // whatever the unit, as in Redis
	}
	unit, err := bitUnit(c, 4)
	if err != nil {
		return err
	}
	var count int64
	if first, last, ok := bitRange(e.Bytes(), start, end, unit); ok {
		inBitChunks(c, first, last, func(first, last int64) bool {
			count += bitmap.Count(e.Bytes(), first, last)
			return true
		})
	}
	return c.Reply.Int64(count)
}

// BITPOS key bit [start [end [BYTE|BIT]]]
func bitpos(c *call.Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return call.Errorf("The bit argument must be 1 or 0.")
	}
	e, err := c.DB.Read(c.Arg(1), store.String)
	start, end, hasEnd := int64(0), int64(-1), len(c.Args) > 4
	switch {
	case err != nil:
		return err
	case e == nil:
		return c.Reply.Int64(-bit)
	case len(c.Args) > 6:
		return call.ErrSyntax
	case len(c.Args) > 3:
		start, err = c.Int(3)
		if err != nil {
			return err
		}
	}
	unit, err := bitUnit(c, 5)
	if err == nil && hasEnd {
		end, err = c.Int(4)
	}
	if err != nil {
		return err
	}
	if start < 0 { // unlike BITCOUNT, a backward range that lies before the string takes in its first unit
		start = max(0, start+int64(len(e.Bytes()))*8/unit)
	}
	first, last, ok := bitRange(e.Bytes(), start, end, unit)
	if !ok {
		return c.Reply.Int(-1)
	}
	var at int64
	inBitChunks(c, first, last, func(first, last int64) bool {
		at = bitmap.Find(e.Bytes(), bit == 1, first, last)
		return at < 0
	})
	if at < 0 && bit == 0 && !hasEnd {
		at = last + 1 // zeros follow the string
	}
	return c.Reply.Int64(at)
}

// inBitChunks works through the bits from first to last a chunk at a time, until work returns false.
func inBitChunks(c *call.Call, first, last int64, work func(first, last int64) (more bool)) {
	start := first / 8
	c.InChunks(int(last/8-start+1), func(from, to int) bool {
		return work(max(first, (start+int64(from))*8), min(last, (start+int64(to))*8-1))
	})
}
