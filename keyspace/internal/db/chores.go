package db

import (
	"fmt"
	"time"

	"ebb/keyspace/internal/store"
)

const (
	// At the limit, free slots may add 1/slackShare to it before writes have to compact.
	slackShare = 50
	// They may add less while the Go heap grows, since its garbage is outside the limit too.
	slackShareBesideHeap = 200
	// The cycle starts compacting when 1/idleShare of the data, and minIdleBytes, can be had back.
	idleShare    = 32
	minIdleBytes = 256 << 10
	// stepsPerReading of cheap chores go between two readings of the clock.
	stepsPerReading = 16
)

type choreState struct {
	expiring    bool
	maintaining bool
	compacting  bool
	trimming    bool
	trimAll     bool
	purging     bool
	lastChanges int64 // at the previous cycle
	sinceAudit  int
	backlog     backlog
}

// Cycle looks for chores. Call it every 100 ms, between commands.
func (d *Data) Cycle() {
	d.clock.FollowWall()
	d.deadlines.SetTime(d.clock.Now())
	d.policy.Tick(d.clock.Elapsed())
	if d.policy.WantsSweep() {
		d.startSweep()
	}
	now := d.level()
	if !now.within(d.enforcedLimit()) {
		d.limit.lowered = true
		d.aimBelow(now)
	}
	d.cycleAdvisor()
	d.cycleCompression()
	d.chores.expiring, d.chores.maintaining, d.chores.trimming = true, true, true
	d.chores.compacting = d.chores.compacting || d.store.ReclaimableBytes() > max(now.bytes/idleShare, minIdleBytes)
	d.chores.trimAll, d.chores.lastChanges = d.chores.purging || d.Changes == d.chores.lastChanges, d.Changes
}

// Purge has the chores compact all that they can and return it to the system.
func (d *Data) Purge() {
	d.chores.purging, d.chores.compacting, d.chores.trimming, d.chores.trimAll = true, true, true, true
}

// HasChores reports whether Chores has work to do.
func (d *Data) HasChores() bool { return d.choresPending() || d.chores.backlog.ceiling > 0 }

func (d *Data) choresPending() bool {
	return d.hasDead() || d.limit.goal != unlimited || d.sweeping ||
		d.chores.maintaining || d.chores.compacting || d.chores.trimming || d.advisorTime > 0 || d.compressing()
}

// Purging reports whether the chores are still at work on a Purge.
func (d *Data) Purging() bool { return d.chores.purging }

// Compacting reports whether the chores are emptying sparse pages.
func (d *Data) Compacting() bool { return d.chores.compacting }

// Settling reports whether the chores are still evicting down to a limit or showing the keys to a policy.
func (d *Data) Settling() bool { return d.limit.goal != unlimited || d.sweeping }

// Freeing returns how many large values and flushed databases are still being freed.
func (d *Data) Freeing() int { return d.store.Garbage() + len(d.flushed) }

// Chores works, between commands, until the clock's stopwatch reads until or nothing is left to do. Each
// kind of chore gets a turn in each round, so that a long one does not hold up another.
func (d *Data) Chores(until time.Duration) {
	defer d.noteBacklog()
	for d.choresPending() {
		for range stepsPerReading {
			d.cheapSteps()
		}
		d.chores.maintaining = d.chores.maintaining && d.policy.Maintain()
		// Pages that are about to empty by themselves are not worth compacting.
		if d.chores.compacting && d.Freeing() == 0 {
			d.chores.compacting = d.store.Compact() > 0
		}
		d.chores.trimming = d.store.Trim(d.chores.trimAll) || d.chores.compacting
		d.chores.purging = d.chores.purging && d.chores.trimming
		if d.advisorTime > 0 {
			d.replayAdvisor()
		}
		if d.compressing() {
			d.compressSome()
		}
		d.enforce()
		if d.clock.Stopwatch() >= until {
			if d.chores.expiring {
				d.Stats.ExpiryCutShort++
			}
			return
		}
	}
}

func (d *Data) cheapSteps() {
	d.freeDead()
	if d.limit.goal != unlimited {
		d.approachGoal(level{})
	}
	if d.sweeping {
		d.sweep()
	}
}

// compactAtLimit empties as many sparse pages as the store has just taken new ones, if its pages as a whole
// are past the limit. This is what keeps the process near maxmemory when the sizes of values shift.
func (d *Data) compactAtLimit(used, storeGrown, heapGrown int64) {
	slack := d.limit.hard.bytes / slackShare
	if heapGrown > 0 {
		slack = d.limit.hard.bytes / slackShareBesideHeap
	}
	for grown := storeGrown + heapGrown; grown > 0 && used+d.store.SlackBytes() > d.limit.hard.bytes+slack; {
		freed := d.store.Compact()
		if freed == 0 {
			return
		}
		grown -= freed
	}
}

// Audit checks, between commands, that the accounts equal what is allocated.
func (d *Data) Audit() error {
	keys, volatile := 0, 0
	for _, h := range d.keySets {
		if h == nil {
			continue
		}
		volatile += h.volatile
		if h.db != nil {
			keys += h.table.Len()
		}
	}
	if keys != d.keys || volatile != int(d.deadlines.Len()) {
		return fmt.Errorf("db: counted %d keys and %d deadlines, found %d and %d",
			d.keys, d.deadlines.Len(), keys, volatile)
	}
	for i := range d.deadlines.Len() {
		want := d.deadlines.Position(i)
		if position := d.store.Position(store.Ref(d.deadlines.Ref(want))); position == nil || *position != want {
			return fmt.Errorf("db: the entry of deadline %d does not point back at it", i)
		}
	}
	if err := d.auditFields(); err != nil {
		return err
	}
	if err := d.auditCompression(); err != nil {
		return err
	}
	return d.store.Audit()
}

// auditSometimes audits small data after each command, and larger data less often, in linear time overall.
func (d *Data) auditSometimes() {
	d.chores.sinceAudit++
	if int64(d.chores.sinceAudit) <= int64(d.keys)/32+d.Used()>>15 {
		return
	}
	d.chores.sinceAudit = 0
	if err := d.Audit(); err != nil {
		panic(err)
	}
}

// Flushing reports whether the keys of a flushed database are being freed. Those that a snapshot has yet to save
// wait for its end, unless their memory is needed.
func (d *Data) Flushing() bool { return len(d.flushed) > 0 && !d.flushed[len(d.flushed)-1].inSnapshot }
