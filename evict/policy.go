package evict

import "time"

// A Ref names an entry of a Cache until the policy is told that it moved or was removed. No entry has Ref 0.
type Ref uint32

// A Sample is an entry drawn from a Cache.
type Sample struct {
	Ref  Ref
	Word uint32
}

// A Cache is what a policy sees of the entries that it manages.
type Cache interface {
	// Len returns the number of entries.
	Len() int
	// Word returns the 32 bits of the entry that belong to the policy. They move with the entry.
	Word(Ref) *uint32
	// Size returns the bytes that the entry takes, all its blocks included.
	Size(Ref) int
	// Fingerprint returns a hash of the entry's key, the same each time that key is inserted.
	Fingerprint(Ref) uint64
	// Sample fills dst with entries in no order related to their use, and returns how many it drew: 0 only if
	// there are none. With volatile it draws only entries that have a deadline. An entry may be drawn twice.
	Sample(dst []Sample, volatile bool) int
	// Random returns a uniformly random entry, with a deadline if volatile is set, or 0.
	Random(volatile bool) Ref
	// Soonest returns the entry with the nearest deadline that is not pinned, or 0.
	Soonest() Ref
	// Volatile reports whether the entry has a deadline.
	Volatile(Ref) bool
	// Pinned reports whether the running command names the entry, which must then not be the victim.
	Pinned(Ref) bool
}

// Options tune a policy. They may change while it runs.
type Options struct {
	MaxBytes     int64 // 0 is no limit
	MaxKeys      int64 // 0 is no limit
	Samples      int
	LFULogFactor int
	LFUDecayTime time.Duration
}

// Scope says which entries a policy may evict.
type Scope uint8

// The scopes.
const (
	NoKeys Scope = iota
	VolatileKeys
	AllKeys
)

// A Policy is told of every insert, access, move and removal, and is asked for victims. Each method that
// takes a word is passed Cache.Word of that entry, which the caller has at hand.
//
// A policy may take over a cache that is full. The words then hold what an earlier policy left there, and
// every method copes with an entry that the policy has not adopted, while the cache calls Adopt in slices.
type Policy interface {
	// Scope says which entries Victim may return.
	Scope() Scope
	// Configure applies changed options.
	Configure(Options)

	// Insert tells of a new entry; that is its first access.
	Insert(ref Ref, word *uint32, fingerprint uint64, size int)
	// Adopt tells of an entry that may be older than the policy. It does nothing for one already adopted.
	Adopt(ref Ref, word *uint32)
	// Access tells of a read or a write of the entry.
	Access(ref Ref, word *uint32)
	// Resize tells that the entry's size may have changed.
	Resize(ref Ref, word *uint32, size int)
	// Move tells that the entry from is now called to.
	Move(from, to Ref, word *uint32)
	// Remove tells that the entry, still readable, is about to go: as a victim if evicted is set.
	Remove(ref Ref, word *uint32, evicted bool)

	// Victim returns the entry to evict next, never a pinned one, or 0 if it finds none. The entry stays
	// until Remove. incoming is the fingerprint of the key that needs the room, or 0.
	Victim(incoming uint64) Ref

	// Tick tells the time on a monotonic clock, about every 100 ms.
	Tick(now time.Duration)
	// Maintain does some tens of microseconds of upkeep and reports whether more is waiting.
	Maintain() (more bool)
	// WantsSweep reports, once, that the cache should call Adopt on every entry again.
	WantsSweep() bool

	// Bytes returns the memory that the policy's state takes. Only three things increase it: inserting or
	// adopting an entry (by at most EntryBytes), an evicting Remove (by a few bytes on average), and Maintain.
	Bytes() int64
	// EntryBytes returns the most that inserting or adopting one entry adds to Bytes.
	EntryBytes() int
	// Release returns some of a replaced policy's memory and reports whether more is held.
	Release() (more bool)

	// Idle returns the time since the entry's last access, if the policy knows it.
	Idle(ref Ref, word *uint32) (time.Duration, bool)
	// Frequency returns the entry's access counter, from 0 to 255, if the policy keeps one.
	Frequency(ref Ref, word *uint32) (int, bool)
	// Restore sets the entry's idle time and counter, each where it is kept and the argument is not negative.
	Restore(ref Ref, word *uint32, idle time.Duration, frequency int)
}
