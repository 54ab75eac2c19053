// Package dict is the off-heap hash table of large hashes, sets and sorted sets: byte strings to byte strings.
//
// It uses linear hashing, so it grows and shrinks by one bucket at a time. A bucket is one block that holds
// about a dozen pairs themselves, which spreads the cost of a block over them and leaves no pointer a pair:
//
//	bucket   | pair | pair | ... | tag, size | tag, size | ... |
//	pair     | key length | key | value |
//
// A tag is a byte of the key's hash, and a size is that of the pair, so a search reads the end of the bucket
// and then, as a rule, one pair. A big pair has a block of its own and leaves a stub in the bucket, so that
// it is not copied when its neighbours change:
//
//	stub     | 0xff | block: 4 bytes | low bits of the hash: 4 bytes |
//	block    | key length: 4 bytes | key | value |
//
// The directory holds each bucket's block and number of pairs. It is off the heap too, in segments.
package dict

import "ebb/keyspace/internal/store"

// A table splits a bucket above growLoad pairs a bucket, and merges two below shrinkLoad.
const (
	growLoad   = 12
	shrinkLoad = 6
)

// A Table is part of a spine. Slices that it returns are good until it next changes.
type Table struct {
	blocks   *store.Blocks
	segments []store.Block
	count    int
	bytes    int // in buckets
	buckets  uint32
	// No bucket has ever held more pairs than fullest, or more bytes than longest.
	fullest, longest uint32
}

// TableBytes is the size of a Table, which the spine that holds it must charge.
const TableBytes = 64

// New returns an empty table that keeps its pairs in blocks.
func New(blocks *store.Blocks) Table { return Table{blocks: blocks} }

// Len returns the number of pairs.
func (t *Table) Len() int { return t.count }

// Get returns the value of key, which may be changed in place.
func (t *Table) Get(key []byte) (value []byte, found bool) {
	if t.count == 0 {
		return nil, false
	}
	hash := t.blocks.Store().Hash(key)
	_, value, found = t.find(t.home(hash), key, hash)
	return value, found
}

// Set sets the value of key and reports whether the key is new. Neither may be a slice of this table.
// A key keeps its deadline.
func (t *Table) Set(key, value []byte) (added bool) {
	if t.buckets == 0 {
		t.pushBucket()
	}
	hash := t.blocks.Store().Hash(key)
	b := t.home(hash)
	at, old, found := t.find(b, key, hash)
	var deadline int64
	if found {
		if len(old) == len(value) {
			copy(old, value)
			return false
		}
		deadline, _ = splitDeadline(t.data(b)[at.offset:])
		t.remove(b, at)
	}
	t.add(b, key, value, hash)
	if deadline != 0 {
		t.SetDeadline(key, deadline)
	}
	if t.count > int(t.buckets)*growLoad {
		t.split()
	}
	return !found
}

// Delete removes key, which may be a slice of this table, and reports whether it was there.
func (t *Table) Delete(key []byte) bool {
	if t.count == 0 {
		return false
	}
	hash := t.blocks.Store().Hash(key)
	b := t.home(hash)
	at, _, found := t.find(b, key, hash)
	if !found {
		return false
	}
	t.remove(b, at)
	if t.count < int(t.buckets-1)*shrinkLoad {
		t.merge()
	}
	return true
}

// Growth returns the most that n calls of Set add to the store's accounts, if their keys and values take
// so many bytes in all. The zero Table answers for a new one.
func (t *Table) Growth(n, bytes int) int {
	if n == 0 {
		return 0
	}
	big := min(n, bytes/maxPairBytes)
	added := bytes + n*(slotBytes+1) + big*(stubBytes+keyLengthBytes)
	splits := max(0, (t.count+n+growLoad-1)/growLoad-int(t.buckets))
	// Any bucket that changes may move up a size class.
	changed := min(n+splits, int(t.buckets))
	held := min(changed*int(t.longest), t.bytes)
	return store.BlocksSize(changed+splits+big, held+added) - held + t.directoryGrowth(splits)
}

// CopyFrom fills a new table with the pairs of src.
func (t *Table) CopyFrom(src *Table) { _ = t.CopyInSteps(src, store.NoPause) }

// CopyInSteps is CopyFrom with a pause after each bucket. If a pause fails, the table can only be freed.
func (t *Table) CopyInSteps(src *Table, pause func() error) error {
	for i := range src.buckets {
		t.copyBucket(t.pushBucket(), src, src.bucket(i))
		if err := pause(); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) copyBucket(to bucket, src *Table, from bucket) {
	if from.len() == 0 {
		return
	}
	data := src.data(from)
	copy(t.resize(to, from.len(), len(data)), data)
	for pair := range t.pairs(to) {
		pair = withoutDeadline(pair)
		if isStub(pair) {
			big := src.blocks.Bytes(stubBlock(pair))
			block := t.blocks.Alloc(len(big))
			copy(t.blocks.Bytes(block), big)
			putStub(pair, block, stubHash(pair))
		}
	}
}
