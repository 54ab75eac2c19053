package aof

import (
	"time"

	"ebb/keyspace/internal/persist/disk"
)

const (
	syncInterval = time.Second
	retryDelay   = 100 * time.Millisecond

	// gatherDelay is the pause between writes when nobody waits for them. It turns thousands of small writes and
	// wake-ups a second into a few large ones.
	gatherDelay = 4 * time.Millisecond
)

// A writer is the log's goroutine. Whatever gathers while it writes goes out in the next round, under one fsync.
type writer struct {
	log    *Log
	notify func()
	files  files

	position int64
	covered  int64            // the position at which the periodic fsync in flight began
	due      <-chan time.Time // when the next periodic fsync may begin
	syncing  chan error       // the periodic fsync in flight, which runs aside so that writes do not wait for it
	syncErr  error
}

func (w *writer) run() {
	l := w.log
	defer close(l.done)
	var steps []step
	for closed := false; !closed; {
		select {
		case <-l.wake:
		case <-w.due:
			w.beginSync()
		case err := <-w.syncing:
			w.endSync(err)
		}
		l.mu.Lock()
		steps, l.queue, closed = l.queue, steps[:0], l.closed
		l.mu.Unlock()
		w.perform(steps)
		clear(steps)
		if w.position > l.Durable() && w.due == nil && w.syncing == nil && w.policy() != Never {
			w.due = time.After(syncInterval)
		}
		if len(steps) > 0 && w.policy() != Always {
			time.Sleep(gatherDelay)
		}
	}
}

func (w *writer) policy() Policy { return Policy(w.log.policy.Load()) }

func (w *writer) perform(steps []step) {
	for len(steps) > 0 {
		n := 0
		for n < len(steps) && steps[n].task == nil {
			n++
		}
		if n > 0 {
			w.write(steps[:n])
			steps = steps[n:]
			continue
		}
		if w.syncing != nil {
			w.endSync(<-w.syncing) // a task may close the file
		}
		steps[0].task(&w.files)
		steps = steps[1:]
		if w.files.increment == nil {
			w.syncErr = nil
			w.report(nil)
		}
		if !w.files.unsynced {
			w.markDurable(w.position)
		}
	}
}

// write returns once the steps' commands are written, or have been abandoned.
func (w *writer) write(steps []step) {
	l := w.log
	for _, s := range steps {
		w.position += int64(len(s.data))
	}
	for {
		err := w.files.append(steps, w.policy() == Always)
		if err == nil {
			w.report(w.syncErr)
			break
		}
		w.report(err)
		if w.position <= l.abandoned.Load() {
			w.files.stop() // nothing may follow the gap
			break
		}
		time.Sleep(retryDelay)
	}
	l.written.Store(w.position)
	if !w.files.unsynced {
		w.markDurable(w.position)
	} else if w.policy() == Always {
		w.notify() // the policy has just changed, and replies may be waiting
	}
	if used := steps[0].data; cap(used) <= largestSpare {
		l.mu.Lock()
		l.spare = used[:0]
		l.mu.Unlock()
	}
}

func (w *writer) markDurable(position int64) {
	if position > w.log.Durable() {
		w.log.durable.Store(position)
		w.notify()
	}
}

func (w *writer) beginSync() {
	w.due, w.covered = nil, w.position
	if file := w.files.increment; file != nil {
		result := make(chan error, 1)
		w.syncing = result
		go func() { result <- disk.Sync(file) }()
	}
}

func (w *writer) endSync(err error) {
	w.syncing, w.syncErr = nil, err
	if err != nil {
		w.log.syncFailed.Store(true)
	} else {
		w.markDurable(w.covered)
	}
	w.report(err)
}

func (w *writer) report(err error) {
	var failure *error
	if err != nil {
		failure = &err
	}
	if old := w.log.failure.Swap(failure); (old == nil) != (failure == nil) {
		w.notify()
	}
}
