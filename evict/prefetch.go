package evict

import "ebb/internal/prefetch"

// A Prefetcher is a Policy with state outside the words, which it can load ahead of its use.
type Prefetcher interface {
	// Prefetch is told the words of entries that are about to be accessed, and the fingerprints of keys that
	// may be about to be inserted. Either can be wrong.
	Prefetch(words []uint32, fingerprints []uint64)
}

// A Preloader is a Cache that can load victims ahead of their removal.
type Preloader interface {
	// Expect is told the likely next victim, whose fingerprint it returns, and the one after that.
	Expect(next, later Ref) (fingerprint uint64)
}

func (l *lists) prefetch(i uint32) { prefetch.Line(&l.at(i)[0]) }

// Prefetch loads the nodes, and then their neighbours, which a move to another place in the list will change.
func (p *exact) Prefetch(words []uint32, _ []uint64) {
	for _, word := range words {
		if word < p.nodes.Len() {
			p.prefetch(word)
		}
	}
	for _, word := range words {
		if word < p.nodes.Len() {
			n := p.at(word)
			prefetch.Pair(&p.at(n[older])[0], &p.at(n[newer])[0])
		}
	}
}

// prefetchAhead pipelines the cache misses of the next three evictions: it loads the third one's node, the second
// one's entry and the first one's index bucket.
func (p *exact) prefetchAhead(victim uint32) {
	p.nextVictim = 0
	next := p.at(victim)[newer]
	later := p.at(next)[newer]
	if next >= heads && later >= heads && p.preloader != nil {
		p.prefetch(p.at(later)[newer])
		p.nextVictim = p.preloader.Expect(Ref(p.at(next)[owner]), Ref(p.at(later)[owner]))
	}
}

func (p *arc) Prefetch(words []uint32, fingerprints []uint64) {
	g := &p.ghosts
	for _, fingerprint := range fingerprints {
		prefetch.Line(g.first(ghostHash(fingerprint)))
	}
	p.exact.Prefetch(words, nil)
	for _, fingerprint := range fingerprints {
		g.prefetchChained(*g.first(ghostHash(fingerprint)))
	}
	for _, fingerprint := range fingerprints {
		if i := *g.first(ghostHash(fingerprint)); i != 0 && g.at(i)[owner] == ghostHash(fingerprint) {
			prefetch.Pair(&g.at(g.at(i)[older])[0], &g.at(g.at(i)[newer])[0])
		} else {
			g.prefetchChained(*g.next(i))
		}
	}
}

func (g *ghosts) prefetchChained(i uint32) { prefetch.Pair(&g.at(i)[0], g.next(i)) }

// prefetchAhead is exact.prefetchAhead for the oldest ghosts of a segment.
func (g *ghosts) prefetchAhead(segment uint32) {
	next := g.oldest(segment)
	later := g.at(next)[newer]
	g.prefetchChained(g.at(later)[newer])
	prefetch.Line(g.first(g.at(later)[owner]))
	g.prefetchChained(*g.first(g.at(next)[owner]))
}

func (p *adaptive) Prefetch(_ []uint32, fingerprints []uint64) {
	for _, fingerprint := range fingerprints {
		p.history.prefetch(ghostHash(fingerprint))
	}
}

func (h *history) prefetch(hash uint32) {
	if n := h.buckets.Len(); n > 0 {
		prefetch.Line(&h.at(bucketOf(hash, n))[0])
	}
}
