package db

import (
	"math"

	"ebb/evict"
	"ebb/expire"
	"ebb/keyspace/internal/store"
)

// A Mode says how the limit treats the running command.
type Mode uint8

// The modes.
const (
	// Strict is for commands that add data.
	Strict Mode = iota
	// Lenient is for commands such as EXPIRE and RENAME, which must work on a full server though they may
	// need a few bytes. They may use the headroom.
	Lenient
	// Tentative is for a script that has yet to write. It is refused what Strict would be, but nothing is
	// evicted under it.
	Tentative
	// Committed is for a transaction or script that has begun to write. It is refused nothing, and eviction
	// catches up at the first End in another mode.
	Committed
)

const (
	// headroomShare of maxmemory is kept from Strict commands when the policy may be unable to evict.
	headroomShare = 32
	// maxPolicyShare is the most that a policy holds for each key of a cache that eviction has nearly emptied.
	maxPolicyShare = 128
	// targetAtOnceSteps of the way down to eviction-target are taken by the write that hits the limit.
	targetAtOnceSteps = 256
)

// A level is an amount of both things that can be limited.
type level struct{ bytes, keys int64 }

// unlimited leaves room for sums: a write may need a negative amount.
var unlimited = level{math.MaxInt64 / 2, math.MaxInt64 / 2}

func (l level) within(bound level) bool { return l.bytes <= bound.bytes && l.keys <= bound.keys }
func (l level) less(m level) level      { return level{l.bytes - m.bytes, l.keys - m.keys} }

type limit struct {
	mode    Mode
	written bool  // since the limit was last enforced
	hard    level // maxmemory and maxkeys
	soft    level // the same without the headroom
	// goal is what the chores are evicting down to, or unlimited.
	goal level
	// lowered is set while the data is above a limit that was lowered. A write then frees only what it adds.
	lowered bool
}

// SetMode sets the mode for the commands that follow.
func (d *Data) SetMode(mode Mode) { d.mode = mode }

// Mode returns the present mode.
func (d *Data) Mode() Mode { return d.mode }

// Usage breaks down the memory that the limit is checked against.
type Usage struct{ Data, Index, Policy, Expiry int64 }

// Usage returns the parts of Used.
func (d *Data) Usage() Usage {
	return Usage{d.store.DataBytes(), d.store.IndexBytes(), d.policyBytes(), d.deadlines.Bytes()}
}

// Used returns used_memory: the figure that maxmemory is checked against.
func (d *Data) Used() int64 {
	return d.store.DataBytes() + d.store.IndexBytes() + d.policyBytes() + d.deadlines.Bytes()
}

func (d *Data) level() level { return level{d.Used(), int64(d.keys)} }

func (d *Data) configureLimit() {
	d.hard = level{store.MaxBytes, unlimited.keys}
	if d.settings.MaxMemory > 0 {
		d.hard.bytes = min(d.hard.bytes, d.settings.MaxMemory)
	}
	if d.settings.MaxKeys > 0 {
		d.hard.keys = min(d.hard.keys, d.settings.MaxKeys)
	}
	d.soft = d.hard
	if d.scope != evict.AllKeys {
		d.soft.bytes -= d.hard.bytes / headroomShare
	}
	d.goal = unlimited
	d.lowered = !d.level().within(d.hard)
	if d.lowered {
		d.aimBelow(d.level())
	}
}

// aimBelow sets the goal for each limit that a level passes.
func (d *Data) aimBelow(reached level) {
	percent := float64(d.settings.EvictionTarget) / 100
	if reached.bytes > d.soft.bytes {
		d.goal.bytes = min(d.soft.bytes, int64(float64(d.hard.bytes)*percent))
	}
	if reached.keys > d.hard.keys {
		d.goal.keys = int64(math.Round(float64(d.hard.keys) * percent))
	}
}

// Reserve makes room for bytes more in keys that exist, by evicting keys that the command has not looked up.
// It returns ErrOOM, having evicted nothing, if that cannot be enough.
func (db *DB) Reserve(bytes int) error { return db.data.reserve(bytes, 0, 0) }

// ReserveKeys is Reserve for a write that also adds so many keys.
func (db *DB) ReserveKeys(bytes, keys int) error { return db.data.reserve(bytes, keys, 0) }

// Affords reports whether a write that adds so much would be accepted now. It evicts nothing.
func (d *Data) Affords(bytes, keys int) bool {
	mode := d.mode
	d.mode = Tentative
	err := d.reserve(bytes, keys, 0)
	d.mode = mode
	return err == nil
}

func (d *Data) reserve(bytes, keys int, incoming uint64) error {
	need := level{int64(bytes), int64(keys)}
	if keys > 0 {
		need.bytes += int64(store.IndexGrowth(keys) + keys*d.entryBytes)
	}
	if d.level().within(d.soft.less(need)) {
		return nil
	}
	return d.makeRoom(need, incoming)
}

func (d *Data) makeRoom(need level, incoming uint64) error {
	now, ceiling := d.level(), d.soft
	if d.mode == Lenient {
		ceiling = d.hard
	}
	// Above the limit, where lowering it left the data, nothing can be promised but to keep working.
	if d.mode == Committed && now.bytes+need.bytes <= store.MaxBytes || d.mode == Lenient && !now.within(d.hard) {
		return nil
	}
	bound := ceiling.less(need)
	if d.lowered && d.scope != evict.NoKeys {
		if need.bytes > ceiling.bytes || need.keys > ceiling.keys {
			return ErrOOM
		}
		bound = level{max(ceiling.bytes, now.bytes), max(ceiling.keys, now.keys)}.less(need)
	}
	for !now.within(bound) && d.reclaim() {
		now = d.level()
	}
	if now.within(bound) {
		return nil
	}
	if !d.canEvict(now.less(bound)) || d.mode == Committed {
		return ErrOOM
	}
	if d.mode == Tentative {
		return nil
	}
	d.written = true
	if d.settings.EvictionTarget < 100 {
		d.aimBelow(level{now.bytes + need.bytes, now.keys + need.keys})
	}
	for ok := d.evictOne(incoming); !d.level().within(bound); ok = d.reclaim() || d.evictOne(incoming) {
		// With no victim left, the policy may still hold more than its share, as ghosts that it has yet to drop.
		if !ok && !d.policy.Maintain() && !d.level().within(bound) {
			return ErrOOM
		}
	}
	for i := 0; i < targetAtOnceSteps && d.goal != unlimited && !d.lowered; i++ {
		d.approachGoal(need)
	}
	return nil
}

// MayEvict reports whether there is any key that the policy may evict.
func (d *Data) MayEvict() bool { return d.canEvict(level{keys: 1}) }

// canEvict reports whether the keys that the policy may evict add up to excess.
func (d *Data) canEvict(excess level) bool {
	var free level
	switch d.scope {
	case evict.NoKeys:
		return false
	case evict.AllKeys:
		// What may stay behind, such as the pinned keys' buckets and their part of the policy, is left out.
		free = level{d.store.DataBytes() + d.store.IndexBytes() + d.deadlines.Bytes(), int64(d.keys)}
		for _, p := range d.pinned {
			if p.entry.Ref() != 0 {
				free = free.less(level{int64(p.entry.Size() + expire.RecordBytes + store.IndexGrowth(1)), 1})
			}
		}
		for _, draft := range d.drafts {
			if draft.Ref() != 0 {
				free.bytes -= int64(draft.Size())
			}
		}
		free.bytes = max(0, free.bytes) + max(0, d.policy.Bytes()-(int64(d.keys)-free.keys+1)*maxPolicyShare)
	case evict.VolatileKeys:
		// This looks at about as many keys as would be evicted.
		for i := uint32(0); i < d.deadlines.Len() && !excess.within(free); i++ {
			if ref := store.Ref(d.deadlines.Ref(i)); !d.isPinned(ref) {
				free = level{free.bytes + int64(d.store.Size(ref)+expire.RecordBytes), free.keys + 1}
			}
		}
		if free.keys > 0 && !excess.within(free) {
			// The index shrinks too, to no more than the other keys could have added to it.
			kept := store.IndexGrowth(d.keys-int(free.keys)) + min(d.keys-int(free.keys), len(d.databases))*store.IndexGrowth(1)
			free.bytes += max(0, d.store.IndexBytes()-int64(kept))
		}
	}
	return excess.within(free)
}

// reclaim frees a little memory that holds no live key, and reports whether there was any.
func (d *Data) reclaim() bool {
	return d.store.Collect() || d.releaseRetired() || d.freeFlushed() || d.expireOne()
}

func (d *Data) evictOne(incoming uint64) bool {
	if d.scope == evict.NoKeys {
		return false
	}
	ref := store.Ref(d.policy.Victim(incoming))
	if ref == 0 {
		ref = d.anyVictim()
		if ref == 0 {
			return false
		}
	}
	d.lose(d.entry(ref), true)
	return true
}

// approachGoal takes one step towards the goal, less what a write is about to add.
func (d *Data) approachGoal(need level) {
	now := d.level()
	d.lowered = d.lowered && !now.within(d.hard)
	if (level{now.bytes + need.bytes, now.keys + need.keys}).within(d.goal) || !d.reclaim() && !d.evictOne(0) {
		d.goal = unlimited
	}
}

// enforce runs between commands. It evicts what a transaction overdrew, and keeps the pages near the limit.
func (d *Data) enforce() {
	now := d.level()
	d.lowered = d.lowered && !now.within(d.hard)
	for !d.lowered && !now.within(d.hard) && (d.reclaim() || d.evictOne(0)) {
		now = d.level()
	}
	d.Stats.PeakBytes = max(d.Stats.PeakBytes, now.bytes)
	if grown := d.store.Grown(); grown > 0 {
		d.compactAtLimit(now.bytes, grown)
	}
}
