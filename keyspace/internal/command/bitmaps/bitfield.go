package bitmaps

import (
	"bytes"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/bitmap"
	"ebb/resp"
)

const errFieldType = resp.Error("ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not " +
	"supported but i64 is.")

type fieldVerb uint8

const (
	getField fieldVerb = iota
	setField
	incrementField
)

type fieldOperation struct {
	bitmap.Field
	verb     fieldVerb
	overflow bitmap.Overflow
	operand  int64
}

// BITFIELD key [GET encoding offset|SET encoding offset value|INCRBY encoding offset increment|OVERFLOW how ...]
func bitfield(c *call.Call) error {
	c.Expect(len(c.Args))
	operations := make([]fieldOperation, 0, 8)
	if most := len(c.Args) / 3; most > cap(operations) {
		operations = call.Room[fieldOperation](c, most)
	}
	operations, err := fieldOperations(c, operations)
	if err != nil {
		return err
	}
	needed := 0
	for _, op := range operations {
		if op.verb != getField {
			needed = max(needed, op.Bytes())
		}
	}
	var e *store.Entry

	var grown bool
	switch {
	case needed == 0:
		e, err = c.DB.Read(c.Arg(1), store.String)
	case !c.Spec.Is(call.Write):
		err = call.Errorf("BITFIELD_RO only supports the GET subcommand")
	default:
		c.Expect(len(operations))
		e, grown, err = openBitmap(c, needed)
		c.BeginChange(0)
	}
	if err != nil {
		return err
	}
	changed := grown
	c.Reply.Array(len(operations))
	for _, op := range operations {
		c.Yield()
		value := call.StringBytes(e)
		old := op.Get(value)
		next, reply, ok := old, old, true
		switch op.verb {
		case setField:
			next, ok = op.Fit(op.operand, op.overflow)
		case incrementField:
			next, ok = op.Add(old, op.operand, op.overflow)
			reply = next
		}
		if !ok {
			c.Reply.Null()
			continue
		}
		c.Reply.Int64(reply)
		if next != old {
			op.Put(value, next)
			changed = true
		}
	}
	if changed {
		c.DB.Changed(e, db.EventString, "setbit")
	}
	return nil
}

func fieldOperations(c *call.Call, operations []fieldOperation) (_ []fieldOperation, err error) {
	overflow := bitmap.Wrap
	for i := 2; i < len(c.Args); {
		op, left := fieldOperation{overflow: overflow}, len(c.Args)-i-1
		switch {
		case c.Is(i, "get") && left >= 2:
		case c.Is(i, "set") && left >= 3:
			op.verb = setField
		case c.Is(i, "incrby") && left >= 3:
			op.verb = incrementField
		case c.Is(i, "overflow") && left >= 1:
			overflow, err = fieldOverflow(c, i+1)
			if err != nil {
				return nil, err
			}
			i += 2
			continue
		default:
			return nil, call.ErrSyntax
		}
		op.Field, err = bitField(c, c.Arg(i+1), c.Arg(i+2))
		if err != nil {
			return nil, err
		}
		i += 3
		if op.verb != getField {
			op.operand, err = c.Int(i)
			if err != nil {
				return nil, err
			}
			i++
		}
		operations = append(operations, op)
		c.Yield()
	}
	return operations, nil
}

func fieldOverflow(c *call.Call, i int) (bitmap.Overflow, error) {
	switch {
	case c.Is(i, "wrap"):
		return bitmap.Wrap, nil
	case c.Is(i, "sat"):
		return bitmap.Saturate, nil
	case c.Is(i, "fail"):
		return bitmap.Fail, nil
	}
	return 0, call.Errorf("Invalid OVERFLOW type specified")
}

// bitField parses an encoding such as i16 or u8, and an offset in bits or, after #, in fields.
func bitField(c *call.Call, encoding, offset []byte) (f bitmap.Field, err error) {
	if len(encoding) == 0 {
		return f, errFieldType
	}
	f.Signed = encoding[0] == 'i'
	width, ok := resp.ParseInt(encoding[1:])
	if !ok || width < 1 || width > 64 || !f.Signed && (encoding[0] != 'u' || width == 64) {
		return f, errFieldType
	}
	f.Width = int(width)
	unit := 1
	if number, inFields := bytes.CutPrefix(offset, []byte("#")); inFields {
		offset, unit = number, f.Width
	}
	f.Offset, err = bitOffset(c, offset, unit)
	return f, err
}

// bitfieldKeys counts a command that has only GET operations as a read.
func bitfieldKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	for i := 2; i < len(args); {
		switch {
		case call.IsWord(args[i], "get") && i+2 < len(args):
			i += 3
		case call.IsWord(args[i], "overflow") && i+1 < len(args):
			i += 2
		default:
			return append(found, call.KeyArg{At: 1, Use: call.RW | call.Access | call.Update})
		}
	}
	return append(found, call.KeyArg{At: 1, Use: call.RO | call.Access})
}
