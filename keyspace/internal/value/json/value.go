// Package json keeps JSON documents in the store, in a binary form that is read and changed where it lies.
//
// A cell encodes one value, and its first bytes give its size, so a walk skips what it does not need:
//
//	null, false, true, 0 to 63    | tag |
//	other numbers                 | tag | 1 to 8 bytes |
//	string                        | tag | length, from 128 on | UTF-8 |
//	array                         | tag | length | a cell an element |
//	object                        | tag | length | a key cell and a value cell a member |
//	large string, array, object   | tag | block |
//
// A value is flat if its cell holds all of it. Parsed text is flat at any size. In the store a flat cell takes
// at most maxFlat bytes, and a longer value is large: a string is then a block, an array a counted tree of
// leaves, an object a chain of leaves with a hash index. Leaves hold cells. A document whose root is flat is
// packed in its entry. So a change rewrites one flat cell and moves bytes within one leaf, whatever the
// size of the document.
package json

import (
	"bytes"
	"encoding/binary"
	"math"

	"ebb/keyspace/internal/store"
)

// A Kind is the type of a value.
type Kind uint8

// The kinds.
const (
	Null Kind = iota
	Boolean
	Integer
	Float
	String
	Array
	Object
)

// String returns the name that JSON.TYPE gives.
func (k Kind) String() string {
	return [...]string{"null", "boolean", "integer", "number", "string", "array", "object"}[k]
}

// IsNumber reports whether k is Integer or Float.
func (k Kind) IsNumber() bool { return k == Integer || k == Float }

// IsContainer reports whether k is Array or Object.
func (k Kind) IsContainer() bool { return k >= Array }

const (
	tagNull = iota
	tagFalse
	tagTrue
	tagFloat
	tagUint // above the range of int64
	tagShortArray
	tagShortObject
	tagString
	tagArray
	tagObject
	tagLargeString
	tagLargeArray
	tagLargeObject
	tagInt         = 0x10 // plus the number of bytes that follow
	tagSmallInt    = 0x40 // plus the value
	tagShortString = 0x80 // plus the length

	wideHeader = 5 // a tag and 32 bits
	maxFlat    = 1024
	leafItems  = 64
)

var tagKinds = [...]Kind{
	Null, Boolean, Boolean, Float, Integer, Array, Object, String, Array, Object, String, Array, Object,
}

// cellSize returns the size of the cell that cells begins with.
func cellSize(cells []byte) int {
	switch tag := int(cells[0]); {
	case tag >= tagShortString:
		return 1 + tag - tagShortString
	case tag >= tagSmallInt, tag <= tagTrue:
		return 1
	case tag > tagInt:
		return 1 + tag - tagInt
	case tag <= tagUint:
		return 9
	case tag <= tagShortObject:
		return 2 + int(cells[1])
	case tag <= tagObject:
		return wideHeader + int(binary.LittleEndian.Uint32(cells[1:]))
	}
	return wideHeader
}

// skip returns the size of the first n cells.
func skip(cells []byte, n int) (size int) {
	for range n {
		size += cellSize(cells[size:])
	}
	return size
}

// A Value is a JSON value. One from a document is good until the document changes or the store compacts.
type Value struct {
	blocks *store.Blocks
	cell   []byte
}

func first(blocks *store.Blocks, cells []byte) Value { return Value{blocks, cells[:cellSize(cells)]} }

// Kind returns the type of v.
func (v Value) Kind() Kind {
	switch tag := v.cell[0]; {
	case tag >= tagShortString:
		return String
	case tag > tagInt:
		return Integer
	default:
		return tagKinds[tag]
	}
}

func (v Value) large() bool { return v.cell[0] >= tagLargeString && v.cell[0] <= tagLargeObject }

func (v Value) block() store.Block { return store.Block(binary.LittleEndian.Uint32(v.cell[1:])) }

// body returns the contents of a flat string or container.
func (v Value) body() []byte {
	switch tag := v.cell[0]; {
	case tag >= tagShortString:
		return v.cell[1:]
	case tag <= tagShortObject:
		return v.cell[2:]
	}
	return v.cell[wideHeader:]
}

// Bool returns the value of a Boolean.
func (v Value) Bool() bool { return v.cell[0] == tagTrue }

// Bytes returns the contents of a String.
func (v Value) Bytes() []byte {
	if v.large() {
		return v.blocks.Bytes(v.block())
	}
	return v.body()
}

// Len returns the bytes of a String, the elements of an Array or the members of an Object.
func (v Value) Len() int {
	switch kind := v.Kind(); {
	case kind == String:
		return len(v.Bytes())
	case !v.large():
		n := 0
		for cells := v.body(); len(cells) > 0; cells = cells[cellSize(cells):] {
			n++
		}
		if kind == Object {
			return n / 2
		}
		return n
	case kind == Array:
		return v.array().len()
	}
	return v.object().len()
}

// SearchCost estimates the cells that Len, At or Member looks at.
func (v Value) SearchCost() int {
	if v.large() {
		return leafItems
	}
	return min(len(v.cell)/16, leafItems)
}

// A Step leads from a container to one of its items. In an array it is the index.
type Step int64

// A Location is the way from the root to a value. It is good until the document changes.
type Location []Step

// An Item is an element of an array or a member of an object.
type Item struct {
	Value
	Step Step
	key  Value
}

// Key returns the name of a member.
func (it Item) Key() []byte { return it.key.Bytes() }

// Each visits the items of a container in order, and reports whether visit returned true for all.
func (v Value) Each(visit func(Item) bool) bool { return v.EachFrom(0, visit) }

// EachFrom is Each from a step on, which must be 0 or that of an item.
func (v Value) EachFrom(from Step, visit func(Item) bool) bool {
	switch v.cell[0] {
	case tagShortArray, tagArray:
		return eachElement(nil, v.body(), 0, from, visit)
	case tagShortObject, tagObject:
		return eachMember(nil, v.body(), 0, from, visit)
	case tagLargeArray:
		return v.array().each(v.block(), 0, from, visit)
	case tagLargeObject:
		return v.object().each(from, visit)
	}
	return true
}

func eachElement(blocks *store.Blocks, cells []byte, step, from Step, visit func(Item) bool) bool {
	for ; len(cells) > 0; step++ {
		v := first(blocks, cells)
		if step >= from && !visit(Item{Value: v, Step: step}) {
			return false
		}
		cells = cells[len(v.cell):]
	}
	return true
}

func eachMember(blocks *store.Blocks, cells []byte, step, from Step, visit func(Item) bool) bool {
	for ; len(cells) > 0; step++ {
		key := first(blocks, cells)
		v := first(blocks, cells[len(key.cell):])
		if step >= from && !visit(Item{v, step, key}) {
			return false
		}
		cells = cells[len(key.cell)+len(v.cell):]
	}
	return true
}

// At returns the item of a container at step, which must be that of an item.
func (v Value) At(step Step) (item Item) {
	v.EachFrom(step, func(it Item) bool {
		item = it
		return false
	})
	return item
}

// Member returns the member of an Object that has this key.
func (v Value) Member(key []byte) (Item, bool) {
	if v.large() {
		return v.object().find(key)
	}
	return findMember(nil, v.body(), 0, key)
}

func findMember(blocks *store.Blocks, cells []byte, step Step, key []byte) (Item, bool) {
	for ; len(cells) > 0; step++ {
		k := first(blocks, cells)
		cells = cells[len(k.cell):]
		if bytes.Equal(k.Bytes(), key) {
			return Item{first(blocks, cells), step, k}, true
		}
		cells = cells[cellSize(cells):]
	}
	return Item{}, false
}

// depth returns how deeply containers nest in v.
func (v Value) depth() (depth int) {
	if !v.Kind().IsContainer() {
		return 0
	}
	v.Each(func(it Item) bool {
		depth = max(depth, it.depth())
		return true
	})
	return depth + 1
}

// NewNull returns null.
func NewNull() Value { return Value{cell: []byte{tagNull}} }

// NewBool returns true or false.
func NewBool(b bool) Value {
	if b {
		return Value{cell: []byte{tagTrue}}
	}
	return Value{cell: []byte{tagFalse}}
}

// NewString returns the String with these bytes, which must be UTF-8.
func NewString(s []byte) Value { return Value{cell: appendString(nil, s, nil)} }

// NewEmpty returns an Array or an Object with no item.
func NewEmpty(kind Kind) Value { return Value{cell: finish(begin(nil), 0, kind)} }

// NewArray returns the Array of flat values.
func NewArray(elements ...Value) Value {
	cell := begin(nil)
	for _, v := range elements {
		cell = append(cell, v.cell...)
	}
	return Value{cell: finish(cell, 0, Array)}
}

func appendString(dst, head, tail []byte) []byte {
	return finish(append(append(begin(dst), head...), tail...), len(dst), String)
}

// begin makes room for the header of a string or container whose length is not yet known.
func begin(dst []byte) []byte { return append(dst, make([]byte, wideHeader)...) }

// finish writes the header for which begin made room at start. Only a short body moves, so nesting costs no
// repeated copies of a long one.
func finish(dst []byte, start int, kind Kind) []byte {
	body := dst[start+wideHeader:]
	switch {
	case kind == String && len(body) < 0x100-tagShortString:
		return append(append(dst[:start], byte(tagShortString+len(body))), body...)
	case kind != String && len(body) <= math.MaxUint8:
		return append(append(dst[:start], tagShortArray+byte(kind-Array), byte(len(body))), body...)
	}
	dst[start] = tagString + byte(kind-String)
	binary.LittleEndian.PutUint32(dst[start+1:], uint32(len(body)))
	return dst
}
