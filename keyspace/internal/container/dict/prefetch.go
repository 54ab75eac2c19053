package dict

import "ebb/keyspace/internal/store"

// minPrefetchPairs do not fit in the processor's nearest caches.
const minPrefetchPairs = 4096

// WorthPrefetching reports whether the table is so large that prefetching pays.
func (t *Table) WorthPrefetching() bool { return t.count >= minPrefetchPairs }

// Probe starts loading the bucket of a key, if that pays.
func (t *Table) Probe(key []byte) store.Probe {
	if !t.WorthPrefetching() {
		return store.Probe{}
	}
	return t.blocks.Probe(&t.home(t.blocks.Store().Hash(key)).record[0])
}

// PrefetchMember implements [store.MemberPrefetcher].
func (s *Spine) PrefetchMember(member []byte) store.Probe { return s.Table.Probe(member) }

// Window is how many keys are worth prefetching together.
const Window = 16

// Prefetch loads the buckets of up to Window keys, if that pays.
func (t *Table) Prefetch(keys [][]byte) {
	if len(keys) < 2 || !t.WorthPrefetching() {
		return
	}
	var probes [Window]store.Probe
	for i, key := range keys {
		probes[i] = t.Probe(key)
	}
	store.CompleteProbes(probes[:len(keys)])
}
