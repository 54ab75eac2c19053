package hashes

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

// What the commands about deadlines reply for each field.
const (
	fieldMissing    = -2
	fieldPersistent = -1
	fieldUnchanged  = 0
	fieldChanged    = 1
	fieldDeleted    = 2
)

// A fieldChange gives fields of the hash at the first key a deadline, or none. One that has passed deletes them.
type fieldChange struct {
	*call.Call
	entry      *store.Entry
	hash       hash.Hash
	deadline   int64
	deletes    bool
	changed    [][]byte // since the last record
	hasChanged bool
}

func newFieldChange(c *call.Call, e *store.Entry, deadline int64) fieldChange {
	deletes := deadline > 0 && c.DB.FieldExpiresNow(deadline)
	return fieldChange{Call: c, entry: e, hash: c.DB.Hash(e), deadline: deadline, deletes: deletes}
}

// beginFieldChange reserves the memory for so many fields of the hash in e, which may be nil.
func beginFieldChange(c *call.Call, e *store.Entry, deadline int64, fields int) (fieldChange, error) {
	c.BeginChange(fields)
	f := newFieldChange(c, e, deadline)
	if e == nil || deadline == hash.NoDeadline || f.deletes {
		return f, nil
	}
	return f, c.DB.Reserve(f.hash.GrowthWithDeadlines(c.Limits.Hash, fields))
}

// apply changes a field if the conditions allow it, and returns the reply for it.
func (f *fieldChange) apply(field []byte, when call.ExpireConditions) int {
	f.Yield()
	_, old, found := f.hash.GetWithDeadline(field)
	switch {
	case !found:
		return fieldMissing
	case old == hash.NoDeadline && f.deadline == hash.NoDeadline && !f.deletes:
		return fieldPersistent
	case !when.Allow(old, f.deadline):
		return fieldUnchanged
	}
	f.note(field)
	if f.deletes {
		f.hash.Delete(field)
		return fieldDeleted
	}
	f.hash.SetDeadline(field, f.deadline)
	return fieldChanged
}

// end logs the rest of the change, and announces it.
func (f *fieldChange) end() {
	f.log()
	switch {
	case !f.hasChanged:
	case f.deletes:
		endRemoval(f.Call, f.entry, f.hash)
	case f.deadline == hash.NoDeadline:
		f.DB.Changed(f.entry, db.EventHash, "hpersist")
	default:
		f.DB.Changed(f.entry, db.EventHash, "hexpire")
	}
}

// logFields logs a command that ends in "FIELDS numfields field [field ...]".
func logFields(c *call.Call, fields [][]byte, start ...[]byte) {
	if c.Logging() {
		c.LogAs(slices.Concat(start, [][]byte{[]byte("FIELDS"), call.Decimal(int64(len(fields)))}, fields)...)
	}
}

func logDeadline(c *call.Call, deadline int64, fields ...[]byte) {
	logFields(c, fields, []byte("HPEXPIREAT"), c.Arg(1), call.Decimal(c.Clock.ToUnix(deadline)))
}

// logSet logs that fields have been set, with the deadlines that they now have, in commands that Redis 7.4 knows.
func logSet(c *call.Call, pairs ...[]byte) {
	if !c.Logging() {
		return
	}
	h := hash.Of(c.DB.Find(c.Arg(1)))
	for part := range slices.Chunk(pairs, 2*fieldsPerRecord) {
		c.LogAs(slices.Concat([][]byte{[]byte("HSET"), c.Arg(1)}, part)...)
		byDeadline := map[int64][][]byte{}
		for i := 0; i < len(part) && h.TracksDeadlines(); i += 2 {
			if _, deadline, _ := h.GetWithDeadline(part[i]); deadline != hash.NoDeadline {
				byDeadline[deadline] = append(byDeadline[deadline], part[i])
			}
		}
		for deadline, fields := range byDeadline {
			logDeadline(c, deadline, fields...)
		}
		c.Spend(len(part))
	}
}

// changeFields applies a deadline to fields, and replies with the outcome for each.
func changeFields(c *call.Call, e *store.Entry, fields [][]byte, deadline int64, when call.ExpireConditions) error {
	change, err := beginFieldChange(c, e, deadline, len(fields))
	if err != nil {
		return err
	}
	c.Reply.Array(len(fields))
	for i, field := range fields {
		c.LookAhead(fields, i, 1)
		c.Reply.Int(change.apply(field, when))
	}
	change.end()
	return nil
}

// HEXPIRE key seconds [NX|XX|GT|LT] FIELDS numfields field [field ...], and the same in the other units
func expireIn(unit call.TimeUnit) func(*call.Call) error {
	return func(c *call.Call) error {
		e, err := c.DB.Write(c.Arg(1), store.Hash)
		if err != nil {
			return err
		}
		deadline, err := parseDeadline(c, 2, unit)
		if err != nil {
			return err
		}
		when, fields, err := parseExpireOptions(c)
		if err != nil {
			return err
		}
		return changeFields(c, e, fields, deadline, when)
	}
}

// HPERSIST key FIELDS numfields field [field ...]
func hpersist(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	fields, err := parseFields(c)
	if err != nil {
		return err
	}
	return changeFields(c, e, fields, hash.NoDeadline, call.ExpireConditions{})
}

// HTTL key FIELDS numfields field [field ...], and the same in the other units
func ttlIn(unit call.TimeUnit) func(*call.Call) error {
	return readsHash(func(c *call.Call, h hash.Hash) error {
		fields, err := parseFields(c)
		if err != nil {
			return err
		}
		now := c.Clock.Now()
		c.Stream()
		c.Reply.Array(len(fields))
		for i, field := range fields {
			c.LookAhead(fields, i, 1)
			switch _, deadline, found := h.GetWithDeadline(field); {
			case !found:
				c.Reply.Int(fieldMissing)
			case deadline == hash.NoDeadline:
				c.Reply.Int(fieldPersistent)
			case unit.Absolute:
				c.Reply.Int64((c.Clock.ToUnix(deadline) + unit.Millis - 1) / unit.Millis)
			default:
				c.Reply.Int64((max(0, deadline-now) + unit.Millis - 1) / unit.Millis)
			}
			c.Yield()
		}
		return nil
	})
}

// HGETEX key [EX seconds|PX milliseconds|EXAT time|PXAT time|PERSIST] FIELDS numfields field [field ...]
func hgetex(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	o, err := parseAccessOptions(c, false)
	if err != nil {
		return err
	}
	if o.deadline > 0 && c.DB.FieldExpiresNow(o.deadline) {
		return takeFields(c, e, o.items)
	}
	h := c.DB.Hash(e)
	if err := replyFields(c, h, o.items); err != nil || o.deadline == hash.KeepDeadline {
		return err
	}
	change, err := beginFieldChange(c, e, o.deadline, len(o.items))
	if err != nil {
		return err
	}
	change.hash = h // a field that was in the reply is changed, even if it has come due since
	for i, field := range o.items {
		c.LookAhead(o.items, i, 1)
		change.apply(field, call.ExpireConditions{})
	}
	change.end()
	return nil
}

// HGETDEL key FIELDS numfields field [field ...]
func hgetdel(c *call.Call) error {
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	fields, err := parseFields(c)
	if err != nil {
		return err
	}
	return takeFields(c, e, fields)
}

// takeFields replies with the values of fields, and then deletes them. One that is named again counts as gone.
func takeFields(c *call.Call, e *store.Entry, fields [][]byte) error {
	change := newFieldChange(c, e, hash.NoDeadline)
	change.deletes = true
	c.Stream()
	c.Reply.Array(len(fields))
	taken := map[string]bool{}
	for i, field := range fields {
		c.LookAhead(fields, i, 1)
		value, found := change.hash.Get(field)
		if !found || taken[string(field)] {
			c.Reply.Null()
			c.Yield()
			continue
		}
		if err := c.Bulk(value); err != nil {
			return err
		}
		if len(fields) > 1 {
			taken[string(field)] = true
		}
	}
	c.BeginChangeFor(fields)
	for i, field := range fields {
		c.LookAhead(fields, i, 1)
		change.apply(field, call.ExpireConditions{})
	}
	change.end()
	return nil
}

// HSETEX key [FNX|FXX] [EX seconds|PX milliseconds|EXAT time|PXAT time|KEEPTTL] FIELDS numfields field value [...]
func hsetex(c *call.Call) error {
	o, err := parseAccessOptions(c, true)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.Hash)
	if err != nil {
		return err
	}
	h := c.DB.Hash(e)
	for i := 0; i < len(o.items) && (o.onlyNew || o.onlyOld); i += 2 {
		if _, found := h.Get(o.items[i]); found != o.onlyOld {
			return c.Reply.Int(0)
		}
		c.Yield()
	}
	c.Reply.Int(1)
	if o.deadline > 0 && c.DB.FieldExpiresNow(o.deadline) {
		return deleteInsteadOfSet(c, e, o)
	}
	if _, err := setFields(c, e, "hset", o.deadline, o.items...); err != nil {
		return err
	}
	if o.deadline > 0 {
		c.DB.Notify(db.EventHash, "hexpire", c.Arg(1))
	}
	logSet(c, o.items...)
	return nil
}

// deleteInsteadOfSet is HSETEX with a deadline that has passed.
func deleteInsteadOfSet(c *call.Call, e *store.Entry, o accessOptions) error {
	change, err := beginFieldChange(c, e, o.deadline, len(o.items))
	if err != nil {
		return err
	}
	for pair := range slices.Chunk(o.items, 2) {
		change.apply(pair[0], call.ExpireConditions{})
	}
	change.end()
	return nil
}

// fieldsPerRecord bounds a record of the log, and so the time to write one.
const fieldsPerRecord = 1024

func (f *fieldChange) note(field []byte) {
	f.hasChanged = true
	if !f.Logging() {
		return
	}
	f.changed = append(f.changed, field)
	if len(f.changed) == fieldsPerRecord {
		f.log()
	}
}

func (f *fieldChange) log() {
	switch {
	case len(f.changed) == 0:
	case f.deletes:
		f.LogAs(slices.Concat([][]byte{[]byte("HDEL"), f.Arg(1)}, f.changed)...)
	case f.deadline == hash.NoDeadline:
		logFields(f.Call, f.changed, []byte("HPERSIST"), f.Arg(1))
	default:
		logDeadline(f.Call, f.deadline, f.changed...)
	}
	f.changed = f.changed[:0]
}
