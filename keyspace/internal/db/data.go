// Package db is the way from commands to the store: databases, deadlines and the memory limit.
//
// Every command reaches a key through one of two gates, [DB.Read] and [DB.Write]. They expire the key if it
// is due, record one access a key a command, and pin the key until [Data.End], so that it is not evicted and
// its *store.Entry stays good. A write then goes in three steps:
//
//  1. Look up every key that it names, and check all that can fail.
//  2. Reserve the most that it can add ([DB.Reserve], or a method that does so). This evicts or refuses.
//  3. Change the value, and say so with [DB.Changed].
//
// So a refusal has nothing to undo. Work that could take long is left to [Data.Chores].
package db

import (
	"ebb/evict"
	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// The errors that the gates and the limit reply with.
const (
	ErrWrongType = resp.Error("WRONGTYPE Operation against a key holding the wrong kind of value")
	ErrOOM       = resp.Error("OOM command not allowed when used memory > 'maxmemory'.")
)

// A Listener hears of what happens to keys. It must not call back into the Data, nor keep a key's slice.
type Listener interface {
	// KeyChanged tells that a key was written or removed.
	KeyChanged(db int, key []byte)
	// KeyLost tells that a key is about to expire or be evicted: a removal that no command asked for.
	KeyLost(db int, key []byte)
	// Notify passes on a keyspace event of a class that is turned on.
	Notify(event string, db int, key []byte)
}

// Stats counts what INFO reports about keys.
type Stats struct {
	Hits, Misses     int64
	Expired, Evicted int64
	PeakBytes        int64
}

// Data is all the databases, under one limit.
type Data struct {
	Stats Stats
	// Changes counts the writes that commands have made.
	Changes int64
	// HoldExpiry keeps keys alive past their deadlines, as the replay of a log needs.
	HoldExpiry bool

	store     *store.Store
	clock     *expire.Clock
	deadlines *expire.Index
	settings  *config.Settings
	listener  Listener
	guard     func(*store.Entry) // of a running snapshot

	databases []DB
	holdings  [256]*holding // by table number
	flushed   []*holding    // waiting to be freed
	keys      int           // in all databases
	refs      []store.Ref   // scratch
	unpinned  store.Entry   // scratch

	pins
	limit
	policyState
	prefetching
	tidying
	advising
}

// A DB is one numbered database.
type DB struct {
	*holding
	data  *Data
	index int
}

// A holding is the keys of a database. FLUSHDB and SWAPDB replace it whole.
type holding struct {
	table       *store.Table
	db          *DB    // nil once flushed
	serial      uint32 // tells its keys from those of any other holding
	volatile    int
	deadlineSum float64 // for INFO's avg_ttl
	inSnapshot  bool
}

// New returns empty databases. It reads settings as they change; call Configure after each change.
func New(settings *config.Settings, clock *expire.Clock, listener Listener) (*Data, error) {
	d := &Data{clock: clock, settings: settings, listener: listener, databases: make([]DB, settings.Databases)}
	d.store = store.New(d.moved)
	d.deadlines = expire.NewIndex(d.store, func(ref, position uint32) { *d.store.Position(store.Ref(ref)) = position })
	for i := range d.databases {
		d.databases[i] = DB{data: d, index: i}
		d.databases[i].renew()
	}
	return d, d.Configure()
}

// Close returns all memory to the system.
func (d *Data) Close() { d.store.Close() }

// Store returns the store under the databases.
func (d *Data) Store() *store.Store { return d.store }

// DB returns database i, or nil if there is none.
func (d *Data) DB(i int) *DB {
	if i < 0 || i >= len(d.databases) {
		return nil
	}
	return &d.databases[i]
}

// Databases returns the number of databases.
func (d *Data) Databases() int { return len(d.databases) }

// Len returns the number of keys in all databases.
func (d *Data) Len() int { return d.keys }

// Index returns the database's number.
func (db *DB) Index() int { return db.index }

// Len returns the number of keys, with those that are due but not yet removed.
func (db *DB) Len() int { return db.table.Len() }

func (d *Data) moved(from, to store.Ref) {
	if position := d.store.Position(to); position != nil && *position != store.NoPosition {
		d.deadlines.Rename(*position, uint32(to))
	}
	d.policy.Move(evict.Ref(from), evict.Ref(to), d.store.Word(to))
}

func (d *Data) holdingOf(table *store.Table) *holding { return d.holdings[table.Number()] }

// entry returns a handle on an entry that no command has pinned. It is good until the next call.
func (d *Data) entry(ref store.Ref) *store.Entry {
	d.unpinned = d.store.Entry(ref, d.store.Hash(d.store.Key(ref)))
	return &d.unpinned
}

// renew gives the database an empty holding.
func (db *DB) renew() {
	d := db.data
	table := d.store.NewTable()
	for ; table == nil; table = d.store.NewTable() {
		d.freeFlushed()
	}
	d.holdingCount++
	db.holding = &holding{table: table, db: db, serial: d.holdingCount}
	d.holdings[table.Number()] = db.holding
}

// flushAtOnceKeys are freed within FLUSHDB itself.
const flushAtOnceKeys = 256

// Flush empties the database at once. Its memory is freed in slices.
func (db *DB) Flush() {
	d, old := db.data, db.holding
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
func (db *DB) Swap(other *DB) {
	db.holding, other.holding = other.holding, db.holding
	db.db, other.db = db, other
	db.data.Changes++
}

// ResetStats clears the counters. The peak starts again from the present.
func (d *Data) ResetStats() {
	d.Stats = Stats{PeakBytes: d.Used()}
	d.restartAdvisor()
}
