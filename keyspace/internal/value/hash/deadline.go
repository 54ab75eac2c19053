package hash

import (
	"encoding/binary"

	"ebb/keyspace/internal/container/dict"
)

// A deadline is positive. These stand in for one.
const (
	NoDeadline   int64 = 0
	KeepDeadline int64 = -1
)

const (
	deadlineBytes = 6
	// maxDeadline lies in the year 10889. A later one is cut to it.
	maxDeadline = 1<<(8*deadlineBytes) - 1
)

// putDeadline writes a deadline so that the order of the bytes is the order of time.
func putDeadline(dst []byte, deadline int64) {
	binary.BigEndian.PutUint16(dst, uint16(deadline>>32))
	binary.BigEndian.PutUint32(dst[2:], uint32(deadline))
}

func readDeadline(src []byte) int64 {
	return int64(binary.BigEndian.Uint16(src))<<32 | int64(binary.BigEndian.Uint32(src[2:]))
}

// GetWithDeadline is Get that also returns the field's deadline, or NoDeadline.
func (h Hash) GetWithDeadline(field []byte) (value []byte, deadline int64, found bool) {
	if t, _ := h.table(); t != nil {
		value, deadline, found = t.GetWithDeadline(field)
	} else {
		var index int
		value, index, found = h.packed().get(field)
		deadline = h.packed().deadline(index)
	}
	if !found || h.isDue(deadline) {
		return nil, NoDeadline, false
	}
	return value, deadline, true
}

// SetDeadline gives a stored field a deadline, or none with NoDeadline, which adds no memory.
func (h Hash) SetDeadline(field []byte, deadline int64) {
	deadline = min(deadline, maxDeadline)
	switch spine := h.e.Spine().(type) {
	case *expiringSpine:
		spine.setDeadline(field, deadline)
	case *dict.Spine:
		if deadline != NoDeadline {
			makeExpiring(h.e, spine).setDeadline(field, deadline)
		}
	default:
		h.setPackedDeadline(field, deadline)
	}
}

// Soonest returns the earliest deadline of the stored fields, due or not, or NoDeadline if none has one.
func (h Hash) Soonest() int64 {
	t, expiring := h.table()
	switch {
	case expiring != nil:
		return expiring.soonest()
	case t != nil:
		return NoDeadline
	}
	return h.packed().soonest()
}

// HasDue reports whether a due field is stored.
func (h Hash) HasDue() bool { return h.isDue(h.Soonest()) }

// Due returns the number of due fields that are stored.
func (h Hash) Due() int {
	if !h.HasDue() {
		return 0
	}
	if _, expiring := h.table(); expiring != nil {
		return expiring.countDue(h.now)
	}
	n := 0
	for _, deadline := range h.packed().eachDeadline {
		if h.isDue(deadline) {
			n++
		}
	}
	return n
}

// RemoveDue frees due fields until none is left or removing returns false. removing sees each field just before it
// goes, and must not keep the slice.
func (h Hash) RemoveDue(removing func(field []byte) (more bool)) {
	if !h.HasDue() {
		return
	}
	if _, expiring := h.table(); expiring != nil {
		expiring.removeDue(h.now, removing)
		return
	}
	h.removeDuePacked(removing)
}

// TracksDeadlines reports whether the hash has room for deadlines and for an index position. It gets that with its
// first deadline, and keeps it until StopTracking.
func (h Hash) TracksDeadlines() bool {
	t, expiring := h.table()
	return expiring != nil || t == nil && h.packed().hasHeader()
}

// StopTracking frees the room for deadlines in a hash that tracks them and has none left.
func (h Hash) StopTracking() {
	if _, expiring := h.table(); expiring != nil {
		expiring.Charge(-expiringSpineBytes)
		h.e.SwapSpine(expiring.Spine)
		return
	}
	h.e.Splice(0, h.packed().start(), 0)
}

// IndexPosition returns the number that a hash which tracks deadlines keeps for its owner: its position in an index of
// such hashes. That is store.NoPosition at first, and in a copy.
func (h Hash) IndexPosition() uint32 {
	if _, expiring := h.table(); expiring != nil {
		return expiring.indexPosition
	}
	return h.packed().indexPosition()
}

// SetIndexPosition sets what IndexPosition returns.
func (h Hash) SetIndexPosition(position uint32) {
	if _, expiring := h.table(); expiring != nil {
		expiring.indexPosition = position
		return
	}
	binary.LittleEndian.PutUint32(h.packed()[indexPositionAt:], position)
}
