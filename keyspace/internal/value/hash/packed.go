package hash

import (
	"encoding/binary"
	"slices"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// packed is the value of a small hash. If it has deadlines, a header stands before its pairs:
//
//	| 0x80 0x00 | index position: 4 bytes | soonest deadline: 6 bytes | list | field | value | ...
//
// The first two bytes are a length in a form that package pack never writes. The list is one packed item. It has a
// record for each field with a deadline, in the order of the fields:
//
//	| 2 * (deadline - soonest), plus 1 if a gap follows: uvarint | gap: uvarint |
//
// The gap counts the fields without a deadline since the previous record. Deadlines that lie close together, as they
// do in one hash, take one to four bytes each.
type packed []byte

const (
	headerMark      = "\x80\x00"
	indexPositionAt = len(headerMark)
	soonestAt       = indexPositionAt + 4
	listAt          = soonestAt + deadlineBytes
	maxRecordBytes  = 7 + binary.MaxVarintLen32
)

// deadlineRoom holds the deadlines of a packed hash of the default size without an allocation.
type deadlineRoom [128]int64

// maxHeaderBytes returns the most that a header with n deadlines takes.
func maxHeaderBytes(n int) int {
	if n == 0 {
		return 0
	}
	return listAt + pack.Size(n*maxRecordBytes)
}

func (p packed) hasHeader() bool {
	return len(p) > listAt && p[0] == headerMark[0] && p[1] == headerMark[1]
}

// start returns the offset of the first field.
func (p packed) start() int {
	if !p.hasHeader() {
		return 0
	}
	return pack.Skip(p, listAt, 1)
}

func (p packed) pairs() []byte { return p[p.start():] }

func (p packed) indexPosition() uint32 { return binary.LittleEndian.Uint32(p[indexPositionAt:]) }

func (p packed) soonest() int64 {
	if !p.hasHeader() {
		return NoDeadline
	}
	return readDeadline(p[soonestAt:])
}

// find returns the offset of a field, or -1, and the number of fields before it.
func (p packed) find(field []byte) (offset, index int) {
	for offset = p.start(); offset < len(p); index++ {
		name, valueAt := pack.Next(p, offset)
		if string(name) == string(field) {
			return offset, index
		}
		_, offset = pack.Next(p, valueAt)
	}
	return -1, index
}

func (p packed) get(field []byte) (value []byte, index int, found bool) {
	offset, index := p.find(field)
	if offset < 0 {
		return nil, index, false
	}
	value, _ = pack.Next(p, offset+pack.Size(len(field)))
	return value, index, true
}

// pairAt returns the pair at an offset, and the offset of the next.
func (p packed) pairAt(offset int) (field, value []byte, next int) {
	field, next = pack.Next(p, offset)
	value, next = pack.Next(p, next)
	return field, value, next
}

// eachDeadline yields the index and the deadline of each field that has one.
func (p packed) eachDeadline(yield func(index int, deadline int64) bool) {
	if !p.hasHeader() {
		return
	}
	soonest := p.soonest()
	list, _ := pack.Next(p, listAt)
	for index := 0; len(list) > 0; index++ {
		record, n := binary.Uvarint(list)
		list = list[n:]
		if record&1 != 0 {
			gap, n := binary.Uvarint(list)
			list = list[n:]
			index += int(gap)
		}
		if !yield(index, soonest+int64(record>>1)) {
			return
		}
	}
}

func (p packed) countDeadlines() int {
	n := 0
	for range p.eachDeadline {
		n++
	}
	return n
}

// deadline returns the deadline of the field with this index.
func (p packed) deadline(index int) int64 {
	for i, deadline := range p.eachDeadline {
		if i == index {
			return deadline
		}
	}
	return NoDeadline
}

// deadlines returns the deadlines by the index of their field. The list ends with the last field that has one.
func (p packed) deadlines(room *deadlineRoom) []int64 {
	all := room[:0]
	for index, deadline := range p.eachDeadline {
		all = append(padded(all, index), deadline)
	}
	return all
}

// padded extends a list of deadlines to at least n fields.
func padded(deadlines []int64, n int) []int64 {
	for len(deadlines) < n {
		deadlines = append(deadlines, NoDeadline)
	}
	return deadlines
}

// writeHeader gives a packed hash a header with these deadlines, in place of any that it has.
func (h Hash) writeHeader(deadlines []int64) {
	soonest := NoDeadline
	for _, deadline := range deadlines {
		if deadline != NoDeadline && (soonest == NoDeadline || deadline < soonest) {
			soonest = deadline
		}
	}
	list, gap := make([]byte, 0, 4*len(deadlineRoom{})), 0
	for _, deadline := range deadlines {
		if deadline == NoDeadline {
			gap++
			continue
		}
		record := uint64(deadline-soonest) << 1
		if gap == 0 {
			list = binary.AppendUvarint(list, record)
		} else {
			list = binary.AppendUvarint(binary.AppendUvarint(list, record|1), uint64(gap))
		}
		gap = 0
	}
	if !h.packed().hasHeader() {
		header := h.e.Splice(0, 0, listAt+pack.Size(0))
		copy(header, headerMark)
		binary.LittleEndian.PutUint32(header[indexPositionAt:], store.NoPosition)
		pack.Put(header[listAt:], nil)
	}
	// The index position stays in place throughout, because the entry's owner reads it if the entry moves.
	pack.Put(h.e.Splice(listAt, h.packed().start()-listAt, pack.Size(len(list))), list)
	putDeadline(h.packed()[soonestAt:], soonest)
}

func (h Hash) setPackedDeadline(field []byte, deadline int64) {
	p := h.packed()
	_, index := p.find(field)
	deadlines := padded(p.deadlines(new(deadlineRoom)), index+1)
	if deadlines[index] != deadline {
		deadlines[index] = deadline
		h.writeHeader(deadlines)
	}
}

func (h Hash) deletePacked(offset, index int) {
	h.e.Splice(offset, pack.Skip(h.packed(), offset, 2)-offset, 0)
	if !h.packed().hasHeader() {
		return
	}
	if deadlines := h.packed().deadlines(new(deadlineRoom)); index < len(deadlines) {
		h.writeHeader(slices.Delete(deadlines, index, index+1))
	}
}

// removeDuePacked is RemoveDue for a packed hash. It takes one pass, however many fields go.
func (h Hash) removeDuePacked(removing func(field []byte) (more bool)) {
	p := h.packed()
	deadlines := p.deadlines(new(deadlineRoom))
	kept, keptEnd, offset, more := deadlines[:0], p.start(), p.start(), true
	for _, deadline := range deadlines {
		field, _, next := p.pairAt(offset)
		if more && h.isDue(deadline) {
			more = removing(field)
		} else {
			kept = append(kept, deadline)
			keptEnd += copy(p[keptEnd:], p[offset:next])
		}
		offset = next
	}
	h.e.Splice(keptEnd, offset-keptEnd, 0)
	h.writeHeader(kept)
}
