package evict

import (
	"math/rand/v2"
	"testing"
)

func TestAdaptiveLeadsOnGeneratedWorkloads(t *testing.T) {
	const keys, requests = 1000, 60_000
	zipf := rand.NewZipf(rand.New(rand.NewPCG(5, 6)), 1.01, 4, 20*keys)
	popular := func(int) int { return int(zipf.Uint64()) }
	mixedSize := func(key int) int { return 64 << (fingerprintOf(key) >> 61) }
	byKeys := Options{MaxKeys: keys}
	for _, w := range []struct {
		name    string
		key     func(request int) int
		size    func(key int) int
		options Options
		lead    float64 // points over LRU
	}{
		{"zipf", popular, sameSize, byKeys, 6},
		{"loop", func(i int) int { return i % (keys * 3 / 2) }, sameSize, byKeys, 50},
		{"shift", func(i int) int { return popular(i) + i/(requests/4)*20*keys }, sameSize, byKeys, 2},
		{"scan", func(i int) int {
			if i/(2*keys)%3 == 2 {
				return 20*keys + i
			}
			return popular(i)
		}, sameSize, byKeys, 5},
		{"mixed sizes", popular, mixedSize, Options{MaxBytes: 2000 * keys}, 10},
	} {
		trace := make([]int32, requests)
		for i := range trace {
			trace[i] = int32(w.key(i))
		}
		ratio := func(name string) float64 { return newTestCache(name, w.options).hitRatio(trace, w.size) }
		lru, arc, adaptive := ratio("lru"), ratio("arc"), ratio("adaptive")
		t.Logf("%s: lru %.1f, arc %.1f, adaptive %.1f", w.name, lru, arc, adaptive)
		if adaptive < lru+w.lead || adaptive < arc-0.5 {
			t.Errorf("%s: adaptive should lead lru by %v points and match arc", w.name, w.lead)
		}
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
