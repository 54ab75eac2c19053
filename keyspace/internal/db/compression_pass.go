package db

import (
	"math"
	"time"

	"ebb/evict"
	"ebb/keyspace/internal/store"
)

// The chore compresses in passes over all keys. No entry has a bit to say that it was tried in vain, so the chore lives
// on a budget instead: each cycle grants it a little work, and each byte that it frees earns it more. It runs flat out
// while it finds values that shrink, and takes half a percent of the time when it does not.

// Work is counted in what it takes on a recent processor, about a nanosecond to the unit.
const (
	visitWork     = 64  // to look at an entry's header
	probeWork     = 400 // to see whether a value is random
	encodeWork    = 10  // for each byte
	earnedPerByte = 64

	stepWork  = 30_000
	cycleWork = 500_000
	// The budget stays within this much credit, and this much debt.
	maxCredit = 4 * cycleWork
	maxDebt   = 20 * cycleWork
	// While clients write, a cycle has at most relaxedWork of compression until half of the limit is used.
	relaxedWork = 10_000_000
)

const (
	// A value is warm until it has been idle this long. Idle times are whole seconds, so it takes two to be sure of one.
	coldIdle = 2 * time.Second
	// Within 1/pressureShare of the limit, a pass leaves only 1/warmShare of it to warm values.
	pressureShare = 4
	warmShare     = 32
	// meanWeight values make up the running mean of coldness.
	meanWeight = 32
)

type compressionPass struct {
	running bool
	table   int
	cursor  uint64
	seen    int // entries of the cursor's bucket

	changes    int64 // the data's count when the pass began
	unfinished bool  // it has passed over values that a later one may take
	nearLimit  bool  // at some time during the pass
	warmBytes  int64
	coldness   float64 // the running mean

	credit    int // work that the budget allows
	cycleLeft int // work that this cycle allows
}

// decompressed takes back twice what a value has earned, so that the chore soon rests if edits keep undoing its work.
func (c *compressionState) decompressed(growth int) {
	c.pass.credit = max(c.pass.credit-2*earnedPerByte*growth, -maxDebt)
	c.pass.unfinished = true
}

func (d *Data) passWanted() bool {
	p := &d.compression.pass
	return d.keys > 0 && (p.running || p.unfinished || p.changes != d.Changes)
}

// planCompression grants a cycle's work. A pass begins only here, so a small cache is not gone over without end.
func (d *Data) planCompression() {
	c := &d.compression
	p := &c.pass
	if !d.passWanted() {
		c.codec.Rest()
		return
	}
	if !p.running {
		d.beginPass()
	}
	p.credit, p.cycleLeft = min(p.credit+cycleWork, maxCredit), math.MaxInt
	if d.Changes != d.chores.lastChanges && d.Used() < d.limit.hard.bytes/2 {
		p.cycleLeft = relaxedWork
	}
}

func (d *Data) beginPass() {
	p := &d.compression.pass
	*p = compressionPass{running: true, changes: d.Changes, credit: p.credit, cycleLeft: p.cycleLeft}
}

// compressing reports whether the chore can get on now.
func (d *Data) compressing() bool {
	c := &d.compression
	return c.pass.running && c.pass.credit > 0 && c.pass.cycleLeft > 0 && !c.codec.Awaited()
}

// compressSome takes a step of the pass. It goes by table number, which SWAPDB does not change.
func (d *Data) compressSome() {
	p := &d.compression.pass
	for until := p.cycleLeft - stepWork; p.running && p.cycleLeft > until; {
		if h := d.keySets[p.table]; h != nil && h.db != nil && !d.compressBucket(h.table, until) {
			continue
		}
		p.table, p.cursor, p.seen = p.table+1, 0, 0
		if p.table == len(d.keySets) {
			p.running = false
			if codec := &d.compression.codec; codec.Learning() {
				codec.EndSampling()
			}
		}
	}
	d.chargeCompression()
}

// compressBucket stops within the bucket when the cycle's work is down to until. It reports whether the table is done.
func (d *Data) compressBucket(table *store.Table, until int) bool {
	p := &d.compression.pass
	var next uint64
	d.refs, next = table.Scan(d.refs[:0], p.cursor)
	p.spend(visitWork)
	for ; p.seen < len(d.refs); p.seen++ {
		if p.cycleLeft <= until {
			return false
		}
		p.spend(visitWork)
		if e := d.store.Entry(d.refs[p.seen], 0); compressible(&e) {
			d.consider(e.Ref())
		}
	}
	p.cursor, p.seen = next, 0
	return next == 0
}

func (p *compressionPass) spend(work int) {
	p.credit, p.cycleLeft = p.credit-work, p.cycleLeft-work
}

// consider compresses a plain string, or learns from it, if its turn has come.
func (d *Data) consider(ref store.Ref) {
	c := &d.compression
	if !d.coldEnough(ref) || d.isPinned(ref) {
		c.pass.unfinished = true
		return
	}
	e := d.entry(ref)
	value, size := e.Stored(), e.Size()
	c.pass.spend(probeWork)
	if !worthEncoding(value) {
		c.noteTried(size, 0)
		return
	}
	if c.codec.WantsSamples() {
		d.startSampling()
	}
	if c.codec.Learning() {
		c.codec.Sample(value)
		c.pass.unfinished = true
		return
	}
	c.pass.spend(encodeWork * len(value))
	gain := d.compress(e)
	c.pass.credit = min(c.pass.credit+earnedPerByte*gain, maxCredit)
	c.noteTried(size, gain)
}

// coldEnough leaves the warmer of the plain values to a later pass, so that the coldest go first.
func (d *Data) coldEnough(ref store.Ref) bool {
	if d.compression.load.active {
		return true
	}
	p, word := &d.compression.pass, d.store.Word(ref)
	idle, known := d.policy.Idle(evict.Ref(ref), word)
	coldness := 1 + idle.Seconds()
	if !known {
		count, _ := d.policy.Frequency(evict.Ref(ref), word)
		coldness = 1 / float64(1+count)
	}
	p.coldness += (coldness - p.coldness) / meanWeight
	amongColder := coldness >= p.coldness/2
	if !known || idle >= coldIdle {
		return amongColder
	}
	limit := d.limit.hard.bytes
	p.warmBytes += int64(d.store.Size(ref))
	p.nearLimit = p.nearLimit || d.Used() > limit-limit/pressureShare
	return p.nearLimit && p.warmBytes > limit/warmShare && amongColder
}
