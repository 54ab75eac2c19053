package stream

import (
	"encoding/binary"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// A node is an item of the stream's tree, and describes a block of consecutive entries:
//
//	node   | base ID: 16 bytes | last ID: 16 | block: 4 | bytes added: 4 | entries added: 2 | entries left: 2 |
//	block  | field names, packed as one item | entry | entry | ... |
//	entry  | milliseconds after the base | sequence | length of the body * 2, + 1 with names | body |
//
// An entry's numbers are uvarints. Its body holds its values as items, each after its name unless the names are those
// of the block. The base, the last ID and what was added take no notice of deletions, so that nodes begin, and
// approximate trimming ends, at the entries where they do in Redis.
type node []byte

const (
	lastAt     = keyBytes
	blockAt    = lastAt + keyBytes
	sizeAt     = blockAt + 4
	addedAt    = sizeAt + 4
	lenAt      = addedAt + 2
	nodeBytes  = lenAt + 2
	headBytes  = 3 * binary.MaxVarintLen64 // the most that an entry's numbers take
	namesBytes = binary.MaxVarintLen32     // the most that the length of a block's names takes
)

func (n node) base() ID           { return parseKey(n) }
func (n node) last() ID           { return parseKey(n[lastAt:]) }
func (n node) block() store.Block { return store.Block(binary.LittleEndian.Uint32(n[blockAt:])) }
func (n node) size() int          { return int(binary.LittleEndian.Uint32(n[sizeAt:])) }
func (n node) added() int         { return int(binary.LittleEndian.Uint16(n[addedAt:])) }
func (n node) len() int           { return int(binary.LittleEndian.Uint16(n[lenAt:])) }

func (n node) setBlock(block store.Block) { binary.LittleEndian.PutUint32(n[blockAt:], uint32(block)) }
func (n node) setLen(entries int)         { binary.LittleEndian.PutUint16(n[lenAt:], uint16(entries)) }

// count records a new entry of so many bytes.
func (n node) count(id ID, size int) {
	copy(n[lastAt:], id.key())
	binary.LittleEndian.PutUint32(n[sizeAt:], uint32(n.size()+size))
	binary.LittleEndian.PutUint16(n[addedAt:], uint16(n.added()+1))
	n.setLen(n.len() + 1)
}

// A reader is a position among the entries of a block.
type reader struct {
	blocks  *store.Blocks
	block   store.Block
	baseMs  uint64
	at, end int
}

func (s *Stream) read(n node) reader {
	data := s.Bytes(n.block())
	_, at := pack.Next(data, 0)
	return reader{blocks: &s.Blocks, block: n.block(), baseMs: n.base().Ms, at: at, end: len(data)}
}

func (r *reader) bytes() []byte { return r.blocks.Bytes(r.block) }

func (r *reader) more() bool { return r.at < r.end }

func (r *reader) number(data []byte) uint64 {
	if b := data[r.at]; b < 0x80 {
		r.at++
		return uint64(b)
	}
	n, size := binary.Uvarint(data[r.at:])
	r.at += size
	return n
}

func (r *reader) id(data []byte) ID {
	ms := r.baseMs + r.number(data)
	return ID{ms, r.number(data)}
}

// skip passes over the next entry in data, the block's bytes, and returns its ID.
func (r *reader) skip(data []byte) ID {
	id := r.id(data)
	length := int(r.number(data))
	r.at += length / 2
	return id
}

// seek passes over the entries below id, and reports whether the next one has that ID.
func (r *reader) seek(id ID) bool {
	for data := r.bytes(); r.more(); {
		at := r.at
		if next := r.skip(data); !next.Less(id) {
			r.at = at
			return next == id
		}
	}
	return false
}

func (r *reader) next() Entry {
	data := r.bytes()
	e := Entry{ID: r.id(data), blocks: r.blocks, block: r.block}
	length := int(r.number(data))
	e.ownNames, e.from, e.to = length&1 == 1, r.at, r.at+length/2
	r.at = e.to
	return e
}

// appendHead appends the numbers of an entry whose body has so many bytes.
func appendHead(dst []byte, id ID, baseMs uint64, bodyBytes int, ownNames bool) []byte {
	length := uint64(bodyBytes) * 2
	if ownNames {
		length++
	}
	return binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(dst, id.Ms-baseMs), id.Seq), length)
}
