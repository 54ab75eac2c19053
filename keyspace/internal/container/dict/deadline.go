package dict

import (
	"encoding/binary"

	"ebb/keyspace/internal/store"
)

// A pair or a stub may have a deadline in front of it. Its first byte is one that no key length or stub uses, so a
// pair without a deadline pays nothing:
//
//	short    | 193 + the bits above the low 40 | the low 40 bits |    Unix milliseconds up to the year 4095
//	long     | 254 | 8 bytes |
const (
	shortDeadlineMark  = maxPairBytes + 1
	longDeadlineMark   = stubMark - 1
	shortDeadlineBytes = 6
	longDeadlineBytes  = 9
	lowDeadlineBits    = 40
	maxShortDeadline   = (longDeadlineMark-shortDeadlineMark)<<lowDeadlineBits - 1
)

// splitDeadline returns a pair's deadline, or 0, and the pair or stub after it.
func splitDeadline(pair []byte) (deadline int64, rest []byte) {
	switch mark := pair[0]; {
	case mark < shortDeadlineMark || mark == stubMark:
		return 0, pair
	case mark == longDeadlineMark:
		return int64(binary.BigEndian.Uint64(pair[1:])), pair[longDeadlineBytes:]
	default:
		high := int64(mark-shortDeadlineMark)<<lowDeadlineBits | int64(pair[1])<<32
		return high | int64(binary.BigEndian.Uint32(pair[2:])), pair[shortDeadlineBytes:]
	}
}

func withoutDeadline(pair []byte) []byte {
	_, rest := splitDeadline(pair)
	return rest
}

func appendDeadline(dst []byte, deadline int64) []byte {
	switch {
	case deadline == 0:
		return dst
	case deadline > maxShortDeadline:
		return binary.BigEndian.AppendUint64(append(dst, longDeadlineMark), uint64(deadline))
	default:
		dst = append(dst, shortDeadlineMark+uint8(deadline>>lowDeadlineBits), uint8(deadline>>32))
		return binary.BigEndian.AppendUint32(dst, uint32(deadline))
	}
}

// GetWithDeadline is Get that also returns the key's deadline, or 0.
func (t *Table) GetWithDeadline(key []byte) (value []byte, deadline int64, found bool) {
	if t.count == 0 {
		return nil, 0, false
	}
	hash := t.blocks.Store().Hash(key)
	b := t.home(hash)
	at, value, found := t.find(b, key, hash)
	if found {
		deadline, _ = splitDeadline(t.data(b)[at.offset:])
	}
	return value, deadline, found
}

// SetDeadline gives a key of the table a positive deadline, or none with 0, and returns the one that it had. The
// table only keeps the number: it hides and removes nothing.
func (t *Table) SetDeadline(key []byte, deadline int64) (old int64) {
	hash := t.blocks.Store().Hash(key)
	b := t.home(hash)
	at, _, _ := t.find(b, key, hash)
	data := t.data(b)
	old, rest := splitDeadline(data[at.offset:])
	prefix := appendDeadline(make([]byte, 0, longDeadlineBytes), deadline)
	oldEnd, newEnd := len(data)-len(rest), at.offset+len(prefix)
	length, change := len(data), newEnd-oldEnd

	sizeAt := length - (b.len()-at.slot)*slotBytes + 1
	data[sizeAt] += uint8(change)
	if change > 0 {
		data = t.resize(b, b.len(), length+change)
	}
	copy(data[newEnd:], data[oldEnd:length])
	copy(data[at.offset:], prefix)
	if change < 0 {
		t.resize(b, b.len(), length+change)
	}
	return old
}

// DeadlineGrowth returns the most that n calls of SetDeadline add to the store's accounts.
func (t *Table) DeadlineGrowth(n int) int {
	changed := min(n, int(t.buckets))
	held := min(changed*int(t.longest), t.bytes)
	return store.BlocksSize(changed, held+n*longDeadlineBytes) - held
}
