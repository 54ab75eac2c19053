package btree

import "ebb/keyspace/internal/store"

// Growth returns the most that inserting n items, of so many bytes in all, adds to the store's accounts.
func (t *Tree) Growth(n, itemBytes int) int {
	if n == 0 {
		return 0
	}
	// A node that is new or changes length can waste its header, its handle and a step between size classes.
	const nodeWaste = 24 + countBytes + branchBytes/16
	payload := itemBytes + n*startBytes
	touched := min(n, t.leaves)
	added := min(2*n, touched+4*payload/leafBytes+1)
	total := payload + itemBytes/8 + (touched+added)*nodeWaste
	existing := t.leaves
	for level := int32(0); level <= t.height || added > 1; level++ {
		total += (added + 1) * linkBytes
		existing = min(existing, existing/8+2)
		touched = min(touched, existing)
		added = min(added, touched+added*2*linkBytes/branchBytes+1, max(1, added-1))
		total += (touched + added) * nodeWaste
	}
	return total
}

// Insert adds an item, which must not be empty, nor in the tree, nor a slice of it. It returns its leaf.
func (t *Tree) Insert(item []byte) store.Block {
	if t.count == 0 {
		t.root, t.count = t.newLeaf(item), 1
		return t.root
	}
	var p path
	for {
		t.search(&p, item)
		if t.insertIfRoom(&p, item) {
			return p.leaf
		}
		leaf := t.leaf(p.leaf)
		large := len(item) > largeItemBytes
		alone := large || leaf.Len() == 1
		switch {
		case p.index == 0:
			// Only the least item of all comes first in a leaf. Like the greatest, it begins a new leaf, so
			// that items which arrive in order leave full ones behind.
			t.count++
			block := t.newLeaf(item)
			t.adopt(&p, block, p.leaf)
			return block
		case p.index == leaf.Len():
			rank := t.rankOf(&p)
			if rank < t.count {
				var next path
				t.locate(&next, rank)
				if t.insertIfRoom(&next, item) {
					return next.leaf
				}
			}
			if alone || rank == t.count {
				t.count++
				block := t.newLeaf(item)
				t.adopt(&p, p.leaf, block)
				return block
			}
			t.split(&p, leaf.middle())
		case large:
			t.split(&p, p.index)
		default:
			t.split(&p, leaf.middle())
		}
	}
}

func (t *Tree) insertIfRoom(p *path, item []byte) bool {
	leaf := t.leaf(p.leaf)
	if len(leaf)+len(item)+startBytes > leafBytes {
		return false
	}
	leaf.Insert(p.index, item, t.resizer(p.leaf))
	t.recount(p, 1)
	return true
}

func (t *Tree) resizer(block store.Block) func(int) []byte {
	return func(n int) []byte { return t.blocks.Resize(block, n) }
}

func (t *Tree) newLeaf(item []byte) store.Block {
	t.leaves++
	block := t.blocks.Alloc(LeafBytes(1, len(item)))
	Leaf(nil).Insert(0, item, t.resizer(block))
	return block
}

// split moves the items from index on out of p's leaf, into a new one.
func (t *Tree) split(p *path, index int) {
	t.leaves++
	leaf, right := t.leaf(p.leaf), t.blocks.Alloc(0)
	Leaf(nil).join(leaf, index, t.resizer(right))
	leaf.Delete(index, leaf.Len(), t.resizer(p.leaf))
	t.notify(t.leaf(right), p.leaf, right)
	t.adopt(p, p.leaf, right)
}

// adopt puts two leaves in the place of p's, and splits the branches that this overfills.
func (t *Tree) adopt(p *path, left, right store.Block) {
	for level := range t.height {
		parent, link := p.levels[level].branch, int(p.levels[level].link)
		if right != 0 {
			t.blocks.Splice(parent, (link+1)*linkBytes, 0, linkBytes)
			t.setLink(parent, link+1, right, level)
		}
		t.setLink(parent, link, left, level)
		left, right = parent, 0
		if links := t.blocks.Bytes(parent); len(links) > branchBytes {
			right = t.blocks.Alloc(len(links) - branchBytes/2)
			copy(t.blocks.Bytes(right), links[branchBytes/2:])
			t.blocks.Resize(parent, branchBytes/2)
		}
	}
	if right != 0 {
		t.root = t.blocks.Alloc(2 * linkBytes)
		t.setLink(t.root, 0, left, t.height)
		t.setLink(t.root, 1, right, t.height)
		t.height++
	}
}

// setLink makes link i of a branch at this level describe child.
func (t *Tree) setLink(parent store.Block, i int, child store.Block, level int32) {
	link := t.branch(parent)[i*linkWords:]
	if level == 0 {
		leaf := t.leaf(child)
		link[0], link[1], link[2] = prefixOf(leaf.Item(0)), uint64(leaf.Len()), uint64(child)<<32|uint64(child)
		return
	}
	b, count := t.branch(child), 0
	for j := range b.len() {
		count += b.count(j)
	}
	link[0], link[1], link[2] = b.prefix(0), uint64(count), uint64(b.leastLeaf(0))<<32|uint64(child)
}

// recount tells the branches on p that its leaf has gained n items at p.index, or lost them if n is negative.
func (t *Tree) recount(p *path, n int) {
	t.count += n
	least := p.index == 0
	var prefix uint64
	if least {
		prefix = prefixOf(t.leaf(p.leaf).Item(0))
	}
	for _, level := range p.levels[:t.height] {
		link := t.branch(level.branch)[level.link*linkWords:]
		link[1] += uint64(n)
		if least {
			link[0], least = prefix, level.link == 0
		}
	}
}

// CopyFrom fills an empty tree with the items of src.
func (t *Tree) CopyFrom(src *Tree) { _ = t.CopyInSteps(src, store.NoPause) }

// CopyInSteps is CopyFrom with a pause after each leaf.
func (t *Tree) CopyInSteps(src *Tree, pause func() error) error {
	for t.count < src.count {
		from, _ := src.BlockAt(t.count)
		t.notify(src.leaf(from), from, t.appendLeaf(src.leaf(from)))
		if err := pause(); err != nil {
			return err
		}
	}
	return nil
}

// appendLeaf adds a copy of a leaf whose items are greater than all of the tree's, and returns its block.
func (t *Tree) appendLeaf(leaf Leaf) store.Block {
	block := t.blocks.Alloc(len(leaf))
	copy(t.blocks.Bytes(block), leaf)
	t.leaves++
	if t.count == 0 {
		t.root = block
	} else {
		var p path
		t.locate(&p, t.count-1)
		t.adopt(&p, p.leaf, block)
	}
	t.count += leaf.Len()
	return block
}
