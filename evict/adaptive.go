package evict

import (
	"math"
	"math/rand/v2"
	"time"

	"ebb/internal/words"
)

const (
	// A turn is as many accesses as the cache holds keys. Time is kept in fractions of a turn, so that 20 bits
	// serve a cache of any size.
	ticksPerTurn = 256
	tickFraction = 1 << 32

	ageMask       = 1<<20 - 1
	distanceShift = 20
	maxDistance   = 15
	hitsShift     = 24
	maxHits       = 7
	groupShift    = 27

	// New keys share class 0. The others go by their hits (1, 2, 3-4, 5 or more) and their distance.
	distances  = maxDistance + 1
	classCount = 1 + 4*distances

	// A reuse at less than this age belongs to the same burst as the access before it, and tells nothing new.
	burstAge = 4

	// One class is estimated at a time, all of them twice a turn, and each time a few keys are counted. In a small
	// cache that would take too much of the time, so there are at least minEstimateGap accesses a group between two.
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
// Keys with one prefix form a group, which has classes of its own. An entry's distance is the running mean of the
// logarithm of its ages at reuse, in octaves. Entries whose word is of another kind, because they are older than the
// policy or than maxAge, go first, idlest first.
type adaptive struct {
	base
	pool      pool
	history   history
	groups    groups
	describer Describer // the cache, if it is one
	random    rand.PCG

	tick     int64
	fraction uint64 // of the next tick
	pace     uint64 // what an access adds to fraction
	timeline timeline
	swept    int64
	turnKeys int64 // at the last estimate

	untilEstimate int64 // accesses
	nextClass     int

	fullKeys                int64 // the keys at the last eviction under the present limits, or 0
	inserted, insertedBytes int64
}

func newAdaptive(b base) Policy {
	p := &adaptive{base: b, pool: newPool(b.cache, AllKeys), groups: newGroups()}
	p.timeline.startSecond(0, b.clock.second)
	p.history = history{buckets: words.NewArray(b.memory, len(bucket{})), forget: p.lose}
	p.describer, _ = b.cache.(Describer)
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

func groupNumber(word uint32) uint32 { return word >> groupShift % maxGroups }

func (p *adaptive) allClasses() int { return p.groups.count * classCount }

// classNumbers has the class for the hits and the distance of a word, which lie side by side.
var classNumbers = func() (numbers [(maxHits + 1) * distances]uint8) {
	levels := [...]int{1: 0, 2: 1, 3: 2, 4: 2, 5: 3, 6: 3, 7: 3}
	for i := distances; i < len(numbers); i++ {
		numbers[i] = uint8(1 + levels[i/distances]*distances + i%distances)
	}
	return numbers
}()

func (p *adaptive) classOf(word uint32) *class {
	return &p.groups.all[groupNumber(word)].classes[classNumbers[word>>distanceShift%uint32(len(classNumbers))]]
}

func (p *adaptive) ticksSince(word uint32) uint32 { return (uint32(p.tick) - word) & ageMask }
func (p *adaptive) age(word uint32) uint32        { return min(p.ticksSince(word), maxAge) }

func (p *adaptive) stamp(group, hits, distance uint32) uint32 {
	return adaptiveTag | group<<groupShift | hits<<hitsShift | distance<<distanceShift | uint32(p.tick)&ageMask
}

// groupFor returns the group of an entry that the policy meets for the first time.
func (p *adaptive) groupFor(ref Ref) uint32 {
	if p.describer == nil {
		return 0
	}
	return p.groups.numberFor(p.describer.Kind(ref), p.turnKeys)
}

func (p *adaptive) Insert(ref Ref, word *uint32, fingerprint uint64, size int) {
	p.inserted++
	p.insertedBytes += int64(size)
	p.advance()
	group := p.groupFor(ref)
	if ghost, found := p.history.recall(ghostHash(fingerprint)); found {
		*word = p.reuse(ghost, group)
	} else {
		*word = p.stamp(group, 0, 0)
	}
	// In a loop or a scan the newest key is the best victim, and a sample would seldom find it.
	if p.fullKeys > 0 {
		p.offer([]Sample{{ref, *word}})
	}
}

func (p *adaptive) Access(ref Ref, word *uint32) {
	p.advance()
	if classified(*word) {
		*word = p.reuse(*word, groupNumber(*word))
	} else {
		*word = p.stamp(p.groupFor(ref), 1, distanceOf(ticksPerTurn))
	}
}

func distanceOf(age uint32) uint32 {
	return min(uint32(binOf(age)+binsPerOctave/2)/binsPerOctave, maxDistance)
}

// reuse records an access to a key that had this word, and returns its next.
func (p *adaptive) reuse(word, group uint32) uint32 {
	age, c := p.age(word), p.classOf(word)
	c.record(&c.reused, age, 1)
	hits, distance := word>>hitsShift&maxHits, word>>distanceShift&maxDistance
	switch {
	case hits == 0:
		return p.stamp(group, 1, distanceOf(age))
	case age < burstAge:
		return p.stamp(group, hits, distance)
	}
	// The newest age has three quarters of the weight. Rounding always the same way would make the mean drift.
	distance = (3*distanceOf(age) + distance + uint32(p.random.Uint64()%4)) / 4
	return p.stamp(group, min(hits+1, maxHits), distance)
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
		p.turnKeys = turn
		p.pace = ticksPerTurn * tickFraction / uint64(max(turn, ticksPerTurn))
		gap := max(turn/2/int64(p.allClasses()), minEstimateGap*int64(p.groups.count))
		p.untilEstimate = min(gap-1, max(int64(p.cache.Len()), minEstimateGap))
		p.takeCensus()
		p.groups.all[p.nextClass/classCount].classes[p.nextClass%classCount].estimate(p.nextClass % classCount)
		p.nextClass = (p.nextClass + 1) % p.allClasses()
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
	share := (1 - censusDecay) / float32(p.allClasses())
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
	// A key that has expired is likely to come back as it was, so it leaves a ghost too, where there is a history.
	if !evicted && (p.history.slots() == 0 || p.describer == nil || !p.describer.Expired(ref)) {
		p.lose(*word)
		return
	}
	// Growing only with the ghosts keeps what an eviction takes well below what it frees.
	if slots := p.history.slots(); evicted && slots <= 2*p.history.ghosts && slots <= p.historySlots() {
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
