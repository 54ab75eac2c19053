package dict

import (
	"encoding/binary"
	"iter"

	"ebb/keyspace/internal/store"
)

const (
	slotBytes      = 2   // a tag and a size
	maxPairBytes   = 192 // of key and value, in a bucket
	stubMark       = 0xff
	stubBytes      = 9
	keyLengthBytes = 4
)

// A place is where a pair is in its bucket.
type place struct{ slot, offset int }

func tagOf(hash uint64) uint8 { return uint8(hash >> 56) }

func isStub(pair []byte) bool           { return pair[0] == stubMark }
func stubBlock(stub []byte) store.Block { return store.Block(binary.LittleEndian.Uint32(stub[1:])) }
func stubHash(stub []byte) uint32       { return binary.LittleEndian.Uint32(stub[5:]) }

func putStub(stub []byte, block store.Block, hash uint32) {
	stub[0] = stubMark
	binary.LittleEndian.PutUint32(stub[1:], uint32(block))
	binary.LittleEndian.PutUint32(stub[5:], hash)
}

// open returns the key and value of a pair or a stub.
func (t *Table) open(pair []byte) (key, value []byte) {
	if pair[0] > maxPairBytes {
		pair = withoutDeadline(pair)
		if isStub(pair) {
			big := t.blocks.Bytes(stubBlock(pair))
			end := keyLengthBytes + int(binary.LittleEndian.Uint32(big))
			return big[keyLengthBytes:end], big[end:]
		}
	}
	end := 1 + int(pair[0])
	return pair[1:end], pair[end:]
}

// data returns the bytes of a bucket. An empty one has no block.
func (t *Table) data(b bucket) []byte {
	if b.len() == 0 {
		return nil
	}
	return t.blocks.Bytes(b.block())
}

// parts returns the pairs and the slots of a bucket.
func (t *Table) parts(b bucket) (pairs, slots []byte) {
	data := t.data(b)
	end := len(data) - b.len()*slotBytes
	return data[:end], data[end:]
}

// pairs yields the pairs and stubs of a bucket, with their tags.
func (t *Table) pairs(b bucket) iter.Seq2[[]byte, uint8] {
	return func(yield func([]byte, uint8) bool) {
		pairs, slots := t.parts(b)
		for ; len(slots) > 0 && yield(pairs[:slots[1]], slots[0]); slots = slots[slotBytes:] {
			pairs = pairs[slots[1]:]
		}
	}
}

// resize makes a bucket one of count pairs in n bytes, and returns them. What fits of the old bytes stays.
func (t *Table) resize(b bucket, count, n int) []byte {
	block, had := b.block(), b.len()
	t.count += count - had
	t.bytes += n - len(t.data(b))
	t.fullest, t.longest = max(t.fullest, uint32(count)), max(t.longest, uint32(n))
	switch {
	case count == 0:
		if had > 0 {
			t.blocks.Free(block)
		}
		b.set(0, 0)
		return nil
	case had == 0:
		b.set(t.blocks.Alloc(n), count)
		return t.data(b)
	default:
		b.set(block, count)
		return t.blocks.Resize(block, n)
	}
}

func (t *Table) find(b bucket, key []byte, hash uint64) (at place, value []byte, found bool) {
	pairs, slots := t.parts(b)
	tag, offset := tagOf(hash), 0
	for i := 1; i < len(slots); i += slotBytes {
		size := int(slots[i])
		if slots[i-1] == tag {
			if k, v := t.open(pairs[offset : offset+size]); string(k) == string(key) {
				return place{i / slotBytes, offset}, v, true
			}
		}
		offset += size
	}
	return place{}, nil, false
}

// extend makes room at the end of a bucket for count pairs that take n bytes, and for their slots.
func (t *Table) extend(b bucket, count, n int) (pairs, slots []byte) {
	oldPairs, oldSlots := t.parts(b)
	end, slotsLen := len(oldPairs), len(oldSlots)
	data := t.resize(b, b.len()+count, end+n+slotsLen+count*slotBytes)[end:]
	copy(data[n:], data[:slotsLen])
	return data[:n], data[n+slotsLen:]
}

func (t *Table) add(b bucket, key, value []byte, hash uint64) {
	n := len(key) + len(value)
	size := 1 + n
	if n > maxPairBytes {
		size = stubBytes
	}
	pair, slot := t.extend(b, 1, size)
	slot[0], slot[1] = tagOf(hash), uint8(size)
	var body []byte
	if n > maxPairBytes {
		block := t.blocks.Alloc(keyLengthBytes + n)
		putStub(pair, block, uint32(hash))
		big := t.blocks.Bytes(block)
		binary.LittleEndian.PutUint32(big, uint32(len(key)))
		body = big[keyLengthBytes:]
	} else {
		pair[0], body = uint8(len(key)), pair[1:]
	}
	copy(body[copy(body, key):], value)
}

func (t *Table) remove(b bucket, at place) {
	data := t.data(b)
	slot := len(data) - (b.len()-at.slot)*slotBytes
	size := int(data[slot+1])
	if pair := withoutDeadline(data[at.offset:]); isStub(pair) {
		t.blocks.Free(stubBlock(pair))
	}
	copy(data[at.offset:], data[at.offset+size:slot])
	copy(data[slot-size:], data[slot+slotBytes:])
	t.resize(b, b.len()-1, len(data)-size-slotBytes)
}
