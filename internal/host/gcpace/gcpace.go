// Package gcpace keeps the Go heap's garbage and free pages small beside maxmemory.
//
// By default Go lets the heap grow to twice its live size, and to at least 4 MB, before it collects. It then takes
// minutes to return the free pages. Neither is counted in maxmemory, and both are large beside a small limit.
package gcpace

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"ebb/internal/host/maxprocs"
)

const (
	reviewInterval = 250 * time.Millisecond
	// A forced collection is followed by a rest of this many times its length.
	restFactor = 50

	defaultPercent = 100
	leastPercent   = 10 // below this, marking a large heap would take most of the CPU
	percentStep    = 5  // changing the percentage stops the world, so small changes are skipped
	// The runtime does not collect a heap smaller than this times the percentage.
	defaultMinimumHeap = 4 << 20
)

// Manage paces the collector by the limit that maxMemory returns, unless the environment sets GOGC or GOMEMLIMIT.
func Manage(maxMemory func() int64) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	p := &pacer{percent: defaultPercent}
	// The percentage that suits a small heap leaves too much garbage in one that has grown since.
	collected := make(chan struct{}, 1)
	signalCollections(collected)
	go func() {
		p.review(maxMemory())
		for tick := time.Tick(reviewInterval); ; {
			select {
			case <-tick:
				p.review(maxMemory())
			case <-collected:
				p.tighten(maxMemory())
			}
		}
	}()
}

// signalCollections sends on c after every collection, unless c is full.
func signalCollections(c chan<- struct{}) {
	runtime.AddCleanup(new(*byte), func(c chan<- struct{}) {
		signalCollections(c)
		select {
		case c <- struct{}{}:
		default:
		}
	}, c)
}

type pacer struct {
	percent     int
	nextRelease time.Time
}

func (p *pacer) review(limit int64) {
	if limit == 0 {
		p.setPercent(defaultPercent)
		return
	}
	heap := readHeap()
	p.setPercent(percentFor(heap, allowance(limit)))
	if heap.free > 2*allowance(limit) && time.Now().After(p.nextRelease) {
		began := time.Now()
		maxprocs.Widen()
		debug.FreeOSMemory()
		p.nextRelease = time.Now().Add(restFactor * time.Since(began))
	}
}

// tighten only lowers the percentage. A whole review after every collection makes clients wait longer.
func (p *pacer) tighten(limit int64) {
	if limit > 0 {
		p.setPercent(min(p.percent, percentFor(readHeap(), allowance(limit))))
	}
}

func (p *pacer) setPercent(percent int) {
	if percent != p.percent {
		p.percent = percent
		debug.SetGCPercent(percent)
	}
}

// allowance is the garbage that may gather between collections: 1.5 MB at a limit of 64 MB, and 9 MB at 1 GB.
func allowance(limit int64) int64 { return 1<<20 + limit/128 }

// percentFor returns the GOGC at which the heap grows by at most allowance before it is collected.
func percentFor(heap heapSizes, allowance int64) int {
	byGrowth := float64(allowance) / float64(max(1, heap.live+heap.roots))
	byMinimum := float64(heap.live+allowance) / defaultMinimumHeap
	percent := int(defaultPercent * min(byGrowth, byMinimum, 1))
	return max(leastPercent, percent-percent%percentStep)
}

type heapSizes struct {
	live  int64 // at the end of the last collection
	roots int64 // stacks and globals, which the runtime adds to live when it sets its goal
	free  int64 // not yet returned to the system
}

func readHeap() heapSizes {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	bytes := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heapSizes{live: bytes(0), roots: bytes(1) + bytes(2), free: bytes(3)}
}
