package lua

import (
	"math"
	"unsafe"
)

// A Table holds the keys from 1 to some size in an array, and the others in chains of nodes.
//
// A key's bucket comes from the top bits of its hash, and each chain is sorted. So the other keys have one order,
// whatever the number of buckets and the order of insertion. Next can go on from a key that has been removed, which
// lets a removal free its node, and shrink the table, in the middle of an iteration.
type Table struct {
	array     []Value
	nodes     []node // none, or a power of two
	metatable *Table

	count   int32 // of nodes in use
	free    link  // a list of nodes that were used and are no more; the others that are free come after count
	skipped int32 // so many slots of the array, and then buckets, are known to be empty
	hash    uint32

	mark     mark
	readOnly bool
	holed    bool // the array was found to have a hole since it was sized
}

// A link is the index of a node plus one, or 0 for none.
type link int32

// A node is an entry, and apart from that the head of the bucket with its index.
type node struct {
	key, value Value
	next, head link
}

const (
	valueSize = int(unsafe.Sizeof(Value{}))
	nodeSize  = int(unsafe.Sizeof(node{}))
	tableSize = int(unsafe.Sizeof(Table{}))

	// Passing this many empty slots or buckets counts as a step.
	positionsPerStep = 2
)

// NewTable returns a table with room for the keys from 1 to items, and for others more.
func (m *Machine) NewTable(items, others int) *Table {
	others = powerOfTwo(others)
	m.Charge(tableSize + items*valueSize + others*nodeSize)
	t := m.arena.tables.one()
	t.hash = m.newHash()
	if items > 0 {
		t.array = m.arena.values.take(items)
	}
	if others > 0 {
		t.nodes = m.arena.nodes.take(others)
	}
	return t
}

// Value returns t as a value.
func (t *Table) Value() Value { return object(t, KindTable, t.hash) }

// Metatable returns t's metatable, or nil.
func (t *Table) Metatable() *Table { return t.metatable }

// SetMetatable sets or, given nil, removes t's metatable.
func (m *Machine) SetMetatable(t, metatable *Table) {
	m.checkWritable(t)
	t.metatable = metatable
}

func (t *Table) bucket(hash uint32) int { return int(uint64(hash) * uint64(len(t.nodes)) >> hashBits) }

// slot returns the array's slot for key, or nil.
func (t *Table) slot(key Value) *Value {
	if i := int(key.Float()); key.IsNumber() && uint(i-1) < uint(len(t.array)) && float64(i) == key.Float() {
		return &t.array[i-1]
	}
	return nil
}

// findIdentical returns the value of a string key whose hash and address are those of name. Nil proves nothing.
func (t *Table) findIdentical(name Value) *Value {
	if len(t.nodes) > 0 {
		for at := t.nodes[t.bucket(uint32(name.bits>>hashShift))].head; at != 0; at = t.nodes[at-1].next {
			if n := &t.nodes[at-1]; n.key == name {
				return &n.value
			}
		}
	}
	return nil
}

// find returns the node of a hashed key, or nil, and about how many steps that took.
func (t *Table) find(key Value) (found *node, steps int) {
	if len(t.nodes) == 0 {
		return nil, 0
	}
	if key.IsNumber() {
		return t.findNumber(key.Float())
	}
	for at := t.nodes[t.bucket(key.hash())].head; at != 0; steps++ {
		n := &t.nodes[at-1]
		if n.key.bits == key.bits {
			if n.key.pointer == key.pointer {
				return n, steps
			}
			steps += len(key.Text()) >> 6
			if key.IsString() && n.key.Equal(key) {
				return n, steps
			}
		}
		at = n.next
	}
	return nil, steps
}

// findNumber compares by value: 0 and -0 are one key, which keeps the sign that it was added with.
func (t *Table) findNumber(key float64) (found *node, steps int) {
	for at := t.nodes[t.bucket(hashNumber(key))].head; at != 0; steps++ {
		n := &t.nodes[at-1]
		if n.key.Float() == key && n.key.IsNumber() {
			return n, steps
		}
		at = n.next
	}
	return nil, steps
}

// hashKey is key.hashed, metered.
func (m *Machine) hashKey(key Value) Value {
	if key.bits>>hashShift != 0 || !key.IsString() {
		return key
	}
	m.Step(key.length() >> 4)
	return key.hashed()
}

// Get returns t[key], without metamethods.
func (m *Machine) Get(t *Table, key Value) Value {
	if slot := t.slot(key); slot != nil {
		return *slot
	}
	if t.count == 0 {
		return Nil
	}
	n, steps := t.find(m.hashKey(key))
	m.Step(steps)
	if n == nil {
		return Nil
	}
	return n.value
}

// Field returns t[name], without metamethods, for a name from Name.
func (t *Table) Field(name Value) Value {
	if n, _ := t.find(name); n != nil {
		return n.value
	}
	return Nil
}

// Item returns t[i], without metamethods.
func (t *Table) Item(i int) Value {
	if uint(i-1) < uint(len(t.array)) {
		return t.array[i-1]
	}
	return t.Field(Int(i))
}

func (m *Machine) checkWritable(t *Table) {
	if t.readOnly {
		m.fail("Attempt to modify a readonly table")
	}
}

// SetItem does t[i] = value, without metamethods.
func (m *Machine) SetItem(t *Table, i int, value Value) {
	if uint(i-1) < uint(len(t.array)) {
		t.array[i-1], t.skipped = value, 0
	} else {
		m.Set(t, Int(i), value)
	}
}

// Set does t[key] = value, without metamethods.
func (m *Machine) Set(t *Table, key, value Value) {
	if slot := t.slot(key); slot != nil {
		*slot = value
		if !value.IsNil() {
			t.skipped = 0
		}
		return
	}
	m.checkWritable(t)
	key = m.checkKey(key)
	n, steps := t.find(key)
	m.Step(steps)
	switch {
	case n != nil && value.IsNil():
		m.remove(t, n)
	case n != nil:
		n.value = value
	case !value.IsNil():
		m.insert(t, key, value)
	}
}

// checkKey returns key in the form that nodes hold.
func (m *Machine) checkKey(key Value) Value {
	switch {
	case key.IsNil():
		m.fail("table index is nil")
	case !key.IsNumber():
		return m.hashKey(key)
	case math.IsNaN(key.Float()):
		m.fail("table index is NaN")
	}
	return key
}

func (m *Machine) insert(t *Table, key, value Value) {
	if int(t.count) == len(t.nodes) || m.extendsLongArray(t, key) {
		m.resizeFor(t, key)
		if slot := t.slot(key); slot != nil {
			*slot = value
			return
		}
	}
	t.link(key, value)
}

// link puts a new key in a free node.
func (t *Table) link(key, value Value) {
	t.count++
	added := link(t.count)
	if t.free != 0 {
		added = t.free
		t.free = t.nodes[added-1].next
	}
	bucket := t.bucket(key.hash())
	t.skipped = min(t.skipped, int32(len(t.array)+bucket))
	at := &t.nodes[bucket].head
	for *at != 0 && precedes(t.nodes[*at-1].key, key) {
		at = &t.nodes[*at-1].next
	}
	n := &t.nodes[added-1]
	n.key, n.value, n.next = key, value, *at
	*at = added
}

func (m *Machine) remove(t *Table, n *node) {
	at := &t.nodes[t.bucket(n.key.hash())].head
	for &t.nodes[*at-1] != n {
		at = &t.nodes[*at-1].next
	}
	removed := *at
	*at = n.next
	n.key, n.value, n.next = Nil, Nil, t.free
	t.free = removed
	t.count--
	if len(t.nodes) > smallTable && int(t.count) < len(t.nodes)/8 {
		m.resize(t, len(t.array), 2*int(t.count))
	}
}

// Next returns the entry that follows key, or the first if key is nil. At the end it returns a nil key.
func (m *Machine) Next(t *Table, key Value) (next, value Value) {
	if key.IsNil() {
		position := m.firstUsed(t, int(t.skipped))
		t.skipped = int32(position)
		return t.entryAt(position)
	}
	if t.slot(key) != nil {
		return t.entryAt(m.firstUsed(t, int(key.Float())))
	}
	if t.count == 0 {
		return Nil, Nil
	}
	key = m.hashKey(key)
	bucket := t.bucket(key.hash())
	for at := t.nodes[bucket].head; at != 0; at = t.nodes[at-1].next {
		m.Step(1)
		n := &t.nodes[at-1]
		if n.key != key && precedes(key, n.key) {
			return n.key, n.value
		}
	}
	return t.entryAt(m.firstUsed(t, len(t.array)+bucket+1))
}

// firstUsed returns the first position from start on that is not empty. Positions count slots, and then buckets.
func (m *Machine) firstUsed(t *Table, start int) int {
	position := start
	for position < len(t.array) && t.array[position].IsNil() {
		position++
	}
	for uint(position-len(t.array)) < uint(len(t.nodes)) && t.nodes[position-len(t.array)].head == 0 {
		position++
	}
	m.Step(1 + (position-start)/positionsPerStep)
	return position
}

func (t *Table) entryAt(position int) (key, value Value) {
	if position < len(t.array) {
		return Int(position + 1), t.array[position]
	}
	if bucket := position - len(t.array); bucket < len(t.nodes) {
		n := &t.nodes[t.nodes[bucket].head-1]
		return n.key, n.value
	}
	return Nil, Nil
}

// Entries yields t's entries in the order of Next. The table must not change meanwhile.
func (m *Machine) Entries(t *Table) func(yield func(key, value Value) bool) {
	return func(yield func(key, value Value) bool) {
		m.Step(1 + len(t.array) + len(t.nodes))
		for i, value := range t.array {
			if !value.IsNil() && !yield(Int(i+1), value) {
				return
			}
		}
		for bucket := range t.nodes {
			for at := t.nodes[bucket].head; at != 0; at = t.nodes[at-1].next {
				if !yield(t.nodes[at-1].key, t.nodes[at-1].value) {
					return
				}
			}
		}
	}
}

// Len returns #t: an index that is set, or 0, before one that is not. Where holes allow several, it finds the one
// that Lua 5.1 does: by bisecting the array or, if that ends with a value, by doubling past it.
func (t *Table) Len() int {
	set := t.arrayBorder()
	if set < len(t.array) || t.count == 0 {
		return set
	}
	unset := set + 1
	for ; !t.Item(unset).IsNil(); set, unset = unset, 2*unset {
		if unset > math.MaxInt32/2 {
			return t.Prefix()
		}
	}
	for unset-set > 1 {
		if middle := (set + unset) / 2; t.Item(middle).IsNil() {
			unset = middle
		} else {
			set = middle
		}
	}
	return set
}

func (t *Table) arrayBorder() int {
	set, unset := 0, len(t.array)
	if unset == 0 || !t.array[unset-1].IsNil() {
		return unset
	}
	for unset-set > 1 {
		if middle := (set + unset) >> 1; t.array[middle-1].IsNil() {
			unset = middle
		} else {
			set = middle
		}
	}
	return set
}

// Prefix returns how many indexes are set from 1 on, without a hole.
func (t *Table) Prefix() int {
	n := 0
	for !t.Item(n + 1).IsNil() {
		n++
	}
	return n
}

// Freeze makes t read-only, with its metatable and every table that they hold. They may have no items.
func (m *Machine) Freeze(t *Table) {
	if t == nil || t.readOnly {
		return
	}
	t.readOnly, t.mark = true, permanent
	m.Freeze(t.metatable)
	for _, n := range t.nodes {
		m.Freeze(n.value.Table())
	}
}

// Replace changes the value of a name that t holds, even if t is read-only. The value must not be nil.
func (t *Table) Replace(name, value Value) { *t.findIdentical(name) = value }
