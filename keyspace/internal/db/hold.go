package db

import (
	"bytes"
	"slices"

	"ebb/evict"
	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
)

// A Pattern stands for every key that has a prefix and a suffix.
type Pattern struct{ Prefix, Suffix []byte }

// Matches reports whether the pattern stands for key.
func (p Pattern) Matches(key []byte) bool {
	return len(key) >= len(p.Prefix)+len(p.Suffix) && bytes.HasPrefix(key, p.Prefix) && bytes.HasSuffix(key, p.Suffix)
}

type pinnedPattern struct {
	Pattern
	keys *keySet
}

// PinPattern keeps every key of a pattern from being evicted or expired until the command ends.
func (db *DB) PinPattern(p Pattern) {
	db.op.patterns = append(db.op.patterns, pinnedPattern{p, db.keySet})
}

func (op *Op) hasPattern(ref store.Ref) bool {
	d := op.data
	key, keys := d.store.Key(ref), d.keySetOf(d.store.TableOf(ref))
	return slices.ContainsFunc(op.patterns, func(p pinnedPattern) bool { return p.keys == keys && p.Matches(key) })
}

// Glance is Read for one of very many keys of a pinned pattern. It keeps nothing for the key, so the entry is good
// only until the next yield or lookup. A key that was due at the instant now is absent.
func (db *DB) Glance(key []byte, typ store.Type, now int64) *store.Entry {
	d := db.data
	hash := d.store.Hash(key)
	ref := db.table.Find(key, hash)
	if ref == 0 || d.wasDue(ref, now) {
		d.Stats.Misses++
		return nil
	}
	d.Stats.Hits++
	d.policy.Access(evict.Ref(ref), d.store.Word(ref))
	db.op.glanced = d.store.Entry(ref, hash)
	if db.op.glanced.Type() != typ {
		return nil
	}
	return &db.op.glanced
}

// wasDue is isDue at an earlier instant.
func (d *Data) wasDue(ref store.Ref, now int64) bool {
	if d.KeepDue || !d.anyDue() {
		return false
	}
	e := d.store.Entry(ref, 0)
	if e.HasDeadline() && d.Deadline(&e) < now {
		return true
	}
	return e.Type() == store.Hash && hash.Of(&e).At(now).HasDue() && hash.Of(&e).At(now).Empty()
}

// Hold lets the command's entries and drafts last across compaction, until the Op is closed. A job needs that,
// because other commands and the chores run while it pauses.
func (op *Op) Hold() {
	op.release = op.data.store.Hold(func(yield func(*store.Entry) bool) {
		for _, p := range op.pins {
			if !yield(&p.entry) {
				return
			}
		}
		for _, draft := range op.drafts {
			if !yield(draft) {
				return
			}
		}
	})
}

// Pause is for a held Op between two slices of its command. It keeps other commands out of the room that this one has
// reserved, and the pages near the limit, as End would.
func (op *Op) Pause() {
	d := op.data
	op.promise.charged = max(0, op.promise.upTo-d.Used())
	d.Charge(Scratch, op.promise.charged)
	if op.written {
		op.followFields()
		d.enforce()
	}
	if store.Checked {
		d.store.RelocateHeld()
	}
}

// Resume follows Pause.
func (op *Op) Resume() {
	d := op.data
	upTo := d.Used()
	if op.promise.charged == 0 {
		upTo = 0
	}
	d.Charge(Scratch, -op.promise.charged)
	op.promise = promise{upTo: upTo}
}

// pinnedByOthers reports whether a command other than op is using an entry.
func (op *Op) pinnedByOthers(ref store.Ref) bool {
	return slices.ContainsFunc(op.data.ops, func(other *Op) bool { return other != op && other.hasPinned(ref) })
}

// HasWritten reports whether the command has been through the write gate or made a draft.
func (op *Op) HasWritten() bool { return op.written }

// Rewind ends a command that has changed nothing and will run again, and takes back its hits and misses.
func (op *Op) Rewind() {
	op.rewound = nil
	for _, p := range op.pins {
		if p.accessed {
			op.rewound = append(op.rewound, pinKey{p.keys, p.hash})
		}
		switch {
		case p.use&advisor.Read == 0:
		case p.use&advisor.Found != 0:
			op.data.Stats.Hits--
		default:
			op.data.Stats.Misses--
		}
	}
	op.sampled = false
	op.End()
}

// A promise is the part of a job's last reservation that it has yet to use.
type promise struct {
	upTo    int64 // while the job runs: the memory in use once it has used all
	charged int64 // while it pauses
}

// Continue has a job, whose keys are pinned, go on from the command that was rewound, without a second access to any.
func (op *Op) Continue(from *Op) {
	for _, key := range from.rewound {
		if p := op.findPin(key.keys, key.hash); p != nil {
			p.accessed = true
		}
	}
	from.rewound = nil
}
