package db

import (
	"cmp"
	"math"

	"ebb/evict"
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
	// Moving is for commands such as LMOVE, which free about what they add. They may use the overdraft.
	Moving
	// Tentative is for a script that has yet to write. It is refused what Strict would be, but it uses the overdraft
	// before anything is evicted under it.
	Tentative
	// Committed is for a transaction or script that has begun to write. It may use the overdraft, so that
	// as a rule nothing is evicted or refused in the middle of it. Eviction catches up at the first End in another mode.
	Committed
	// Unlimited is for writes that have already happened elsewhere: a snapshot, a log, or a primary's stream.
	// Only the operating system can refuse them.
	Unlimited
)

const (
	// headroomShare of maxmemory is kept from Strict commands when the policy may be unable to evict.
	headroomShare = 32
	// overdraftShare of the limit may be taken beyond it, so that a full queue can still be drained.
	overdraftShare = 50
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

func (l level) less(m level) level { return level{l.bytes - m.bytes, l.keys - m.keys} }

type limit struct {
	hard level // maxmemory and maxkeys
	soft level // the same without the headroom
	// base is what the overdraft comes on top of: the limit, or more while a lowered limit or a load has left more.
	base level
	// goal is what the chores are evicting down to, or unlimited.
	goal level
	// lowered is set while the data is above a limit that was lowered. A write then frees only what it adds.
	lowered bool
}

func (d *Data) level() level { return level{d.Used(), int64(d.keys)} }

func (d *Data) configureLimit() {
	d.limit.hard = level{store.MaxBytes, unlimited.keys}
	if d.settings.MaxMemory > 0 {
		d.limit.hard.bytes = min(d.limit.hard.bytes, d.settings.MaxMemory)
	}
	if d.settings.MaxKeys > 0 {
		d.limit.hard.keys = min(d.limit.hard.keys, d.settings.MaxKeys)
	}
	d.limit.soft = d.limit.hard
	if d.scope != evict.AllKeys {
		d.limit.soft.bytes -= d.limit.hard.bytes / headroomShare
	}
	d.limit.goal, d.limit.base = unlimited, d.limit.hard.atLeast(d.level())
	d.limit.lowered = !d.level().within(d.limit.hard)
	if d.limit.lowered {
		d.aimBelow(d.level())
	}
}

// aimBelow sets the goal for each limit that a level passes.
func (d *Data) aimBelow(reached level) {
	percent := float64(d.settings.EvictionTarget) / 100
	if reached.bytes > d.limit.soft.bytes {
		d.limit.goal.bytes = min(d.limit.soft.bytes, int64(float64(d.limit.hard.bytes)*percent))
	}
	if reached.keys > d.limit.hard.keys {
		d.limit.goal.keys = int64(math.Round(float64(d.limit.hard.keys) * percent))
	}
}

// Reserve makes room for bytes more in keys that exist, by evicting keys that the command has not looked up.
// It returns ErrOOM, having evicted nothing, if that cannot be enough.
func (db *DB) Reserve(bytes int) error { return db.op.reserve(bytes, 0, 0) }

// ReserveKeys is Reserve for a write that also adds so many keys.
func (db *DB) ReserveKeys(bytes, keys int) error { return db.op.reserve(bytes, keys, 0) }

// Affords reports whether a command that adds so much data would be accepted now. It evicts nothing.
func (op *Op) Affords(bytes, keys int) bool {
	mode := op.mode
	op.mode = Strict
	err := op.probe(bytes, keys)
	op.mode = mode
	return err == nil
}

// probe returns the error that reserve would.
func (op *Op) probe(bytes, keys int) error {
	need := op.need(bytes, keys)
	if op.mode == Unlimited || op.data.level().within(op.data.limit.soft.less(need)) {
		return nil
	}
	op.probing = true
	err := op.makeRoom(need, 0)
	op.probing = false
	return err
}

func (op *Op) need(bytes, keys int) level {
	if keys > 0 {
		bytes += store.IndexGrowth(keys) + keys*op.data.entryBytes
	}
	return level{int64(bytes), int64(keys)}
}

// prepare asks the operating system for the memory.
func (op *Op) prepare(bytes int) error {
	if !op.data.store.Prepare(bytes+op.bytesToMove(), op.mode >= Committed) {
		return ErrSystemOOM
	}
	return nil
}

func (op *Op) reserve(bytes, keys int, incoming uint64) error {
	d, need := op.data, op.need(bytes, keys)
	err := op.prepare(bytes)
	if err == nil && !d.level().within(d.limit.soft.less(need)) {
		err = op.makeRoom(need, incoming)
	}
	if op.prepaid {
		err = nil
	}
	if err == nil && op.release != nil {
		op.promise.upTo = max(op.promise.upTo, d.Used()+need.bytes)
	}
	return err
}

// bytesToMove returns how much the command may have to copy to new slots, besides what it adds.
func (op *Op) bytesToMove() int {
	bytes := op.movable
	for _, draft := range op.drafts {
		if draft.Ref() != 0 {
			bytes += draft.LargestSlot()
		}
	}
	return bytes
}

func (op *Op) makeRoom(need level, incoming uint64) error {
	d := op.data
	now, ceiling := d.level(), d.limit.soft
	op.refused = int(need.bytes)
	switch {
	case op.mode == Unlimited:
		if now.bytes+need.bytes > store.MaxBytes {
			return ErrOOM
		}
		d.limit.base = d.limit.base.atLeast(level{now.bytes + need.bytes, now.keys + need.keys})
		return nil
	case op.mode == Committed,
		!d.Evicts(false) && (op.mode == Moving || op.mode == Lenient && !now.within(d.limit.hard)):
		ceiling = d.overdraft()
	case op.mode == Lenient:
		ceiling = d.limit.hard
	}
	bound := ceiling.less(need)
	if d.limit.lowered && d.scope != evict.NoKeys {
		if need.bytes > ceiling.bytes || need.keys > ceiling.keys {
			return ErrOOM
		}
		bound = level{max(ceiling.bytes, now.bytes), max(ceiling.keys, now.keys)}.less(need)
	}
	for !now.within(bound) && (d.reclaim() || now.bytes > bound.bytes && d.reclaimHot()) {
		now = d.level()
	}
	if now.within(bound) {
		return nil
	}
	if !d.canEvict(now.less(bound)) {
		return ErrOOM
	}
	if op.mode == Tentative {
		bound = d.overdraft().less(need).atLeast(bound)
	}
	if op.probing || now.within(bound) {
		return nil
	}
	op.written, op.refused = true, 0
	if d.settings.EvictionTarget < 100 {
		d.aimBelow(level{now.bytes + need.bytes, now.keys + need.keys})
	}
	for ok := d.evictOne(incoming); !d.level().within(bound); ok = d.reclaim() || d.evictOne(incoming) {
		// With no victim left, the policy may still hold more than its share, as ghosts that it has yet to drop.
		if !ok && !d.policy.Maintain() && !d.level().within(bound) {
			return ErrOOM
		}
	}
	for i := 0; i < targetAtOnceSteps && d.limit.goal != unlimited && !d.limit.lowered; i++ {
		d.approachGoal(need)
	}
	return nil
}

// approachGoal takes one step towards the goal, less what a write is about to add.
func (d *Data) approachGoal(need level) {
	now := d.level()
	d.limit.lowered = d.limit.lowered && !now.within(d.limit.hard)
	if (level{now.bytes + need.bytes, now.keys + need.keys}).within(d.limit.goal) || !d.reclaim() && !d.evictOne(0) {
		d.limit.goal = unlimited
	}
}

// enforce runs between commands. It evicts what a transaction overdrew, and keeps the pages near the limit.
func (d *Data) enforce() {
	now := d.level()
	d.limit.lowered = d.limit.lowered && !now.within(d.limit.hard)
	for !d.limit.lowered && !now.within(d.enforcedLimit()) && (d.reclaim() || d.evictOne(0)) {
		now = d.level()
	}
	if base := &d.limit.base; *base != d.limit.hard {
		*base = d.limit.hard.atLeast(level{min(base.bytes, now.bytes), min(base.keys, now.keys)})
	}
	d.Stats.PeakBytes = max(d.Stats.PeakBytes, now.bytes)
	storeGrown, heapGrown := d.store.Grown(), max(d.charges.grown, 0)
	d.charges.grown = 0
	if storeGrown+heapGrown > 0 {
		d.compactAtLimit(now.bytes, storeGrown, heapGrown)
	}
}

func (l level) atLeast(m level) level { return level{max(l.bytes, m.bytes), max(l.keys, m.keys)} }

// overdraft returns the most that may be in use in the middle of a transaction, a script or a move. The number of keys
// has no bound there, since their bytes have one.
func (d *Data) overdraft() level {
	return level{min(store.MaxBytes, d.limit.base.bytes+d.limit.hard.bytes/overdraftShare), unlimited.keys}
}

// EvictOwn evicts the key that a refused command was adding to, if that key is itself what fills the limit and the
// policy may evict it. It reports whether it did. The command can then run again.
func (db *DB) EvictOwn(key []byte) bool {
	d, e := db.data, db.Find(key)
	if e == nil || !d.Evicts(e.HasDeadline()) {
		return false
	}
	if need := int64(db.op.refused); need > d.limit.soft.bytes/2 || int64(e.Size()) < max(need, d.limit.soft.bytes/2) {
		return false
	}
	db.op.written = true
	d.lose(e, true)
	return true
}

// Prepay is for a write that reserves part by part, so that it evicts in small steps. It refuses the write if all its
// parts cannot fit. Otherwise the limit refuses none of them, until done is called.
func (db *DB) Prepay(bytes, keys int) (done func(), err error) {
	op := db.op
	if err := cmp.Or(op.prepare(bytes), op.probe(bytes, keys)); err != nil {
		return nil, err
	}
	op.prepaid = true
	if !db.data.Evicts(false) {
		op.promise.upTo = db.data.Used() + op.need(bytes, keys).bytes
	}
	return func() { op.prepaid = false }, nil
}
