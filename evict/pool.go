package evict

const (
	poolSize   = 16
	maxSamples = 64
	// maxRounds bounds the search for a candidate that is not pinned.
	maxRounds    = 32
	minEarlyKeys = 1 << 16
)

type candidate struct {
	Sample
	rank int64 // the lowest goes first
}

// A pool keeps the best candidates of past samples, which brings a small sample close to the exact order.
type pool struct {
	cache      Cache
	preloader  Preloader // the cache, if it is one
	scope      Scope
	count      int
	candidates [poolSize]candidate // by falling rank, so the next victim is the last
	samples    [maxSamples]Sample
}

func newPool(cache Cache, scope Scope) pool {
	preloader, _ := cache.(Preloader)
	return pool{cache: cache, preloader: preloader, scope: scope}
}

// A ranker adds to its pool the samples that the pool wants.
type ranker interface{ offer([]Sample) }

func (p *pool) victim(policy ranker, samples int) Ref {
	// In a large cache the sample is drawn one eviction early, so that the victim can be loaded meanwhile.
	if p.preloader != nil && p.cache.Len() >= minEarlyKeys {
		if ref := p.take(); ref != 0 {
			p.fill(policy, samples)
			if p.count > 0 {
				next := p.candidates[p.count-1].Ref
				p.preloader.Expect(next, next)
			}
			return ref
		}
	}
	for round := 0; round < maxRounds && p.fill(policy, samples); round++ {
		if ref := p.take(); ref != 0 {
			return ref
		}
		samples = max(samples, poolSize)
	}
	return 0
}

// fill offers the policy a sample, and reports whether there was any entry to draw.
func (p *pool) fill(policy ranker, samples int) bool {
	drawn := p.cache.Sample(p.samples[:min(max(samples, 1), maxSamples)], p.scope == VolatileKeys)
	policy.offer(p.samples[:drawn])
	return drawn > 0
}

// take removes and returns the best candidate that is still valid, or 0.
func (p *pool) take() Ref {
	for p.count > 0 {
		p.count--
		// A candidate may have been read, or lost its deadline, since it was sampled.
		c := p.candidates[p.count]
		inScope := p.scope != VolatileKeys || p.cache.Volatile(c.Ref)
		if inScope && *p.cache.Word(c.Ref) == c.Word && !p.cache.Pinned(c.Ref) {
			return c.Ref
		}
	}
	return 0
}

func (p *pool) wants(rank int64) bool { return p.count < poolSize || rank < p.candidates[0].rank }

func (p *pool) add(s Sample, rank int64) {
	p.remove(s.Ref)
	i := 0
	if p.count == poolSize {
		for ; i < poolSize-1 && p.candidates[i+1].rank > rank; i++ {
			p.candidates[i] = p.candidates[i+1]
		}
	} else {
		for i = p.count; i > 0 && p.candidates[i-1].rank <= rank; i-- {
			p.candidates[i] = p.candidates[i-1]
		}
		p.count++
	}
	p.candidates[i] = candidate{s, rank}
}

func (p *pool) find(ref Ref) int {
	for i := range p.candidates[:p.count] {
		if p.candidates[i].Ref == ref {
			return i
		}
	}
	return -1
}

func (p *pool) remove(ref Ref) {
	if i := p.find(ref); i >= 0 {
		copy(p.candidates[i:], p.candidates[i+1:p.count])
		p.count--
	}
}

func (p *pool) move(from, to Ref) {
	if i := p.find(from); i >= 0 {
		p.candidates[i].Ref = to
	}
}
