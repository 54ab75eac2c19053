package evict

import "ebb/internal/words"

// A node is a record on a circular, doubly linked list.
type node = [4]uint32

// The fields of a node.
const (
	owner = iota // the entry's Ref, or a ghost's fingerprint
	older
	newer
	meta // for the policy's own use
)

const (
	nodeBytes = 16
	// The first nodes are the heads of the lists: a head's newer link is the oldest node, and its older
	// link the newest.
	heads = 2
)

// lists holds the nodes of two lists in one array. The array has no holes, because the last node takes the
// place of one that is dropped. It thus shrinks with the cache, and when an eviction follows an insert the node
// that moves is still in the processor's cache.
type lists struct{ nodes words.Array }

func newLists(memory words.Source) lists {
	l := lists{words.NewArray(memory, len(node{}))}
	for head := range uint32(heads) {
		*(*node)(l.nodes.Push()) = node{older: head, newer: head}
	}
	return l
}

func (l *lists) at(i uint32) *node { return (*node)(l.nodes.At(i)) }
func (l *lists) count() int        { return max(int(l.nodes.Len())-heads, 0) }
func (l *lists) bytes() int64      { return int64(l.count()) * nodeBytes }

// push returns a new node that is on no list.
func (l *lists) push(ownerID, info uint32) uint32 {
	*(*node)(l.nodes.Push()) = node{owner: ownerID, meta: info}
	return l.nodes.Len() - 1
}

// linkAfter makes node i the next newer than node after.
func (l *lists) linkAfter(i, after uint32) {
	n, previous := l.at(i), l.at(after)
	n[older], n[newer] = after, previous[newer]
	l.at(previous[newer])[older] = i
	previous[newer] = i
}

func (l *lists) linkNewest(i, head uint32) { l.linkAfter(i, l.at(head)[older]) }
func (l *lists) oldest(head uint32) uint32 { return l.at(head)[newer] }

func (l *lists) unlink(i uint32) {
	n := l.at(i)
	l.at(n[older])[newer] = n[newer]
	l.at(n[newer])[older] = n[older]
}

// drop unlinks and frees node i. Unless that was the last, the node that was at last is now at i.
func (l *lists) drop(i uint32) (last uint32) {
	l.unlink(i)
	last = l.nodes.Len() - 1
	if i != last {
		n := l.at(i)
		*n = *l.at(last)
		l.at(n[older])[newer] = i
		l.at(n[newer])[older] = i
	}
	l.nodes.Truncate(last)
	return last
}

// exact is the part of a policy that keeps a node for each entry.
type exact struct {
	base
	lists
	// The newest of the pinned nodes at the old end of each list, as the last search found them, or 0.
	// Without it a command that names many keys would pass over them all again for each victim.
	skipped [heads]uint32
	samples [8]Sample

	preloader  Preloader // the cache, if it is one
	nextVictim uint64    // the fingerprint of the likely next victim, or 0
}

func newExact(b base) exact {
	preloader, _ := b.cache.(Preloader)
	return exact{base: b, lists: newLists(b.memory), preloader: preloader}
}

func (p *exact) Bytes() int64    { return p.bytes() }
func (p *exact) EntryBytes() int { return nodeBytes }
func (p *exact) Release() bool   { return release(&p.nodes) }

// find returns the entry's node, or 0 if the policy has not adopted it. Whatever an earlier policy left in the
// word, it cannot lead to a node that points back.
func (p *exact) find(ref Ref, word uint32) uint32 {
	if word >= heads && word < p.nodes.Len() && p.at(word)[owner] == uint32(ref) {
		return word
	}
	return 0
}

func (p *exact) Move(from, to Ref, word *uint32) {
	if i := p.find(from, *word); i != 0 {
		p.at(i)[owner] = uint32(to)
	}
}

// forget drops an entry's node, as lists.drop does.
func (p *exact) forget(i uint32) (last uint32) {
	last = p.drop(i)
	if i != last {
		*p.cache.Word(Ref(p.at(i)[owner])) = i
	}
	for head, skipped := range p.skipped {
		switch skipped {
		case i:
			p.skipped[head] = 0
		case last:
			p.skipped[head] = i
		}
	}
	return last
}

// resetSkipped must be called when a node is linked.
func (p *exact) resetSkipped() { p.skipped = [heads]uint32{} }

// victim returns the oldest entry of the list that is not pinned, or failing that of the other list.
func (p *exact) victim(head uint32) Ref {
	if p.count() < p.cache.Len() {
		if ref := p.unadoptedVictim(); ref != 0 {
			return ref
		}
	}
	if ref := p.oldestUnpinned(head); ref != 0 {
		return ref
	}
	if ref := p.oldestUnpinned(head ^ 1); ref != 0 || p.count() >= p.cache.Len() {
		return ref
	}
	return p.randomVictim(false)
}

func (p *exact) oldestUnpinned(head uint32) Ref {
	for i, first := p.oldest(head), true; i != head; i, first = p.at(i)[newer], false {
		if ref := Ref(p.at(i)[owner]); !p.cache.Pinned(ref) {
			p.prefetchAhead(i)
			return ref
		}
		if skipped := p.skipped[head]; first && skipped != 0 && p.cache.Pinned(Ref(p.at(skipped)[owner])) {
			i = skipped
		}
		p.skipped[head] = i
	}
	return 0
}

// unadoptedVictim looks for an entry that the policy has not adopted yet. Such an entry is idler than all
// that were accessed since the policy took over.
func (p *exact) unadoptedVictim() Ref {
	for _, s := range p.samples[:p.cache.Sample(p.samples[:], false)] {
		if p.find(s.Ref, s.Word) == 0 && !p.cache.Pinned(s.Ref) {
			return s.Ref
		}
	}
	return 0
}
