package list

import (
	"sync"

	"github.com/golang/snappy"

	"ebb/keyspace/internal/store"
)

// The block of a compressed run is
//
//	| first link | last link | the run as it was, in Snappy's format |
//
// and it is read through a scratch block that the deque has while any run is compressed. A pop must not need
// memory, so it leaves a compressed run compressed: it narrows the record's extent and notes the new outer link.
const (
	linksBytes         = 2
	minCompressedBytes = 48
)

var compressionBuffers = sync.Pool{New: func() any {
	return new(make([]byte, snappy.MaxEncodedLen(maxRunBytes)))
}}

// decode returns a compressed run. It is good until another is decoded.
func (d *deque) decode(rec *record) run {
	block, scratch := d.Bytes(rec.block()), d.Bytes(d.scratch)
	if d.decoded != rec.block() {
		if _, err := snappy.Decode(scratch, block[linksBytes:]); err != nil {
			panic("list: a compressed run is damaged")
		}
		d.decoded = rec.block()
	}
	r := scratch[rec.start():rec.end()]
	r[0], r[len(r)-1] = block[0], block[1]
	return r
}

// noteLinks records the outer links of a compressed run that has been cut down in the scratch block.
func (d *deque) noteLinks(rec *record) {
	block, scratch := d.Bytes(rec.block()), d.Bytes(d.scratch)
	block[0], block[1] = scratch[rec.start()], scratch[rec.end()-1]
}

// compress compresses a run, if that saves anything.
func (d *deque) compress(rec *record) {
	if rec.compressed() || rec.size() < minCompressedBytes {
		return
	}
	buffer := compressionBuffers.Get().(*[]byte)
	defer compressionBuffers.Put(buffer)
	r := d.run(rec)
	encoded, first, last := snappy.Encode(*buffer, r), r[0], r[len(r)-1]
	if store.BlockSize(linksBytes+len(encoded)) >= store.BlockSize(len(r)) {
		return
	}
	block := d.Resize(rec.block(), linksBytes+len(encoded))
	block[0], block[1] = first, last
	copy(block[linksBytes:], encoded)
	rec.setExtent(0, len(r))
	rec[recordCount] |= compressedFlag
	d.compressedRuns++
	if d.compressedRuns == 1 {
		d.scratch = d.Alloc(d.limits.bytes())
	}
}

// decompress undoes compress.
func (d *deque) decompress(rec *record) {
	if rec.compressed() {
		r := d.decode(rec)
		copy(d.Resize(rec.block(), len(r)), r)
		rec.setExtent(0, len(r))
		d.forgetCompressed(rec)
	}
}

func (d *deque) forgetCompressed(rec *record) {
	rec[recordCount] &^= compressedFlag
	d.decoded = 0
	d.compressedRuns--
	if d.compressedRuns == 0 {
		d.Free(d.scratch)
	}
}

// inward returns the run that is n further from an end than p, if there is one.
func (d *deque) inward(p place, end End, n int) (place, bool) {
	last, _ := d.edge(Back - end)
	for ; n > 0 && p != last; n-- {
		if end == Front {
			p = d.after(p)
		} else {
			p = d.before(p)
		}
	}
	return p, n == 0
}

// compressIfInner compresses the run at p if it is far enough from both ends.
func (d *deque) compressIfInner(p place) {
	if depth := d.limits.CompressDepth; depth > 0 {
		_, clearOfBack := d.inward(p, Front, depth)
		if _, clearOfFront := d.inward(p, Back, depth); clearOfFront && clearOfBack {
			d.compress(d.record(p))
		}
	}
}
