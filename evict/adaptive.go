package evict

import (
	"math"
	"math/rand/v2"
	"time"

	"ebb/internal/words"
)

const (
	// A turn is as many accesses as the cache holds keys. Time is kept in fractions of a turn, so that 22 bits
	// serve a cache of any size.
	ticksPerTurn = 256
	tickFraction = 1 << 32

	ageMask       = 1<<22 - 1
	distanceShift = 22
	maxDistance   = 31
	hitsShift     = 27
	maxHits       = 7

	// New keys share class 0. The others go by their hits (1, 2-3, 4-6, 7 or more) and the octave of their distance.
	distanceBands = (maxDistance + 1) / 2
	classCount    = 1 + 4*distanceBands

	// One class is estimated at a time, all of them twice a turn, and each time a few keys are counted.
	minEstimateGap = 4
	censusEntries  = 4

	// The history holds twice as many ghosts as the cache has keys, in at most a sixteenth of its bytes.
	ghostsPerKey  = 2
	historyShare  = 16
	unboundedTurn = 1 << 14 // the least turn of a cache that has no limit
)

// adaptive evicts the entry that promises the fewest hits for the time and the bytes that it would take, after
// LHD (Beckmann et al., NSDI 2018). It learns that promise for each class and age from the traffic, and goes on
// watching evicted keys through a history, so it also learns what it would have gained by keeping them.
//
// An entry's distance is the running mean of the logarithm of its ages at reuse, in half octaves. Entries whose
// word is of another kind, because they are older than the policy or than maxAge, go first, idlest first.
type adaptive struct {
	base
	pool    pool
	history history
	classes [classCount]class
	random  rand.PCG

	tick     int64
	fraction uint64 // of the next tick
	pace     uint64 // what an access adds to fraction
	timeline timeline
	swept    int64

	untilEstimate int64 // accesses
	nextClass     int

	fullKeys                int64 // the keys at the last eviction under the present limits, or 0
	inserted, insertedBytes int64
}

func newAdaptive(b base) Policy {
	p := &adaptive{base: b, pool: newPool(b.cache, AllKeys)}
	p.timeline.startSecond(0, b.clock.second)
	p.history = history{buckets: words.NewArray(b.memory, len(bucket{})), forget: p.lose}
	p.classes[0].estimate()
	for i := range p.classes {
		p.classes[i] = p.classes[0]
	}
	return p
}

func (p *adaptive) Bytes() int64                 { return p.history.buckets.Bytes() }
func (p *adaptive) Release() bool                { return release(&p.history.buckets) }
func (p *adaptive) Move(from, to Ref, _ *uint32) { p.pool.move(from, to) }

func (p *adaptive) Configure(options Options) {
	if options.MaxBytes != p.options.MaxBytes || options.MaxKeys != p.options.MaxKeys {
		p.fullKeys, p.untilEstimate, p.pool.count = 0, 0, 0
	}
	p.options = options
}

func classified(word uint32) bool { return word&shortTagMask == adaptiveTag }

func (p *adaptive) classOf(word uint32) *class {
	hits := word >> hitsShift & maxHits
	if hits == 0 {
		return &p.classes[0]
	}
	level := [...]uint32{1: 0, 2: 1, 3: 1, 4: 2, 5: 2, 6: 2, 7: 3}[hits]
	return &p.classes[1+level*distanceBands+word>>distanceShift&maxDistance/2]
}

func (p *adaptive) ticksSince(word uint32) uint32 { return (uint32(p.tick) - word) & ageMask }
func (p *adaptive) age(word uint32) uint32        { return min(p.ticksSince(word), maxAge) }

func (p *adaptive) stamp(hits, distance uint32) uint32 {
	return adaptiveTag | hits<<hitsShift | distance<<distanceShift | uint32(p.tick)&ageMask
}

func (p *adaptive) Insert(_ Ref, word *uint32, fingerprint uint64, size int) {
	p.inserted++
	p.insertedBytes += int64(size)
	p.advance()
	if ghost, found := p.history.recall(ghostHash(fingerprint)); found {
		*word = p.reuse(ghost)
	} else {
		*word = p.stamp(0, 0)
	}
}

func (p *adaptive) Access(_ Ref, word *uint32) {
	p.advance()
	if classified(*word) {
		*word = p.reuse(*word)
	} else {
		*word = p.stamp(1, distanceOf(ticksPerTurn))
	}
}

func distanceOf(age uint32) uint32 { return min(uint32(binOf(age))/2+1, maxDistance) }

// reuse records an access to a key that had this word, and returns its next.
func (p *adaptive) reuse(word uint32) uint32 {
	age, c := p.age(word), p.classOf(word)
	c.record(&c.reused, age, 1)
	hits, distance := word>>hitsShift&maxHits, distanceOf(age)
	if hits > 0 {
		// Rounding always the same way would make the mean drift.
		distance = (distance + word>>distanceShift&maxDistance + uint32(p.random.Uint64()&1)) / 2
	}
	return p.stamp(min(hits+1, maxHits), distance)
}

func (p *adaptive) lose(word uint32) {
	c := p.classOf(word)
	c.record(&c.lost, p.age(word), 1)
}

// advance counts one access.
func (p *adaptive) advance() {
	p.untilEstimate--
	if p.untilEstimate < 0 {
		turn := p.turn()
		p.pace = ticksPerTurn * tickFraction / uint64(max(turn, ticksPerTurn))
		p.untilEstimate = min(max(turn/2/classCount, minEstimateGap)-1, max(int64(p.cache.Len()), minEstimateGap))
		p.takeCensus()
		p.classes[p.nextClass].estimate()
		p.nextClass = (p.nextClass + 1) % classCount
	}
	p.fraction += p.pace
	p.tick += int64(p.fraction / tickFraction)
	p.fraction %= tickFraction
}

// turn returns the number of keys that the cache holds when it is full.
func (p *adaptive) turn() int64 {
	if p.fullKeys > 0 {
		return p.fullKeys
	}
	keys := p.options.MaxKeys
	if p.weighsBytes() && p.insertedBytes > 0 {
		if fit := p.options.MaxBytes / max(p.insertedBytes/p.inserted, 1); keys == 0 || fit < keys {
			keys = fit
		}
	}
	if keys == 0 {
		return max(int64(p.cache.Len()), unboundedTurn)
	}
	return keys
}

// takeCensus counts a few entries and ghosts, weighted so that the decaying sum comes to their whole number.
func (p *adaptive) takeCensus() {
	const share = (1 - censusDecay) / classCount
	count := func(word uint32, keys float32) {
		c := p.classOf(word)
		c.record(&c.waiting, p.age(word), keys*share)
	}
	drawn := p.cache.Sample(p.pool.samples[:censusEntries], false)
	for _, s := range p.pool.samples[:drawn] {
		if classified(s.Word) {
			count(s.Word, float32(p.cache.Len())/float32(drawn))
		}
	}
	if buckets := p.history.buckets.Len(); buckets > 0 {
		b := p.history.at(uint32(p.random.Uint64() % uint64(buckets)))
		for i := 0; i < bucketGhosts && b[i] != 0; i++ {
			count(b[bucketGhosts+i], float32(buckets))
		}
	}
}

func (p *adaptive) Victim(uint64) Ref {
	p.fullKeys = int64(p.cache.Len())
	return p.pool.victim(p, p.options.Samples)
}

func (p *adaptive) offer(samples []Sample) {
	for _, s := range samples {
		if rank := p.rank(s); p.pool.wants(rank) {
			p.pool.add(s, rank)
		}
	}
}

func (p *adaptive) rank(s Sample) int64 {
	if !classified(s.Word) {
		return math.MinInt64/2 + p.clock.lastTick(s.Word)
	}
	age := p.age(s.Word)
	density := p.classOf(s.Word).density[binOf(age)]
	if p.weighsBytes() {
		density /= float32(p.cache.Size(s.Ref))
	}
	// The bits of positive floats sort as the floats do. Among equals the idlest goes.
	return int64(math.Float32bits(density))<<distanceShift - int64(age)
}

func (p *adaptive) Remove(ref Ref, word *uint32, evicted bool) {
	p.pool.remove(ref)
	p.shrinkHistory(1)
	if !classified(*word) {
		return
	}
	if !evicted {
		p.lose(*word)
		return
	}
	// Growing only with the ghosts keeps what an eviction takes well below what it frees.
	if slots := p.history.slots(); slots <= 2*p.history.ghosts && slots <= p.historySlots() {
		p.history.grow()
	}
	p.history.remember(ghostHash(p.cache.Fingerprint(ref)), *word)
}

func (p *adaptive) historySlots() int {
	slots := ghostsPerKey * p.cache.Len()
	if p.weighsBytes() {
		return min(slots, int(p.options.MaxBytes/historyShare/ghostBytes))
	}
	return slots
}

func (p *adaptive) Maintain() bool { return p.shrinkHistory(maintainSteps) }

// shrinkHistory follows a cache that has shrunk, and reports whether it ran out of steps.
func (p *adaptive) shrinkHistory(steps int) bool {
	allowed := p.historySlots()
	if allowed > 0 {
		allowed += allowed/8 + bucketGhosts
	}
	for ; p.history.slots() > allowed; steps-- {
		if steps == 0 {
			return true
		}
		p.history.shrink()
	}
	return false
}

func (p *adaptive) Tick(now time.Duration) {
	before := p.clock.second
	p.clock.set(now)
	if p.clock.second > before {
		p.timeline.startSecond(p.tick, p.clock.second)
		p.fraction = tickFraction - 1 // so that no tick spans two seconds
	}
}

func (p *adaptive) WantsSweep() bool {
	if p.tick-p.swept < maxAge {
		return p.clock.wantsSweep()
	}
	p.swept = p.tick
	return true
}

func (p *adaptive) idle(word uint32) int64 {
	if !classified(word) {
		return p.clock.idle(word)
	}
	return p.clock.second - p.timeline.secondOf(p.tick-int64(p.ticksSince(word)))
}

func (p *adaptive) Adopt(_ Ref, word *uint32) {
	if !classified(*word) {
		*word = p.clock.keep(*word)
	} else if p.age(*word) == maxAge {
		p.lose(*word)
		*word = p.clock.stampIdle(p.idle(*word))
	}
}

func (p *adaptive) Idle(_ Ref, word *uint32) (time.Duration, bool) {
	return time.Duration(p.idle(*word)) * time.Second, true
}

func (p *adaptive) Restore(_ Ref, word *uint32, idle time.Duration, _ int) {
	if idle >= time.Second {
		*word = p.clock.stampIdle(int64(idle / time.Second))
	}
}
