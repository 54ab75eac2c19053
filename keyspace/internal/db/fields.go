package db

import (
	"bytes"
	"fmt"

	"ebb/evict"
	"ebb/expire"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

// One step of field expiry frees up to stepFields fields, and ends early once their names take stepFieldBytes.
const (
	stepFields     = 32
	stepFieldBytes = 16 << 10
)

// fieldExpiry is the state for hash fields with deadlines.
//
// Commands never see a due field, because [DB.Hash] hides it. So freeing it can wait: a gate frees a few of the key
// that it opens, and the chores free the rest in steps. A hash whose fields are all due counts as a key that is due.
type fieldExpiry struct {
	// index holds each hash that has such fields, at the deadline of its soonest. The hash keeps its position.
	index *expire.Index
	// saveFirst is set during a snapshot: see [Data.PostponeFieldExpiry].
	saveFirst func(table *store.Table, key []byte) bool
	// The fields that one step frees, for the listener.
	names [][]byte
	text  []byte
}

func (d *Data) initFieldExpiry() {
	d.fields.index = expire.NewIndex(d.store, func(ref, position uint32) {
		e := d.store.Entry(store.Ref(ref), 0)
		hash.Of(&e).SetIndexPosition(position)
	})
}

// Hash returns the hash in an entry, which may be nil, without the fields that are due.
func (db *DB) Hash(e *store.Entry) hash.Hash { return hash.Of(e).At(db.data.fieldsNow()) }

// FieldExpiresNow reports whether a field that is given this deadline should be deleted instead.
func (db *DB) FieldExpiresNow(deadline int64) bool { return deadline <= db.data.fieldsNow() }

func (d *Data) fieldsNow() int64 {
	if d.KeepDue {
		return 0
	}
	return d.clock.Now()
}

// ExpiringHashes returns how many hashes of the database have a field with a deadline.
func (db *Database) ExpiringHashes() int { return db.expiringHashes }

// ExpiringHashes returns how many hashes of all databases have a field with a deadline.
func (d *Data) ExpiringHashes() (n int) {
	for _, db := range d.databases {
		n += db.expiringHashes
	}
	return n
}

// PostponeFieldExpiry keeps the guard of the running snapshot from having to save a large hash in one go. The due
// fields of a hash stay for as long as saveFirst returns true for it. saveFirst should see that it is saved soon.
func (d *Data) PostponeFieldExpiry(saveFirst func(table *store.Table, key []byte) bool) {
	d.fields.saveFirst = saveFirst
}

// fieldPosition returns an entry's position in the index, or store.NoPosition.
func fieldPosition(e *store.Entry) uint32 {
	if e.Type() != store.Hash || !hash.Of(e).TracksDeadlines() {
		return store.NoPosition
	}
	return hash.Of(e).IndexPosition()
}

// indexFields brings the index up to date with a hash that has changed. The entry may move.
func (d *Data) indexFields(e *store.Entry) {
	h, index := hash.Of(e), d.fields.index
	if !h.TracksDeadlines() {
		return
	}
	position, soonest := h.IndexPosition(), h.Soonest()
	if position != store.NoPosition {
		// fieldsMoved cannot follow an entry that moves as its hash becomes a table.
		index.Rename(position, uint32(e.Ref()))
	}
	switch {
	case soonest == hash.NoDeadline:
		d.unindexFields(e)
		h.StopTracking()
	case position == store.NoPosition:
		d.keySetOf(e.Table()).expiringHashes++
		index.Add(uint32(e.Ref()), soonest)
	case index.Deadline(position) != soonest:
		index.Update(position, soonest)
	}
}

// followFields keeps the index true of the hashes that a job is in the middle of changing. Unlike indexFields it leaves
// them as they are.
func (op *Op) followFields() {
	index := op.data.fields.index
	if index.Len() == 0 {
		return
	}
	for _, p := range op.pins {
		e := &p.entry
		if e.Ref() == 0 || fieldPosition(e) == store.NoPosition {
			continue
		}
		index.Rename(fieldPosition(e), uint32(e.Ref()))
		if soonest := hash.Of(e).Soonest(); soonest == hash.NoDeadline {
			op.data.unindexFields(e)
		} else if soonest != index.Deadline(fieldPosition(e)) {
			index.Update(fieldPosition(e), soonest)
		}
	}
}

// unindexFields takes an entry of any type out of the index, if it is there.
func (d *Data) unindexFields(e *store.Entry) {
	if position := fieldPosition(e); position != store.NoPosition {
		d.keySetOf(e.Table()).expiringHashes--
		d.fields.index.Remove(position)
		hash.Of(e).SetIndexPosition(store.NoPosition)
	}
}

// fieldsMoved follows an entry's move. A value that is being replaced holds arbitrary bytes, so a position is
// believed only if the index agrees.
func (d *Data) fieldsMoved(from, to store.Ref) {
	e, index := d.store.Entry(to, 0), d.fields.index
	if position := fieldPosition(&e); position < index.Len() && index.Ref(position) == uint32(from) {
		index.Rename(position, uint32(to))
	}
}

func (d *Data) hasDueFields(e *store.Entry) bool {
	return e.Type() == store.Hash && hash.Of(e).At(d.fieldsNow()).HasDue()
}

// allFieldsDue reports whether an entry is a hash with no field left to show.
func (d *Data) allFieldsDue(ref store.Ref) bool {
	if !d.fields.index.Due(d.fieldsNow()) {
		return false
	}
	e := d.store.Entry(ref, 0)
	return d.hasDueFields(&e) && hash.Of(&e).At(d.fieldsNow()).Empty()
}

// expireFieldsAtGate frees some due fields of a key that a command has just looked up, unless they must stay.
func (op *Op) expireFieldsAtGate(e *store.Entry) {
	d := op.data
	if d.HideDue || !d.hasDueFields(e) || d.awaitsSnapshot(e.Ref()) || op.pinnedByOthers(e.Ref()) {
		return
	}
	d.expireSomeFields(e)
}

func (d *Data) awaitsSnapshot(ref store.Ref) bool {
	return d.fields.saveFirst != nil && d.fields.saveFirst(d.store.TableOf(ref), d.store.Key(ref))
}

// expireFields takes one step of field expiry in the hash that has waited longest. It returns its work, in fields,
// which is 0 if there was nothing to do.
func (d *Data) expireFields() int {
	now := d.fieldsNow()
	if d.HideDue || !d.fields.index.Due(now) {
		return 0
	}
	ref := store.Ref(d.fields.index.Soonest(func(ref uint32) bool {
		e := d.store.Entry(store.Ref(ref), 0)
		return d.hasDueFields(&e) && (d.isPinned(e.Ref()) || d.awaitsSnapshot(e.Ref()))
	}))
	if ref == 0 {
		return 0
	}
	e := d.entry(ref)
	switch {
	case !d.hasDueFields(e):
		return 0
	case d.isDue(ref) || d.keySetOf(e.Table()).db == nil:
		d.lose(e, false)
		return 1
	}
	return d.expireSomeFields(e)
}

// expireSomeFields frees some due fields of a hash that has others too, and returns how many.
func (d *Data) expireSomeFields(e *store.Entry) int {
	if d.guard != nil {
		d.guard(e)
	}
	f := &d.fields
	hash.Of(e).At(d.fieldsNow()).RemoveDue(func(field []byte) bool {
		f.text = append(f.text, field...)
		f.names = append(f.names, f.text[len(f.text)-len(field):])
		return len(f.names) < stepFields && len(f.text) < stepFieldBytes
	})
	n := len(f.names)
	d.fieldsExpired(e, f.names)
	clear(f.names)
	f.names, f.text = f.names[:0], f.text[:0]
	if cap(f.text) > 2*stepFieldBytes {
		f.text = nil
	}
	return n
}

// ExpireFields frees those of the named fields that are due, in a hash from the write gate, which may be nil. A
// command calls it before it sets them. Otherwise a replay, in which nothing is due, would find them still there.
// The names are every step-th item of args.
func (db *DB) ExpireFields(e *store.Entry, args [][]byte, step int) {
	if e == nil || !db.data.hasDueFields(e) {
		return
	}
	var expired [][]byte
	for i := 0; i < len(args); i += step {
		if _, live := db.Hash(e).Get(args[i]); !live && hash.Of(e).Delete(args[i]) {
			expired = append(expired, bytes.Clone(args[i])) // a copy, so that args can stay on a stack
		}
	}
	if len(expired) > 0 {
		db.data.fieldsExpired(e, expired)
	}
}

// fieldsExpired tells of fields that have been freed. The event waits until none is due any more, so that fields
// which expire together give one.
func (d *Data) fieldsExpired(e *store.Entry, fields [][]byte) {
	db := d.keySetOf(e.Table()).db
	d.indexFields(e)
	d.policy.Resize(evict.Ref(e.Ref()), e.Word(), e.Size())
	d.Stats.ExpiredFields += int64(len(fields))
	d.listener.FieldsLost(db.index, e.Key(), fields)
	if !d.hasDueFields(e) {
		db.Notify(EventHash, "hexpired", e.Key())
	}
}

// lastFieldsExpired tells of a hash that is about to go because all its fields are due.
func (db *Database) lastFieldsExpired(e *store.Entry) {
	db.data.Stats.ExpiredFields += int64(hash.Of(e).Len())
	db.Notify(EventHash, "hexpired", e.Key())
	db.Notify(EventGeneric, "del", e.Key())
}

func (d *Data) auditFields() error {
	index, counted := d.fields.index, 0
	for _, keys := range d.keySets {
		if keys != nil {
			counted += keys.expiringHashes
		}
	}
	if counted != int(index.Len()) {
		return fmt.Errorf("db: counted %d hashes with field deadlines, found %d", counted, index.Len())
	}
	for i := range index.Len() {
		e := d.store.Entry(store.Ref(index.Ref(i)), 0)
		if fieldPosition(&e) != i || hash.Of(&e).Soonest() != index.Deadline(i) {
			return fmt.Errorf("db: hash %q disagrees with its record in the index of field deadlines", e.Key())
		}
	}
	return nil
}

// HashAt is Hash at an earlier instant.
func (db *DB) HashAt(e *store.Entry, now int64) hash.Hash {
	return hash.Of(e).At(min(now, db.data.fieldsNow()))
}
