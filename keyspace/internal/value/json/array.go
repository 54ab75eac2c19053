package json

import "ebb/keyspace/internal/store"

// An array is a large array: a tree of nodes, each a block.
//
//	leaf   | elements | 0      | a cell an element |
//	inner  | elements | height | a block and its elements, a child |
//
// The root keeps its block for life, since the array's cell names it. Nodes split when full and go when empty.
type array struct {
	source
	root store.Block
}

const (
	nodeHeader = 8
	childBytes = 8
	fanout     = 64
)

type node struct {
	head []uint32
	body []byte
}

func (n node) len() int           { return int(n.head[0]) }
func (n node) height() uint32     { return n.head[1] }
func (n node) children() []uint32 { return store.View[uint32](n.body) }

// child returns the word at which the child with element index is listed, and the index within that child.
// The end of the node belongs to its last child.
func (n node) child(index int) (word, within int) {
	children := n.children()
	for word+2 < len(children) && index >= int(children[word+1]) {
		index -= int(children[word+1])
		word += 2
	}
	return word, index
}

func (v Value) array() array { return array{v.source, v.block()} }

func newArray(s source) array {
	a := array{s, s.blocks.Alloc(nodeHeader)}
	clear(s.blocks.Bytes(a.root))
	return a
}

func (a array) node(block store.Block) node { return nodeOf(a.blocks.Bytes(block)) }

func nodeOf(bytes []byte) node {
	return node{store.View[uint32](bytes[:nodeHeader]), bytes[nodeHeader:]}
}

func (a array) len() int { return a.node(a.root).len() }

// each visits the elements under block, the first of which has the index start.
func (a array) each(block store.Block, start, from Step, visit func(Item) bool) bool {
	bytes := a.pacer.borrow(a.blocks.Bytes(block))
	defer a.pacer.release(bytes)
	n := nodeOf(bytes)
	if n.height() == 0 {
		skipped := max(0, from-start)
		return a.eachElement(n.body[skip(n.body, int(skipped)):], start+skipped, from, visit)
	}
	for children := n.children(); len(children) > 0; children = children[2:] {
		end := start + Step(children[1])
		if end > from && !a.each(store.Block(children[0]), start, from, visit) {
			return false
		}
		start = end
	}
	return true
}

// locate returns the leaf that holds an element, and the offset of its cell.
func (a array) locate(index int) (leaf store.Block, offset int) {
	leaf = a.root
	n := a.node(leaf)
	for ; n.height() > 0; n = a.node(leaf) {
		var word int
		word, index = n.child(index)
		leaf = store.Block(n.children()[word])
	}
	return leaf, nodeHeader + skip(n.body, index)
}

// insert puts count cells, at most leafItems, before index.
func (a array) insert(index int, cells []byte, count int) {
	right := a.insertUnder(a.root, index, cells, count, index == a.len())
	if right == 0 {
		return
	}
	old := a.blocks.Bytes(a.root)
	left := a.blocks.Alloc(len(old))
	copy(a.blocks.Bytes(left), old)
	l, r := a.node(left), a.node(right)
	words := store.View[uint32](a.blocks.Resize(a.root, nodeHeader+2*childBytes))
	copy(words, []uint32{l.head[0] + r.head[0], l.height() + 1, uint32(left), l.head[0], uint32(right), r.head[0]})
}

// insertUnder returns the node that it split off to the right of block, or 0.
func (a array) insertUnder(block store.Block, index int, cells []byte, count int, atEnd bool) store.Block {
	n := a.node(block)
	n.head[0] += uint32(count)
	if n.height() == 0 {
		copy(a.blocks.Splice(block, nodeHeader+skip(n.body, index), 0, len(cells)), cells)
		n = a.node(block)
		if n.len() <= leafItems {
			return 0
		}
		keep := toKeep(n.len(), leafItems, atEnd)
		return a.split(block, skip(n.body, keep), keep)
	}
	word, within := n.child(index)
	children := n.children()
	children[word+1] += uint32(count)
	right := a.insertUnder(store.Block(children[word]), within, cells, count, atEnd)
	if right == 0 {
		return 0
	}
	moved := a.node(right).head[0]
	children[word+1] -= moved
	gap := a.blocks.Splice(block, nodeHeader+4*word+childBytes, 0, childBytes)
	copy(store.View[uint32](gap), []uint32{uint32(right), moved})
	children = a.node(block).children()
	if len(children) <= 2*fanout {
		return 0
	}
	keep, elements := toKeep(len(children)/2, fanout, atEnd), 0
	for i := range keep {
		elements += int(children[2*i+1])
	}
	return a.split(block, keep*childBytes, elements)
}

// toKeep returns how many of its n items an overfull node keeps. Appending leaves full nodes behind.
func toKeep(n, capacity int, atEnd bool) int {
	if atEnd {
		return capacity
	}
	return n / 2
}

// split leaves block the first size bytes of its body, which hold so many elements, and returns a node of the rest.
func (a array) split(block store.Block, size, elements int) store.Block {
	n := a.node(block)
	right := a.blocks.Alloc(nodeHeader + len(n.body) - size)
	r := a.node(right)
	r.head[0], r.head[1] = n.head[0]-uint32(elements), n.height()
	copy(r.body, n.body[size:])
	n.head[0] = uint32(elements)
	a.blocks.Resize(block, nodeHeader+size)
	return right
}

// remove frees count elements, from index on.
func (a array) remove(index, count int) {
	a.removeUnder(a.root, index, count)
	if root := a.node(a.root); root.len() == 0 {
		root.head[1] = 0
	}
}

func (a array) removeUnder(block store.Block, index, count int) {
	n := a.node(block)
	n.head[0] -= uint32(count)
	if n.height() == 0 {
		offset := skip(n.body, index)
		size := skip(n.body[offset:], count)
		a.blocksOfCells(n.body[offset:offset+size], a.blocks.Free)
		a.blocks.Splice(block, nodeHeader+offset, size, 0)
		return
	}
	for count > 0 {
		n = a.node(block) // it may have moved during a pause
		word, within := n.child(index)
		children := n.children()
		child, part := store.Block(children[word]), min(count, int(children[word+1])-within)
		count -= part
		children[word+1] -= uint32(part)
		if children[word+1] > 0 {
			a.removeUnder(child, within, part)
			continue
		}
		a.eachBlock(child, a.blocks.Free)
		a.blocks.Splice(block, nodeHeader+4*word, childBytes, 0)
	}
}

// eachBlock visits the blocks under block, and then block itself.
func (a array) eachBlock(block store.Block, visit func(store.Block)) {
	if n := a.node(block); n.height() == 0 {
		a.blocksOfCells(n.body, visit)
	} else {
		for word := 0; word < len(n.body)/4; word += 2 {
			a.eachBlock(store.Block(a.node(block).children()[word]), visit)
		}
	}
	visit(block)
	a.pacer.Step()
}
