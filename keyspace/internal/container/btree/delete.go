package btree

import "ebb/keyspace/internal/store"

// Delete removes the least item that begins with key, and reports whether there was one.
func (t *Tree) Delete(key []byte) bool {
	var p path
	if t.find(&p, key) == nil {
		return false
	}
	t.remove(&p, 1)
	return true
}

// DeleteRange removes the items whose ranks run from first up to but not including last.
func (t *Tree) DeleteRange(first, last int) {
	var p path
	for first < last {
		t.locate(&p, first)
		n := min(last-first, t.leaf(p.leaf).Len()-p.index)
		t.remove(&p, n)
		last -= n
	}
}

// remove takes n items out of p's leaf.
func (t *Tree) remove(p *path, n int) {
	t.leaf(p.leaf).Delete(p.index, p.index+n, t.resizer(p.leaf))
	switch size := len(t.leaf(p.leaf)); {
	case size == 0:
		t.count -= n
		t.repair(p)
	case size < leafBytes/4 && t.height > 0 && t.mergeable(p, 0) >= 0:
		t.count -= n
		t.repair(p)
	default:
		t.recount(p, -n)
	}
}

// repair goes up p, dropping empty nodes and merging small ones.
func (t *Tree) repair(p *path) {
	child := p.leaf
	for level := range t.height {
		parent, link := p.levels[level].branch, int(p.levels[level].link)
		if len(t.blocks.Bytes(child)) == 0 {
			t.unlink(parent, link, level)
		} else if left := t.mergeable(p, level); left >= 0 {
			t.merge(parent, left, level)
		} else {
			t.setLink(parent, link, child, level)
		}
		child = parent
	}
	if t.count == 0 {
		t.blocks.Free(t.root)
		*t = NewWatched(t.blocks, t.moved)
	}
	for ; t.height > 0 && t.branch(t.root).len() == 1; t.height-- {
		old := t.root
		t.root = t.branch(old).child(0)
		t.blocks.Free(old)
	}
}

// mergeable returns the left link of two, one of them p's at this level, whose nodes should become one, or -1.
func (t *Tree) mergeable(p *path, level int32) int {
	b, link := t.branch(p.levels[level].branch), int(p.levels[level].link)
	for left := max(0, link-1); left <= link && left+1 < b.len(); left++ {
		x, y := len(t.blocks.Bytes(b.child(left))), len(t.blocks.Bytes(b.child(left+1)))
		if x+y <= leafBytes*3/4 && store.JoinFits(x, y, x+y) {
			return left
		}
	}
	return -1
}

func (t *Tree) merge(parent store.Block, link int, level int32) {
	left, right := t.branch(parent).child(link), t.branch(parent).child(link+1)
	if level == 0 {
		t.leaf(left).join(t.leaf(right), 0, t.resizer(left))
		t.notify(t.leaf(right), right, left)
	} else {
		links := t.blocks.Bytes(right)
		copy(t.blocks.Splice(left, len(t.blocks.Bytes(left)), 0, len(links)), links)
	}
	t.unlink(parent, link+1, level)
	t.setLink(parent, link, left, level)
}

func (t *Tree) unlink(parent store.Block, link int, level int32) {
	if level == 0 {
		t.leaves--
	}
	t.blocks.Free(t.branch(parent).child(link))
	t.blocks.Splice(parent, link*linkBytes, linkBytes, 0)
}

// Clear removes all items.
func (t *Tree) Clear() {
	if t.count > 0 {
		t.free(t.root, t.height)
		*t = NewWatched(t.blocks, t.moved)
	}
}

func (t *Tree) free(block store.Block, height int32) {
	if height > 0 {
		b := t.branch(block)
		for i := range b.len() {
			t.free(b.child(i), height-1)
		}
	}
	t.blocks.Free(block)
}
