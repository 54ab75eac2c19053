// Package stream is the stream, with its consumer groups.
//
// Entries lie in blocks, each described by a node in a tree. A group keeps its pending entries in a tree, and
// each of its consumers keeps the IDs of its own in another. Only groups and consumers are on the Go heap.
package stream

import (
	"encoding/binary"
	"iter"
	"reflect"
	"slices"

	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/store"
)

// MaxEntryBytes is the most that the fields and values of one entry may take together.
const MaxEntryBytes = 1 << 30

// maxBlockBytes bounds what one change moves or reads, whatever the Limits.
const maxBlockBytes = 64 << 10

// Limits say when a node is full. Zero is no limit.
type Limits struct{ Entries, Bytes int }

// A Stream is the spine of a stream. The zero Stream is empty and can be read.
type Stream struct {
	store.Blocks
	LastID       ID     // the greatest ID ever added
	MaxDeletedID ID     // the greatest ID deleted other than by trimming
	EntriesAdded uint64 // over the stream's life

	nodes  btree.Tree
	length int
	groups []*Group // by name
}

var streamBytes = int(reflect.TypeFor[Stream]().Size())

// Of returns the stream in e, or nil if e is nil. If e has an empty packed value, it first becomes a stream.
func Of(e *store.Entry) *Stream {
	if e == nil {
		return nil
	}
	s, ok := e.Spine().(*Stream)
	if !ok {
		s = &Stream{Blocks: e.Store().NewBlocks()}
		s.nodes = btree.New(&s.Blocks)
		s.Charge(streamBytes)
		e.SetSpine(s)
	}
	return s
}

// Size returns the most that an empty stream adds to the store's accounts.
func Size() int { return store.SpineBytes + streamBytes }

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// Nodes returns the number of blocks of entries.
func (s *Stream) Nodes() int { return s.nodes.Len() }

// FirstID returns the ID of the first entry, or the zero ID.
func (s *Stream) FirstID() ID {
	if s.length == 0 {
		return ID{}
	}
	r := s.read(s.nodes.At(0))
	return r.next().ID
}

// openNode returns the last node if it has room for so many more bytes, or else nil.
func (s *Stream) openNode(size int, limits Limits) node {
	if s.length == 0 {
		return nil
	}
	n := node(s.nodes.At(s.nodes.Len() - 1))
	size += n.size()
	if size >= maxBlockBytes || limits.Bytes > 0 && size >= limits.Bytes ||
		limits.Entries > 0 && n.added() >= limits.Entries {
		return nil
	}
	return n
}

// Growth returns the most that Add adds to the store's accounts.
func (s *Stream) Growth(items [][]byte, limits Limits) int {
	size := packedSize(items, 1)
	if n := s.openNode(size, limits); n != nil {
		old := len(s.Bytes(n.block()))
		return store.BlockSize(old+headBytes+size) - store.BlockSize(old)
	}
	return store.BlockSize(namesBytes+headBytes+size) + s.nodes.Growth(1, nodeBytes)
}

// Add appends an entry. Its ID must be above that of every other, and items holds a field, its value and so on.
func (s *Stream) Add(id ID, items [][]byte, limits Limits) {
	var buffer [headBytes]byte
	allBytes, valueBytes := packedSize(items, 1), packedSize(items[1:], 2)
	switch n := s.openNode(allBytes, limits); {
	case n == nil:
		s.addNode(id, items, allBytes-valueBytes, valueBytes)
	case hasNames(items, s.read(n).names):
		putItems(s.extend(n, id, appendHead(buffer[:0], id, n.base().Ms, valueBytes, false), valueBytes), items[1:], 2)
	default:
		putItems(s.extend(n, id, appendHead(buffer[:0], id, n.base().Ms, allBytes, true), allBytes), items, 1)
	}
	s.length++
	s.EntriesAdded++
	s.LastID = id
}

// extend appends an entry to a node's block, and returns the room for its body.
func (s *Stream) extend(n node, id ID, head []byte, bodyBytes int) []byte {
	gap := s.Splice(n.block(), len(s.Bytes(n.block())), 0, len(head)+bodyBytes)
	n.count(id, len(gap))
	return gap[copy(gap, head):]
}

func (s *Stream) addNode(id ID, items [][]byte, nameBytes, valueBytes int) {
	prefix := binary.AppendUvarint(make([]byte, 0, namesBytes), uint64(nameBytes))
	head := appendHead(make([]byte, 0, headBytes), id, id.Ms, valueBytes, false)
	size := len(prefix) + nameBytes + len(head) + valueBytes
	n := make(node, nodeBytes)
	copy(n, id.key())
	n.setBlock(s.Alloc(size))
	n.count(id, size)

	data := s.Bytes(n.block())
	data = data[copy(data, prefix):]
	putItems(data, items, 2)
	data = data[nameBytes:]
	putItems(data[copy(data, head):], items[1:], 2)
	s.nodes.Insert(n)
}

// nodeFor returns the rank of the last node whose base is at most id, or -1.
func (s *Stream) nodeFor(id ID) int {
	if next, ok := id.Next(); ok {
		return s.nodes.Rank(next.key()) - 1
	}
	return s.nodes.Len() - 1
}

// Range yields the entries from first to last, both included, upwards or if reverse downwards. A walk that
// was stopped goes on from the next ID.
func (s *Stream) Range(first, last ID, reverse bool) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if reverse {
			s.descend(first, last, yield)
		} else {
			s.ascend(first, last, yield)
		}
	}
}

func (s *Stream) ascend(first, last ID, yield func(Entry) bool) {
	cursor := s.nodes.From(max(0, s.nodeFor(first)), false)
	for n := node(cursor.Next()); n != nil; n = cursor.Next() {
		if n.last().Less(first) {
			continue
		}
		for r := s.read(n); r.more(); {
			if e := r.next(); last.Less(e.ID) || !e.ID.Less(first) && !yield(e) {
				return
			}
		}
	}
}

func (s *Stream) descend(first, last ID, yield func(Entry) bool) {
	offsets := make([]int32, 0, 128)
	cursor := s.nodes.From(s.nodeFor(last), true)
	for n := node(cursor.Next()); n != nil && !n.last().Less(first); n = cursor.Next() {
		r := s.read(n)
		for offsets = offsets[:0]; r.more(); r.next() {
			offsets = append(offsets, int32(r.at))
		}
		for _, offset := range slices.Backward(offsets) {
			r.at = int(offset)
			if e := r.next(); e.ID.Less(first) || !last.Less(e.ID) && !yield(e) {
				return
			}
		}
	}
}

// Get returns the entry with this ID.
func (s *Stream) Get(id ID) (entry Entry, found bool) {
	for entry = range s.Range(id, id, false) {
		return entry, true
	}
	return entry, false
}

// Copy gives dst, which is empty, a copy of the stream in src.
func Copy(dst, src *store.Entry) {
	from, to := Of(src), Of(dst)
	to.LastID, to.MaxDeletedID, to.EntriesAdded, to.length = from.LastID, from.MaxDeletedID, from.EntriesAdded,
		from.length
	cursor, n := from.nodes.From(0, false), make(node, nodeBytes)
	for range from.nodes.Len() {
		copy(n, cursor.Next())
		data := from.Bytes(n.block())
		n.setBlock(to.Alloc(len(data)))
		copy(to.Bytes(n.block()), data)
		to.nodes.Insert(n)
	}
	for _, g := range from.groups {
		to.AddGroup([]byte(g.Name), g.LastID, g.EntriesRead).copyFrom(g)
	}
}

// HasAfter reports whether there is an entry with a greater ID.
func (s *Stream) HasAfter(id ID) bool {
	if !id.Less(s.LastID) {
		return false
	}
	next, _ := id.Next()
	for range s.Range(next, MaxID, false) {
		return true
	}
	return false
}
