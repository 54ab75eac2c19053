package dict

import (
	"ebb/internal/prefetch"
	"ebb/keyspace/internal/store"
)

// A Holder is a spine with a table of its value's members.
type Holder interface{ Members() *Table }

// Members implements Holder.
func (s *Spine) Members() *Table { return &s.Table }

// minPrefetchPairs do not fit in the processor's nearest caches.
const minPrefetchPairs = 4096

// Scattered reports whether the table is so large that prefetching pays.
func (t *Table) Scattered() bool { return t.count >= minPrefetchPairs }

// A Probe prefetches a key's bucket. That takes three steps, each of which needs the memory that the one before
// has loaded, so do each for many probes, or some time apart. The table must not change meanwhile.
type Probe struct {
	blocks *store.Blocks
	bucket bucket
}

// Window is how many keys are worth prefetching together.
const Window = 16

// Prefetch takes all three steps for up to Window keys, if that pays.
func (t *Table) Prefetch(keys [][]byte) {
	if len(keys) < 2 || !t.Scattered() {
		return
	}
	var probes [Window]Probe
	for i, key := range keys {
		probes[i] = t.Probe(key)
	}
	Complete(probes[:len(keys)])
}

// Complete takes the second and third steps.
func Complete(probes []Probe) {
	for _, probe := range probes {
		probe.Locate()
	}
	for _, probe := range probes {
		probe.Load()
	}
}

// Probe is the first step, for a table that is not empty.
func (t *Table) Probe(key []byte) Probe {
	b := t.home(t.blocks.Store().Hash(key))
	prefetch.Line(&b.record[0])
	return Probe{t.blocks, b}
}

// Locate is the second step.
func (p Probe) Locate() {
	if p.bucket.len() > 0 {
		p.blocks.PrefetchHandle(p.bucket.block())
	}
}

// Load is the third step.
func (p Probe) Load() {
	if p.bucket.len() > 0 {
		p.blocks.PrefetchBytes(p.bucket.block())
	}
}
