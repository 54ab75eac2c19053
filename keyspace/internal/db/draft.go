package db

import "ebb/keyspace/internal/store"

// A draft of up to smallDraftBytes is held to the limit only when it is installed. So a small result can replace a
// value on a full server, and a read that builds one evicts nothing.
const smallDraftBytes = 64 << 10

// Draft returns an empty value of a type, outside any database. It lasts until the command ends, or until [DB.Install]
// makes it a key's value. Call [DB.ReserveDraft] before adding to it.
func (db *DB) Draft(typ store.Type) *store.Entry {
	draft := db.data.store.Draft(typ)
	db.op.drafts = append(db.op.drafts, &draft)
	db.op.written = true
	db.data.drafts++
	return &draft
}

// ReserveDraft is Reserve for bytes more in a draft.
func (db *DB) ReserveDraft(draft *store.Entry, bytes int) error {
	if draft.Size()+bytes > smallDraftBytes {
		return db.Reserve(bytes)
	}
	return db.op.prepare(bytes)
}

// AffordsDraft reports whether there is room for a draft of so many bytes, or can be made. It evicts nothing.
func (db *DB) AffordsDraft(bytes int) bool {
	return bytes <= smallDraftBytes || db.op.probe(bytes, 0) == nil
}

// HoldsSpareMemory reports whether running commands have memory that they will give up when they end.
func (d *Data) HoldsSpareMemory() bool { return d.drafts > 0 || d.Charged(Scratch) > 0 }

// enforcedLimit is the limit between commands. While jobs have drafts or scratch space, it leaves room for the small
// ones that they have not reserved, so that nothing is evicted for a job that is then refused.
func (d *Data) enforcedLimit() level {
	if !d.HoldsSpareMemory() {
		return d.limit.hard
	}
	return level{d.limit.hard.bytes + smallDraftBytes + smallScratchBytes, d.limit.hard.keys}
}

// HasRoomToSpare reports whether so many bytes more would still leave a quarter of the limit free.
func (d *Data) HasRoomToSpare(bytes int) bool { return d.Used()+int64(bytes) <= d.limit.hard.bytes/4*3 }
