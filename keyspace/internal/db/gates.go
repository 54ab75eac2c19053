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
	d, op := db.data, db.op
	hash := op.hash(key)
	p := op.findPin(db.keySet, hash)
	if p != nil && p.entry.Ref() != 0 && string(p.entry.Key()) == string(key) {
		return p
	}
	if p == nil || p.entry.Ref() != 0 {
		p = op.addPin(db.keySet, hash)
	}
	if hash < d.sampleBelow {
		op.sampled = true
	}
	if ref := db.table.Find(key, hash); ref != 0 {
		p.entry = d.store.Entry(ref, hash)
		switch {
		case !d.anyDue():
		case d.isDue(ref):
			op.expirePinned(p)
			return p
		default:
			op.expireFieldsAtGate(&p.entry)
		}
		p.use |= advisor.Found
	}
	return p
}

// expirePinned makes a key that is due absent for the command that has just looked it up.
func (op *Op) expirePinned(p *pin) {
	d := op.data
	p.hidden = d.HideDue || op.pinnedByOthers(p.entry.Ref())
	if p.hidden {
		p.entry = store.Entry{}
		return
	}
	d.lose(&p.entry, false)
}

// removeHidden expires a hidden key, which a command is about to write.
func (db *DB) removeHidden(p *pin, key []byte) {
	p.hidden = false
	if ref := db.table.Find(key, p.hash); ref != 0 {
		db.data.lose(db.data.entry(ref), false)
	}
}

// access tells the policy of a pinned key that is present, once a command.
func (op *Op) access(p *pin, typ store.Type) (*store.Entry, error) {
	if !p.accessed && !op.NoTouch {
		p.accessed = true
		op.data.policy.Access(evict.Ref(p.entry.Ref()), p.entry.Word())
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
	return db.op.access(p, typ)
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
// With the type store.String it makes a compressed value plain, to be edited in place, and may fail as Reserve does.
// A command that only changes the deadline or replaces the value passes Any.
func (db *DB) Write(key []byte, typ store.Type) (*store.Entry, error) {
	_, e, err := db.write(key, typ)
	return e, err
}

func (db *DB) write(key []byte, typ store.Type) (*pin, *store.Entry, error) {
	d, p := db.data, db.lookup(key)
	db.op.written = true
	if p.hidden {
		db.removeHidden(p, key)
	}
	first := p.use&advisor.Written == 0
	p.use |= advisor.Written | advisor.Accessed
	if p.entry.Ref() == 0 {
		return p, nil, nil
	}
	if first {
		db.op.movable += p.entry.LargestSlot()
	}
	if d.guard != nil {
		d.guard(&p.entry)
	}
	e, err := db.op.access(p, typ)
	if typ == store.String && p.entry.Compressed() {
		err = db.op.decompress(p)
	}
	return p, e, err
}

// Open is Write for a command that adds at most growth bytes to the key's value. It reserves them, and if
// the key is absent creates it with an empty packed value, so call it only when nothing else can fail.
func (db *DB) Open(key []byte, typ store.Type, growth int) (*store.Entry, error) {
	p, e, err := db.write(key, typ)
	if err == nil {
		err = db.reserveFor(p, key, growth)
	}
	if e != nil || err != nil {
		return e, err
	}
	return db.create(p, key, typ, 0, NoDeadline), nil
}

// ReserveKey is the first half of Open, for a key that has been through the write gate.
func (db *DB) ReserveKey(key []byte, growth int) error {
	return db.reserveFor(db.lookup(key), key, growth)
}

// CreateReserved is the second half of Open, for a key that is absent.
func (db *DB) CreateReserved(key []byte, typ store.Type) *store.Entry {
	return db.create(db.lookup(key), key, typ, 0, NoDeadline)
}

func (db *DB) reserveFor(p *pin, key []byte, growth int) error {
	if p.entry.Ref() != 0 {
		return db.Reserve(growth)
	}
	// The value's slot is also the key's, whose rounding the caller cannot know.
	size := store.EntrySize(len(key), min(growth, maxPackedBytes), false) + max(0, growth-maxPackedBytes)
	return db.op.reserve(size, 1, p.hash)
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
	for _, l := range d.listings {
		l.created(e)
	}
	db.Notify(config.EventNew, "new", key)
	return e
}

// Delete removes a key, with the event "del", and reports whether it was there. A command that empties a
// collection calls it after Changed.
func (db *DB) Delete(key []byte) bool {
	p := db.lookup(key)
	p.use |= advisor.Deleted
	if p.hidden {
		db.removeHidden(p, key)
	}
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
	for _, l := range db.data.listings {
		l.removing(e, true)
	}
	db.data.remove(e, false)
}

// lose expires or evicts an entry.
func (d *Data) lose(e *store.Entry, evicted bool) {
	db, key := d.keySetOf(e.Table()).db, e.Key()
	for _, l := range d.listings {
		l.removing(e, false)
	}
	if db != nil {
		d.listener.KeyLost(db.index, key)
		switch {
		case evicted:
			d.Stats.Evicted++
			db.Notify(config.EventEvicted, "evicted", key)
		case d.isPastDeadline(e.Ref()):
			d.Stats.Expired++
			db.Notify(config.EventExpired, "expired", key)
		default:
			db.lastFieldsExpired(e)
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
	d.unindexFields(e)
	if d.keySetOf(e.Table()).db != nil {
		d.keys--
	}
	e.Free()
}

// MayHave is a quick test for one of very many keys, which keeps nothing for it. It is also true of a key that is due.
func (db *DB) MayHave(key []byte) bool { return db.table.Find(key, db.data.store.Hash(key)) != 0 }
