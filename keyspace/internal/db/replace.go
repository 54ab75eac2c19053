package db

import (
	"ebb/expire"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

// String returns a key's string value through the read gate.
func (db *DB) String(key []byte) (value []byte, found bool, err error) {
	e, err := db.Read(key, store.String)
	if e == nil {
		return nil, false, err
	}
	return e.Bytes(), true, nil
}

// replacement returns what the accounts gain when a key, held by old or absent, gets a packed value.
func (d *Data) replacement(old *store.Entry, keyLen, valueLen int, deadline int64) (bytes, keys int) {
	bytes = store.EntrySize(keyLen, valueLen, deadline != NoDeadline)
	if deadline > 0 {
		bytes += d.deadlines.BytesFor(deadline)
	}
	if old == nil {
		return bytes, 1
	}
	if deadline != KeepDeadline {
		bytes -= d.recordBytes(old)
	}
	return bytes - old.Size(), 0
}

// Put replaces whatever a key holds by a packed value of n arbitrary bytes, for the caller to fill, and
// gives it a deadline, NoDeadline or KeepDeadline. It reserves first. The caller then calls Changed.
func (db *DB) Put(key []byte, typ store.Type, n int, deadline int64) (*store.Entry, error) {
	p, old, _ := db.write(key, Any)
	deadline = deadlineFor(old, deadline)
	bytes, keys := db.data.replacement(old, len(key), n, deadline)
	if err := db.op.reserve(bytes, keys, p.hash); err != nil {
		return nil, err
	}
	return db.put(p, key, typ, n, deadline), nil
}

func (db *DB) put(p *pin, key []byte, typ store.Type, n int, deadline int64) *store.Entry {
	p.replaced, p.original.serial = true, 0
	if p.entry.Ref() == 0 {
		return db.create(p, key, typ, n, deadline)
	}
	d, e := db.data, &p.entry
	had := e.HasDeadline()
	if had && deadline == NoDeadline {
		d.removeDeadline(e)
	}
	d.unindexFields(e)
	e.Overwrite(typ, n, deadline != NoDeadline)
	if deadline > 0 {
		d.placeDeadline(e, had, deadline)
	}
	return e
}

// PutStrings sets keys to strings, all or none, and calls changed for each. pairs holds a key, its value, the next key
// and so on. Each key gets the deadline, which may be NoDeadline or KeepDeadline.
func (db *DB) PutStrings(pairs [][]byte, deadline int64, changed func(*store.Entry)) error {
	bytes, keys := db.StringsGrowth(pairs, deadline)
	if err := db.op.reserve(bytes, keys, 0); err != nil {
		return err
	}
	for i := 0; i < len(pairs); i += 2 {
		p := db.lookup(pairs[i])
		e := db.put(p, pairs[i], store.String, len(pairs[i+1]), deadlineFor(&p.entry, deadline))
		copy(e.Bytes(), pairs[i+1])
		changed(e)
	}
	return nil
}

// StringsGrowth returns what PutStrings would add. It takes the keys through the write gate.
func (db *DB) StringsGrowth(pairs [][]byte, deadline int64) (bytes, keys int) {
	for i := 0; i < len(pairs); i += 2 {
		p, old, _ := db.write(pairs[i], Any)
		own := deadlineFor(old, deadline)
		b, k := db.data.replacement(old, len(pairs[i]), len(pairs[i+1]), own)
		if p.reserved { // named twice: its old value is freed, or its key added, only once
			b, k = store.EntrySize(len(pairs[i]), len(pairs[i+1]), own != NoDeadline), 0
		}
		p.reserved = true
		bytes, keys = bytes+b, keys+k
	}
	return bytes, keys
}

// deadlineFor turns KeepDeadline into NoDeadline for a key that has none to keep.
func deadlineFor(old *store.Entry, deadline int64) int64 {
	if deadline == KeepDeadline && (old == nil || old.Ref() == 0 || !old.HasDeadline()) {
		return NoDeadline
	}
	return deadline
}

// Install replaces whatever a key holds by a draft's value, with a deadline or NoDeadline. It reserves first;
// if it refuses, nothing has changed. The caller then calls Changed.
func (db *DB) Install(key []byte, draft *store.Entry, deadline int64) (*store.Entry, error) {
	e, err := db.transfer(key, draft, deadline, 0)
	if err == nil {
		draft.Free()
	}
	return e, err
}

// Move moves the value and deadline of from, which came through the write gate, to another key in any
// database. It reserves first. The caller then calls Changed for the entry that it returns.
func (db *DB) Move(from *store.Entry, to *DB, key []byte) (*store.Entry, error) {
	e, err := to.transfer(key, from, db.Deadline(from), 1)
	if err == nil {
		if count, kept := db.data.Frequency(from); kept {
			db.data.RestoreUse(e, -1, count)
		}
		db.discard(from)
	}
	return e, err
}

// transfer gives a key the value of from, which counts as so many keys and is about to be freed.
func (db *DB) transfer(key []byte, from *store.Entry, deadline int64, fromKeys int) (*store.Entry, error) {
	p, old, _ := db.write(key, Any)
	n := len(from.Stored())
	bytes, keys := db.data.replacement(old, len(key), n, deadline)
	freed := store.EntrySize(len(from.Key()), n, from.HasDeadline()) + db.data.recordBytes(from)
	if fromKeys == 0 && from.Type() == store.Hash && hash.Of(from).TracksDeadlines() {
		bytes += expire.RecordBytes
	}
	if err := db.op.reserve(bytes-freed+store.IndexGrowth(min(keys, fromKeys)), keys-fromKeys, p.hash); err != nil {
		return nil, err
	}
	e := db.put(p, key, from.Type(), n, deadline)
	db.data.unindexFields(from)
	e.TakeValue(from)
	if e.Compressed() {
		db.data.placedCompressed(e.Ref())
	}
	if e.Type() == store.Hash {
		db.data.indexFields(e)
	}
	return e, nil
}
