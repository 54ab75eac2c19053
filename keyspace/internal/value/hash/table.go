package hash

import (
	"encoding/binary"
	"math/bits"

	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/store"
)

// An expiringSpine is a large hash with deadlines. The table keeps each deadline beside its pair, and a counted tree
// keeps them in order, so the due fields are counted in logarithmic time and found without a search. An item is:
//
//	| deadline: 6 bytes | low 32 bits of the field's hash, reversed: 4 bytes | serial number: uvarint, if needed |
//
// The hash leads to the field's bucket, so no field is stored twice. With its bits reversed, fields that share a
// deadline come bucket by bucket. Fields that share the hash too are interchangeable here, and the serial number only
// keeps their items distinct.
type expiringSpine struct {
	*dict.Spine
	order         btree.Tree
	indexPosition uint32
}

const (
	expiringSpineBytes = 56
	itemBytes          = deadlineBytes + 4
	maxItemBytes       = itemBytes + binary.MaxVarintLen32
	// pairDeadlineBytes is the most that a deadline adds to a pair of a table.
	pairDeadlineBytes = 9
)

func newExpiringSpine(spine *dict.Spine, indexPosition uint32) *expiringSpine {
	spine.Charge(expiringSpineBytes)
	return &expiringSpine{spine, btree.New(&spine.Blocks), indexPosition}
}

// makeExpiring lets the spine of e hold deadlines.
func makeExpiring(e *store.Entry, spine *dict.Spine) *expiringSpine {
	s := newExpiringSpine(spine, store.NoPosition)
	e.SwapSpine(s)
	return s
}

// orderGrowth returns the most that n more deadlines add to the tree. A nil spine answers for a new one.
func (s *expiringSpine) orderGrowth(n int) int {
	if s == nil {
		return expiringSpineBytes + new(btree.Tree).Growth(n, n*maxItemBytes)
	}
	return s.order.Growth(n, n*maxItemBytes)
}

func (s *expiringSpine) hashOf(field []byte) uint32 { return uint32(s.Store().Hash(field)) }

func (s *expiringSpine) item(room *[maxItemBytes]byte, field []byte, deadline int64) []byte {
	putDeadline(room[:], deadline)
	return binary.BigEndian.AppendUint32(room[:deadlineBytes], bits.Reverse32(s.hashOf(field)))
}

func (s *expiringSpine) setDeadline(field []byte, deadline int64) {
	old := s.Table.SetDeadline(field, deadline)
	if old == deadline {
		return
	}
	s.unorder(field, old)
	if deadline == NoDeadline {
		return
	}
	item := s.item(new([maxItemBytes]byte), field, deadline)
	for serial := uint64(0); s.order.Find(item) != nil; serial++ {
		item = binary.AppendUvarint(item[:itemBytes], serial)
	}
	s.order.Insert(item)
}

// unorder takes a field's deadline, if it has one, out of the tree.
func (s *expiringSpine) unorder(field []byte, deadline int64) {
	if deadline != NoDeadline {
		s.order.Delete(s.item(new([maxItemBytes]byte), field, deadline))
	}
}

func (s *expiringSpine) soonest() int64 {
	if s.order.Len() == 0 {
		return NoDeadline
	}
	return readDeadline(s.order.At(0))
}

func (s *expiringSpine) countDue(now int64) int {
	var key [deadlineBytes]byte
	putDeadline(key[:], now)
	return s.order.Rank(key[:])
}

func (s *expiringSpine) removeDue(now int64, removing func(field []byte) (more bool)) {
	items, due, removed := s.order.From(0, false), s.countDue(now), 0
	for more := true; more && removed < due; removed++ {
		field := s.fieldOf(items.Next())
		more = removing(field)
		s.Table.Delete(field)
	}
	s.order.DeleteRange(0, removed)
}

// fieldOf returns a field that an item stands for.
func (s *expiringSpine) fieldOf(item []byte) []byte {
	deadline, hash := readDeadline(item), bits.Reverse32(binary.BigEndian.Uint32(item[deadlineBytes:]))
	for c, _ := s.Table.ScanCursor(uint64(hash)); s.Table.Advance(&c, 0); {
		if s.Table.DeadlineAt(c.Position) != deadline {
			continue
		}
		if field, _ := s.Table.At(c.Position); s.hashOf(field) == hash {
			return field
		}
	}
	panic("hash: a deadline has no field")
}
