package db

import "ebb/keyspace/internal/store"

// Scan calls visit for the live keys of one bucket, and returns the next cursor: 0 after the last. See
// [store.Table.Scan] for what a walk guarantees. visit must not use the DB.
func (db *Database) Scan(cursor uint64, visit func(key []byte, typ store.Type)) uint64 {
	d := db.data
	d.refs, cursor = db.table.Scan(d.refs[:0], cursor)
	anyDue := d.anyDue()
	for _, ref := range d.refs {
		if !anyDue || !d.isDue(ref) {
			e := d.store.Entry(ref, 0)
			visit(e.Key(), e.Type())
		}
	}
	return cursor
}

// maxHiddenDraws ends the search for a live key among due ones that may not be removed.
const maxHiddenDraws = 2000

// RandomKey returns a uniformly random live key, if there is one.
func (db *DB) RandomKey() (key []byte, found bool) {
	d := db.data
	for misses := 0; db.table.Len() > 0; {
		ref := db.table.Random()
		switch {
		case !d.isDue(ref):
			return d.store.Key(ref), true
		case !d.HideDue && !d.isPinned(ref):
			d.lose(d.entry(ref), false)
		case misses < maxHiddenDraws:
			misses++
		default:
			return nil, false
		}
	}
	return nil, false
}

// expireAtOnceKeys take about a millisecond to remove.
const expireAtOnceKeys = 2000

// ExpireDue removes the keys that are due, unless there are very many, so that a count leaves them out.
func (op *Op) ExpireDue() {
	for i := 0; i < expireAtOnceKeys && op.data.expireOne(); i++ {
		op.written = true
	}
	// A hash goes with its last field.
	for work, left := 1, expireAtOnceKeys; work > 0 && left > 0; left -= work {
		work = op.data.expireFields()
	}
}

// Has reports whether the key is there, live or due, without expiring or pinning it.
func (db *Database) Has(key []byte) bool { return db.table.Find(key, db.data.store.Hash(key)) != 0 }
