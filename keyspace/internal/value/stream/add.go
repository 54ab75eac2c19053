package stream

import (
	"bytes"
	"encoding/binary"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// MaxEntryBytes is the most that the fields and values of one entry may take together.
const MaxEntryBytes = 1 << 30

// maxBlockBytes bounds what one change moves or reads, whatever the Limits. A larger entry has a block to itself.
const maxBlockBytes = 64 << 10

// Limits say when a node is full. Zero is no limit.
type Limits struct{ Entries, Bytes int }

// Fields is the contents of an entry that is to be added.
type Fields struct {
	items      [][]byte
	nameBytes  int // as the names of a block
	valueBytes int
	bodyBytes  int // of names and values, in an entry that has its own names
}

// NewFields returns the Fields of items, which holds a name, its value, the next name and so on.
func NewFields(items [][]byte, pause func()) Fields {
	f := Fields{items: items}
	for i := 0; i < len(items); i += 2 {
		f.nameBytes += pack.Size(len(items[i]))
		value := itemSize(items[i+1])
		f.valueBytes += value
		f.bodyBytes += itemSize(items[i]) + value
		if (i+2)%itemsPerPause == 0 {
			pause()
		}
	}
	return f
}

// Size returns the most that the fields take in a block.
func (f Fields) Size() int { return max(f.nameBytes+f.valueBytes, f.bodyBytes) }

func (f Fields) hasNames(names []byte) bool {
	if len(names) != f.nameBytes {
		return false
	}
	var name []byte
	for i, at := 0, 0; at < len(names); i += 2 {
		name, at = pack.Next(names, at)
		if !bytes.Equal(name, f.items[i]) {
			return false
		}
	}
	return true
}

// openNode returns the last node if it has room for so many more bytes, or else nil.
func (s *Stream) openNode(size int, limits Limits) node {
	if s.length == 0 {
		return nil
	}
	n := node(s.nodes.At(s.nodes.Len() - 1))
	size += n.size()
	fullByBytes := size >= maxBlockBytes || limits.Bytes > 0 && size >= limits.Bytes
	if fullByBytes || limits.Entries > 0 && n.added() >= limits.Entries {
		return nil
	}
	return n
}

// AppendGrowth returns the most that Append adds to the store's accounts.
func (s *Stream) AppendGrowth(f Fields, limits Limits) int {
	if n := s.openNode(f.Size(), limits); n != nil {
		old := len(s.Bytes(n.block()))
		return store.BlockSize(old+headBytes+f.Size()) - store.BlockSize(old)
	}
	return store.BlockSize(namesBytes+headBytes+f.Size()) + s.nodes.Growth(1, nodeBytes)
}

// Append adds an entry, whose ID must be above that of every other. It pauses only for a large one.
func (s *Stream) Append(id ID, f Fields, limits Limits, pause func()) {
	if n := s.openNode(f.Size(), limits); n != nil {
		s.extend(n, id, f)
	} else {
		s.addNode(id, f, pause)
	}
	s.length++
	s.EntriesAdded++
	s.LastID = id
}

// extend appends an entry to a node's block.
func (s *Stream) extend(n node, id ID, f Fields) {
	block := s.Bytes(n.block())
	names, _ := pack.Next(block, 0)
	ownNames := !f.hasNames(names)
	first, step, bodyBytes := 1, 2, f.valueBytes
	if ownNames {
		first, step, bodyBytes = 0, 1, f.bodyBytes
	}
	head := appendHead(make([]byte, 0, headBytes), id, n.base().Ms, bodyBytes, ownNames)
	gap := s.Splice(n.block(), len(block), 0, len(head)+bodyBytes)
	n.count(id, len(gap))
	gap = gap[copy(gap, head):]
	var room itemHead
	for i := first; i < len(f.items); i += step {
		start, rest := room.split(f.items[i])
		gap = gap[copy(gap, start):]
		gap = gap[copy(gap, rest):]
	}
}

func (s *Stream) addNode(id ID, f Fields, pause func()) {
	prefix := binary.AppendUvarint(make([]byte, 0, namesBytes), uint64(f.nameBytes))
	head := appendHead(make([]byte, 0, headBytes), id, id.Ms, f.valueBytes, false)
	size := len(prefix) + len(head) + f.nameBytes + f.valueBytes
	w := blockWriter{blocks: &s.Blocks, block: s.Alloc(size), pause: pause}
	w.write(prefix)
	w.writeNames(f.items)
	w.write(head)
	w.writeValues(f.items)

	n := make(node, nodeBytes)
	copy(n, id.key())
	n.setBlock(w.block)
	n.count(id, size)
	s.nodes.Insert(n)
}

// A blockWriter fills a block, and pauses after every bytesPerPause.
type blockWriter struct {
	blocks *store.Blocks
	block  store.Block
	at     int
	pause  func()
}

func (w *blockWriter) write(data []byte) {
	for len(data) > 0 {
		room := bytesPerPause - w.at%bytesPerPause
		n := copy(w.blocks.Bytes(w.block)[w.at:], data[:min(len(data), room)])
		data, w.at = data[n:], w.at+n
		if n == room {
			w.pause()
		}
	}
}

func (w *blockWriter) writeNames(items [][]byte) {
	var length [binary.MaxVarintLen64]byte
	for i := 0; i < len(items); i += 2 {
		w.write(binary.AppendUvarint(length[:0], uint64(len(items[i]))))
		w.write(items[i])
	}
}

func (w *blockWriter) writeValues(items [][]byte) {
	var room itemHead
	for i := 1; i < len(items); i += 2 {
		start, rest := room.split(items[i])
		w.write(start)
		w.write(rest)
	}
}
