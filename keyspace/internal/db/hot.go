package db

import (
	"ebb/evict"
	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/compress"
)

const (
	// The originals of hot values take at most this share of the limit, and maxHotBytes.
	hotShare    = 16
	maxHotBytes = 64 << 20
	// They get more room while they have growFactor times the hits that as many values picked at random would, and
	// less below keepFactor. Above denseShare of all values, no more is asked than at that share.
	growFactor = 3
	keepFactor = 1.5
	denseShare = 0.15
	// maxGrowSegments bounds what one cycle evicts for them.
	maxGrowSegments = 4
	// A verdict needs so many reads. With fewer in quietCycles, decoding them all costs next to nothing.
	verdictReads = 256
	quietCycles  = 10
)

// hotValues keeps the originals of compressed values that are read again and again, by their Ref.
type hotValues struct {
	compress.Cache
	hits, reads int // since the last verdict
	cycles      int
}

// appendOriginal appends the value of a pinned entry to dst, which has room to decode it.
func (d *Data) appendOriginal(dst []byte, p *pin, stored []byte) []byte {
	c, id := &d.compression, uint32(p.entry.Ref())
	if p.use&advisor.Read == 0 {
		return c.codec.Decode(dst, stored)
	}
	c.hot.reads++
	if value := c.hot.Get(id); value != nil {
		c.hot.hits++
		return append(dst, value...)
	}
	c.decodes++
	from := len(dst)
	dst = c.codec.Decode(dst, stored)
	c.hot.Offer(id, dst[from:])
	return dst
}

// resizeHot gives the originals as much room as pays. It runs in each cycle.
func (d *Data) resizeHot() {
	c := &d.compression
	hot, segments := &c.hot, c.hot.Segments()
	hot.cycles++
	step := 1 + segments/4
	if hot.reads < verdictReads && hot.cycles < quietCycles && c.codec.Values > 0 {
		return
	}
	byChance := float64(hot.reads) * min(denseShare, float64(hot.Bytes())/float64(max(c.codec.OriginalBytes, 1)))
	switch {
	case c.codec.Values == 0:
		segments = 0
	case hot.reads < verdictReads, float64(hot.hits) < keepFactor*byChance:
		segments -= step
	case hot.Wanted > 0 && float64(hot.hits) >= growFactor*byChance:
		segments += min(step, maxGrowSegments)
	}
	for segments > 0 && compress.CacheBytes(segments) > min(d.compressionScale()/hotShare, maxHotBytes) {
		segments--
	}
	for hot.Segments() > max(segments, 0) {
		d.store.FreeBuffer(hot.Shrink())
	}
	for hot.Segments() < segments && d.growHot() {
		d.chargeCompression()
	}
	hot.hits, hot.reads, hot.cycles, hot.Wanted = 0, 0, 0, 0
}

// growHot evicts for the originals only where any key may go. Elsewhere they take free memory, and give it back.
func (d *Data) growHot() bool {
	hot := &d.compression.hot
	growth := compress.CacheBytes(hot.Segments()+1) - hot.Bytes()
	if d.scope != evict.AllKeys && d.Used()+growth > d.limit.soft.bytes || !d.allowsCompression(growth) {
		return false
	}
	segment := d.store.GrowBuffer(nil, compress.SegmentBytes)
	if segment != nil {
		hot.Grow(segment)
	}
	return segment != nil
}

// reclaimHot frees some originals if the alternative may be to refuse a write, and reports whether it did.
func (d *Data) reclaimHot() bool {
	hot := &d.compression.hot
	if hot.Segments() == 0 || d.scope == evict.AllKeys {
		return false
	}
	d.store.FreeBuffer(hot.Shrink())
	d.chargeCompression()
	return true
}
