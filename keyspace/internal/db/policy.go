package db

import (
	"math/rand/v2"
	"time"

	"ebb/evict"
	"ebb/keyspace/internal/store"
)

type policyState struct {
	policy     evict.Policy
	policyName string
	options    evict.Options
	scope      evict.Scope
	entryBytes int
	retired    []evict.Policy // replaced, and still holding memory

	// The sweep shows the policy every entry.
	sweeping    bool
	sweepTable  int
	sweepCursor uint64
}

// Configure applies the settings. A lower limit or another policy takes effect in slices.
func (d *Data) Configure() error {
	s := d.settings
	options := evict.Options{
		MaxBytes: s.MaxMemory, MaxKeys: s.MaxKeys, Samples: s.MaxMemorySamples,
		LFULogFactor: s.LFULogFactor, LFUDecayTime: s.LFUDecayTime,
	}
	changed := options != d.options || s.MaxMemoryPolicy != d.policyName
	if s.MaxMemoryPolicy != d.policyName {
		policy, err := evict.New(s.MaxMemoryPolicy, (*cache)(d), d.store, options, d.clock.Elapsed())
		if err != nil {
			return err
		}
		if d.policy != nil {
			evict.Inherit(policy, d.policy)
			d.retired = append(d.retired, d.policy)
		}
		d.policy, d.policyName, d.scope, d.entryBytes = policy, s.MaxMemoryPolicy, policy.Scope(), policy.EntryBytes()
		d.prefetcher, _ = policy.(evict.Prefetcher)
		d.startSweep()
	}
	d.options = options
	d.policy.Configure(options)
	d.configureLimit()
	d.configureCompression()
	if changed || s.MemoryAdvisor != (d.advisor != nil) {
		d.restartAdvisor()
	}
	return nil
}

func (d *Data) policyBytes() int64 {
	total := d.policy.Bytes()
	for _, old := range d.retired {
		total += old.Bytes()
	}
	return total
}

// releaseRetired frees a little of a replaced policy, and reports whether there was one.
func (d *Data) releaseRetired() bool {
	last := len(d.retired) - 1
	if last < 0 {
		return false
	}
	if !d.retired[last].Release() {
		d.retired[last] = nil
		d.retired = d.retired[:last]
	}
	return true
}

func (d *Data) startSweep() { d.sweeping, d.sweepTable, d.sweepCursor = d.keys > 0, 0, 0 }

// sweep shows the policy the entries of one bucket. It goes by table number, which SWAPDB does not change.
func (d *Data) sweep() {
	if h := d.keySets[d.sweepTable]; h != nil && h.db != nil {
		d.refs, d.sweepCursor = h.table.Scan(d.refs[:0], d.sweepCursor)
		for _, ref := range d.refs {
			d.policy.Adopt(evict.Ref(ref), d.store.Word(ref))
		}
		if d.sweepCursor != 0 {
			return
		}
	}
	d.sweepTable, d.sweepCursor = d.sweepTable+1, 0
	d.sweeping = d.sweepTable < len(d.keySets)
}

// Idle returns the time since an entry's last access, if the policy knows it.
func (d *Data) Idle(e *store.Entry) (time.Duration, bool) {
	return d.policy.Idle(evict.Ref(e.Ref()), e.Word())
}

// Frequency returns an entry's access counter, if the policy keeps one.
func (d *Data) Frequency(e *store.Entry) (int, bool) {
	return d.policy.Frequency(evict.Ref(e.Ref()), e.Word())
}

// RestoreUse sets an entry's idle time and access counter, each where it is kept and not negative.
func (d *Data) RestoreUse(e *store.Entry, idle time.Duration, frequency int) {
	d.policy.Restore(evict.Ref(e.Ref()), e.Word(), idle, frequency)
}

// cache is the Data as a policy sees it.
type cache Data

func (c *cache) Len() int                         { return c.keys }
func (c *cache) Word(ref evict.Ref) *uint32       { return c.store.Word(store.Ref(ref)) }
func (c *cache) Size(ref evict.Ref) int           { return c.store.Size(store.Ref(ref)) }
func (c *cache) Fingerprint(ref evict.Ref) uint64 { return c.store.Hash(c.store.Key(store.Ref(ref))) }
func (c *cache) Volatile(ref evict.Ref) bool      { return c.store.Position(store.Ref(ref)) != nil }
func (c *cache) Pinned(ref evict.Ref) bool        { return (*Data)(c).isPinned(store.Ref(ref)) }
func (c *cache) Soonest() evict.Ref               { return evict.Ref((*Data)(c).soonest()) }

// Kind and Expired implement evict.Describer.
func (c *cache) Kind(ref evict.Ref) uint16  { return evict.KindOf(c.store.Key(store.Ref(ref))) }
func (c *cache) Expired(ref evict.Ref) bool { return (*Data)(c).isPastDeadline(store.Ref(ref)) }

func (c *cache) Random(volatile bool) evict.Ref {
	switch {
	case volatile && c.deadlines.Len() > 0:
		return evict.Ref(c.deadlines.Ref(c.deadlines.Position(rand.Uint32N(c.deadlines.Len()))))
	case !volatile && c.keys > 0:
		return evict.Ref(c.randomTable().Random())
	}
	return 0
}

func (c *cache) Sample(dst []evict.Sample, volatile bool) int {
	if c.keys == 0 || volatile && c.deadlines.Len() == 0 {
		return 0
	}
	// A sweep would also meet drafts and the keys of flushed databases.
	if !volatile && c.drafts == 0 && len(c.flushed) == 0 && c.store.CanSweep(c.keys) {
		for i := range dst {
			ref, word := c.store.Sweep()
			dst[i] = evict.Sample{Ref: evict.Ref(ref), Word: word}
		}
		return len(dst)
	}
	var scratch [64]store.Ref
	refs := scratch[:min(len(dst), len(scratch))]
	if volatile {
		for i := range refs {
			refs[i] = store.Ref(c.Random(true))
		}
	} else {
		c.randomTable().Sample(refs)
	}
	for i, ref := range refs {
		dst[i] = evict.Sample{Ref: evict.Ref(ref), Word: *c.store.Word(ref)}
	}
	return len(refs)
}

// randomTable picks a database in proportion to its keys.
func (c *cache) randomTable() *store.Table {
	if first := c.databases[0].table; first.Len() == c.keys {
		return first
	}
	n := rand.IntN(c.keys)
	for i := 0; ; i++ {
		n -= c.databases[i].Len()
		if n < 0 {
			return c.databases[i].table
		}
	}
}
