// Package btree is a counted B-tree of byte strings, held in off-heap blocks.
//
// An item is a byte string, and items are in byte order. An item's rank is the number of items before it. A
// [Leaf] holds a run of items; a large item has a leaf to itself, so that no neighbour's change copies it. A
// branch holds a link for each of its children:
//
//	| first 8 bytes of the least item | items below | child: 32 bits | leaf of the least item: 32 bits |
//
// A search reads that leaf only when the 8 bytes do not decide, so no item is stored twice. Every block is
// exactly as long as its content: a half-full node wastes nothing, which is why nodes merge when they are
// nearly empty but never borrow from each other.
//
// A tree serves as a map if every item begins with a key of one length, 8 bytes or more. What follows the key
// may be changed in place.
package btree

import (
	"bytes"

	"ebb/keyspace/internal/store"
)

const (
	leafBytes      = 1024
	largeItemBytes = leafBytes / 2

	linkWords   = 3
	linkBytes   = linkWords * 8
	branchBytes = 48 * linkBytes

	// Each further level takes 24 times as many splits of leaves, so no process lives to outgrow this.
	maxHeight = 10

	// minPrefetchLeaves do not fit in the processor's nearest caches.
	minPrefetchLeaves = 512
)

// A Tree is a set of items. Slices that it returns are good until it changes.
type Tree struct {
	blocks *store.Blocks
	moved  Watcher
	count  int
	leaves int
	root   store.Block
	height int32 // levels of branches
}

// New returns an empty tree that allocates from blocks.
func New(blocks *store.Blocks) Tree { return Tree{blocks: blocks} }

// A Watcher is told of items that a split, a merge or a copy has taken from one leaf to another.
type Watcher func(items Leaf, from, to store.Block)

// NewWatched is New for an owner that keeps track of which leaf holds each item.
func NewWatched(blocks *store.Blocks, moved Watcher) Tree { return Tree{blocks: blocks, moved: moved} }

func (t *Tree) notify(items Leaf, from, to store.Block) {
	if t.moved != nil {
		t.moved(items, from, to)
	}
}

// Len returns the number of items.
func (t *Tree) Len() int { return t.count }

// Rank returns how many items are less than key.
func (t *Tree) Rank(key []byte) int {
	if t.count == 0 {
		return 0
	}
	var p path
	t.search(&p, key)
	return t.rankOf(&p)
}

// At returns the item of a rank, which must exist.
func (t *Tree) At(rank int) []byte {
	leaf, i := t.LeafAt(rank)
	return leaf.Item(i)
}

// LeafAt returns the leaf that holds the item of a rank, and the item's index there.
func (t *Tree) LeafAt(rank int) (Leaf, int) {
	block, i := t.BlockAt(rank)
	return t.leaf(block), i
}

// BlockAt is LeafAt for a caller that wants the leaf's block.
func (t *Tree) BlockAt(rank int) (store.Block, int) {
	var p path
	t.locate(&p, rank)
	return p.leaf, p.index
}

// Find returns the least item that begins with key, or nil.
func (t *Tree) Find(key []byte) []byte {
	var p path
	return t.find(&p, key)
}

// From returns a cursor whose first item has this rank, and which goes up from there, or down if reverse.
func (t *Tree) From(rank int, reverse bool) Cursor {
	c := Cursor{tree: t, rank: rank, step: 1}
	if reverse {
		c.step = -1
	}
	return c
}

// A Cursor walks over items. It is valid until they change, and lasts across compaction.
type Cursor struct {
	tree              *Tree
	items             []byte
	starts            starts
	index, rank, step int
	epoch             uint32 // of the store, when items and starts were found
}

// Next returns the next item, or nil after the last.
func (c *Cursor) Next() []byte {
	if uint(c.index) >= uint(c.starts.len()) || c.epoch != c.tree.blocks.Store().Epoch() {
		if uint(c.rank) >= uint(c.tree.count) {
			return nil
		}
		var leaf Leaf
		leaf, c.index = c.tree.LeafAt(c.rank)
		c.items, c.starts = leaf.parts()
		c.epoch = c.tree.blocks.Store().Epoch()
	}
	item := c.starts.item(c.items, c.index)
	c.index += c.step
	c.rank += c.step
	return item
}

// A branch is a run of links.
type branch []uint64

func (b branch) len() int                    { return len(b) / linkWords }
func (b branch) prefix(i int) uint64         { return b[i*linkWords] }
func (b branch) count(i int) int             { return int(b[i*linkWords+1]) }
func (b branch) child(i int) store.Block     { return store.Block(b[i*linkWords+2]) }
func (b branch) leastLeaf(i int) store.Block { return store.Block(b[i*linkWords+2] >> 32) }

func (t *Tree) leaf(block store.Block) Leaf     { return t.blocks.Bytes(block) }
func (t *Tree) branch(block store.Block) branch { return store.View[uint64](t.blocks.Bytes(block)) }

// A path leads from the root to a place in a leaf. Level 0 is the leaf's parent.
type path struct {
	levels [maxHeight]struct {
		branch store.Block
		link   int32
	}
	leaf  store.Block
	index int
}

// search leads p to where key would be inserted, which may be just past the last item of a leaf.
func (t *Tree) search(p *path, key []byte) {
	block, prefix := t.root, prefixOf(key)
	for level := t.height - 1; level >= 0; level-- {
		b := t.branch(block)
		low, high := 1, b.len()
		for low < high {
			middle := (low + high) / 2
			if least := b.prefix(middle); least < prefix ||
				least == prefix && bytes.Compare(t.leaf(b.leastLeaf(middle)).Item(0), key) <= 0 {
				low = middle + 1
			} else {
				high = middle
			}
		}
		p.levels[level].branch, p.levels[level].link = block, int32(low-1)
		block = b.child(low - 1)
		if t.leaves >= minPrefetchLeaves && level <= 1 {
			t.blocks.PrefetchBytes(block) // a binary search would wait for its lines one by one
		}
	}
	p.leaf, p.index = block, t.leaf(block).Rank(key)
}

// locate leads p to the item of a rank.
func (t *Tree) locate(p *path, rank int) {
	block, below := t.root, t.count
	for level := t.height - 1; level >= 0; level-- {
		b, i := t.branch(block), 0
		if rank < below/2 {
			for ; rank >= b.count(i); i++ {
				rank -= b.count(i)
			}
		} else {
			for i, rank = b.len(), rank-below; rank < 0; rank += b.count(i) {
				i--
			}
		}
		p.levels[level].branch, p.levels[level].link = block, int32(i)
		block, below = b.child(i), b.count(i)
	}
	p.leaf, p.index = block, rank
}

func (t *Tree) rankOf(p *path) int {
	rank := p.index
	for _, level := range p.levels[:t.height] {
		b := t.branch(level.branch)
		for i := range int(level.link) {
			rank += b.count(i)
		}
	}
	return rank
}

// find leads p to the least item that begins with key, and returns it, or nil.
func (t *Tree) find(p *path, key []byte) []byte {
	if t.count == 0 {
		return nil
	}
	t.search(p, key)
	if p.index == t.leaf(p.leaf).Len() {
		rank := t.rankOf(p)
		if rank == t.count {
			return nil
		}
		t.locate(p, rank)
	}
	if item := t.leaf(p.leaf).Item(p.index); bytes.HasPrefix(item, key) {
		return item
	}
	return nil
}
