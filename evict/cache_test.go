package evict

import (
	"math/rand/v2"
	"time"

	"ebb/internal/words"
)

// countingSource hands out dirty segments, as the store does, and counts those not returned.
type countingSource struct{ held int }

func (s *countingSource) TakeSegment() *words.Segment {
	s.held++
	segment := new(words.Segment)
	for i := range 4096 {
		segment[i] = 0xdeadbeef
	}
	return segment
}

func (s *countingSource) ReturnSegment(*words.Segment) { s.held-- }

type testEntry struct {
	key, size, position int
	word                uint32
	deadline            int
	pinned              bool
}

// testCache is a plain cache of small integer keys that drives a policy as the keyspace does.
type testCache struct {
	policy  Policy
	options Options
	source  countingSource
	random  *rand.Rand
	now     time.Duration
	refs    []Ref       // by key
	entries []testEntry // by Ref
	live    []Ref
	free    []Ref
	bytes   int64
	asked   int // calls of Pinned
}

func newTestCache(name string, options Options) *testCache {
	if options.Samples == 0 {
		options.Samples = 10
	}
	c := &testCache{options: options, random: rand.New(rand.NewPCG(1, 2)), entries: make([]testEntry, 1)}
	c.switchTo(name)
	return c
}

func (c *testCache) switchTo(name string) {
	next, err := New(name, c, &c.source, c.options, c.now)
	if err != nil {
		panic(err)
	}
	if c.policy != nil {
		Inherit(next, c.policy)
		for c.policy.Release() {
		}
	}
	c.policy = next
}

func fingerprintOf(key int) uint64 {
	x := uint64(key+1) * 0xbf58476d1ce4e5b9
	return (x ^ x>>29) * 0x94d049bb133111eb
}

func (c *testCache) Len() int                   { return len(c.live) }
func (c *testCache) Word(ref Ref) *uint32       { return &c.entries[ref].word }
func (c *testCache) Size(ref Ref) int           { return c.entries[ref].size }
func (c *testCache) Fingerprint(ref Ref) uint64 { return fingerprintOf(c.entries[ref].key) }
func (c *testCache) Volatile(ref Ref) bool      { return c.entries[ref].deadline != 0 }
func (c *testCache) Pinned(ref Ref) bool        { c.asked++; return c.entries[ref].pinned }

func (c *testCache) Sample(dst []Sample, volatile bool) int {
	for i := range dst {
		ref := c.Random(volatile)
		if ref == 0 {
			return 0
		}
		dst[i] = Sample{ref, c.entries[ref].word}
	}
	return len(dst)
}

func (c *testCache) Random(volatile bool) Ref {
	from := c.live
	if volatile {
		from = nil
		for _, ref := range c.live {
			if c.Volatile(ref) {
				from = append(from, ref)
			}
		}
	}
	if len(from) == 0 {
		return 0
	}
	return from[c.random.IntN(len(from))]
}

func (c *testCache) Soonest() (soonest Ref) {
	for _, ref := range c.live {
		e := c.entries[ref]
		if e.deadline != 0 && !e.pinned && (soonest == 0 || e.deadline < c.entries[soonest].deadline) {
			soonest = ref
		}
	}
	return soonest
}

func (c *testCache) ref(key int) Ref {
	for key >= len(c.refs) {
		c.refs = append(c.refs, 0)
	}
	return c.refs[key]
}

func (c *testCache) entry(key int) *testEntry { return &c.entries[c.ref(key)] }

func (c *testCache) allocate() Ref {
	if last := len(c.free) - 1; last >= 0 {
		ref := c.free[last]
		c.free = c.free[:last]
		return ref
	}
	c.entries = append(c.entries, testEntry{})
	return Ref(len(c.entries) - 1)
}

func (c *testCache) fits(size int) bool {
	return (c.options.MaxKeys == 0 || int64(c.Len()) < c.options.MaxKeys) &&
		(c.options.MaxBytes == 0 || c.bytes+c.policy.Bytes()+int64(size+c.policy.EntryBytes()) <= c.options.MaxBytes)
}

// request reads the key, or inserts it on a miss.
func (c *testCache) request(key, size int) (hit bool) {
	if ref := c.ref(key); ref != 0 {
		c.policy.Access(ref, c.Word(ref))
		return true
	}
	for !c.fits(size) {
		victim := c.policy.Victim(fingerprintOf(key))
		if victim == 0 {
			return false
		}
		c.remove(victim, true)
	}
	ref := c.allocate()
	c.entries[ref] = testEntry{key: key, size: size, position: len(c.live)}
	c.refs[key], c.live, c.bytes = ref, append(c.live, ref), c.bytes+int64(size)
	c.policy.Insert(ref, c.Word(ref), fingerprintOf(key), size)
	return false
}

func (c *testCache) remove(ref Ref, evicted bool) {
	c.policy.Remove(ref, c.Word(ref), evicted)
	e, last := c.entries[ref], c.live[len(c.live)-1]
	c.live[e.position], c.entries[last].position = last, e.position
	c.live, c.free = c.live[:len(c.live)-1], append(c.free, ref)
	c.refs[e.key], c.bytes = 0, c.bytes-int64(e.size)
	c.entries[ref] = testEntry{key: -1}
}

func (c *testCache) move(from Ref) {
	to := c.allocate()
	e := c.entries[from]
	c.entries[to], c.entries[from] = e, testEntry{key: -1}
	c.refs[e.key], c.live[e.position], c.free = to, to, append(c.free, from)
	c.policy.Move(from, to, c.Word(to))
}

func (c *testCache) sweep() {
	for _, ref := range c.live {
		c.policy.Adopt(ref, c.Word(ref))
	}
}

// pass lets time go by, with the upkeep of one cycle.
func (c *testCache) pass(d time.Duration) {
	c.now += d
	c.policy.Tick(c.now)
	for c.policy.Maintain() {
	}
	if c.policy.WantsSweep() {
		c.sweep()
	}
}

func (c *testCache) hitRatio(keys []int32, size func(key int) int) float64 {
	hits := 0
	for _, key := range keys {
		if c.request(int(key), size(int(key))) {
			hits++
		}
	}
	return 100 * float64(hits) / float64(len(keys))
}

func sameSize(int) int { return 64 }
