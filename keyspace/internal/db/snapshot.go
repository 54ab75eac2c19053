package db

import (
	"ebb/keyspace/internal/store"
)

// BeginSnapshot takes the mark off every entry, and returns the table of each database. Until EndSnapshot, guard sees
// every entry just before it is changed or removed. By then the caller must have marked all entries of these tables.
func (d *Data) BeginSnapshot(guard func(*store.Entry)) []*store.Table {
	d.guard = guard
	d.store.Unmark()
	tables := make([]*store.Table, len(d.databases))
	for i, db := range d.databases {
		tables[i], db.inSnapshot = db.table, true
	}
	return tables
}

// EndSnapshot ends what BeginSnapshot began.
func (d *Data) EndSnapshot() {
	d.guard, d.fields.saveFirst = nil, nil
	for _, h := range d.keySets {
		if h != nil {
			h.inSnapshot = false
		}
	}
}

// Table returns the table that holds the database's keys at present.
func (db *Database) Table() *store.Table { return db.table }

// Forfeit counts a key as evicted, and removes it if it is there. Loading does that to a key that it cannot keep whole.
func (db *DB) Forfeit(key []byte) {
	d := db.data
	if e := db.Find(key); e != nil {
		d.lose(e, true)
		return
	}
	d.listener.KeyLost(db.index, key)
}
