package json

import "ebb/keyspace/internal/store"

// An object is a large object: a ring of leaves, each a block, with the members in the order of their arrival.
//
//	| members | next | previous | all members | index | a key cell and a value cell a member |
//
// Only the head uses the last two numbers. It keeps its block for life, since the object's cell names it, and
// is searched directly; the index leads to the members of the other leaves. A member never changes leaf, so
// its step is its leaf and its place there.
type object struct {
	source
	head store.Block
}

const (
	leafMembers = iota
	leafNext
	leafPrevious
	headMembers
	headIndex
	leafHeader = 4 * iota
)

func memberStep(leaf store.Block, place int) Step { return Step(leaf)*leafItems + Step(place) }

func (s Step) member() (leaf store.Block, place int) {
	return store.Block(s / leafItems), int(s % leafItems)
}

func (v Value) object() object { return object{v.source, v.block()} }

func newObject(s source) object {
	o := object{s, s.blocks.Alloc(leafHeader)}
	copy(o.header(o.head), []uint32{0, uint32(o.head), uint32(o.head), 0, 0})
	return o
}

func (o object) header(leaf store.Block) []uint32 {
	return store.View[uint32](o.blocks.Bytes(leaf)[:leafHeader])
}

func (o object) cells(leaf store.Block) []byte { return o.blocks.Bytes(leaf)[leafHeader:] }

func (o object) next(leaf store.Block) store.Block { return store.Block(o.header(leaf)[leafNext]) }

func (o object) len() int { return int(o.header(o.head)[headMembers]) }

func (o object) index() index { return index{o.blocks, store.Block(o.header(o.head)[headIndex])} }

func (o object) hash(key []byte) uint32 { return uint32(o.blocks.Store().Hash(key)) }

func (o object) each(from Step, visit func(Item) bool) bool {
	leaf, place := o.head, 0
	if from != 0 {
		leaf, place = from.member()
	}
	for {
		cells := o.pacer.borrow(o.cells(leaf))
		more := o.eachMember(cells[skip(cells, 2*place):], memberStep(leaf, place), 0, visit)
		o.pacer.release(cells)
		if !more {
			return false
		}
		leaf, place = o.next(leaf), 0
		if leaf == o.head {
			return true
		}
	}
}

func (o object) find(key []byte) (Value, Step, bool) {
	if x := o.index(); x.directory != 0 {
		hash := o.hash(key)
		for records := x.records(x.bucket(hash)); len(records) > 0; records = records[2:] {
			if records[0] != hash {
				continue
			}
			if v, step, found := o.findIn(store.Block(records[1]), key); found {
				return v, step, true
			}
		}
	}
	return o.findIn(o.head, key)
}

func (o object) findIn(leaf store.Block, key []byte) (Value, Step, bool) {
	return o.findMember(o.cells(leaf), memberStep(leaf, 0), key)
}

// locate returns the leaf that holds a member, and the offset of its value.
func (o object) locate(step Step) (leaf store.Block, offset int) {
	leaf, place := step.member()
	return leaf, leafHeader + skip(o.cells(leaf), 2*place+1)
}

// add appends count members, whose keys must be new.
func (o object) add(cells []byte, count int) {
	for count > 0 {
		leaf := store.Block(o.header(o.head)[leafPrevious])
		if o.header(leaf)[leafMembers] == leafItems {
			leaf = o.addLeaf(leaf)
		}
		part := min(count, leafItems-int(o.header(leaf)[leafMembers]))
		size := skip(cells, 2*part)
		copy(o.blocks.Splice(leaf, len(o.blocks.Bytes(leaf)), 0, size), cells)
		o.header(leaf)[leafMembers] += uint32(part)
		o.header(o.head)[headMembers] += uint32(part)
		if leaf != o.head {
			o.unpaced().eachMember(cells[:size], 0, 0, func(it Item) bool {
				o.index().add(o.hash(it.Name().Bytes()), leaf, o.len())
				return true
			})
		}
		cells, count = cells[size:], count-part
	}
}

func (o object) addLeaf(last store.Block) store.Block {
	leaf := o.blocks.Alloc(leafHeader)
	copy(o.header(leaf), []uint32{0, uint32(o.head), uint32(last), 0, 0})
	o.header(last)[leafNext] = uint32(leaf)
	o.header(o.head)[leafPrevious] = uint32(leaf)
	if last == o.head {
		o.header(o.head)[headIndex] = uint32(newIndex(o.blocks).directory)
	}
	return leaf
}

// remove frees a member.
func (o object) remove(step Step) {
	leaf, place := step.member()
	cells := o.cells(leaf)
	offset := skip(cells, 2*place)
	member := cells[offset : offset+skip(cells[offset:], 2)]
	o.header(o.head)[headMembers]--
	o.header(leaf)[leafMembers]--
	if leaf != o.head {
		o.index().remove(o.hash(o.first(member).Bytes()), leaf, o.len())
	}
	o.blocksOfCells(member, o.blocks.Free)
	o.blocks.Splice(leaf, leafHeader+offset, len(member), 0)
	if leaf != o.head && o.header(leaf)[leafMembers] == 0 {
		o.removeLeaf(leaf)
	}
}

func (o object) removeLeaf(leaf store.Block) {
	next, previous := o.header(leaf)[leafNext], o.header(leaf)[leafPrevious]
	o.header(store.Block(previous))[leafNext] = next
	o.header(store.Block(next))[leafPrevious] = previous
	o.blocks.Free(leaf)
	if o.next(o.head) == o.head {
		o.index().eachBlock(o.pacer, o.blocks.Free)
		o.header(o.head)[headIndex] = 0
	}
}

// eachBlock visits all blocks of the object, each when it is no longer needed.
func (o object) eachBlock(visit func(store.Block)) {
	if x := o.index(); x.directory != 0 {
		x.eachBlock(o.pacer, visit)
	}
	for leaf := o.head; ; {
		next := o.next(leaf)
		o.blocksOfCells(o.cells(leaf), visit)
		visit(leaf)
		o.pacer.Step()
		leaf = next
		if leaf == o.head {
			return
		}
	}
}
