package json

import (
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

// Root returns the document in e. That of a fresh entry is null.
func Root(e *store.Entry) Value {
	if s, ok := e.Spine().(*spine); ok {
		return Value{&s.Blocks, s.root[:]}
	}
	if cell := e.Bytes(); len(cell) > 0 {
		return Value{cell: cell}
	}
	return Value{cell: nullCell}
}

// Set makes v, which must not be a part of it, the document in e.
func Set(e *store.Entry, v Value) {
	if v.fitsCell() {
		copy(e.Reset(store.JSON, len(v.cell)), v.cell)
		return
	}
	s := &spine{Blocks: e.Store().NewBlocks()}
	s.Charge(spineBytes)
	copy(s.root[:], place(&s.Blocks, nil, v))
	e.SetSpine(s)
}

// Load makes a JSON text the document in e. After an error e is as it was.
func Load(e *store.Entry, text []byte) error {
	v, err := Parse(text)
	if err == nil {
		Set(e, v)
	}
	return err
}

// Copy makes the document in dst a copy of that in src.
func Copy(dst, src *store.Entry) { Set(dst, Root(src)) }

// Encoding returns the name that OBJECT ENCODING gives to a document, as to any value of a Redis module.
func Encoding() string { return "raw" }

// Size returns the memory that a stored value takes.
func (v Value) Size() int {
	size := len(v.cell)
	blocksOfCells(v.blocks, v.cell, func(block store.Block) { size += store.BlockSize(len(v.blocks.Bytes(block))) })
	return size
}

// fitsCell reports whether v is stored just as it is.
func (v Value) fitsCell() bool { return len(v.cell) <= maxFlat && !v.large() }

// place appends the cell for a stored copy of v, and makes the blocks that this needs.
func place(blocks *store.Blocks, cells []byte, v Value) []byte {
	if v.fitsCell() {
		return append(cells, v.cell...)
	}
	var block store.Block
	kind := v.Kind()
	switch kind {
	case String:
		block = blocks.Alloc(v.Len())
		copy(blocks.Bytes(block), v.Bytes())
	case Array:
		block = newArray(blocks).root
	default:
		block = newObject(blocks).head
	}
	if kind != String {
		cells = placeItems(blocks, cells, block, 0, v)
	}
	return binary.LittleEndian.AppendUint32(append(cells, tagLargeString+byte(kind-String)), uint32(block))
}

// placeItems stores the items of from in a large container of the same kind: in an array before index, in an
// object at the end. It works in the room after scratch, which it returns as it was but for its capacity.
func placeItems(blocks *store.Blocks, scratch []byte, container store.Block, index int, from Value) []byte {
	start, count, isObject := len(scratch), 0, from.Kind() == Object
	flush := func() {
		if isObject {
			object{blocks, container}.add(scratch[start:], count)
		} else if count > 0 {
			array{blocks, container}.insert(index, scratch[start:], count)
		}
		scratch, index, count = scratch[:start], index+count, 0
	}
	from.Each(func(it Item) bool {
		if isObject {
			scratch = place(blocks, scratch, it.key)
		}
		scratch = place(blocks, scratch, it.Value)
		count++
		if count == leafItems {
			flush()
		}
		return true
	})
	flush()
	return scratch
}

// blocksOfCells visits every block that cells lead to. The visitor may free them.
func blocksOfCells(blocks *store.Blocks, cells []byte, visit func(store.Block)) {
	for ; len(cells) > 0; cells = cells[cellSize(cells):] {
		switch v := (Value{blocks, cells}); cells[0] {
		case tagLargeString:
			visit(v.block())
		case tagLargeArray:
			v.array().eachBlock(v.block(), visit)
		case tagLargeObject:
			v.object().eachBlock(visit)
		}
	}
}
