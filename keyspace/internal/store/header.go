package store

import "unsafe"

// A Type is the type of a value.
type Type uint8

// The types.
const (
	String Type = iota + 1
	List
	Set
	ZSet
	Hash
	Stream
	JSON
)

// String returns the name that the TYPE command gives.
func (t Type) String() string {
	return [...]string{"none", "string", "list", "set", "zset", "hash", "stream", "ReJSON-RL"}[t]
}

// header begins every entry. An entry has one of three forms:
//
//	short   | header | position | key | value |
//	medium  | header | position | key length: 1 byte | key | value |
//	long    | header | position | value length: 4 bytes | key length: 4 bytes | padding | key | value |
//
// An entry is short if key and value are under 256 bytes, and medium if the key is and the value is under 65535.
// The position takes 4 bytes, and is that of the key's record in the deadline index. Only a long entry has room for
// it without a deadline, so that EXPIRE never moves a large value. A huge value is padded to start at a fixed offset,
// so that RENAME does not move it either. The value of an entry with a spine is the spine's number.
type header struct {
	flags   uint8    // the Type in 3 bits, then the flags below
	table   uint8    // the number of the table that holds the entry
	lengths [2]uint8 // short: of the key and of the value; medium: of the value, little-endian; long: longMark
	word    uint32   // the eviction policy's
}

const (
	typeMask       = 7
	flagSpine      = 1 << 3
	flagDeadline   = 1 << 4
	flagWide       = 1 << 5 // the entry is medium or long
	flagMark       = 1 << 6 // a snapshot's: see Store.Unmark
	flagCompressed = 1 << 7 // see Entry.Compressed

	headerBytes     = 8
	positionBytes   = 4
	valueLengthAt   = headerBytes + positionBytes
	keyLengthAt     = valueLengthAt + 4
	longHeaderBytes = keyLengthAt + 4
	longMark        = 0xffff

	hugeValueBytes = 1 << 20
	hugeValueAt    = 512

	// draftTable is the table number of an entry that is in no table.
	draftTable = 0xff
)

func (s *Store) header(ref Ref) *header { return (*header)(s.at(ref)) }

func (h *header) number(offset int) *uint32 { return (*uint32)(unsafe.Add(pointerTo(h), offset)) }

func (h *header) bytes(offset, n int) []byte { return bytesAt(unsafe.Add(pointerTo(h), offset), n) }

// A layout says where an entry's key begins and how long key and value are.
type layout struct{ keyAt, keyLen, valueLen int }

func (l layout) valueAt() int { return l.keyAt + l.keyLen }
func (l layout) size() int    { return l.keyAt + l.keyLen + l.valueLen }

func layoutFor(keyLen, valueLen int, deadline bool) layout {
	l := layout{headerBytes, keyLen, valueLen}
	if deadline {
		l.keyAt += positionBytes
	}
	switch {
	case keyLen|valueLen <= 0xff:
	case keyLen <= 0xff && valueLen < longMark:
		l.keyAt++
	case valueLen < hugeValueBytes:
		l.keyAt = longHeaderBytes
	default:
		l.keyAt = max(longHeaderBytes, hugeValueAt-keyLen)
	}
	return l
}

func (h *header) layout() layout {
	if h.flags&flagWide != 0 {
		return h.wideLayout()
	}
	return layout{headerBytes + int(h.flags&flagDeadline>>2), int(h.lengths[0]), int(h.lengths[1])}
}

func (h *header) wideLayout() layout {
	valueLen := int(h.lengths[0]) | int(h.lengths[1])<<8
	if valueLen == longMark {
		return layoutFor(int(*h.number(keyLengthAt)), int(*h.number(valueLengthAt)), true)
	}
	at := headerBytes + int(h.flags&flagDeadline>>2)
	return layout{at + 1, int(h.bytes(at, 1)[0]), valueLen}
}

func (h *header) setLayout(l layout) {
	h.flags |= flagWide
	switch {
	case l.keyLen|l.valueLen <= 0xff:
		h.flags &^= flagWide
		h.lengths = [2]uint8{uint8(l.keyLen), uint8(l.valueLen)}
	case l.keyAt < longHeaderBytes:
		h.lengths = [2]uint8{uint8(l.valueLen), uint8(l.valueLen >> 8)}
		h.bytes(l.keyAt-1, 1)[0] = uint8(l.keyLen)
	default:
		h.lengths = [2]uint8{longMark & 0xff, longMark >> 8}
		*h.number(valueLengthAt), *h.number(keyLengthAt) = uint32(l.valueLen), uint32(l.keyLen)
	}
}

func (h *header) position() *uint32 { return h.number(headerBytes) }

func (h *header) key() []byte {
	l := h.layout()
	return h.bytes(l.keyAt, l.keyLen)
}

func (h *header) value() []byte {
	l := h.layout()
	return h.bytes(l.valueAt(), l.valueLen)
}

// EntrySize returns the memory that an entry takes with a key and a packed value of these lengths.
func EntrySize(keyLen, valueLen int, deadline bool) int {
	return slotSize(layoutFor(keyLen, valueLen, deadline).size())
}

// Key returns an entry's key.
func (s *Store) Key(ref Ref) []byte { return s.header(ref).key() }

// TableOf returns the table that holds an entry.
func (s *Store) TableOf(ref Ref) *Table { return s.tables[s.header(ref).table] }

// Word returns the 32 bits that an entry holds for the eviction policy.
func (s *Store) Word(ref Ref) *uint32 { return &s.header(ref).word }

// Position returns where an entry holds its place in the deadline index, or nil if it has no deadline.
func (s *Store) Position(ref Ref) *uint32 {
	if h := s.header(ref); h.flags&flagDeadline != 0 {
		return h.position()
	}
	return nil
}

// Size returns the memory that an entry takes, with its spine and blocks.
func (s *Store) Size(ref Ref) int {
	size := s.sizeOf(ref)
	if h := s.header(ref); h.flags&flagSpine != 0 {
		size += int(s.spineOf(h).blocks().bytes)
	}
	return size
}

// Unmark takes the mark off every entry at once, by changing what counts as marked. All must be marked
// before the call. New entries are marked.
func (s *Store) Unmark() { s.mark ^= flagMark }

// Marked reports whether an entry has the mark.
func (s *Store) Marked(ref Ref) bool { return s.header(ref).flags&flagMark == s.mark }

// Mark marks an entry and reports whether it was unmarked.
func (s *Store) Mark(ref Ref) bool {
	h := s.header(ref)
	if h.flags&flagMark == s.mark {
		return false
	}
	h.flags ^= flagMark
	return true
}
