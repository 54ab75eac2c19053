// Package advisor predicts the hit ratio that other sizes and policies would reach on the live traffic.
//
// It samples keys by their hash, one in 2^shift, and replays all that happens to those keys in miniatures: caches
// scaled down by the same factor and run by the real policies (Waldspurger et al., FAST 2015 and ATC 2017).
// A prediction is the real cache's exact count of misses, plus the scaled difference between a miniature and the
// real cache on the sampled keys. A hot key that happens to be in or out of the sample thus hardly matters.
//
// A command only appends an event to the backlog. The caller replays events when it has time, and the advisor
// samples fewer keys whenever that is not enough to keep up.
package advisor

import (
	"math/bits"
	"time"

	"ebb/evict"
	"ebb/internal/words"
)

// Policies are the policies that the advisor tries.
var Policies = [...]string{"allkeys-lru", "allkeys-lfu", "arc", "adaptive"}

// Factors are the multiples of the present size at which it tries them.
var Factors = [...]float64{0.25, 0.5, 1, 2, 4}

const (
	// The sample holds at most this many of the real cache's keys, and mostly over half as many.
	sampledKeys = 1024
	maxShift    = 30
	// A small cache needs a large share of its keys sampled, so a long backlog lets it absorb a burst. Without
	// a limit the advice matters less, so the backlog gets less memory.
	maxBacklog       = 1 << 18
	unlimitedBacklog = 1 << 14
	// A summary follows every so many events.
	summaryEvents = 64

	// The sample doubles again after a period in which the backlog grew this little.
	quietPeriod = 10 * time.Second
	quietEvents = 10_000
)

// A Cache is the real cache.
type Cache interface {
	// Summary returns its present state.
	Summary() Summary
}

// A Summary is the state of the real cache.
type Summary struct {
	Now          time.Duration // on a monotonic clock
	Keys, Bytes  int64
	Hits, Misses int64 // of all keys, so far
}

// A Use is what a command did with a key.
type Use uint8

// The uses, which combine.
const (
	Found    Use = 1 << iota // the key was there before the command
	Read                     // counted as a hit or a miss
	Accessed                 // counted as an access, if the key was there
	Written                  // it came through the write gate
	Deleted
)

// An Observation is what one command did with one key, and how it left it.
type Observation struct {
	Hash     uint64
	Use      Use
	Size     int           // 0 if the key is now absent
	Deadline time.Duration // on the clock of Summary.Now, or 0
}

// An Advisor follows one cache. It is for one goroutine.
type Advisor struct {
	cache   Cache
	memory  words.Source
	options evict.Options
	shift   int

	backlog      backlog
	pushed       int64
	summarized   Summary
	sinceSummary int
	quietSince   time.Duration
	quietCount   int

	// There is no simulation until the first read, so loading a cache costs nothing.
	simulation *simulation
}

// New returns an advisor for a cache with these limits. Close gives back what it takes from memory.
func New(cache Cache, memory words.Source, options evict.Options) *Advisor {
	a := &Advisor{cache: cache, memory: memory, options: options, backlog: newBacklog(memory)}
	a.summarized = cache.Summary()
	a.shift, a.quietSince = leastShift(a.summarized.Keys), a.summarized.Now
	return a
}

// Close releases the advisor's memory. Replay then has nothing to do.
func (a *Advisor) Close() {
	a.backlog.events.Truncate(0)
	a.backlog.head = 0
	if a.simulation != nil {
		a.simulation.close()
		a.simulation = nil
	}
}

func leastShift(keys int64) int { return bits.Len64(uint64(keys / sampledKeys)) }

// Threshold returns the highest hash that is sampled. It may change in any call but Advise.
func (a *Advisor) Threshold() uint64 { return ^uint64(0) >> a.shift }

// Observe takes note of a key whose hash is sampled. Keys of different databases need different salts.
func (a *Advisor) Observe(o Observation, salt uint32) {
	if a.simulation == nil {
		if o.Use&Read == 0 {
			a.shift = max(a.shift, leastShift(a.cache.Summary().Keys))
			return
		}
		a.simulation = newSimulation(a.memory, a.options, a.shift, a.cache.Summary())
	}
	a.push(keyEvent(o, salt))
	a.quietCount++
	a.sinceSummary++
	if a.sinceSummary == summaryEvents {
		a.summarize()
	}
}

func (a *Advisor) push(e event) {
	room := unlimitedBacklog
	if a.simulation.limited() {
		room = maxBacklog
	}
	for int(a.backlog.events.Len()) >= room {
		if a.backlog.len() > room*3/4 {
			a.shift = min(a.shift+1, maxShift)
		}
		a.backlog.compact(a.shift)
	}
	a.backlog.push(e)
	a.pushed++
}

// summarize tells the simulation, in order with the other events, of the time and of the keys not sampled.
func (a *Advisor) summarize() {
	now := a.cache.Summary()
	a.shift = max(a.shift, leastShift(now.Keys))
	if a.simulation != nil {
		a.push(summaryEvent(now, a.summarized))
	}
	a.summarized, a.sinceSummary = now, 0
}

// Tick must be called about every 100 ms, and may be called more often.
func (a *Advisor) Tick() {
	a.summarize()
	if now := a.summarized; now.Now-a.quietSince >= quietPeriod {
		if a.quietCount < quietEvents && a.Backlog() < quietEvents && a.shift > leastShift(now.Keys+now.Keys/2) {
			a.shift--
		}
		a.quietSince, a.quietCount = now.Now, 0
	}
}

// Backlog returns the number of events that wait to be replayed.
func (a *Advisor) Backlog() int { return a.backlog.len() }

// Mark returns a function that reports whether all that is now in the backlog has been replayed or dropped.
func (a *Advisor) Mark() (passed func() bool) {
	mark := a.pushed
	return func() bool { return a.pushed-int64(a.Backlog()) >= mark }
}

// Replay works for some tens of microseconds, and reports whether more is waiting.
func (a *Advisor) Replay() (more bool) {
	s := a.simulation
	if s == nil {
		return false
	}
	if s.full() && s.shift == a.shift {
		a.shift = min(a.shift+1, maxShift)
	}
	if s.rescale(a.shift) {
		return true
	}
	for i := 0; i < 16 && a.backlog.len() > 0 && !s.full(); i++ {
		if e := a.backlog.pop(); e.isSummary() {
			s.summarize(e, a.summarized.Bytes)
		} else if e.sampledAt(a.shift) {
			s.replay(e)
		}
	}
	return a.backlog.len() > 0
}
