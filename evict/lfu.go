package evict

import (
	"math"
	"time"

	"ebb/internal/words"
)

// A group is the run of nodes that have the same count of accesses.
type group = [2]uint32

// The fields of a group.
const (
	accesses = iota
	newest   // its last node; in a free group, the next free one
)

// lfu is exact LFU. All nodes are on one list, by count and then by last access, and a node's meta field is its group.
// The head is alone in group 0, which has no accesses.
type lfu struct {
	exact
	groups words.Array
	free   uint32
	// A read can start a group, but must not raise Bytes. Groups are few, so Maintain counts them afterwards.
	groupBytes int64
}

func newLFU(b base) Policy {
	p := &lfu{exact: newExact(b), groups: words.NewArray(b.memory, len(group{}))}
	p.groups.Push()
	return p
}

func (p *lfu) Bytes() int64      { return p.bytes() + min(p.groupBytes, p.groups.Bytes()) }
func (p *lfu) Release() bool     { return release(&p.nodes, &p.groups) }
func (p *lfu) Victim(uint64) Ref { return p.victim(0) }

func (p *lfu) Maintain() bool {
	p.groupBytes = p.groups.Bytes() - int64(len(group{}))*4
	return false
}

func (p *lfu) groupOf(i uint32) *group { return (*group)(p.groups.At(p.at(i)[meta])) }

// join links node i as the newest with a count. below is the last node with a lower count, or the head.
func (p *lfu) join(i, below, count uint32) {
	if next := p.at(below)[newer]; p.groupOf(next)[accesses] == count {
		p.at(i)[meta] = p.at(next)[meta]
		below = p.groupOf(next)[newest]
	} else {
		p.at(i)[meta] = p.newGroup()
	}
	*p.groupOf(i) = group{accesses: count, newest: i}
	p.linkAfter(i, below)
	p.resetSkipped()
}

func (p *lfu) newGroup() uint32 {
	g := p.free
	if g == 0 {
		p.groups.Push()
		return p.groups.Len() - 1
	}
	p.free = p.groups.At(g)[newest]
	return g
}

// leave takes node i, still linked, out of its group. It returns the last other node with that count or less.
func (p *lfu) leave(i uint32) uint32 {
	n, g := p.at(i), p.groupOf(i)
	switch {
	case g[newest] != i:
		return g[newest]
	case p.at(n[older])[meta] == n[meta]:
		g[newest] = n[older]
	default:
		g[newest], p.free = p.free, n[meta]
	}
	return n[older]
}

func (p *lfu) Insert(ref Ref, word *uint32, _ uint64, _ int) {
	*word = p.push(uint32(ref), 0)
	p.join(*word, 0, 1)
}

func (p *lfu) Adopt(ref Ref, word *uint32) {
	if p.find(ref, *word) != 0 {
		return
	}
	first := p.oldest(0)
	if p.groupOf(first)[accesses] != 1 {
		p.Insert(ref, word, 0, 0)
		return
	}
	*word = p.push(uint32(ref), p.at(first)[meta])
	p.linkAfter(*word, 0)
	p.resetSkipped()
}

func (p *lfu) Access(ref Ref, word *uint32) {
	i := p.find(ref, *word)
	if i == 0 {
		p.Insert(ref, word, 0, 0)
		i = *word
	}
	count := p.groupOf(i)[accesses]
	if count == math.MaxUint32 {
		return
	}
	below := p.leave(i)
	p.unlink(i)
	p.join(i, below, count+1)
}

func (p *lfu) Remove(ref Ref, word *uint32, _ bool) {
	i := p.find(ref, *word)
	if i == 0 {
		return
	}
	p.leave(i)
	if last := p.forget(i); last != i && p.groupOf(i)[newest] == last {
		p.groupOf(i)[newest] = i
	}
	if p.count() == 0 {
		p.groups.Truncate(1)
		p.free, p.groupBytes = 0, 0
	}
}

func (p *lfu) Frequency(ref Ref, word *uint32) (int, bool) {
	if i := p.find(ref, *word); i != 0 {
		return int(min(p.groupOf(i)[accesses], maxCounter)), true
	}
	return 1, true
}

func (p *lfu) Restore(ref Ref, word *uint32, _ time.Duration, frequency int) {
	i := p.find(ref, *word)
	if i == 0 || frequency < 0 {
		return
	}
	count := uint32(min(max(frequency, 1), maxCounter))
	p.leave(i)
	p.unlink(i)
	below := uint32(0)
	for next := p.oldest(0); next != 0 && p.groupOf(next)[accesses] < count; next = p.at(below)[newer] {
		below = p.groupOf(next)[newest]
	}
	p.join(i, below, count)
}
