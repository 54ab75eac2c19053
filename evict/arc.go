package evict

import "ebb/internal/prefetch"

// arc is the Adaptive Replacement Cache of Megiddo and Modha (FAST 2003), with weights in place of counts.
// Its capacity c is what the resident entries weigh, since there are ghosts only once the cache is full.
type arc struct {
	segmented
	ghosts ghosts
	target float64 // p: what the recent segment should weigh

	// ARC consults the ghosts before it evicts, and the insert comes afterwards. This carries the answer over.
	incoming struct {
		fingerprint uint64
		returned    bool
		segment     uint32
	}
}

func newARC(b base) Policy { return &arc{segmented: newSegmented(b), ghosts: newGhosts(b.memory)} }

func (p *arc) Bytes() int64                 { return p.bytes() + p.ghosts.size() }
func (p *arc) Access(ref Ref, word *uint32) { p.touch(ref, word, frequent) }
func (p *arc) Maintain() bool               { return p.trim(maintainSteps) }

func (p *arc) Release() bool {
	return release(&p.nodes, &p.ghosts.nodes, &p.ghosts.buckets, &p.ghosts.chains)
}

func (p *arc) Configure(options Options) {
	before := p.capacity()
	p.options = options
	if before > 0 {
		p.target *= float64(p.capacity()) / float64(before)
	}
}

func (p *arc) capacity() int64 {
	t1, t2 := p.resident.weights(p.weighsBytes())
	return t1 + t2
}

// recall looks for the key among the ghosts. If it is there, its segment was too small.
func (p *arc) recall(fingerprint uint64) {
	i := p.ghosts.find(ghostHash(fingerprint))
	p.incoming.fingerprint, p.incoming.returned = fingerprint, i != 0
	if i == 0 {
		return
	}
	info := p.ghosts.at(i)[meta]
	p.incoming.segment = info & segmentMask
	b1, b2 := p.ghosts.weights(p.weighsBytes())
	weight := float64(p.weight(info))
	if p.incoming.segment == recent {
		p.target += weight * max(float64(b2)/float64(b1), 1)
	} else {
		p.target -= weight * max(float64(b1)/float64(b2), 1)
	}
	p.target = min(max(p.target, 0), float64(p.capacity()))
	p.ghosts.forget(i)
}

func (p *arc) Victim(incoming uint64) Ref {
	if incoming != 0 && incoming != p.incoming.fingerprint {
		p.recall(incoming)
	}
	t1, _ := p.resident.weights(p.weighsBytes())
	fromB2 := incoming != 0 && p.incoming.returned && p.incoming.segment == frequent
	if float64(t1) > p.target || fromB2 && float64(t1) == p.target {
		return p.victim(recent)
	}
	return p.victim(frequent)
}

func (p *arc) Insert(ref Ref, word *uint32, fingerprint uint64, size int) {
	if fingerprint == 0 || fingerprint != p.incoming.fingerprint {
		p.recall(fingerprint)
	}
	segment := uint32(recent)
	if p.incoming.returned {
		segment = frequent
	}
	p.incoming.fingerprint = 0
	p.admit(ref, word, size, segment)
	p.trim(accessSteps)
}

func (p *arc) Remove(ref Ref, word *uint32, evicted bool) {
	i := p.find(ref, *word)
	if i == 0 {
		return
	}
	info := p.at(i)[meta]
	p.segmented.Remove(ref, word, evicted)
	if evicted {
		p.ghosts.remember(ghostHash(p.cache.Fingerprint(ref)), info)
		prefetch.Line(p.ghosts.first(ghostHash(p.nextVictim)))
	}
	// One eviction leaves the ghosts ahead by twice its weight until the insert. Any more means that the cache
	// is shrinking, and ghosts should not take the room that it frees.
	t1, t2 := p.resident.weights(p.weighsBytes())
	b1, b2 := p.ghosts.weights(p.weighsBytes())
	if ahead := 2 * p.weight(info); b1 > t2+ahead || b1+b2 > t1+t2+ahead {
		p.trim(2)
	}
}

// trim forgets ghosts until T1+B1 is at most c and all four lists at most 2c, and reports whether it ran out
// of steps. The count is bounded too, or a few large entries could keep a great many small ghosts.
func (p *arc) trim(steps int) bool {
	t1, t2 := p.resident.weights(p.weighsBytes())
	for ; ; steps-- {
		b1, b2 := p.ghosts.weights(p.weighsBytes())
		if b1 <= t2 && b1+b2 <= t1+t2 && p.ghosts.count() <= 2*p.count() {
			return false
		}
		if steps == 0 {
			return true
		}
		segment := uint32(frequent)
		if b1 > t2 || b2 == 0 {
			segment = recent
		}
		p.ghosts.forget(p.ghosts.oldest(segment))
		p.ghosts.prefetchAhead(segment)
	}
}
