package loop

import (
	"runtime"
	"sync/atomic"
	"time"

	"ebb/internal/host/maxprocs"
)

const (
	// A connection that is read again within waitingReads of the loop's reads is waiting on each reply.
	waitingReads = 16
	// The loop naps only after spreadReads in a row from connections that are not waiting like that.
	spreadReads = 64
	// It starts counting again after maxWastedNaps in a row that each gathered fewer than worthwhileReads.
	maxWastedNaps   = 3
	worthwhileReads = 3
	// And only while reads come so often that a nap can expect to gather this many.
	expectedReads = 2
	// yieldTime is how long a busy loop keeps the one processor from other goroutines.
	yieldTime = 500 * time.Microsecond
)

// A pacer decides when a loop that shares one processor with the keyspace sleeps, and when it yields.
//
// A loop that is quicker than its clients sleeps after nearly every request, and being woken costs both sides
// about as much as the rest of the request. So, like a network card that holds back its interrupt, the loop may
// take a short nap when it runs out of work, and then serve all that has arrived. That delays a request, so it
// is done only while many connections take turns, each of which has longer than that to wait anyway.
//
// gnet has no hook for running out of work, but it yields just then. Batches change hands without touching the
// scheduler's queue, so a goroutine that waits in that queue runs at exactly that moment, and takes the nap.
type pacer struct {
	naps     chan time.Duration
	queued   atomic.Bool // the napping goroutine has yet to run
	yielding atomic.Bool // if it runs now, the loop has not run out of work

	napRule
	started   time.Time
	lastYield time.Duration
}

// A napRule judges from the order of a loop's reads whether a nap, a short sleep, would save work.
type napRule struct {
	reads       uint64
	spreadSince uint64
	lastNap     uint64 // the read before it, or 0 once it has been judged
	wastedNaps  int

	timedAt time.Duration // when the last multiple of spreadReads was reached
	gap     time.Duration // the mean time between the reads before that
}

// timeReads is told the time after every spreadReads reads.
func (r *napRule) timeReads(now time.Duration) {
	r.gap, r.timedAt = (now-r.timedAt)/spreadReads, now
}

// read counts a read from a connection whose previous one was number *last.
func (r *napRule) read(last *uint64) {
	r.reads++
	if r.reads-*last < waitingReads {
		r.spreadSince = r.reads
	}
	*last = r.reads
}

// wantsNap is asked at each read while no nap is planned.
func (r *napRule) wantsNap(length time.Duration) bool {
	if r.lastNap != 0 {
		r.wastedNaps++
		if r.reads-r.lastNap >= worthwhileReads {
			r.wastedNaps = 0
		}
		r.lastNap = 0
		if r.wastedNaps == maxWastedNaps {
			r.wastedNaps, r.spreadSince = 0, r.reads
		}
	}
	if r.reads-r.spreadSince < spreadReads || r.gap*expectedReads > length {
		return false
	}
	r.lastNap = r.reads
	return true
}

func (p *pacer) start() {
	p.naps, p.started = make(chan time.Duration, 1), time.Now()
	go func() {
		var timer sleepTimer
		for length := range p.naps {
			if !p.yielding.Load() && maxprocs.Single() {
				timer.sleep(length)
			}
			p.queued.Store(false)
		}
	}()
}

func (p *pacer) stop() { close(p.naps) }

// read is told of each read. length is that of a nap, or 0 for none.
func (p *pacer) read(last *uint64, length time.Duration) {
	p.napRule.read(last)
	if p.reads%spreadReads == 0 {
		p.timeReads(time.Since(p.started))
	}
	if length > 0 && maxprocs.Single() && !p.queued.Load() && p.wantsNap(length) {
		p.queued.Store(true)
		p.naps <- length
	}
}

// yieldSometimes lets other goroutines run, those that accept connections among them: with the one processor
// always taken, the runtime looks at their sockets only every 10 ms. It also shows the runtime's monitor that
// nothing is stuck, which would otherwise wake every 20 µs and take a tenth of the CPU.
func (p *pacer) yieldSometimes(listeners *listenerSet) {
	if !maxprocs.Single() {
		return
	}
	if now := time.Since(p.started); now-p.lastYield >= yieldTime {
		p.lastYield = now
		listeners.check()
		p.yielding.Store(true)
		runtime.Gosched()
		p.yielding.Store(false)
	}
}
