package store

import "slices"

// NoPosition is the position of an entry that has just been given room for one.
const NoPosition = 1<<32 - 1

// An Entry is a handle on a key and its value. It follows the entry through the moves that its own methods
// cause, and is valid until the next compaction unless it is held. While one changes a key, no other may exist
// for that key.
type Entry struct {
	store *Store
	head  *header
	hash  uint64
	ref   Ref
}

// Entry returns a handle on ref, whose key has this hash.
func (s *Store) Entry(ref Ref, hash uint64) Entry { return Entry{s, s.header(ref), hash, ref} }

// Create adds an entry to t, which must not hold key. Its value is valueLen arbitrary bytes.
func (t *Table) Create(key []byte, hash uint64, typ Type, valueLen int, deadline bool) Entry {
	e := t.store.create(t.number, key, typ, valueLen, deadline)
	e.hash = hash
	t.insert(hash, e.ref)
	return e
}

// Draft returns an entry with no key and an empty value, in no table. A value can be built in it before it
// replaces another. It must be held, or freed before the next compaction.
func (s *Store) Draft(typ Type) Entry { return s.create(draftTable, nil, typ, 0, false) }

func (s *Store) create(table uint8, key []byte, typ Type, valueLen int, deadline bool) Entry {
	l := layoutFor(len(key), valueLen, deadline)
	e := s.Entry(s.alloc(l.size()), 0)
	*e.head = header{flags: uint8(typ) | s.mark, table: table}
	if deadline {
		e.head.flags |= flagDeadline
	}
	e.head.setLayout(l)
	copy(e.head.bytes(l.keyAt, l.keyLen), key)
	return e
}

// Free takes the entry out of its table and frees it. Its Ref is 0 afterwards. The blocks of a large value
// are left to [Store.Collect].
func (e *Entry) Free() {
	if e.head.table != draftTable {
		e.store.tables[e.head.table].remove(e.hash, e.ref)
	}
	e.dropValue()
	e.store.free(e.ref)
	e.ref, e.head = 0, nil
}

// Ref returns the entry's slot.
func (e *Entry) Ref() Ref { return e.ref }

// Hash returns the hash of the entry's key.
func (e *Entry) Hash() uint64 { return e.hash }

// Store returns the store that holds the entry.
func (e *Entry) Store() *Store { return e.store }

// Table returns the table that holds the entry.
func (e *Entry) Table() *Table { return e.store.tables[e.head.table] }

// Type returns the type of the value.
func (e *Entry) Type() Type { return Type(e.head.flags & typeMask) }

// Key returns the key.
func (e *Entry) Key() []byte { return e.head.key() }

// Bytes returns the packed value, which may be changed in place. Of a compressed one it returns the original, which
// may only be read.
func (e *Entry) Bytes() []byte {
	if e.Compressed() {
		return e.store.decoder.Original(e)
	}
	return e.head.value()
}

// Word returns the 32 bits that the entry holds for the eviction policy.
func (e *Entry) Word() *uint32 { return &e.head.word }

// Size returns the memory that the entry takes, with its spine and blocks.
func (e *Entry) Size() int { return e.store.Size(e.ref) }

// LargestSlot returns at least the size of the largest slot that a change to the value may have to move.
func (e *Entry) LargestSlot() int {
	if e.head.flags&flagSpine != 0 {
		return int(e.store.spineOf(e.head).blocks().largest)
	}
	return e.store.sizeOf(e.ref)
}

// HasDeadline reports whether the entry holds a position in the deadline index.
func (e *Entry) HasDeadline() bool { return e.head.flags&flagDeadline != 0 }

// Position returns the entry's position in the deadline index. It must have one.
func (e *Entry) Position() uint32 { return *e.head.position() }

// Growth returns what the entry would gain if its packed value took valueLen bytes. It is never negative.
func (e *Entry) Growth(valueLen int) int {
	return max(0, EntrySize(e.head.layout().keyLen, valueLen, e.HasDeadline())-e.store.sizeOf(e.ref))
}

// Resize makes the packed value n bytes long and returns it. What fits of the old value stays; the rest is
// arbitrary. Size classes make repeated growth amortised, and a smaller value never takes more memory.
func (e *Entry) Resize(n int) []byte {
	if Checked && e.Compressed() {
		panic("store: a compressed value is being resized")
	}
	return e.reshape(n, n, e.HasDeadline())
}

// Lengthen is Resize for a value that may be too long to copy in one step. Its old memory may be unmapped at once.
func (e *Entry) Lengthen(n int) []byte {
	if n > maxClassBytes {
		e.store.enlarge(e.ref, EntrySize(e.head.layout().keyLen, n, e.HasDeadline()))
		e.head = e.store.header(e.ref)
	}
	return e.Resize(n)
}

// Splice replaces remove bytes of the packed value, at offset, by a gap of insert bytes, and returns the gap.
func (e *Entry) Splice(offset, remove, insert int) []byte {
	return splice(e.Bytes(), offset, remove, insert, e.Resize)
}

func splice(old []byte, offset, remove, insert int, resize func(int) []byte) []byte {
	n := len(old) - remove + insert
	if insert < remove {
		copy(old[offset+insert:], old[offset+remove:])
	}
	value := resize(n)
	if insert > remove {
		copy(value[offset+insert:], value[offset+remove:len(old)])
	}
	return value[offset : offset+insert : offset+insert]
}

// Reset drops the value, spine and all, and returns a packed one of n arbitrary bytes.
func (e *Entry) Reset(typ Type, n int) []byte { return e.Overwrite(typ, n, e.HasDeadline()) }

// Overwrite is Reset and SetHasDeadline in one move.
func (e *Entry) Overwrite(typ Type, n int, deadline bool) []byte {
	e.dropValue()
	e.head.flags = e.head.flags&^typeMask | uint8(typ)
	return e.reshape(n, 0, deadline)
}

// SetHasDeadline makes or removes the room for a position in the deadline index.
func (e *Entry) SetHasDeadline(deadline bool) {
	n := e.head.layout().valueLen
	e.reshape(n, n, deadline)
}

// TakeValue replaces the entry's value by that of from, which is then fit only to be freed. A spine, or a value with
// a page of its own, changes hands without a second copy.
func (e *Entry) TakeValue(from *Entry) {
	value := from.Stored()
	if room := e.Reset(from.Type(), len(value)); e.store.canSwap(e.ref, from.ref) {
		e.takeExtent(from)
	} else {
		copy(room, value)
	}
	e.head.flags |= from.head.flags & (flagSpine | flagCompressed)
	from.head.flags &^= flagSpine | flagCompressed
}

// takeExtent exchanges the memory of two entries, and then puts back all but their values.
func (e *Entry) takeExtent(from *Entry) {
	valueAt, value := e.head.layout().valueAt(), from.Stored()
	front := slices.Clone(e.head.bytes(0, valueAt))
	oldFront := from.head.bytes(0, from.head.layout().valueAt())
	copy(e.head.bytes(0, len(oldFront)), oldFront)
	if valueAt != len(oldFront) {
		copy(from.head.bytes(valueAt, len(value)), value)
	}
	copy(from.head.bytes(0, valueAt), front)
	e.store.swapExtents(e.ref, from.ref)
	e.head, from.head = from.head, e.head
}

// reshape gives the entry a value of n bytes, the first keep of them as they were, and returns it.
func (e *Entry) reshape(n, keep int, deadline bool) []byte {
	s, from := e.store, e.ref
	old := e.head.layout()
	l := layoutFor(old.keyLen, n, deadline)
	if l == old && deadline == e.HasDeadline() {
		return e.head.bytes(l.valueAt(), n)
	}
	head, kept := *e.head, e.head.bytes(old.keyAt, old.keyLen+min(keep, old.valueLen))
	position := uint32(NoPosition)
	if e.HasDeadline() {
		position = *e.head.position()
	}
	if !s.fitsInPlace(from, l.size()) {
		e.ref = s.alloc(l.size())
		e.head = s.header(e.ref)
	}
	if e.ref != from || l.keyAt != old.keyAt {
		copy(e.head.bytes(l.keyAt, len(kept)), kept)
	}
	*e.head = head
	e.head.setLayout(l)
	e.head.flags &^= flagDeadline
	if deadline {
		e.head.flags |= flagDeadline
		*e.head.position() = position
	}
	if e.ref != from {
		s.relink(from, e.ref, e.hash)
		s.free(from)
	} else {
		s.resizeInPlace(from, l.size())
	}
	return e.head.bytes(l.valueAt(), n)
}
