package evict

import (
	"math"
	"math/rand/v2"
	"testing"
)

// generatedTraces imitates the kinds of traffic in public cache traces, for a cache of the given number of keys.
func generatedTraces(keys, requests int) map[string][]int32 {
	random := rand.New(rand.NewPCG(5, 6))
	zipf := rand.NewZipf(random, 1.01, 4, uint64(20*keys))
	popular := func() int { return int(zipf.Uint64()) }
	traces := map[string][]int32{}
	generate := func(name string, key func(i int) int) {
		for i := range requests {
			traces[name] = append(traces[name], int32(key(i)))
		}
	}
	generate("zipf", func(int) int { return popular() })
	generate("loop", func(i int) int { return i % (keys * 3 / 2) })
	generate("shift", func(i int) int { return popular() + i/(requests/4)*20*keys })
	generate("scan", func(i int) int {
		if i/(2*keys)%3 == 2 {
			return 20*keys + i
		}
		return popular()
	})
	// New keys keep coming, and each is in demand while it is young.
	generate("recency", func(i int) int { return 20*keys + i/4 - popular() })
	generate("loop and zipf", func(i int) int {
		if i%2 == 0 {
			return 20*keys + i/2%(2*keys)
		}
		return popular()
	})
	return traces
}

// s3fifoHitRatio simulates S3-FIFO (Yang et al., SOSP 2023): a small queue, a main queue, and a queue of ghosts.
func s3fifoHitRatio(trace []int32, capacity int) float64 {
	var small, main []int
	uses, ghostAt := map[int]int{}, map[int]int{}
	hits, ghosts := 0, 0
	for _, request := range trace {
		key := int(request)
		if n, cached := uses[key]; cached {
			uses[key] = min(n+1, 3)
			hits++
			continue
		}
		at, wasEvicted := ghostAt[key]
		returned := wasEvicted && ghosts-at < capacity*9/10
		delete(ghostAt, key)
		for len(uses) == capacity {
			fromSmall, queue := len(small) >= capacity/10, &main
			if fromSmall {
				queue = &small
			}
			switch oldest := shift(queue); {
			case fromSmall && uses[oldest] > 0:
				uses[oldest], main = 0, append(main, oldest)
			case fromSmall:
				ghosts++
				ghostAt[oldest] = ghosts
				delete(uses, oldest)
			case uses[oldest] > 0:
				uses[oldest], main = uses[oldest]-1, append(main, oldest)
			default:
				delete(uses, oldest)
			}
		}
		uses[key] = 0
		if returned {
			main = append(main, key)
		} else {
			small = append(small, key)
		}
	}
	return 100 * float64(hits) / float64(len(trace))
}

func TestExactPoliciesHitAsOftenAsTheirModels(t *testing.T) {
	const capacity = 100
	for kind, trace := range generatedTraces(capacity, 4000) {
		for _, name := range exactPolicies {
			// A miss evicts, unless it is one of those that fill the cache.
			m, misses := newModel(name, capacity), capacity
			for _, key := range trace {
				if m.request(int(key)) >= 0 {
					misses++
				}
			}
			want := 100 * float64(len(trace)-misses) / float64(len(trace))
			if got := newTestCache(name, Options{MaxKeys: capacity}).hitRatio(trace, sameSize); got != want {
				t.Errorf("%s on %s: %.2f%%, want %.2f%%", name, kind, got, want)
			}
		}
	}
}

func TestSampledPoliciesMatchOrBeatExactOnes(t *testing.T) {
	const keys = 1000
	leadOverLRU := map[string]float64{"zipf": 6, "loop": 50, "shift": 2, "scan": 5, "loop and zipf": 5}
	traces, leadOverS3FIFO := generatedTraces(keys, 60_000), 0.0
	for kind, trace := range traces {
		ratio := func(name string) float64 {
			return newTestCache(name, Options{MaxKeys: keys}).hitRatio(trace, sameSize)
		}
		lru, sampled, arc, adaptive := ratio("lru"), ratio("allkeys-lru"), ratio("arc"), ratio("adaptive")
		s3fifo := s3fifoHitRatio(trace, keys)
		t.Logf("%s: lru %.1f, sampled %.1f, arc %.1f, S3-FIFO %.1f, adaptive %.1f",
			kind, lru, sampled, arc, s3fifo, adaptive)
		if sampled < lru-0.5 {
			t.Errorf("%s: allkeys-lru should match lru", kind)
		}
		if adaptive < lru+leadOverLRU[kind] || adaptive < arc-0.5 {
			t.Errorf("%s: adaptive should lead lru by %v points and match arc", kind, leadOverLRU[kind])
		}
		// The cap keeps one large lead, as on the loop, from hiding losses elsewhere.
		leadOverS3FIFO += math.Min(adaptive-s3fifo, 5) / float64(len(traces))
	}
	if leadOverS3FIFO < 0.5 {
		t.Errorf("adaptive leads S3-FIFO by %.2f points on average", leadOverS3FIFO)
	}
}
