package list

import (
	"sync"

	"github.com/golang/snappy"

	"ebb/keyspace/internal/store"
)

// A cold run is compressed. Its block is
//
//	| first link | last link | the run as it was, in Snappy's format |
//
// and it is read through a scratch block that the deque has while any run is cold. A pop must not need
// memory, so it leaves a cold run cold: it narrows the record's extent and notes the new outer link.
const (
	coldHeaderBytes = 2
	minColdBytes    = 48
)

var compressionBuffers = sync.Pool{New: func() any {
	return new(make([]byte, snappy.MaxEncodedLen(maxRunBytes)))
}}

// thaw returns a cold run. It is good until another is thawed.
func (d *deque) thaw(rec *record) run {
	cold, scratch := d.Bytes(rec.block()), d.Bytes(d.scratch)
	if d.thawed != rec.block() {
		if _, err := snappy.Decode(scratch, cold[coldHeaderBytes:]); err != nil {
			panic("list: a compressed run is damaged")
		}
		d.thawed = rec.block()
	}
	r := scratch[rec.start():rec.end()]
	r[0], r[len(r)-1] = cold[0], cold[1]
	return r
}

// noteLinks records the outer links of a cold run that has been cut down in the scratch block.
func (d *deque) noteLinks(rec *record) {
	cold, scratch := d.Bytes(rec.block()), d.Bytes(d.scratch)
	cold[0], cold[1] = scratch[rec.start()], scratch[rec.end()-1]
}

// freeze compresses a run, if that saves anything.
func (d *deque) freeze(rec *record) {
	if rec.cold() || rec.size() < minColdBytes {
		return
	}
	buffer := compressionBuffers.Get().(*[]byte)
	defer compressionBuffers.Put(buffer)
	r := d.run(rec)
	compressed, first, last := snappy.Encode(*buffer, r), r[0], r[len(r)-1]
	if store.BlockSize(coldHeaderBytes+len(compressed)) >= store.BlockSize(len(r)) {
		return
	}
	cold := d.Resize(rec.block(), coldHeaderBytes+len(compressed))
	cold[0], cold[1] = first, last
	copy(cold[coldHeaderBytes:], compressed)
	rec.setExtent(0, len(r))
	rec[recordCount] |= coldFlag
	d.coldRuns++
	if d.coldRuns == 1 {
		d.scratch = d.Alloc(d.limits.bytes())
	}
}

// warm undoes freeze.
func (d *deque) warm(rec *record) {
	if rec.cold() {
		r := d.thaw(rec)
		copy(d.Resize(rec.block(), len(r)), r)
		rec.setExtent(0, len(r))
		d.forgetCold(rec)
	}
}

func (d *deque) forgetCold(rec *record) {
	rec[recordCount] &^= coldFlag
	d.thawed = 0
	d.coldRuns--
	if d.coldRuns == 0 {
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

// chill freezes the run at p if it is far enough from both ends.
func (d *deque) chill(p place) {
	if depth := d.limits.CompressDepth; depth > 0 {
		_, clearOfBack := d.inward(p, Front, depth)
		if _, clearOfFront := d.inward(p, Back, depth); clearOfFront && clearOfBack {
			d.freeze(d.record(p))
		}
	}
}
