package call

import (
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

// StoreString sets a key to a string, with a deadline, db.NoDeadline or db.KeepDeadline.
func (c *Call) StoreString(key, value []byte, deadline int64, event string) error {
	long := len(value) > inlineBytes
	if long {
		c.beginLongChange()
	}
	e, err := c.DB.Put(key, store.String, len(value), deadline)
	if err != nil {
		return err
	}
	if long {
		c.CopyInto(e, 0, value)
	} else {
		copy(e.Bytes(), value)
	}
	c.DB.Changed(e, db.EventString, event)
	return nil
}

func (c *Call) beginLongChange() {
	c.AsJob()
	c.changing = true
}

// CopyInto copies bytes that will not move to an offset of a string. It yields, so the change must have begun.
func (c *Call) CopyInto(e *store.Entry, offset int, part []byte) {
	c.InChunks(len(part), func(from, to int) bool {
		copy(e.Bytes()[offset+from:], part[from:to])
		return true
	})
}

// GrowString begins a change to a key's string, and makes it at least n bytes long, padded with zeros. e is what the
// write gate gave for the key, which is created if that is nil.
func (c *Call) GrowString(e *store.Entry, key []byte, n int) (_ *store.Entry, err error) {
	old := StringLength(e)
	c.ExpectBytes(n - old)
	c.changing = true
	if e == nil {
		e, err = c.DB.Put(key, store.String, n, db.NoDeadline)
	} else {
		err = c.DB.Reserve(e.Growth(n))
	}
	if err != nil {
		return nil, err
	}
	e.Lengthen(max(old, n))
	c.InChunks(n-old, func(from, to int) bool {
		clear(e.Bytes()[old+from : old+to])
		return true
	})
	return e, nil
}

// StringLength returns the length of the string in an entry that may be nil.
func StringLength(e *store.Entry) int {
	if e == nil {
		return 0
	}
	return e.Len()
}

// StringRange resolves an inclusive range over length bytes or bits. Unlike in a list, an end that lies
// before the string still takes in its first.
func StringRange(start, end, length int64) (first, last int64, ok bool) {
	if start < 0 && end < start {
		return 0, 0, false
	}
	if start < 0 {
		start = max(0, start+length)
	}
	if end < 0 {
		end = max(0, end+length)
	}
	end = min(end, length-1)
	return start, end, start <= end
}

const maxBulkBytes = 512 << 20

// MaxStringBytes is proto-max-bulk-len, except for a log, which may have been written under a higher one.
func (c *Call) MaxStringBytes() int64 {
	if c.Replaying() {
		return maxBulkBytes
	}
	return c.Limits.StringBytes
}

// CheckLength refuses a string value that would grow past proto-max-bulk-len.
func (c *Call) CheckLength(offset int64, added int) error {
	if offset > c.MaxStringBytes()-int64(added) {
		return ErrTooLarge
	}
	return nil
}

// StringBytes returns the string in an entry that may be nil.
func StringBytes(e *store.Entry) []byte {
	if e == nil {
		return nil
	}
	return e.Bytes()
}
