package evict

import "testing"

func TestAdaptivePrefersSmallKeys(t *testing.T) {
	trace := generatedTraces(1000, 60_000)["zipf"]
	mixedSize := func(key int) int { return 64 << (fingerprintOf(key) >> 61) }
	ratio := func(name string) float64 {
		return newTestCache(name, Options{MaxBytes: 2_000_000}).hitRatio(trace, mixedSize)
	}
	if lru, arc, adaptive := ratio("lru"), ratio("arc"), ratio("adaptive"); adaptive < lru+10 || adaptive < arc-0.5 {
		t.Errorf("lru %.1f, arc %.1f, adaptive %.1f", lru, arc, adaptive)
	}
}

// Each large key is read twice and then never again. Counted by keys they would all fit in the protected segment,
// and leave probation no room to notice the small keys.
func TestSegmentsAreWeighedByBytes(t *testing.T) {
	c := newTestCache("lfru", Options{MaxBytes: 100_000})
	for key := range 50 {
		c.request(key, 5000)
		c.request(key, 5000)
	}
	hits := 0
	for i := range 200 {
		if c.request(100+i%100, 100) {
			hits++
		}
	}
	if hits != 100 {
		t.Errorf("%d of 100 small keys were still there", hits)
	}
}
