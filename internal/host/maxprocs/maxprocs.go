// Package maxprocs chooses how many processors Go's scheduler has, from moment to moment.
//
// With one, the event loop and the keyspace goroutine take turns on one thread, and a batch changes hands in
// about 100 ns. With more, each hand-over also wakes an idle thread, which costs a third more CPU. But a goroutine
// in a system call keeps its processor until the runtime's monitor notices, for up to 20 ms. So the server runs
// on one processor, and has more while anything but the event loop may block in the kernel.
package maxprocs

import (
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// blockers may be in the kernel at once, besides the event loops: the log's write and fsync, and a snapshot.
	blockers = 3
	// holdTime, at least, passes between the last Widen and the return to one processor.
	holdTime = 100 * time.Millisecond
)

var (
	single atomic.Bool // there is one processor, by this package's choice
	wanted atomic.Bool // Widen has been called since the last review
	mu     sync.Mutex  // orders the changes
	wide   int
)

// Manage takes charge for a server with so many event loops, unless the environment sets GOMAXPROCS.
func Manage(loops int) {
	if os.Getenv("GOMAXPROCS") != "" {
		return
	}
	wide = loops + blockers
	if loops > 1 {
		runtime.GOMAXPROCS(max(wide, runtime.GOMAXPROCS(0)))
		return
	}
	review()
}

// Single reports whether the server is running on one processor.
func Single() bool { return single.Load() }

// Widen gives the scheduler several processors for a while. Call it before work that may block in the kernel,
// and again at least every 100 ms while such work goes on starting. It is cheap when there is nothing to change.
func Widen() {
	if !wanted.Load() {
		wanted.Store(true)
	}
	if !single.Load() {
		return
	}
	mu.Lock()
	defer mu.Unlock()
	if single.Swap(false) {
		runtime.GOMAXPROCS(wide)
		time.AfterFunc(holdTime, review)
	}
}

func review() {
	mu.Lock()
	defer mu.Unlock()
	// A Widen that this misses sees single set, and so waits for the lock.
	single.Store(true)
	if wanted.Swap(false) {
		single.Store(false)
		runtime.GOMAXPROCS(wide)
		time.AfterFunc(2*holdTime, review)
		return
	}
	runtime.GOMAXPROCS(1)
}

// Go runs work that may block in the kernel on a goroutine of its own.
func Go(work func()) {
	Widen()
	go work()
}
