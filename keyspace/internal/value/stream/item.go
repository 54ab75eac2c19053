package stream

import (
	"encoding/binary"
	"strconv"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// An item in an entry's body is a uvarint and then its bytes. A uvarint below integerWidths stands for an integer of
// one byte more, and any other for a text that is integerWidths shorter.
const integerWidths = 8

// An Item is a field's name or its value, and is good as long as its Entry.
type Item struct {
	blocks  *store.Blocks
	block   store.Block
	integer bool
	span    // the compiler keeps a struct in registers only if it has at most four fields
}

type span struct{ from, to int }

// Len returns the item's length.
func (it Item) Len() int {
	if it.integer {
		return len(it.Bytes())
	}
	return it.to - it.from
}

// Bytes returns the item. The slice is good until the next pause.
func (it Item) Bytes() []byte {
	// This is small enough to be inlined, so the digits can stay on the caller's stack.
	return it.Text(new(pack.Digits))
}

// Text is Bytes for a caller that keeps several items, and has room for the digits of each.
func (it Item) Text(digits *pack.Digits) []byte {
	stored := it.blocks.Bytes(it.block)[it.from:it.to]
	if it.integer {
		return strconv.AppendInt(digits[:0], pack.Int(stored), 10)
	}
	return stored
}

// nameAt returns the item at an offset among the names of the entry's block, which are plain packed items.
func (e *Entry) nameAt(offset int) Item {
	length, size := binary.Uvarint(e.blocks.Bytes(e.block)[offset:])
	return Item{blocks: e.blocks, block: e.block, span: span{offset + size, offset + size + int(length)}}
}

// itemAt returns the item at an offset in the entry's body.
func (e *Entry) itemAt(offset int) Item {
	it := e.nameAt(offset)
	it.integer = it.to-it.from < integerWidths
	if it.integer {
		it.to++
	} else {
		it.to -= integerWidths
	}
	return it
}

// An itemHead is room for an item's uvarint, or for the whole of an integer.
type itemHead [binary.MaxVarintLen64]byte

// split returns an item as it is stored in a body, in two parts.
func (h *itemHead) split(item []byte) (head, rest []byte) {
	n, ok := pack.ParseInt(item)
	if !ok {
		return binary.AppendUvarint(h[:0], uint64(len(item)+integerWidths)), item
	}
	width := pack.IntWidth(n)
	h[0] = byte(width - 1)
	pack.PutInt(h[1:1+width], n)
	return h[:1+width], nil
}

// itemSize returns the bytes that an item takes in a body.
func itemSize(item []byte) int {
	head, rest := new(itemHead).split(item)
	return len(head) + len(rest)
}
