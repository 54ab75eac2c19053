package json

import (
	"cmp"
	"encoding/binary"

	"ebb/keyspace/internal/store"
)

// A spine holds a document whose root is large. All the rest of it is in blocks.
type spine struct {
	store.Blocks
	root [wideHeader]byte
}

const spineBytes = 48

var nullCell = []byte{tagNull}

// Root returns the document in e, without a Pacer. That of a fresh entry is null.
func Root(e *store.Entry) Value { return (*Pacer)(nil).Root(e) }

// Root returns the document in e. That of a fresh entry is null.
func (p *Pacer) Root(e *store.Entry) Value {
	if s, ok := e.Spine().(*spine); ok {
		return Value{source{&s.Blocks, p}, s.root[:]}
	}
	if cell := e.Bytes(); len(cell) > 0 {
		return Value{source{pacer: p}, cell}.Detach()
	}
	return Value{source{pacer: p}, nullCell}
}

// Set makes v, which must not be a part of it, the document in e. It pauses if v has a Pacer.
func Set(e *store.Entry, v Value) {
	if v.fitsCell() {
		copy(e.Reset(store.JSON, len(v.cell)), v.cell)
		return
	}
	s := &spine{Blocks: e.Store().NewBlocks()}
	s.Charge(spineBytes)
	e.SetSpine(s) // first, so that the blocks have an owner during pauses
	copy(s.root[:], source{blocks: &s.Blocks}.place(nil, v))
}

// Load makes a JSON text the document in e. After an error e is as it was.
func Load(e *store.Entry, text []byte) error {
	v, err := Parse(text)
	if err == nil {
		Set(e, v)
	}
	return err
}

// CopyInSteps is Copy with pauses. It returns the first error of one, but does not end early.
func CopyInSteps(dst, src *store.Entry, pause func() error) (err error) {
	pacer := Pacer{Pause: func() { err = cmp.Or(err, pause()) }}
	Set(dst, pacer.Root(src))
	return err
}

// Encoding returns the name that OBJECT ENCODING gives to a document, as to any value of a Redis module.
func Encoding() string { return "raw" }

// Size returns the memory that a stored value takes.
func (v Value) Size() int {
	size := len(v.cell)
	v.blocksOfCells(v.cell, func(block store.Block) { size += store.BlockSize(len(v.blocks.Bytes(block))) })
	return size
}

// fitsCell reports whether v is stored just as it is.
func (v Value) fitsCell() bool { return len(v.cell) <= maxFlat && !v.IsLarge() }

// place appends the cell for a stored copy of v, and makes the blocks that this needs.
func (s source) place(cells []byte, v Value) []byte {
	if v.fitsCell() {
		return append(cells, v.cell...)
	}
	var block store.Block
	kind := v.Kind()
	switch kind {
	case String:
		block = s.blocks.Alloc(v.Len())
		s.writeString(block, 0, v)
	case Array:
		block = newArray(s).root
	default:
		block = newObject(s).head
	}
	if kind != String {
		cells = s.placeItems(cells, block, 0, v)
	}
	return binary.LittleEndian.AppendUint32(append(cells, tagLargeString+byte(kind-String)), uint32(block))
}

// writeString copies the contents of a String into a block, from an offset on.
func (s source) writeString(block store.Block, offset int, v Value) {
	for piece := range v.Pieces {
		offset += copy(s.blocks.Bytes(block)[offset:], piece)
	}
}

// placeItems stores the items of from in a large container of the same kind: in an array before index, in an
// object at the end. It works in the room after scratch, which it returns as it was but for its capacity.
func (s source) placeItems(scratch []byte, container store.Block, index int, from Value) []byte {
	start, count, isObject := len(scratch), 0, from.Kind() == Object
	flush := func() {
		if isObject {
			object{s, container}.add(scratch[start:], count)
		} else if count > 0 {
			array{s, container}.insert(index, scratch[start:], count)
		}
		scratch, index, count = scratch[:start], index+count, 0
	}
	from.Each(func(it Item) bool {
		if isObject {
			scratch = s.place(scratch, it.Name())
		}
		scratch = s.place(scratch, it.Value)
		count++
		if count == leafItems {
			flush()
		}
		return true
	})
	flush()
	return scratch
}

// blocksOfCells visits every block that stored cells lead to. The visitor may free them.
func (s source) blocksOfCells(stored []byte, visit func(store.Block)) {
	borrowed := s.pacer.borrow(stored)
	defer s.pacer.release(borrowed)
	for cells := borrowed; len(cells) > 0; cells = cells[cellSize(cells):] {
		switch v := (Value{s, cells}); cells[0] {
		case tagLargeString:
			visit(v.block())
		case tagLargeArray:
			v.array().eachBlock(v.block(), visit)
		case tagLargeObject:
			v.object().eachBlock(visit)
		}
	}
}
