package json

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"ebb/keyspace/internal/store"
)

// MaxBytes is the most memory that a change may make a document take.
const MaxBytes = 512 << 20

var (
	errTooDeep  = errors.New("recursion limit exceeded: a JSON document nests at most 128 levels")
	errTooLarge = errors.New("JSON document would exceed 512 MB")
)

// A Change is a set of edits to one document, made all together or not at all. Every location refers to the
// document as it is before the change, and every value is flat. An edit within a value that another edit
// replaces or removes has no effect. No two edits may replace, extend or remove the same value.
//
// Prepare checks the edits and turns them into operations on large values, without touching the document. Only
// Apply does that, and it cannot fail.
type Change struct {
	// Unbounded lets the document grow past MaxBytes.
	Unbounded bool
	// Pacer is that of the document, if it has one. Prepare reports a refusal of memory.
	Pacer *Pacer

	edits      []edit
	bytes      int // of the values in edits
	operations []operation
}

type verb uint8

// Inserting and removing are done by the container, so they sort before what is done to the item.
const (
	inserting verb = iota
	removing
	replacing
	extending
)

// lastStep is where members are added to an object.
const lastStep Step = math.MaxInt64

type edit struct {
	verb  verb
	at    Location
	count int   // of the items to remove
	value Value // for inserting, a container of the items
}

// An operation is an edit of an item of a large container, or, with no container, of the root. Extending
// names the string's block instead.
type operation struct {
	verb      verb
	kind      Kind
	container store.Block
	step      Step
	count     int
	value     Value
}

func (c *Change) add(e edit) {
	c.Expect(1)
	c.Pacer.Step()
	if c.Pacer.Charge(8*len(e.at)+16) == nil { // the location and a small value may be the edit's own
		c.edits = append(c.edits, e)
		c.bytes += len(e.value.cell)
	}
}

// Expect makes room for n more edits.
func (c *Change) Expect(n int) { c.edits, _ = Grow(c.Pacer, c.edits, n) }

func (at Location) then(step Step) Location { return append(slices.Clip(at), step) }

// Empty reports whether the change has no edit.
func (c *Change) Empty() bool { return len(c.edits) == 0 && c.Pacer.Err() == nil }

// Replace puts v in the place of the value at a location.
func (c *Change) Replace(at Location, v Value) { c.add(edit{verb: replacing, at: at, value: v}) }

// Extend appends the String suffix to the string at a location.
func (c *Change) Extend(at Location, suffix Value) {
	c.add(edit{verb: extending, at: at, value: suffix})
}

// Insert puts the elements of an Array before index in the array at a location.
func (c *Change) Insert(at Location, index int, elements Value) {
	c.add(edit{verb: inserting, at: at.then(Step(index)), value: elements})
}

// AddMember appends a member to the object at a location, which must not have that key.
func (c *Change) AddMember(at Location, key []byte, v Value) {
	cell, err := Grow(c.Pacer, []byte(nil), 2*wideHeader+len(key)+len(v.cell))
	if err == nil {
		cell = c.Pacer.append(appendString(begin(cell), key), v.cell)
		c.addMembers(at, c.Pacer.value(finish(cell, 0, Object)))
	}
}

func (c *Change) addMembers(at Location, members Value) {
	c.add(edit{verb: inserting, at: at.then(lastStep), value: members})
}

// Remove takes the value at a location, which is not the root, out of its container.
func (c *Change) Remove(at Location) { c.add(edit{verb: removing, at: at, count: 1}) }

// RemoveRange removes count elements, from index on, from the array at a location.
func (c *Change) RemoveRange(at Location, index, count int) {
	if count > 0 {
		c.add(edit{verb: removing, at: at.then(Step(index)), count: count})
	}
}

// Prepare returns the most that Apply can add to the store's accounts, or why the change cannot be made.
func (c *Change) Prepare(e *store.Entry) (growth int, err error) {
	if err := c.Pacer.Err(); err != nil {
		return 0, err
	}
	if c.bytes > MaxBytes {
		return 0, errTooLarge
	}
	for _, ed := range c.edits {
		c.Pacer.Step()
		above := len(ed.at)
		if ed.verb == inserting {
			above--
		}
		if ed.verb != removing && above+ed.value.depth() > MaxDepth {
			return 0, errTooDeep
		}
	}
	if c.Empty() {
		return 0, nil
	}
	slices.SortStableFunc(c.edits, func(a, b edit) int {
		c.Pacer.Step()
		return cmp.Or(slices.Compare(a.at, b.at), cmp.Compare(a.verb, b.verb))
	})
	p := planner{entry: e, pacer: c.Pacer}
	p.operations, err = Grow(c.Pacer, p.operations, len(c.edits))
	if err != nil {
		return 0, err
	}
	p.plan(c.Pacer.Root(e), operation{}, c.edits, 0)
	if err := c.Pacer.Err(); err != nil {
		return 0, err
	}
	c.operations = p.operations
	// The blocks that grow can cross into a larger class, but no more of them than the document has.
	growth = p.growth + min(p.growing*operationRounding, rounded(e.Size())-e.Size()+p.growing*blockOverhead)
	if growth > 0 && e.Size()+growth > MaxBytes && !c.Unbounded {
		return 0, errTooLarge
	}
	return growth, nil
}

// Apply makes the change that Prepare has accepted. Going backwards keeps the steps of the remaining
// operations good.
func (c *Change) Apply(e *store.Entry) {
	s := source{Root(e).blocks, c.Pacer}
	var scratch []byte
	for _, op := range slices.Backward(c.operations) {
		switch {
		case op.container == 0:
			Set(e, op.value)
		case op.verb == extending:
			end := len(s.blocks.Bytes(op.container))
			s.blocks.Resize(op.container, end+op.value.Len())
			s.writeString(op.container, end, op.value)
		case op.verb == inserting:
			scratch = s.placeItems(scratch[:0], op.container, int(op.step), op.value)
		case op.verb == replacing:
			scratch = s.place(scratch[:0], op.value)
			op.replace(s, scratch)
		case op.kind == Array:
			array{s, op.container}.remove(int(op.step), op.count)
		default:
			object{s, op.container}.remove(op.step)
		}
		c.Pacer.Step()
	}
}

func (op operation) replace(s source, cell []byte) {
	var leaf store.Block
	var offset int
	if op.kind == Array {
		leaf, offset = array{s, op.container}.locate(int(op.step))
	} else {
		leaf, offset = object{s, op.container}.locate(op.step)
	}
	old := s.first(s.blocks.Bytes(leaf)[offset:]).cell
	s.blocksOfCells(old, s.blocks.Free)
	copy(s.blocks.Splice(leaf, offset, len(old), len(cell)), cell)
}
