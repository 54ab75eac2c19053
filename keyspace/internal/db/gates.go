package db

import (
	"ebb/evict"
	"ebb/internal/config"
	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/store"
)

// Any stands for a value of any type.
const Any store.Type = 0

// lookup pins a key, and expires it if it is due.
func (db *DB) lookup(key []byte) *pin {
	d := db.data
	hash := d.hash(key)
	p := d.findPin(db.holding, hash)
	if p != nil && p.entry.Ref() != 0 && string(p.entry.Key()) == string(key) {
		return p
	}
	if p == nil || p.entry.Ref() != 0 {
		p = d.addPin(db.holding, hash)
	}
	if hash < d.sampleBelow {
		d.sampled = true
	}
	if ref := db.table.Find(key, hash); ref != 0 {
		p.entry = d.store.Entry(ref, hash)
		if d.deadlines.Due(d.clock.Now()) && d.isDue(ref) {
			d.lose(&p.entry, false)
		} else {
			p.use |= advisor.Found
		}
	}
	return p
}

// access tells the policy of a pinned key that is present, once a command.
func (d *Data) access(p *pin, typ store.Type) (*store.Entry, error) {
	if !p.accessed {
		p.accessed = true
		d.policy.Access(evict.Ref(p.entry.Ref()), p.entry.Word())
	}
	if typ != Any && p.entry.Type() != typ {
		return nil, ErrWrongType
	}
	return &p.entry, nil
}

// counted looks a key up for reading, as a hit or a miss.
func (db *DB) counted(key []byte, use advisor.Use) *pin {
	p := db.lookup(key)
	p.use |= use
	if p.entry.Ref() == 0 {
		db.data.Stats.Misses++
		db.Notify(config.EventKeyMiss, "keymiss", key)
		return nil
	}
	db.data.Stats.Hits++
	return p
}

// Read is the gate for reading. It returns the key's entry, or nil if there is none, or ErrWrongType.
// Within a command the same key always gives the same pointer.
func (db *DB) Read(key []byte, typ store.Type) (*store.Entry, error) {
	p := db.counted(key, advisor.Read|advisor.Accessed)
	if p == nil {
		return nil, nil
	}
	return db.data.access(p, typ)
}

// Peek is Read for commands such as EXISTS and TTL, which are not accesses.
func (db *DB) Peek(key []byte) *store.Entry {
	if p := db.counted(key, advisor.Read); p != nil {
		return &p.entry
	}
	return nil
}

// Find is Peek for the server's own use: it counts as neither a hit nor a miss.
func (db *DB) Find(key []byte) *store.Entry {
	if p := db.lookup(key); p.entry.Ref() != 0 {
		return &p.entry
	}
	return nil
}

// Write is the gate for writing. It is like Read, but only an entry that came through it may be changed.
func (db *DB) Write(key []byte, typ store.Type) (*store.Entry, error) {
	_, e, err := db.write(key, typ)
	return e, err
}

func (db *DB) write(key []byte, typ store.Type) (*pin, *store.Entry, error) {
	d, p := db.data, db.lookup(key)
	d.written = true
	p.use |= advisor.Written | advisor.Accessed
	if p.entry.Ref() == 0 {
		return p, nil, nil
	}
	if d.guard != nil {
		d.guard(&p.entry)
	}
	e, err := d.access(p, typ)
	return p, e, err
}

// Open is Write for a command that adds at most growth bytes to the key's value. It reserves them, and if
// the key is absent creates it with an empty packed value, so call it only when nothing else can fail.
func (db *DB) Open(key []byte, typ store.Type, growth int) (*store.Entry, error) {
	p, e, err := db.write(key, typ)
	if err != nil {
		return nil, err
	}
	if e != nil {
		return e, db.Reserve(growth)
	}
	// The value's slot is also the key's, whose rounding the caller cannot know.
	size := store.EntrySize(len(key), min(growth, maxPackedBytes), false) + max(0, growth-maxPackedBytes)
	if err := db.data.reserve(size, 1, p.hash); err != nil {
		return nil, err
	}
	return db.create(p, key, typ, 0, NoDeadline), nil
}

// maxPackedBytes is as long as a packed value can be.
const maxPackedBytes = 1 << 30

// create makes an entry for a pinned key that is absent.
func (db *DB) create(p *pin, key []byte, typ store.Type, valueLen int, deadline int64) *store.Entry {
	d, e := db.data, &p.entry
	*e, p.accessed = db.table.Create(key, p.hash, typ, valueLen, deadline != NoDeadline), true
	d.keys++
	d.policy.Insert(evict.Ref(e.Ref()), e.Word(), p.hash, e.Size())
	if deadline != NoDeadline {
		d.addDeadline(e, deadline)
	}
	db.Notify(config.EventNew, "new", key)
	return e
}

// Changed says that a command has changed an entry. It counts the write, tells WATCH, blocked clients and
// client-side caches, and publishes the keyspace event unless that is "".
func (db *DB) Changed(e *store.Entry, class config.Events, event string) {
	d, key := db.data, e.Key()
	d.Changes++
	d.policy.Resize(evict.Ref(e.Ref()), e.Word(), e.Size())
	d.listener.KeyChanged(db.index, key)
	if event != "" {
		db.Notify(class, event, key)
	}
}

// Amended is Changed for what WATCH, blocked clients and client-side caches take no notice of: a stream's
// consumer groups and counters.
func (db *DB) Amended(e *store.Entry, class config.Events, event string) {
	db.data.Changes++
	db.data.policy.Resize(evict.Ref(e.Ref()), e.Word(), e.Size())
	if event != "" {
		db.Notify(class, event, e.Key())
	}
}

// Notify publishes a keyspace event and nothing more.
func (db *DB) Notify(class config.Events, event string, key []byte) {
	if d := db.data; d.settings.NotifyKeyspaceEvents&class != 0 {
		d.listener.Notify(event, db.index, key)
	}
}

// Delete removes a key, with the event "del", and reports whether it was there. A command that empties a
// collection calls it after Changed.
func (db *DB) Delete(key []byte) bool {
	p := db.lookup(key)
	p.use |= advisor.Deleted
	if p.entry.Ref() == 0 {
		return false
	}
	db.Notify(config.EventGeneric, "del", key)
	db.discard(&p.entry)
	return true
}

// discard removes a key for a command, with no event.
func (db *DB) discard(e *store.Entry) {
	db.data.Changes++
	db.data.listener.KeyChanged(db.index, e.Key())
	db.data.remove(e, false)
}

// lose expires or evicts an entry.
func (d *Data) lose(e *store.Entry, evicted bool) {
	db, key := d.holdingOf(e.Table()).db, e.Key()
	if db != nil {
		d.listener.KeyLost(db.index, key)
		if evicted {
			d.Stats.Evicted++
			db.Notify(config.EventEvicted, "evicted", key)
		} else {
			d.Stats.Expired++
			db.Notify(config.EventExpired, "expired", key)
		}
	}
	d.remove(e, evicted && db != nil)
}

// remove is the one way by which an entry leaves.
func (d *Data) remove(e *store.Entry, evicted bool) {
	if d.guard != nil {
		d.guard(e)
	}
	d.policy.Remove(evict.Ref(e.Ref()), e.Word(), evicted)
	if e.HasDeadline() {
		d.removeDeadline(e)
	}
	if d.holdingOf(e.Table()).db != nil {
		d.keys--
	}
	e.Free()
}
