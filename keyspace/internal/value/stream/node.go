package stream

import (
	"bytes"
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
// An entry's numbers are uvarints. Its body holds packed values, each after its name unless the names are those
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

// An Entry is an ID with fields and values. It is good until the stream changes.
type Entry struct {
	ID    ID
	names []byte // nil if the body has its own
	body  []byte
}

// Len returns the number of fields and values together.
func (e Entry) Len() int {
	if e.names == nil {
		return pack.Count(e.body)
	}
	return 2 * pack.Count(e.body)
}

// Items yields a field, its value, the next field and so on.
func (e Entry) Items(yield func([]byte) bool) {
	var item []byte
	for at, nameAt := 0, 0; at < len(e.body); {
		if e.names != nil {
			item, nameAt = pack.Next(e.names, nameAt)
			if !yield(item) {
				return
			}
		}
		item, at = pack.Next(e.body, at)
		if !yield(item) {
			return
		}
	}
}

// A reader reads the entries of a block.
type reader struct {
	data, names []byte
	baseMs      uint64
	at          int
}

func (s *Stream) read(n node) reader {
	r := reader{data: s.Bytes(n.block()), baseMs: n.base().Ms}
	r.names, r.at = pack.Next(r.data, 0)
	return r
}

func (r *reader) more() bool { return r.at < len(r.data) }

func (r *reader) number() uint64 {
	n, size := binary.Uvarint(r.data[r.at:])
	r.at += size
	return n
}

func (r *reader) next() Entry {
	e := Entry{ID: ID{r.baseMs + r.number(), r.number()}}
	length := int(r.number())
	if length&1 == 0 {
		e.names = r.names
	}
	e.body = r.data[r.at : r.at+length/2]
	r.at += length / 2
	return e
}

// packedSize returns the bytes that every step-th of items takes.
func packedSize(items [][]byte, step int) int {
	size := 0
	for i := 0; i < len(items); i += step {
		size += pack.Size(len(items[i]))
	}
	return size
}

func putItems(dst []byte, items [][]byte, step int) {
	for i := 0; i < len(items); i += step {
		dst = pack.Put(dst, items[i])
	}
}

func hasNames(items [][]byte, names []byte) bool {
	var name []byte
	at := 0
	for i := 0; i < len(items); i += 2 {
		if at == len(names) {
			return false
		}
		name, at = pack.Next(names, at)
		if !bytes.Equal(name, items[i]) {
			return false
		}
	}
	return at == len(names)
}

// appendHead appends the numbers of an entry whose body has so many bytes.
func appendHead(dst []byte, id ID, baseMs uint64, bodyBytes int, ownNames bool) []byte {
	length := uint64(bodyBytes) * 2
	if ownNames {
		length++
	}
	return binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(dst, id.Ms-baseMs), id.Seq), length)
}
