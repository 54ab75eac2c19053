package db

import "ebb/keyspace/internal/store"

// A Database is one numbered database. Commands reach its keys through a [DB].
type Database struct {
	*keySet
	data  *Data
	index int
}

// A keySet is the keys of a database. FLUSHDB and SWAPDB replace it whole.
type keySet struct {
	table       *store.Table
	db          *Database // nil once flushed
	serial      uint32    // tells its keys from those of any other keySet
	volatile    int
	deadlineSum float64 // for INFO's avg_ttl
	inSnapshot  bool

	expiringHashes int // those with a field that has a deadline
}

// Index returns the database's number.
func (db *Database) Index() int { return db.index }

// Len returns the number of keys, with those that are due but not yet removed.
func (db *Database) Len() int { return db.table.Len() }

// renew gives the database an empty keySet.
func (db *Database) renew() {
	d := db.data
	table := d.store.NewTable()
	for ; table == nil; table = d.store.NewTable() {
		d.freeFlushed()
	}
	d.keySetCount++
	db.keySet = &keySet{table: table, db: db, serial: d.keySetCount}
	d.keySets[table.Number()] = db.keySet
}

// flushAtOnceKeys are freed within FLUSHDB itself.
const flushAtOnceKeys = 256

// Flush empties the database at once. Its memory is freed in slices.
func (db *Database) Flush() {
	d, old := db.data, db.keySet
	n := old.table.Len()
	if n == 0 {
		return
	}
	d.Changes += int64(n)
	d.keys -= n
	old.db = nil
	d.flushed = append(d.flushed, old)
	db.renew()
	if d.keys == 0 {
		d.restartAdvisor()
	}
	for n <= flushAtOnceKeys && !old.inSnapshot && old.table.Len() > 0 {
		d.freeFlushed()
	}
}

// freeFlushed frees a few keys of a flushed database, and reports whether there was one.
func (d *Data) freeFlushed() bool {
	last := len(d.flushed) - 1
	if last < 0 {
		return false
	}
	table := d.flushed[last].table
	d.refs = table.Tail(d.refs[:0])
	for _, ref := range d.refs {
		d.remove(d.entry(ref), false)
	}
	if table.Len() == 0 {
		table.Close()
		d.flushed = d.flushed[:last]
	}
	return true
}

// Swap exchanges the keys of two databases.
func (db *Database) Swap(other *Database) {
	db.keySet, other.keySet = other.keySet, db.keySet
	db.db, other.db = db, other
	db.data.Changes++
}

// Data returns all the databases.
func (db *Database) Data() *Data { return db.data }
