package db

import (
	"bytes"
	"fmt"

	"ebb/evict"
	"ebb/keyspace/internal/compress"
	"ebb/keyspace/internal/store"
)

const (
	// A value stays compressed only if that frees 1/minGainShare of its slot. Less is not worth decoding it.
	minGainShare = 8
	// A training's samples take at most these shares of the limit and of the data.
	sampleShareOfLimit = 256
	sampleShareOfData  = 16
	minSampleBytes     = 32 << 10
	// Up to this limit, what a training leaves on the Go heap would be a notable part of the process.
	smallLimit = 256 << 20
	// Without a limit, the compression's own memory is sized as if there were one of at least this.
	minCompressionScale = 16 << 20
)

type compressionState struct {
	codec   compress.Codec
	buffers decodeBuffers
	hot     hotValues
	pass    compressionPass
	load    loadCompression
	// forced has every string compressed when the command that wrote it ends, whatever that gains. It is for tests.
	forced bool

	decodes int64
	// The slots of the strings that were lately tried, before and after.
	triedBytes, keptBytes float64
	estimates             []func(CompressionEstimate) // that wait for the one under way
}

// CompressionStats is what INFO reports about compression.
type CompressionStats struct {
	compress.Stats
	HotBytes int64 // originals of values that are read often
	Decodes  int64 // by reads
	Pending  bool  // there may be values left to compress
}

// CompressionStats returns the present figures.
func (d *Data) CompressionStats() CompressionStats {
	c := &d.compression
	return CompressionStats{c.codec.Stats, c.hot.Bytes(), c.decodes, d.settings.Compression && d.passWanted()}
}

func (d *Data) configureCompression() {
	c := &d.compression
	c.forced = store.Checked && d.settings.Compression && d.settings.MaxMemory == 0
	c.codec.ReleasesMemory = d.limit.hard.bytes <= smallLimit
	c.pass.unfinished = true
	if !d.settings.Compression {
		c.pass = compressionPass{}
		c.codec.Stop()
		d.chargeCompression()
	}
}

// compressionScale returns the size of the cache, of which compression may take shares for its own use.
func (d *Data) compressionScale() int64 {
	if d.settings.MaxMemory > 0 {
		return d.limit.hard.bytes
	}
	return max(d.Used(), minCompressionScale)
}

// chargeCompression brings the account up to date.
func (d *Data) chargeCompression() {
	c := &d.compression
	d.Charge(Compression, c.codec.Bytes()+c.buffers.bytes()+c.hot.Bytes()-d.Charged(Compression))
}

// allowsCompression reports whether compression may take so many more bytes. The next enforce evicts for them. It may
// use the headroom, and may add to data that is over the limit anyway, since it is a way to get back under. But its
// own memory cannot be evicted, so that must fit by itself.
func (d *Data) allowsCompression(bytes int64) bool {
	if bytes <= 0 {
		return true
	}
	if scale := d.compressionScale(); d.Charged(Compression)+bytes > scale-scale/4 {
		return false
	}
	excess := d.Used() + bytes - d.limit.hard.bytes
	return excess <= 0 || excess > bytes || d.canEvict(level{bytes: excess})
}

// compressible reports whether an entry is a plain string of a kind and size that is worth trying.
func compressible(e *store.Entry) bool {
	if e.Type() != store.String || e.Compressed() {
		return false
	}
	n := e.Len()
	return n >= compress.MinLength && n <= compress.MaxLength && len(e.Key()) <= compress.MaxLength
}

// isSketch reports whether a value is a HyperLogLog, which PFCOUNT changes through the read gate.
func isSketch(value []byte) bool { return bytes.HasPrefix(value, []byte("HYLL")) }

func worthEncoding(value []byte) bool { return !isSketch(value) && !compress.LooksRandom(value) }

// slotGain returns the memory that a string frees if it shrinks to n bytes, or 0 if that is too little.
func slotGain(keyLen, valueLen, n int, deadline bool) int {
	before := store.EntrySize(keyLen, valueLen, deadline)
	if gain := before - store.EntrySize(keyLen, n, deadline); gain >= before/minGainShare {
		return gain
	}
	return 0
}

// startSampling has the codec gather samples for a dictionary, if there is room for a training.
func (d *Data) startSampling() {
	limit := min(max(d.Used()/sampleShareOfData, minSampleBytes), d.limit.hard.bytes/sampleShareOfLimit)
	if d.loadingWithRoom() {
		limit = d.limit.hard.bytes / sampleShareOfData // the data is still to come
	}
	if n := int(min(limit, compress.MaxSampleBytes)); d.allowsCompression(compress.SamplingGrowth(n)) {
		d.compression.codec.StartSampling(n)
		d.chargeCompression()
	}
}

// compress compresses a plain string if that pays, and returns the bytes freed. No other handle on it may be in use.
func (d *Data) compress(e *store.Entry) (gain int) {
	c, value := &d.compression, e.Stored()
	if !d.allowsCompression(c.codec.EncodeGrowth(len(value))) {
		return 0
	}
	stored := c.codec.Encode(value)
	d.chargeCompression()
	gain = slotGain(len(e.Key()), len(value), len(stored), e.HasDeadline())
	spare, unpinned := c.buffers.sizesFor(compress.DecodeRoom(stored), d.compressionScale())
	if gain == 0 && !c.forced || !d.allowsCompression(int64(spare+unpinned)-c.buffers.bytes()) ||
		!d.store.Prepare(len(e.Key())+len(stored), false) {
		return 0
	}
	c.buffers.resize(spare, unpinned)
	d.chargeCompression()
	c.codec.Retain(stored)
	e.Compress(stored)
	d.placedCompressed(e.Ref())
	d.resized(e)
	return gain
}

// placedCompressed follows the arrival of a compressed value in a slot, whose last owner may have been hot.
func (d *Data) placedCompressed(ref store.Ref) { d.compression.hot.Forget(uint32(ref)) }

// resized tells the policy of a change that no client can see.
func (d *Data) resized(e *store.Entry) { d.policy.Resize(evict.Ref(e.Ref()), e.Word(), e.Size()) }

// noteTried follows what compression does to the strings that it meets.
func (c *compressionState) noteTried(size, gain int) {
	const memory = 0.999
	c.triedBytes, c.keptBytes = c.triedBytes*memory+float64(size), c.keptBytes*memory+float64(size-gain)
}

// expectedGain returns what compression will probably take off an entry that it has yet to meet.
func (d *Data) expectedGain(e *store.Entry) int {
	if c := &d.compression; c.triedBytes > 0 && d.settings.Compression && compressible(e) {
		return int(float64(e.Size()) * (1 - c.keptBytes/c.triedBytes))
	}
	return 0
}

func (d *Data) cycleCompression() {
	c := &d.compression
	if !d.settings.Compression && d.Charged(Compression) == 0 {
		return
	}
	c.codec.Maintain()
	if c.codec.Values == 0 {
		c.buffers = decodeBuffers{serial: c.buffers.serial}
	}
	if !d.settings.Compression || d.keys == 0 {
		c.codec.Stop()
	}
	d.resizeHot()
	if d.settings.Compression {
		d.planCompression()
	}
	d.chargeCompression()
	d.enforce()
}

// auditCompression checks the codec's counts against the entries.
func (d *Data) auditCompression() error {
	if !d.settings.Compression && d.compression.codec.Stats == (compress.Stats{}) {
		return nil
	}
	var values, stored int64
	var refs []store.Ref
	for _, h := range d.keySets {
		for cursor, more := uint64(0), h != nil && h.table.Len() > 0; more; more = cursor != 0 {
			refs, cursor = h.table.Scan(refs[:0], cursor)
			for _, ref := range refs {
				if e := d.store.Entry(ref, 0); e.Compressed() {
					values, stored = values+1, stored+int64(len(e.Stored()))
				}
			}
		}
	}
	if stats := d.compression.codec.Stats; stats.Values != values || stats.StoredBytes != stored {
		return fmt.Errorf("db: counted %d compressed values of %d bytes, found %d of %d",
			stats.Values, stats.StoredBytes, values, stored)
	}
	return nil
}
