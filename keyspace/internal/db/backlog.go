package db

import "time"

// catchUpFactor bounds the time for catching up, as a multiple of the clients' turn before it. Removing a key that
// is due can take twice as long as setting it did.
const catchUpFactor = 3

// A backlog is dead data that a slice of chores left behind: due keys, deleted values and flushed databases.
// Clients can make it faster than slices free it, so while there is one, memory is not allowed to grow.
type backlog struct {
	ceiling  int64 // the least memory in use since it began, or 0 if there is none
	sliceEnd time.Duration
}

// CatchUp frees as much dead data as clients have added memory since the last slice. Call it before Chores.
func (d *Data) CatchUp() {
	if d.chores.backlog.ceiling == 0 {
		return
	}
	now := d.clock.Stopwatch()
	until := now + catchUpFactor*(now-d.chores.backlog.sliceEnd)
	for d.hasDead() && d.Used() > d.chores.backlog.ceiling && d.clock.Stopwatch() < until {
		for range stepsPerReading {
			d.freeDead()
		}
	}
}

// noteBacklog ends each slice. A backlog counts as a chore until then, so sliceEnd is never from long ago.
func (d *Data) noteBacklog() {
	if !d.hasDead() {
		d.chores.backlog = backlog{}
		return
	}
	if used := d.Used(); d.chores.backlog.ceiling == 0 || used < d.chores.backlog.ceiling {
		d.chores.backlog.ceiling = used
	}
	d.chores.backlog.sliceEnd = d.clock.Stopwatch()
}

func (d *Data) hasDead() bool {
	return d.chores.expiring || d.store.Garbage() > 0 || len(d.retired) > 0 || d.Flushing()
}

func (d *Data) freeDead() {
	d.chores.expiring = d.chores.expiring && d.expireStep()
	_ = d.store.Collect() || d.releaseRetired() || d.Flushing() && d.freeFlushed()
}
