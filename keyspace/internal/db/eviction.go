package db

import (
	"math"
	"slices"

	"ebb/evict"
	"ebb/expire"
	"ebb/keyspace/internal/store"
)

// MayEvict reports whether there is any key that the policy may evict.
func (d *Data) MayEvict() bool { return d.canEvict(level{keys: 1}) }

// canEvict reports whether the keys that the policy may evict add up to excess.
func (d *Data) canEvict(excess level) bool {
	if d.NoEviction {
		return false
	}
	var free level
	switch d.scope {
	case evict.NoKeys:
		return false
	case evict.AllKeys:
		// What may stay behind, such as the pinned keys' buckets and their part of the policy, is left out.
		free = level{d.store.DataBytes() - d.store.IdleBytes() + d.store.IndexBytes() + d.expiryBytes(), int64(d.keys)}
		for _, op := range d.ops {
			free = free.less(op.inUse())
		}
		free.bytes = max(0, free.bytes) + max(0, d.policy.Bytes()-(int64(d.keys)-free.keys+1)*maxPolicyShare)
	case evict.VolatileKeys:
		// This looks at about as many keys as would be evicted.
		for i := uint32(0); i < d.deadlines.Len() && !excess.within(free); i++ {
			position := d.deadlines.Position(i)
			if ref := store.Ref(d.deadlines.Ref(position)); !d.isPinned(ref) {
				free = level{free.bytes + int64(d.store.Size(ref)+d.deadlines.BytesAt(position)), free.keys + 1}
			}
		}
		if free.keys > 0 && !excess.within(free) {
			// The index shrinks too, to no more than the other keys could have added to it.
			others := d.keys - int(free.keys)
			kept := store.IndexGrowth(others) + min(others, len(d.databases))*store.IndexGrowth(1)
			free.bytes += max(0, d.store.IndexBytes()-int64(kept))
		}
	}
	return excess.within(free)
}

// inUse returns what a command's pinned keys and drafts take, which eviction cannot free.
func (op *Op) inUse() (used level) {
	for _, p := range op.pins {
		if p.entry.Ref() != 0 {
			used.bytes += int64(p.entry.Size() + expire.RecordBytes + store.IndexGrowth(1))
			used.keys++
		}
	}
	for _, draft := range op.drafts {
		if draft.Ref() != 0 {
			used.bytes += int64(draft.Size())
		}
	}
	return used
}

// reclaim frees a little memory that holds no live key, and reports whether there was any.
func (d *Data) reclaim() bool {
	return d.store.Collect() || d.releaseRetired() || d.freeFlushed() || d.expireStep()
}

func (d *Data) evictOne(incoming uint64) bool {
	if d.scope == evict.NoKeys || d.NoEviction {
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

const maxPatternDraws = 2000

// anyVictim finds a key to evict when a command has pinned so many that the policy's sampling drew no other.
func (d *Data) anyVictim() store.Ref {
	if d.scope == evict.VolatileKeys {
		return d.soonest()
	}
	var ref [1]store.Ref
	// A pinned pattern can cover any number of keys, and the search must not stall.
	most := math.MaxInt
	if slices.ContainsFunc(d.ops, func(op *Op) bool { return len(op.patterns) > 0 }) {
		most = maxPatternDraws
	}
	for i := range d.databases {
		// Sample goes on from where it stopped, so one round meets every key.
		for table, n := d.databases[i].table, 0; n < min(most, table.Len()); n++ {
			table.Sample(ref[:])
			if !d.isPinned(ref[0]) {
				return ref[0]
			}
		}
	}
	return 0
}

// Evicts reports whether the policy could evict a key with a deadline, or one without.
func (d *Data) Evicts(volatile bool) bool {
	return !d.NoEviction && (d.scope == evict.AllKeys || d.scope == evict.VolatileKeys && volatile)
}
