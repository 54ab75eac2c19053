package db

import (
	"ebb/expire"
	"ebb/keyspace/internal/store"
)

// A deadline is positive: milliseconds on the line of the expire.Clock. These stand in for one.
const (
	NoDeadline   int64 = 0
	KeepDeadline int64 = -1
)

// Deadline returns an entry's deadline, or NoDeadline.
func (db *DB) Deadline(e *store.Entry) int64 { return db.data.Deadline(e) }

// Deadline returns an entry's deadline, or NoDeadline.
func (d *Data) Deadline(e *store.Entry) int64 {
	if !e.HasDeadline() {
		return NoDeadline
	}
	return d.deadlines.Deadline(e.Position())
}

// recordBytes returns what an entry takes in the deadline index.
func (d *Data) recordBytes(e *store.Entry) int {
	if !e.HasDeadline() {
		return 0
	}
	return d.deadlines.BytesAt(e.Position())
}

// SetDeadline gives an entry from the write gate a deadline. It reserves first.
func (db *DB) SetDeadline(e *store.Entry, deadline int64) error {
	d, had := db.data, e.HasDeadline()
	growth := d.deadlines.BytesFor(deadline) - d.recordBytes(e)
	if !had {
		keyLen, valueLen := len(e.Key()), len(e.Stored())
		growth += store.EntrySize(keyLen, valueLen, true) - store.EntrySize(keyLen, valueLen, false)
	}
	if growth > 0 {
		if err := db.Reserve(growth); err != nil {
			return err
		}
	}
	e.SetHasDeadline(true)
	d.placeDeadline(e, had, deadline)
	return nil
}

// ClearDeadline removes the deadline of an entry from the write gate that has one.
func (db *DB) ClearDeadline(e *store.Entry) {
	db.data.removeDeadline(e)
	e.SetHasDeadline(false)
}

// placeDeadline records a deadline for an entry with room for it, which had one before or not.
func (d *Data) placeDeadline(e *store.Entry, had bool, deadline int64) {
	if !had {
		d.addDeadline(e, deadline)
		return
	}
	d.keySetOf(e.Table()).deadlineSum += float64(deadline - d.Deadline(e))
	d.deadlines.Update(e.Position(), deadline)
}

func (d *Data) addDeadline(e *store.Entry, deadline int64) {
	h := d.keySetOf(e.Table())
	h.volatile++
	h.deadlineSum += float64(deadline)
	d.deadlines.Add(uint32(e.Ref()), deadline)
}

func (d *Data) removeDeadline(e *store.Entry) {
	h := d.keySetOf(e.Table())
	h.deadlineSum -= float64(d.Deadline(e))
	h.volatile--
	if h.volatile == 0 {
		h.deadlineSum = 0 // drop the rounding errors
	}
	d.deadlines.Remove(e.Position())
}

// anyDue reports whether some key or hash field is past its deadline. While none is, no entry need be looked at.
func (d *Data) anyDue() bool {
	return d.deadlines.Due(d.clock.Now()) || d.fields.index.Due(d.clock.Now())
}

// isDue reports whether a key reads as absent: it is past its deadline, or a hash whose fields all are.
func (d *Data) isDue(ref store.Ref) bool { return d.isPastDeadline(ref) || d.allFieldsDue(ref) }

func (d *Data) isPastDeadline(ref store.Ref) bool {
	position := d.store.Position(ref)
	return position != nil && !d.KeepDue && d.deadlines.Deadline(*position) < d.clock.Now()
}

// expireOne removes the key that is longest past its deadline, and reports whether there was one.
func (d *Data) expireOne() bool {
	if d.KeepDue || d.HideDue || !d.deadlines.Due(d.clock.Now()) {
		return false
	}
	// A pinned key can be due if the command itself gave it a deadline in the past.
	ref := d.soonest()
	if ref == 0 || !d.isDue(ref) {
		return false
	}
	d.lose(d.entry(ref), false)
	return true
}

// expireStep expires a key and a few hash fields, and reports whether there was either.
func (d *Data) expireStep() bool {
	key, fields := d.expireOne(), d.expireFields()
	return key || fields > 0
}

func (d *Data) soonest() store.Ref {
	return store.Ref(d.deadlines.Soonest(func(ref uint32) bool { return d.isPinned(store.Ref(ref)) }))
}

// Volatile returns how many keys have a deadline, and their mean time to live in milliseconds.
func (db *Database) Volatile() (keys int, meanTTL int64) {
	if db.volatile == 0 {
		return 0, 0
	}
	return db.volatile, int64(min(max(0, db.deadlineSum/float64(db.volatile)-float64(db.data.clock.Now())), 1<<62))
}

func (d *Data) expiryBytes() int64 { return d.deadlines.Bytes() + d.fields.index.Bytes() }

// Clock returns the clock on whose line deadlines lie.
func (d *Data) Clock() *expire.Clock { return d.clock }
