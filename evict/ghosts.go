package evict

import (
	"math/bits"

	"ebb/internal/words"
)

// ghostHash folds a fingerprint into the 32 bits that a ghost keeps, never 0. It mixes, because the cache may
// have sampled or placed the key by some of the bits.
func ghostHash(fingerprint uint64) uint32 {
	return max(uint32((fingerprint^fingerprint>>32)*0x9e3779b97f4a7c15>>32), 1)
}

// bucketOf places a hash in a table that grows and shrinks a bucket at a time (linear hashing).
func bucketOf(hash, buckets uint32) uint32 {
	mask := uint32(1)<<bits.Len32(buckets) - 1
	if hash&mask < buckets {
		return hash & mask
	}
	return hash & (mask >> 1)
}

// parentOf returns the bucket that a bucket splits from and merges into.
func parentOf(bucket uint32) uint32 { return bucket &^ (1 << bits.Len32(bucket) >> 1) }

// ghosts are ARC's two lists of evicted keys, in order of eviction, with an exact index by fingerprint.
type ghosts struct {
	lists
	segmentTotals
	buckets words.Array // the first node of each chain, or 0
	chains  words.Array // for each node, the next in its chain
}

func newGhosts(memory words.Source) ghosts {
	g := ghosts{lists: newLists(memory), buckets: words.NewArray(memory, 1), chains: words.NewArray(memory, 1)}
	g.buckets.Push()
	for range heads {
		g.chains.Push()
	}
	return g
}

func (g *ghosts) size() int64 {
	return g.lists.bytes() + int64(g.count())*4 + max(g.buckets.Bytes()-4, 0)
}

func (g *ghosts) next(i uint32) *uint32     { return &g.chains.At(i)[0] }
func (g *ghosts) first(hash uint32) *uint32 { return &g.buckets.At(bucketOf(hash, g.buckets.Len()))[0] }

func (g *ghosts) find(hash uint32) uint32 {
	i := *g.first(hash)
	for i != 0 && g.at(i)[owner] != hash {
		i = *g.next(i)
	}
	return i
}

// linkTo returns the link that leads to node i.
func (g *ghosts) linkTo(i uint32) *uint32 {
	link := g.first(g.at(i)[owner])
	for *link != i {
		link = g.next(*link)
	}
	return link
}

func (g *ghosts) chain(i uint32) {
	first := g.first(g.at(i)[owner])
	*g.next(i), *first = *first, i
}

func (g *ghosts) rechain(i uint32) {
	for i != 0 {
		next := *g.next(i)
		g.chain(i)
		i = next
	}
}

func (g *ghosts) remember(hash, info uint32) {
	i := g.push(hash, info)
	g.chains.Push()
	g.linkNewest(i, info&segmentMask)
	g.add(info, 1)
	g.chain(i)
	if buckets := g.buckets.Len(); uint32(g.count()) > buckets {
		parent := &g.buckets.At(parentOf(buckets))[0]
		split := *parent
		*parent = 0
		g.buckets.Push()
		g.rechain(split)
	}
}

func (g *ghosts) forget(i uint32) {
	g.add(g.at(i)[meta], -1)
	*g.linkTo(i) = *g.next(i)
	last := g.nodes.Len() - 1
	if last != i {
		*g.linkTo(last) = i
		*g.next(i) = *g.next(last)
	}
	g.drop(i)
	g.chains.Truncate(last)
	for g.buckets.Len() > 2*uint32(g.count())+1 {
		merged := g.buckets.At(g.buckets.Len() - 1)[0]
		g.buckets.Truncate(g.buckets.Len() - 1)
		g.rechain(merged)
	}
}
