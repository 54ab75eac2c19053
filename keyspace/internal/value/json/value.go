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

// A Value is a JSON value. One from a document is good until the document changes and, unless it has a Pacer, until
// the store compacts.
type Value struct {
	source
	cell []byte
}

// A source is what all the values of a document or of a parsed text share.
type source struct {
	blocks *store.Blocks // nil if all are flat
	pacer  *Pacer
}

// first returns the value whose cell begins cells.
func (s source) first(cells []byte) Value { return Value{s, cells[:cellSize(cells)]} }

func (s source) unpaced() source { return source{blocks: s.blocks} }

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

// IsLarge reports whether v lies in blocks of its own. Any other stored value takes at most a kilobyte.
func (v Value) IsLarge() bool { return v.cell[0] >= tagLargeString && v.cell[0] <= tagLargeObject }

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

// Bytes returns the contents of a String. They are good until the next pause.
func (v Value) Bytes() []byte {
	if v.IsLarge() {
		return v.blocks.Bytes(v.block())
	}
	return v.body()
}

// Len returns the bytes of a String, the elements of an Array or the members of an Object.
func (v Value) Len() int {
	switch kind := v.Kind(); {
	case kind == String:
		return len(v.Bytes())
	case !v.IsLarge():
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

// SearchCost estimates the cells that Len, Child or Member looks at.
func (v Value) SearchCost() int {
	if v.IsLarge() {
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
	key  []byte // its cell
}

// Name returns the key of a member, which is a String.
func (it Item) Name() Value { return Value{it.source, it.key} }

// Each visits the items of a container in order, and reports whether visit returned true for all. An item that
// is to outlast its visit needs Detach.
func (v Value) Each(visit func(Item) bool) bool { return v.EachFrom(0, visit) }

// EachFrom is Each from a step on, which must be 0 or that of an item.
func (v Value) EachFrom(from Step, visit func(Item) bool) bool {
	switch v.cell[0] {
	case tagShortArray, tagArray:
		return v.eachElement(v.body(), 0, from, visit)
	case tagShortObject, tagObject:
		return v.eachMember(v.body(), 0, from, visit)
	case tagLargeArray:
		return v.array().each(v.block(), 0, from, visit)
	case tagLargeObject:
		return v.object().each(from, visit)
	}
	return true
}

func (s source) eachElement(cells []byte, step, from Step, visit func(Item) bool) bool {
	for ; len(cells) > 0; step++ {
		v := s.first(cells)
		if step >= from && !visit(Item{Value: v, Step: step}) {
			return false
		}
		cells = cells[len(v.cell):]
		s.pacer.Step()
	}
	return true
}

func (s source) eachMember(cells []byte, step, from Step, visit func(Item) bool) bool {
	for ; len(cells) > 0; step++ {
		key := cells[:cellSize(cells)]
		v := s.first(cells[len(key):])
		if step >= from && !visit(Item{v, step, key}) {
			return false
		}
		cells = cells[len(key)+len(v.cell):]
		s.pacer.Step()
	}
	return true
}

// Child returns the value of a container's item at step, which must be that of an item.
func (v Value) Child(step Step) (item Value) {
	Value{v.unpaced(), v.cell}.EachFrom(step, func(it Item) bool {
		item = it.Value
		return false
	})
	return v.adopt(item)
}

// adopt gives an item that was found without pauses the source of its container v.
func (v Value) adopt(item Value) Value {
	item.source = v.source
	if v.IsLarge() {
		return item.Detach()
	}
	return item
}

// Member returns the value and the step of the member of an Object that has this key.
func (v Value) Member(key []byte) (member Value, step Step, found bool) {
	if v.IsLarge() {
		member, step, found = v.object().find(key)
	} else {
		member, step, found = v.findMember(v.body(), 0, key)
	}
	return v.adopt(member), step, found
}

func (s source) findMember(cells []byte, step Step, key []byte) (Value, Step, bool) {
	for ; len(cells) > 0; step++ {
		k := s.first(cells)
		cells = cells[len(k.cell):]
		if bytes.Equal(k.Bytes(), key) {
			return s.first(cells), step, true
		}
		cells = cells[cellSize(cells):]
	}
	return Value{}, 0, false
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
func NewString(s []byte) Value { return Value{cell: appendString(nil, s)} }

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

func appendString(dst, s []byte) []byte {
	return finish(append(begin(dst), s...), len(dst), String)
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
