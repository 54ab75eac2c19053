package db

import (
	"bytes"
	"math/bits"
	"slices"

	"ebb/keyspace/internal/store"
)

// maxListingBytes of changes may pile up for a listing before it should stop waiting for its reader.
const maxListingBytes = 1 << 20

// A Listing gives the keys that a database had at one instant, each once, while commands go on changing it. It can be
// walked several times. It keeps the names of the matching keys that have come or gone since that instant.
type Listing struct {
	data    *Data
	keys    *keySet
	matches func(key []byte) bool
	now     int64

	added   map[string]bool
	removed []removedKey
	bytes   int
	// passed is how far the present walk has come, in the order of the hashes with their bits reversed.
	passed    uint64
	ended     bool
	walks     int
	mayShrink bool // some key has been removed
}

type removedKey struct {
	name   []byte
	seenBy int // the walk that had already met it, or 0
}

// List begins a listing of the keys that match. It lasts until the command ends.
func (db *DB) List(matches func(key []byte) bool) *Listing {
	l := &Listing{data: db.data, keys: db.keySet, matches: matches, now: db.data.clock.Now()}
	db.op.listing = l
	db.data.listings = append(db.data.listings, l)
	return l
}

// Overdue reports whether the command keeps so much for a listing that it should end soon.
func (op *Op) Overdue() bool { return op.listing != nil && op.listing.bytes > maxListingBytes }

func (op *Op) endListing() {
	op.data.listings = slices.DeleteFunc(op.data.listings, func(l *Listing) bool { return l == op.listing })
	op.listing = nil
}

func (l *Listing) watches(e *store.Entry) bool {
	return l.data.keySetOf(e.Table()) == l.keys && !l.added[string(e.Key())] && l.matches(e.Key())
}

func (l *Listing) created(e *store.Entry) {
	if !l.watches(e) {
		return
	}
	if l.added == nil {
		l.added = map[string]bool{}
	}
	l.added[string(e.Key())] = true
	l.bytes += len(e.Key()) + listedKeyBytes
}

const listedKeyBytes = 48

// removing is told of a key that is about to go. One that a command deletes has been through a gate, so it is live.
func (l *Listing) removing(e *store.Entry, byCommand bool) {
	l.mayShrink = true
	if !l.watches(e) || !byCommand && l.data.wasDue(e.Ref(), l.now) {
		return
	}
	key := removedKey{name: bytes.Clone(e.Key())}
	if l.ended || bits.Reverse64(l.data.store.Hash(key.name)) < l.passed {
		key.seenBy = l.walks
	}
	l.removed = append(l.removed, key)
	l.bytes += len(key.name) + listedKeyBytes
}

// Walk visits the keys. visit must not pause, but pause is called between small steps, with the bytes looked at.
func (l *Listing) Walk(visit func(key []byte), pause func(bytes int)) {
	d := l.data
	l.walks++
	l.passed, l.ended = 0, false
	for cursor := uint64(0); !l.ended; {
		from, looked := cursor, 0
		d.refs, cursor = l.keys.table.Scan(d.refs[:0], cursor)
		for _, ref := range d.refs {
			key := d.store.Key(ref)
			looked += len(key) + listedKeyBytes
			if l.matches(key) && !l.added[string(key)] && !d.wasDue(ref, l.now) && !l.wasMet(key, from) {
				visit(key)
			}
		}
		l.passed, l.ended = bits.Reverse64(cursor), cursor == 0
		pause(looked)
	}
	for i := 0; i < len(l.removed); i++ {
		if key := l.removed[i]; key.seenBy != l.walks {
			visit(key.name)
		}
		pause(len(l.removed[i].name))
	}
}

// wasMet reports whether a key lies before the cursor. A bucket holds such keys if the table has shrunk.
func (l *Listing) wasMet(key []byte, cursor uint64) bool {
	return l.mayShrink && bits.Reverse64(l.data.store.Hash(key)) < bits.Reverse64(cursor)
}
