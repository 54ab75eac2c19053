package stream

import (
	"encoding/binary"

	"ebb/keyspace/internal/store"
)

// An Entry is an ID with fields and values. It holds positions, so it is good until the stream changes, wherever
// compaction moves its block.
type Entry struct {
	ID ID

	blocks   *store.Blocks
	block    store.Block
	ownNames bool // the body has the names too
	from, to int  // of the body
}

// An Item is a field's name or its value, and is good as long as its Entry.
type Item struct {
	blocks   *store.Blocks
	block    store.Block
	from, to int
}

// Len returns the item's length.
func (it Item) Len() int { return it.to - it.from }

// Bytes returns the item. The slice is good until the next pause.
func (it Item) Bytes() []byte { return it.blocks.Bytes(it.block)[it.from:it.to] }

// itemAt returns the packed item at an offset in the entry's block.
func (e *Entry) itemAt(offset int) Item {
	length, size := binary.Uvarint(e.blocks.Bytes(e.block)[offset:])
	return Item{e.blocks, e.block, offset + size, offset + size + int(length)}
}

// CountItems returns the number of fields and values together.
func (e *Entry) CountItems(pause func()) int {
	n := 0
	for at := e.from; at < e.to; at = e.itemAt(at).to {
		n++
		if n%itemsPerPause == 0 {
			pause()
		}
	}
	if e.ownNames {
		return n
	}
	return 2 * n
}

// All yields a field, its value, the next field and so on. The caller may pause between two.
func (e *Entry) All(yield func(Item) bool) {
	for at, nameAt := e.from, e.itemAt(0).from; at < e.to; {
		if !e.ownNames {
			name := e.itemAt(nameAt)
			if !yield(name) {
				return
			}
			nameAt = name.to
		}
		item := e.itemAt(at)
		if !yield(item) {
			return
		}
		at = item.to
	}
}
