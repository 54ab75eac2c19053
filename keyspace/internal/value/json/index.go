package json

import (
	"math/bits"

	"ebb/keyspace/internal/store"
)

// An index finds the leaves of an object's members, by linear hashing: it grows and shrinks a bucket at a time.
// The directory is a block that lists the buckets. A bucket is a block of records, each a hash and a leaf.
type index struct {
	blocks    *store.Blocks
	directory store.Block
}

const (
	recordBytes = 8
	bucketLoad  = 32
)

func newIndex(blocks *store.Blocks) index {
	x := index{blocks, blocks.Alloc(4)}
	x.buckets()[0] = blocks.Alloc(0)
	return x
}

func (x index) buckets() []store.Block { return store.View[store.Block](x.blocks.Bytes(x.directory)) }

func (x index) records(bucket store.Block) []uint32 {
	return store.View[uint32](x.blocks.Bytes(bucket))
}

// parent returns the number of the bucket that bucket n, which is not 0, is split from.
func parent(n uint32) uint32 { return n &^ (1 << (bits.Len32(n) - 1)) }

func (x index) bucket(hash uint32) store.Block {
	buckets := x.buckets()
	n := hash & (1<<bits.Len(uint(len(buckets)-1)) - 1)
	if int(n) >= len(buckets) {
		n = parent(n)
	}
	return buckets[n]
}

// add records a member of an object that now has so many.
func (x index) add(hash uint32, leaf store.Block, members int) {
	bucket := x.bucket(hash)
	gap := x.blocks.Splice(bucket, len(x.blocks.Bytes(bucket)), 0, recordBytes)
	copy(store.View[uint32](gap), []uint32{hash, uint32(leaf)})
	if n := len(x.buckets()); members > n*bucketLoad {
		x.split(uint32(n))
	}
}

// split adds bucket n.
func (x index) split(n uint32) {
	from, bit := x.buckets()[parent(n)], n-parent(n)
	records := x.records(from)
	kept := 0
	for i := 0; i < len(records); i += 2 {
		if records[i]&bit == 0 {
			records[kept], records[i] = records[i], records[kept]
			records[kept+1], records[i+1] = records[i+1], records[kept+1]
			kept += 2
		}
	}
	to := x.blocks.Alloc(4 * (len(records) - kept))
	copy(x.records(to), records[kept:])
	x.blocks.Resize(from, 4*kept)
	x.blocks.Resize(x.directory, 4*int(n+1))
	x.buckets()[n] = to
}

// remove forgets a member of an object that now has so many.
func (x index) remove(hash uint32, leaf store.Block, members int) {
	bucket := x.bucket(hash)
	records, i := x.records(bucket), 0
	for records[i] != hash || records[i+1] != uint32(leaf) {
		i += 2
	}
	x.blocks.Splice(bucket, 4*i, recordBytes, 0)
	if n := len(x.buckets()); n > 1 && members < n*bucketLoad/4 {
		x.join(uint32(n - 1))
	}
}

// join empties the last bucket, n, into its parent, unless rounding would make a removal take more memory.
func (x index) join(n uint32) {
	from, to := x.buckets()[n], x.buckets()[parent(n)]
	records, size := x.blocks.Bytes(from), len(x.blocks.Bytes(to))
	if !store.JoinFits(size, len(records), size+len(records)) {
		return
	}
	copy(x.blocks.Splice(to, size, 0, len(records)), records)
	x.blocks.Free(from)
	x.blocks.Resize(x.directory, 4*int(n))
}

func (x index) eachBlock(pacer *Pacer, visit func(store.Block)) {
	for i := range len(x.buckets()) {
		visit(x.buckets()[i])
		pacer.Step()
	}
	visit(x.directory)
}
