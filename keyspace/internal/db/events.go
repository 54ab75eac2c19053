package db

import (
	"ebb/evict"
	"ebb/internal/config"
	"ebb/keyspace/internal/store"
)

// An EventClass is a kind of keyspace event, which notify-keyspace-events turns on.
type EventClass = config.Events

// The classes that commands publish.
const (
	EventGeneric = config.EventGeneric
	EventString  = config.EventString
	EventList    = config.EventList
	EventSet     = config.EventSet
	EventHash    = config.EventHash
	EventZSet    = config.EventZSet
	EventStream  = config.EventStream
	EventModule  = config.EventModule
)

// A Listener hears of what happens to keys. It must not call back into the Data, nor keep a key's slice.
type Listener interface {
	// KeyChanged tells that a key was written or removed.
	KeyChanged(db int, key []byte)
	// KeyLost tells that a key is about to expire or be evicted: a removal that no command asked for.
	KeyLost(db int, key []byte)
	// FieldsLost tells that fields of a hash have expired.
	FieldsLost(db int, key []byte, fields [][]byte)
	// KeySignalled tells that the clients who are blocked on a key should look at it again.
	KeySignalled(db int, key []byte)
	// Notify passes on a keyspace event of a class that is turned on.
	Notify(event string, db int, key []byte)
}

// Changed says that a command has changed an entry. It counts the write, tells WATCH, blocked clients and
// client-side caches, and publishes the keyspace event unless that is "".
func (db *DB) Changed(e *store.Entry, class EventClass, event string) {
	if e.Type() == store.Hash {
		db.data.indexFields(e)
	}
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
func (db *DB) Amended(e *store.Entry, class EventClass, event string) {
	db.data.Changes++
	db.data.policy.Resize(evict.Ref(e.Ref()), e.Word(), e.Size())
	if event != "" {
		db.Notify(class, event, e.Key())
	}
}

// Notify publishes a keyspace event and nothing more.
func (db *Database) Notify(class EventClass, event string, key []byte) {
	if d := db.data; d.settings.NotifyKeyspaceEvents&class != 0 {
		d.listener.Notify(event, db.index, key)
	}
}

// Signal has the clients that are blocked on a key look at it again, though it has not changed for anyone else.
func (db *Database) Signal(key []byte) { db.data.listener.KeySignalled(db.index, key) }
