package stream

import "ebb/keyspace/internal/store"

// An Entry is an ID with fields and values. It holds positions, so it is good until the stream changes, wherever
// compaction moves its block.
type Entry struct {
	ID ID

	blocks   *store.Blocks
	block    store.Block
	ownNames bool // the body has the names too
	from, to int  // of the body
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
	for at, nameAt := e.from, e.nameAt(0).from; at < e.to; {
		if !e.ownNames {
			name := e.nameAt(nameAt)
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
