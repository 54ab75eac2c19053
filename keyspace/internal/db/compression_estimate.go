package db

import (
	"slices"

	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/compress"
	"ebb/keyspace/internal/store"
)

const (
	// An estimate looks at so many keys, and stops early when it has copied estimateBytes of values.
	estimateKeys  = 2048
	estimateBytes = 2 * compress.MaxSampleBytes
)

// A CompressionEstimate says what compression would gain, from a sample of the keys.
type CompressionEstimate struct {
	Keys       int     // in the sample
	Shrinking  int     // those of them that compression would shrink
	SavedShare float64 // of the memory in use
	SavedBytes int64
}

type sampledString struct {
	keyLen   int
	deadline bool
}

// EstimateCompression samples the keys, and compresses copies on another goroutine. That calls post with a task for
// the keyspace goroutine, which calls done. Callers share an estimate that is under way.
func (d *Data) EstimateCompression(post func(task func()), done func(CompressionEstimate)) {
	c := &d.compression
	c.estimates = append(c.estimates, done)
	if len(c.estimates) > 1 {
		return
	}
	var (
		estimate      CompressionEstimate
		values        [][]byte
		sampled       []sampledString
		copied, total int
	)
	// A key that was drawn twice would teach the dictionary its own value.
	drawn := map[store.Ref]bool{}
	for i := 0; i < estimateKeys && copied < estimateBytes && d.keys > 0; i++ {
		ref := store.Ref((*cache)(d).Random(false))
		if drawn[ref] {
			continue
		}
		drawn[ref] = true
		e := d.store.Entry(ref, 0)
		total += d.Footprint(&e)
		if compressible(&e) && worthEncoding(e.Stored()) {
			values = append(values, slices.Clone(e.Stored()))
			sampled = append(sampled, sampledString{len(e.Key()), e.HasDeadline()})
			copied += e.Len()
		}
	}
	estimate.Keys = len(drawn)
	keys, used := d.keys, d.Used()
	maxprocs.Go(func() {
		saved := 0
		for i, n := range compress.EstimateLengths(values) {
			if gain := slotGain(sampled[i].keyLen, len(values[i]), n, sampled[i].deadline); gain > 0 {
				estimate.Shrinking++
				saved += gain
			}
		}
		if saved > 0 {
			// A sample seldom has the few large keys that may hold most of the memory, so it is scaled by keys.
			scaled := float64(saved) * float64(keys) / float64(estimate.Keys)
			estimate.SavedShare = min(scaled/float64(used), float64(saved)/float64(total))
			estimate.SavedBytes = int64(estimate.SavedShare * float64(used))
		}
		post(func() {
			waiting := c.estimates
			c.estimates = nil
			for _, done := range waiting {
				done(estimate)
			}
		})
	})
}
