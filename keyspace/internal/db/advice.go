package db

import (
	"time"

	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/store"
)

// The time that the advisor may take in a cycle, after one with commands and after one without.
const (
	busyAdvisorTime = 1500 * time.Microsecond
	idleAdvisorTime = 25 * time.Millisecond
)

// indexShare is about what the index spends on a key.
const indexShare = 10

type adviceState struct {
	advisor *advisor.Advisor // nil while it is off
	// Keys with a hash below sampleBelow are the advisor's.
	sampleBelow  uint64
	advisorTime  time.Duration // left in this cycle
	lastActivity int64
	keySetCount  uint32
}

// Advisor returns the advisor, brought up to the present but for its backlog, or nil if it is off.
func (d *Data) Advisor() *advisor.Advisor {
	if d.advisor != nil {
		d.advisor.Tick()
		d.sampleBelow = d.advisor.Threshold()
	}
	return d.advisor
}

// restartAdvisor drops all that the advisor has learnt.
func (d *Data) restartAdvisor() {
	if d.advisor != nil {
		d.advisor.Close()
	}
	d.advisor, d.sampleBelow, d.advisorTime = nil, 0, 0
	if d.settings.MemoryAdvisor {
		d.advisor = advisor.New((*cache)(d), d.store, d.options)
		d.sampleBelow = d.advisor.Threshold()
	}
}

// observe tells the advisor what the command that is ending did with the sampled keys.
func (op *Op) observe() {
	d := op.data
	op.sampled = false
	for _, p := range op.pins {
		if p.hash >= d.sampleBelow || p.use&^advisor.Found == 0 {
			continue
		}
		o := advisor.Observation{Hash: p.hash, Use: p.use}
		if e := &p.entry; e.Ref() != 0 {
			o.Size = d.footprint(e) - d.expectedGain(e)
			if e.HasDeadline() {
				left := min(d.Deadline(e)-d.clock.Now(), int64(1<<61/time.Millisecond))
				o.Deadline = max(d.clock.Elapsed()+time.Duration(left)*time.Millisecond, 1)
			}
		}
		d.advisor.Observe(o, p.keys.serial)
		d.sampleBelow = d.advisor.Threshold()
	}
}

// footprint returns what a key adds to used_memory under a policy that keeps no nodes.
func (d *Data) footprint(e *store.Entry) int {
	return e.Size() + indexShare + d.recordBytes(e)
}

// Footprint returns what a key adds to used_memory.
func (d *Data) Footprint(e *store.Entry) int { return d.footprint(e) + d.entryBytes }

func (d *Data) cycleAdvisor() {
	if d.Advisor() == nil {
		return
	}
	activity := d.Stats.Hits + d.Stats.Misses + d.Changes
	d.advisorTime = busyAdvisorTime
	if activity == d.lastActivity {
		d.advisorTime = idleAdvisorTime
	}
	d.lastActivity = activity
}

func (d *Data) replayAdvisor() {
	start := d.clock.Stopwatch()
	if d.advisor.Replay() {
		d.advisorTime -= d.clock.Stopwatch() - start
	} else {
		d.advisorTime = 0
	}
}

// Summary implements advisor.Cache.
func (c *cache) Summary() advisor.Summary {
	return advisor.Summary{
		Now: c.clock.Elapsed(), Keys: int64(c.keys), Bytes: (*Data)(c).Used(),
		Hits: c.Stats.Hits, Misses: c.Stats.Misses,
	}
}
