// Package db is the way from commands to the store: databases, deadlines and the memory limit.
//
// [Data] is all the databases. An [Op] is the state of one command, and a [DB] is a database as that command sees it.
//
// A command reaches a key through one of two gates, [DB.Read] and [DB.Write]. They expire the key if it is due, and
// record one access however often the command names the key. They also pin the key until [Op.End], so that it is not
// evicted and its *store.Entry stays good. A write then goes in three steps:
//
//  1. Look up every key that it names, and check all that can fail.
//  2. Reserve the most that it can add ([DB.Reserve], or a method that does so). This evicts or refuses.
//  3. Change the value, and say so with [DB.Changed].
//
// So a refusal has nothing to undo. Work that could take long is left to [Data.Chores].
//
// A string may be stored compressed. Its entry's Bytes are the original all the same, and are good until [Op.End].
// They may be changed in place only after [DB.Write] with the type store.String, which stores the value plain again.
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
	// ErrSystemOOM is the reply when the limit has room for a write, but the operating system has none.
	ErrSystemOOM = resp.Error("OOM command not allowed when the operating system refuses more memory.")
)

// Stats counts what INFO reports about keys.
type Stats struct {
	Hits, Misses     int64
	Expired, Evicted int64
	ExpiredFields    int64
	PeakBytes        int64
	// ExpiryCutShort counts the slices of chores that ended before all due keys were removed.
	ExpiryCutShort int64
}

// Data is all the databases, under one limit.
type Data struct {
	Stats Stats
	// Changes counts the writes that commands have made.
	Changes int64
	// KeepDue keeps keys alive past their deadlines, as the replay of a log needs.
	KeepDue bool
	// HideDue makes a key that is due read as absent, but leaves it there until a command writes to it. A replica needs
	// that, and so does a pause of writes.
	HideDue bool
	// NoEviction keeps every key, whatever the limit.
	NoEviction bool

	store     *store.Store
	clock     *expire.Clock
	deadlines *expire.Index
	settings  *config.Settings
	listener  Listener
	guard     func(*store.Entry) // of a running snapshot

	databases []Database
	keySets   [256]*keySet // by table number
	flushed   []*keySet    // waiting to be freed
	keys      int          // in all databases
	refs      []store.Ref  // scratch
	unpinned  store.Entry  // scratch

	ops      []*Op
	listings []*Listing
	drafts   int // of all ops

	fields      fieldExpiry
	limit       limit
	charges     charges
	chores      choreState
	compression compressionState
	policyState
	prefetchState
	adviceState
}

// New returns empty databases. It reads settings as they change; call Configure after each change.
func New(settings *config.Settings, clock *expire.Clock, listener Listener) (*Data, error) {
	d := &Data{clock: clock, settings: settings, listener: listener, databases: make([]Database, settings.Databases)}
	d.store = store.New(d.moved)
	d.store.SetDecoder((*decoder)(d))
	d.deadlines = expire.NewIndex(d.store, func(ref, position uint32) { *d.store.Position(store.Ref(ref)) = position })
	d.deadlines.SetTime(clock.Now())
	d.initFieldExpiry()
	for i := range d.databases {
		d.databases[i] = Database{data: d, index: i}
		d.databases[i].renew()
	}
	return d, d.Configure()
}

// Close returns all memory to the system.
func (d *Data) Close() { d.store.Close() }

// Store returns the store under the databases.
func (d *Data) Store() *store.Store { return d.store }

// Database returns database i, or nil if there is none.
func (d *Data) Database(i int) *Database {
	if i < 0 || i >= len(d.databases) {
		return nil
	}
	return &d.databases[i]
}

// Databases returns the number of databases.
func (d *Data) Databases() int { return len(d.databases) }

// Len returns the number of keys in all databases.
func (d *Data) Len() int { return d.keys }

func (d *Data) moved(from, to store.Ref) {
	if position := d.store.Position(to); position != nil && *position != store.NoPosition {
		d.deadlines.Rename(*position, uint32(to))
	}
	if d.fields.index.Len() > 0 {
		d.fieldsMoved(from, to)
	}
	if d.store.Compressed(to) {
		d.placedCompressed(to)
	}
	d.policy.Move(evict.Ref(from), evict.Ref(to), d.store.Word(to))
}

func (d *Data) keySetOf(table *store.Table) *keySet { return d.keySets[table.Number()] }

// entry returns a handle on an entry that no command has pinned. It is good until the next call.
func (d *Data) entry(ref store.Ref) *store.Entry {
	d.unpinned = d.store.Entry(ref, d.store.Hash(d.store.Key(ref)))
	return &d.unpinned
}

// ResetStats clears the counters. The peak starts again from the present.
func (d *Data) ResetStats() {
	d.Stats = Stats{PeakBytes: d.Used()}
	d.store.Counts = store.Counts{}
	d.compression.decodes = 0
	d.restartAdvisor()
}
