package call

import (
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
)

// StoreString sets a key to a string, with a deadline, db.NoDeadline or db.KeepDeadline.
func (c *Call) StoreString(key, value []byte, deadline int64, event string) error {
	e, err := c.DB.Put(key, store.String, len(value), deadline)
	if err != nil {
		return err
	}
	copy(e.Bytes(), value)
	c.DB.Changed(e, db.EventString, event)
	return nil
}

// GrowString makes a key's string at least n bytes long, padded with zeros, and creates the key if needed.
// e is what the write gate gave for it.
func (c *Call) GrowString(e *store.Entry, key []byte, n int) (*store.Entry, error) {
	if e == nil {
		e, err := c.DB.Put(key, store.String, n, db.NoDeadline)
		if err == nil {
			clear(e.Bytes())
		}
		return e, err
	}
	old := len(e.Bytes())
	if err := c.DB.Reserve(e.Growth(n)); err != nil {
		return nil, err
	}
	clear(e.Resize(max(old, n))[old:])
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
