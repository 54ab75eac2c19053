package advisor

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"ebb/evict"
	"ebb/internal/words"
)

// plainCache is a full-size cache of integer keys, which tells its advisor, if it has one, what the keyspace would.
type plainCache struct {
	policy   evict.Policy
	options  evict.Options
	advisor  *Advisor
	summary  Summary
	entries  []plainEntry // by key, which is the Ref
	members  []evict.Ref
	expiries []plainExpiry // in order, as all keys have the same time to live
	hand     int
	random   *rand.Rand
}

type plainEntry struct {
	word        uint32
	size, place int
	deadline    time.Duration
}

type plainExpiry struct {
	key      evict.Ref
	deadline time.Duration
}

func newPlainCache(name string, options evict.Options) *plainCache {
	options.Samples, options.LFULogFactor, options.LFUDecayTime = 10, 10, time.Minute
	c := &plainCache{options: options, entries: make([]plainEntry, 1<<16), random: rand.New(rand.NewPCG(1, 2))}
	c.policy, _ = evict.New(name, c, words.Heap{}, options, 0)
	return c
}

func (c *plainCache) advised() *plainCache {
	c.advisor = New(c, words.Heap{}, c.options)
	return c
}

func (c *plainCache) Summary() Summary           { return c.summary }
func (c *plainCache) Len() int                   { return len(c.members) }
func (c *plainCache) Word(ref evict.Ref) *uint32 { return &c.entries[ref].word }
func (c *plainCache) Size(ref evict.Ref) int     { return c.entries[ref].size }
func (c *plainCache) Soonest() evict.Ref         { return 0 }
func (c *plainCache) Volatile(evict.Ref) bool    { return false }
func (c *plainCache) Pinned(evict.Ref) bool      { return false }
func (c *plainCache) Random(bool) evict.Ref      { return c.members[c.random.IntN(len(c.members))] }

func (c *plainCache) Fingerprint(ref evict.Ref) uint64 {
	return rand.NewPCG(uint64(ref)*0x9e3779b97f4a7c15, 0).Uint64()
}

func (c *plainCache) Sample(dst []evict.Sample, _ bool) int {
	if len(c.members) == 0 {
		return 0
	}
	for i := range dst {
		c.hand = (c.hand + 1) % len(c.members)
		ref := c.members[c.hand]
		dst[i] = evict.Sample{Ref: ref, Word: c.entries[ref].word}
	}
	return len(dst)
}

func (c *plainCache) swap(a, b evict.Ref) {
	i, j := &c.entries[a].place, &c.entries[b].place
	*i, *j = *j, *i
	c.members[*i], c.members[*j] = a, b
}

func (c *plainCache) remove(key evict.Ref, evicted bool) {
	c.policy.Remove(key, c.Word(key), evicted)
	e := c.entries[key]
	c.swap(key, c.members[len(c.members)-1])
	c.members, c.entries[key] = c.members[:len(c.members)-1], plainEntry{}
	c.summary.Keys, c.summary.Bytes = c.summary.Keys-1, c.summary.Bytes-int64(e.size)
}

// command reads the key, then fills it in if it is absent, or deletes it, as use says.
func (c *plainCache) command(key evict.Ref, use Use, size int, ttl time.Duration) (found bool) {
	e := &c.entries[key]
	found = e.size != 0
	switch {
	case found && use&Deleted != 0:
		c.remove(key, false)
	case found:
		c.policy.Access(key, &e.word)
	case use&Written != 0:
		for c.options.MaxKeys > 0 && c.summary.Keys >= c.options.MaxKeys ||
			c.options.MaxBytes > 0 && c.summary.Bytes+c.policy.Bytes()+int64(size) > c.options.MaxBytes {
			c.remove(c.policy.Victim(c.Fingerprint(key)), true)
		}
		*e = plainEntry{size: size, place: len(c.members)}
		if ttl > 0 {
			e.deadline = c.summary.Now + ttl
			c.expiries = append(c.expiries, plainExpiry{key, e.deadline})
		}
		c.members = append(c.members, key)
		c.swap(key, c.Random(false))
		c.summary.Keys, c.summary.Bytes = c.summary.Keys+1, c.summary.Bytes+int64(size)
		c.policy.Insert(key, &e.word, c.Fingerprint(key), size)
	}
	if found {
		use |= Found
	}
	switch use & (Read | Found) {
	case Read | Found:
		c.summary.Hits++
	case Read:
		c.summary.Misses++
	}
	if hash := c.Fingerprint(key); c.advisor != nil && hash <= c.advisor.Threshold() {
		c.advisor.Observe(Observation{hash, use | Accessed, e.size, e.deadline}, 0)
	}
	return found
}

func (c *plainCache) cycle() {
	c.summary.Now += 100 * time.Millisecond
	c.policy.Tick(c.summary.Now)
	for ; len(c.expiries) > 0 && c.expiries[0].deadline < c.summary.Now; c.expiries = c.expiries[1:] {
		if due := c.expiries[0]; c.entries[due.key].deadline == due.deadline {
			c.remove(due.key, false)
		}
	}
	if c.advisor != nil {
		c.advice()
	}
}

func (c *plainCache) advice() Advice {
	for c.advisor.Tick(); c.advisor.Replay(); {
	}
	return c.advisor.Advise()
}

func (c *plainCache) hitRatio() float64 {
	return 100 * float64(c.summary.Hits) / float64(c.summary.Hits+c.summary.Misses)
}

// meanError compares the advice from one run of a workload with a real run for each prediction.
func meanError(t *testing.T, options evict.Options, workload func(*plainCache)) float64 {
	t.Helper()
	c := newPlainCache("allkeys-lru", options).advised()
	workload(c)
	advice, sum := c.advice(), 0.0
	if !advice.Ready {
		t.Fatal(advice.Report("allkeys-lru"))
	}
	for p, name := range Policies {
		for f, factor := range Factors {
			actual := newPlainCache(name, evict.Options{
				MaxKeys:  int64(float64(options.MaxKeys) * factor),
				MaxBytes: int64(float64(options.MaxBytes) * factor),
			})
			workload(actual)
			sum += math.Abs(actual.hitRatio() - advice.HitRatios[p][f])
		}
	}
	t.Logf("mean error %.2f at 1 key in %d", sum/float64(miniatures), advice.OneIn)
	return sum / float64(miniatures)
}

func TestPredictionsMatchRealRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("runs each workload 21 times")
	}
	for name, w := range map[string]struct {
		options     evict.Options
		ttl         time.Duration
		deleteOneIn int
	}{
		"keys":      {options: evict.Options{MaxKeys: 2000}},
		"sizes":     {options: evict.Options{MaxBytes: 2000 * 500}},
		"deadlines": {options: evict.Options{MaxKeys: 2000}, ttl: 2 * time.Second},
		"deletes":   {options: evict.Options{MaxKeys: 2000}, deleteOneIn: 3},
	} {
		t.Run(name, func(t *testing.T) {
			off := meanError(t, w.options, func(c *plainCache) {
				random := rand.New(rand.NewPCG(3, 4))
				zipf := rand.NewZipf(random, 1.01, 20, 30_000)
				for i := range 50_000 {
					key := evict.Ref(1 + zipf.Uint64())
					if w.deleteOneIn > 0 && random.IntN(w.deleteOneIn) == 0 {
						c.command(key, Deleted, 0, 0)
					} else if !c.command(key, Read, 0, 0) {
						c.command(key, Written, 100<<(key%5), w.ttl)
					}
					if i%300 == 0 {
						c.cycle()
					}
				}
			})
			if off > 1 {
				t.Errorf("off by %.2f points", off)
			}
		})
	}
}

// The whole trace arrives before any of it is replayed, which is the worst case for the rate of sampling.
func TestPredictionsAfterABurst(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the workload 21 times")
	}
	// Half of the requests are for popular keys, and half for keys that are in demand while they are young.
	zipf := rand.NewZipf(rand.New(rand.NewPCG(5, 6)), 1.01, 20, 10_000)
	keys := make([]evict.Ref, maxBacklog+maxBacklog/8)
	for i := range keys {
		keys[i] = evict.Ref(1 + zipf.Uint64())
		if i%2 == 0 {
			keys[i] = evict.Ref(20_002+i/16) - keys[i]
		}
	}
	off := meanError(t, evict.Options{MaxKeys: 1000}, func(c *plainCache) {
		for _, key := range keys {
			c.command(key, Read|Written, 64, 0)
		}
	})
	if off > 2 {
		t.Errorf("off by %.2f points", off)
	}
}

func TestSaysWhenItHasSeenTooLittle(t *testing.T) {
	c := newPlainCache("allkeys-lru", evict.Options{MaxKeys: 100}).advised()
	for key := range evict.Ref(500) {
		c.command(1+key, Read|Written, 64, 0)
	}
	advice := c.advice()
	if advice.Ready || !strings.Contains(advice.Report("allkeys-lru"), "too little: 500 of the 2000") {
		t.Error(advice.Report("allkeys-lru"))
	}
}

func TestAdviceNamesTheRemedy(t *testing.T) {
	for _, w := range []struct {
		keys    evict.Ref
		running string
		want    string
	}{
		{300, "allkeys-lru", "Set maxmemory-policy to a"},
		{600, "adaptive", "A larger cache would help: 400 keys under"},
		{40, "allkeys-lru", "The cache could be smaller: 50 keys under"},
		{190, "allkeys-lru", "Keep the size"},
	} {
		c := newPlainCache(w.running, evict.Options{MaxKeys: 200}).advised()
		for i := range evict.Ref(10_000) {
			c.command(1+i%w.keys, Read|Written, 64, 0)
		}
		advice := c.advice()
		if w.running == "adaptive" {
			w.running = Policies[advice.bestPolicy()]
		}
		if report := advice.Report(w.running); !strings.Contains(report, w.want) {
			t.Errorf("a loop over %d keys should give %q:\n%s", w.keys, w.want, report)
		}
	}
}

func TestAdvisorStartedOnAWarmCacheDoesNotCountItsOwnColdStart(t *testing.T) {
	c := newPlainCache("allkeys-lru", evict.Options{MaxKeys: 1000})
	for i := range evict.Ref(5000) {
		if i == 1000 {
			c.advised()
		}
		c.command(1+i%900, Read|Written, 64, 0)
	}
	if advice := c.advice(); advice.HitRatios[0][currentSize] != 100 || advice.HitRatios[0][0] > 20 {
		t.Error(advice.Report("allkeys-lru"))
	}
}

func TestSamplingFollowsTheLoad(t *testing.T) {
	c := newPlainCache("allkeys-lru", evict.Options{MaxKeys: 100}).advised()
	for i := range evict.Ref(4 * maxBacklog) {
		c.command(1+i%80, Read|Written, 64, 0)
		if c.advisor.Backlog() > maxBacklog {
			t.Fatalf("a backlog of %d", c.advisor.Backlog())
		}
	}
	if advice := c.advisor.Advise(); advice.OneIn < 4 || advice.Ready {
		t.Errorf("with no time to replay: %+v", advice)
	}
	for range 600 {
		c.cycle()
	}
	if advice := c.advice(); advice.OneIn != 1 || !advice.Ready || advice.Reads != 4*maxBacklog {
		t.Errorf("after a calm minute: %+v", advice)
	}
}

// Keys that the real cache refuses or loses can outnumber its own in the miniatures.
func TestRecordsAreBounded(t *testing.T) {
	c := newPlainCache("allkeys-lru", evict.Options{MaxKeys: 1 << 30}).advised()
	for key := range evict.Ref(4 * maxRecords) {
		c.command(1+key, Read|Written, 64, 0)
		c.remove(1+key, true)
	}
	if advice := c.advice(); c.advisor.simulation.records >= maxRecords || advice.OneIn < 4 || advice.Backlog > 0 {
		t.Errorf("%d records: %+v", c.advisor.simulation.records, advice)
	}
}
