package lua

import "math/bits"

const (
	// A part of a table that is no larger than this never shrinks, and is cheap to count.
	smallTable = 64
	// An array has at most 2^arrayBits slots.
	arrayBits = 28
)

// powerOfTwo rounds n up to a power of two, and leaves 0 alone.
func powerOfTwo(n int) int {
	if n == 0 {
		return 0
	}
	return 1 << bits.Len(uint(n-1))
}

// extendsLongArray reports whether key is the next after a full array. Then the array grows even though a node is
// free, so that a sequence is always iterated in order. The hashes see to that for a short one.
func (m *Machine) extendsLongArray(t *Table, key Value) bool {
	if key != Int(len(t.array)+1) || len(t.array) < smallIndex && key != Int(smallIndex+1) || t.holed {
		return false
	}
	m.Step(len(t.array))
	t.holed = t.Prefix() < len(t.array)
	return !t.holed
}

// An indexCount counts positive integer keys by magnitude: element n holds those above 2^(n-1) and up to 2^n.
type indexCount [arrayBits + 1]int32

func (c *indexCount) add(key Value) {
	if i := int(key.Float()); key.IsNumber() && uint(i-1) < 1<<arrayBits && float64(i) == key.Float() {
		c[bits.Len(uint(i-1))]++
	}
}

// bestArray returns the largest power of two that the keys would more than half fill, and how many of them it holds.
func (c *indexCount) bestArray(keys int) (size, held int) {
	below := 0
	for n := 0; n < len(c) && 1<<n/2 < keys; n++ {
		below += int(c[n])
		if below > 1<<n/2 {
			size, held = 1<<n, below
		}
	}
	return size, held
}

// resizeFor sizes both parts of t for its keys and a new one. The rule is Lua's, since # shows the array's size when
// there are holes.
func (m *Machine) resizeFor(t *Table, added Value) {
	keys := int(t.count) + 1
	if len(t.array) == 0 && !added.IsNumber() && len(t.nodes) <= 1 && (t.count == 0 || !t.nodes[0].key.IsNumber()) {
		m.resize(t, 0, keys)
		return
	}
	var indexes indexCount
	indexes.add(added)
	for i := range t.array {
		if !t.array[i].IsNil() {
			indexes[bits.Len(uint(i))]++
			keys++
		}
	}
	for i := range t.nodes {
		indexes.add(t.nodes[i].key)
	}
	size, held := indexes.bestArray(keys)
	m.resize(t, size, keys-held)
}

// resize gives t an array of the given size, and nodes for at least so many other keys.
func (m *Machine) resize(t *Table, size, others int) {
	others = powerOfTwo(others)
	array, nodes := t.array, t.nodes
	charge := 0
	if size != len(array) {
		charge += size * valueSize
	}
	keepsNodes := others == 0 && len(nodes) == 0
	m.Charge(charge + others*nodeSize)
	m.Step(len(array) + len(nodes))
	if size != len(array) {
		t.array = m.arena.values.take(size)
		copy(t.array, array)
		m.refund(len(array) * valueSize)
	}
	t.skipped, t.holed = 0, false
	if keepsNodes {
		return
	}
	t.nodes, t.count, t.free = m.arena.nodes.take(others), 0, 0
	m.refund(len(nodes) * nodeSize)
	t.relink(nodes)
	for i := size; i < len(array); i++ {
		if !array[i].IsNil() {
			t.link(Int(i+1), array[i])
		}
	}
}

// relink moves the entries of old nodes into t, which has only empty ones. They come in order, so each joins the end
// of its chain.
func (t *Table) relink(old []node) {
	lastBucket := -1
	for bucket := range old {
		for at := old[bucket].head; at != 0; at = old[at-1].next {
			entry := &old[at-1]
			if slot := t.slot(entry.key); slot != nil {
				*slot = entry.value
				continue
			}
			t.nodes[t.count].key, t.nodes[t.count].value = entry.key, entry.value
			if next := t.bucket(entry.key.hash()); next == lastBucket {
				t.nodes[t.count-1].next = link(t.count + 1)
			} else {
				t.nodes[next].head, lastBucket = link(t.count+1), next
			}
			t.count++
		}
	}
}
