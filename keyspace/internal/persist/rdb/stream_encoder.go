package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

// Nodes are cut to about the size that Redis gives them by default.
const (
	nodeEntries = 100
	nodeBytes   = 4096

	// A node closes early at this size, so that a run of huge entries cannot overflow its header.
	nodeBytesLimit = 1 << 30
)

// A StreamEncoder writes a stream an entry at a time. The number of nodes comes first in the format, so it is fixed
// at the start and the entries are spread evenly over that many.
type StreamEncoder struct {
	e           *Encoder
	length      int
	entriesLeft int
	nodesLeft   int
	first, base StreamID
	fields      [][]byte // of the node's first entry
	entries     packer
	count       int // of entries in the open node
	node        packer
	err         error
}

// Stream begins a stream of the given number of entries, which take about size bytes in all.
func (e *Encoder) Stream(entries int, size int64) *StreamEncoder {
	nodes := min(entries, max((entries+nodeEntries-1)/nodeEntries, int(size/nodeBytes)))
	e.Count(nodes)
	return &StreamEncoder{e: e, length: entries, entriesLeft: entries, nodesLeft: nodes}
}

// Entry adds the next entry.
func (s *StreamEncoder) Entry(id StreamID, fieldsAndValues [][]byte) {
	if s.count == 0 {
		s.openNode(id, fieldsAndValues)
	}
	p := &s.entries
	from := p.count
	same := s.hasNodeFields(fieldsAndValues)
	if same {
		p.integer(entrySameFields)
	} else {
		p.integer(0)
	}
	p.integer(int64(id.Ms - s.base.Ms))
	p.integer(int64(id.Seq - s.base.Seq))
	if !same {
		p.integer(int64(len(fieldsAndValues) / 2))
	}
	for i, item := range fieldsAndValues {
		if !same || i%2 == 1 {
			p.text(item)
		}
	}
	p.integer(int64(p.count - from))
	s.count++
	if s.count*s.nodesLeft >= s.entriesLeft || len(p.buf) >= nodeBytesLimit && s.nodesLeft > 1 {
		s.closeNode()
	}
}

func (s *StreamEncoder) hasNodeFields(fieldsAndValues [][]byte) bool {
	if len(fieldsAndValues) != 2*len(s.fields) {
		return false
	}
	for i, field := range s.fields {
		if !bytes.Equal(field, fieldsAndValues[2*i]) {
			return false
		}
	}
	return true
}

func (s *StreamEncoder) openNode(id StreamID, fieldsAndValues [][]byte) {
	if s.entriesLeft == s.length {
		s.first = id
	}
	s.base, s.entries = id, packer{buf: s.entries.buf[:0]}
	n := len(fieldsAndValues) / 2
	s.fields = slices.Grow(s.fields[:0], n)[:n]
	for i := range s.fields {
		s.fields[i] = append(s.fields[i][:0], fieldsAndValues[2*i]...)
	}
}

func (s *StreamEncoder) closeNode() {
	p := &s.node
	p.reset()
	p.integer(int64(s.count))
	p.integer(0)
	p.integer(int64(len(s.fields)))
	for _, field := range s.fields {
		p.text(field)
	}
	p.integer(0)
	p.buf, p.count = append(p.buf, s.entries.buf...), p.count+s.entries.count
	if len(p.buf) >= maxString {
		s.err = errors.New("neighbouring stream entries take more than the 4 GB that a node can hold")
	}
	s.e.Count(rawIDSize)
	s.e.RawID(s.base)
	s.e.String(p.finish())
	s.entriesLeft, s.nodesLeft, s.count = s.entriesLeft-s.count, s.nodesLeft-1, 0
}

// Finish follows the last entry. The caller then writes that many groups with [Encoder.Group].
func (s *StreamEncoder) Finish(state StreamState, groups int) error {
	e := s.e
	e.Count(s.length)
	e.id(state.LastID)
	e.id(s.first)
	e.id(state.MaxDeletedID)
	e.length(state.EntriesAdded)
	e.Count(groups)
	return s.err
}

// Group begins a consumer group. A Count and that many of [Encoder.Pending] follow, and then a Count and that many
// of [Encoder.Consumer].
func (e *Encoder) Group(name string, lastID StreamID, entriesRead int64) {
	e.String([]byte(name))
	e.id(lastID)
	e.length(uint64(entriesRead))
}

// Pending writes a group's pending entry.
func (e *Encoder) Pending(id StreamID, deliveredAt int64, deliveries uint64) {
	e.RawID(id)
	e.uint64(uint64(deliveredAt))
	e.length(deliveries)
}

// Consumer begins a consumer. A Count follows, and the [Encoder.RawID] of each of its pending entries.
func (e *Encoder) Consumer(name string, seenAt int64) {
	e.String([]byte(name))
	e.uint64(uint64(seenAt))
}

func (e *Encoder) id(id StreamID) {
	e.length(id.Ms)
	e.length(id.Seq)
}

// RawID writes an ID at its full width.
func (e *Encoder) RawID(id StreamID) {
	e.Buf = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(e.Buf, id.Ms), id.Seq)
}
