package db

import (
	"math"

	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/compress"
	"ebb/keyspace/internal/store"
)

// Loading goes over all keys again only after 1/repassShare as many writes, which keeps its time linear.
const repassShare = 16

type loadCompression struct {
	active bool
	// left is set if there are strings that were not tried as they came: samples, and values edited in place.
	left         bool
	writesToPass int
}

// Dictionaries returns the dictionaries in use, for a snapshot. With them a restart compresses as well as before.
func (d *Data) Dictionaries() [][]byte { return d.compression.codec.SavedDictionaries() }

// LoadDictionary takes over one of Dictionaries, if compression is on. It ignores one that it does not understand.
func (d *Data) LoadDictionary(saved []byte) {
	if d.settings.Compression && d.allowsCompression(compress.MaxDictionaryBytes) {
		d.compression.codec.LoadDictionary(saved)
		d.chargeCompression()
	}
}

// compressWritten compresses the strings of a command that is ending. It is for an Op that is Loading, and for tests.
func (op *Op) compressWritten() {
	d := op.data
	c := &d.compression
	c.load.active, c.pass.unfinished = op.Loading, true
	for _, p := range op.pins {
		switch e := &p.entry; {
		case p.use&advisor.Written == 0 || e.Ref() == 0 || op.pinnedByOthers(e.Ref()):
		case c.forced:
			d.forceCompression(e)
		case !compressible(e):
		case p.replaced:
			d.compressLoaded(e)
		default:
			// Compressing it after each edit could take far longer than the edits did.
			c.load.left = true
		}
	}
	if op.Loading {
		c.load.writesToPass--
		d.compressInsteadOfEvicting()
	}
	c.load.active = false
}

func (d *Data) forceCompression(e *store.Entry) {
	if e.Type() != store.String || e.Compressed() || e.Len() > compress.MaxLength || isSketch(e.Stored()) {
		return
	}
	if d.compression.codec.WantsSamples() {
		d.startSampling()
	}
	d.compress(e)
}

// loadingWithRoom reports whether a load can spare memory for training. It then learns from larger samples than the
// server that wrote the data had room for, so that it compresses no worse.
func (d *Data) loadingWithRoom() bool {
	return d.compression.load.active && d.Used() < d.limit.hard.bytes/2
}

func (d *Data) compressLoaded(e *store.Entry) {
	c := &d.compression
	if !worthEncoding(e.Stored()) {
		return
	}
	if c.codec.NeedsDictionary() || c.codec.WantsSamples() && d.loadingWithRoom() {
		d.startSampling()
	}
	if c.codec.Learning() {
		c.codec.Sample(e.Stored())
		c.load.left = true
	} else {
		d.compress(e)
	}
	// Where nothing can be lost by going on, others are served meanwhile, and the cycle collects the dictionary.
	if !d.NoEviction {
		c.codec.AwaitTraining()
	}
	d.chargeCompression()
}

// compressInsteadOfEvicting goes back for the strings that were left plain, once the data has passed the limit.
func (d *Data) compressInsteadOfEvicting() {
	c := &d.compression
	for !d.NoEviction && d.Used() > d.limit.hard.bytes {
		c.codec.EndSampling()
		c.codec.AwaitTraining()
		d.chargeCompression()
		if !c.pass.running {
			if !c.load.left || c.load.writesToPass > 0 {
				break
			}
			c.load.left, c.load.writesToPass = false, d.keys/repassShare
			d.beginPass()
		}
		c.pass.cycleLeft = math.MaxInt
		d.compressSome()
		c.pass.credit, c.load.left = 0, c.load.left || c.codec.Learning()
	}
	d.chargeCompression()
}
