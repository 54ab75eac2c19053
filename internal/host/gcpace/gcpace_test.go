package gcpace

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

var kept []byte

func goal() int64 {
	sample := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

func TestHeapGoalStaysWithinTheAllowance(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(defaultPercent))
	const limit = 64 << 20
	p := pacer{percent: defaultPercent}
	for _, size := range []int{0, 2 << 20, 10 << 20} {
		kept = make([]byte, size)
		runtime.GC()
		p.review(limit)
		runtime.GC()
		if room := goal() - readHeap().live; room > allowance(limit)*11/10 {
			t.Errorf("with %d bytes live, the heap may grow by %d", size, room)
		}
	}
	p.review(0)
	if room := goal() - readHeap().live; room < int64(len(kept)) {
		t.Errorf("without a limit, the heap may grow by only %d", room)
	}
}

func TestFreePagesAreReturned(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(defaultPercent))
	const limit = 64 << 20
	kept = make([]byte, 32<<20)
	kept = nil
	runtime.GC()
	(&pacer{percent: defaultPercent}).review(limit)
	if free := readHeap().free; free > 2*allowance(limit) {
		t.Errorf("%d free bytes are held", free)
	}
}

func TestEveryCollectionIsSignalled(t *testing.T) {
	collected := make(chan struct{}, 1)
	signalCollections(collected)
	for i := range 3 {
		runtime.GC()
		select {
		case <-collected:
		case <-time.After(time.Minute):
			t.Fatalf("collection %d was not signalled", i)
		}
	}
}

func TestPercentFallsOnceTheHeapHasGrown(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(defaultPercent))
	const limit = 64 << 20
	p := pacer{percent: defaultPercent}
	kept = make([]byte, 10<<20)
	runtime.GC()
	p.tighten(limit)
	if room := goal() - readHeap().live; room > allowance(limit)*11/10 {
		t.Errorf("the heap may grow by %d", room)
	}
}
