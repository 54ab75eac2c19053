package aof

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"ebb/keyspace/internal/persist/disk"
)

// A Policy says when the log is flushed to disk.
type Policy int32

// The values of appendfsync.
const (
	EverySecond Policy = iota
	Always
	Never
)

// largestSpare is the capacity up to which a written buffer is kept for the next commands.
const largestSpare = 1 << 20

var errClosed = errors.New("the log was closed")

// A Log appends commands to the last increment. One goroutine calls its methods, but for [Rewrite.Commit], and none of
// the calls waits for the disk unless it says so. All file operations happen, in order, on a goroutine of its own.
//
// A position is a count of the bytes appended since the Log was made, across all increments.
type Log struct {
	buf       []byte // appended and not yet flushed
	committed int    // how much of buf is whole units
	inUnit    int    // the commands in the open unit
	selected  int    // the database that the increment has last been told of, or -1
	flushed   int64  // the position at the start of buf

	mu     sync.Mutex
	queue  []step
	spare  []byte
	closed bool

	wake       chan struct{}
	done       chan struct{}
	policy     atomic.Int32
	written    atomic.Int64
	durable    atomic.Int64
	abandoned  atomic.Int64 // up to this position, what cannot be written is dropped
	size       atomic.Int64
	failure    atomic.Pointer[error]
	syncFailed atomic.Bool
}

// A step is commands to append, and then a task for the files.
type step struct {
	data []byte
	task func(*files)
}

// NewLog returns a log that is not yet open. It calls notify, on its own goroutine, when [Log.Err] changes and when
// [Log.Durable] advances.
func NewLog(layout Layout, notify func()) *Log {
	l := &Log{selected: -1, wake: make(chan struct{}, 1), done: make(chan struct{})}
	w := &writer{log: l, notify: notify, files: files{layout: layout, total: &l.size, syncFailed: &l.syncFailed}}
	go w.run()
	return l
}

// SetPolicy applies to everything that has not been written yet.
func (l *Log) SetPolicy(p Policy) {
	l.policy.Store(int32(p))
	l.enqueue(func(*files) {})
}

// Open continues the log that has been loaded, and waits until it is ready.
func (l *Log) Open() error { return l.await((*files).open) }

// Append adds a command that acts on the given database to the open unit.
func (l *Log) Append(db int, args [][]byte) {
	l.inUnit++
	if l.inUnit == 2 {
		l.buf = slices.Insert(l.buf, l.committed, []byte("*1\r\n$5\r\nMULTI\r\n")...)
	}
	if db != l.selected {
		l.selected = db
		l.buf = AppendCommand(l.buf, [][]byte{[]byte("SELECT"), strconv.AppendInt(nil, int64(db), 10)})
	}
	l.buf = AppendCommand(l.buf, args)
}

// Commit closes the open unit, whose commands will be loaded all or none.
func (l *Log) Commit() {
	if l.inUnit > 1 {
		l.buf = append(l.buf, "*1\r\n$4\r\nEXEC\r\n"...)
	}
	l.inUnit, l.committed = 0, len(l.buf)
}

// AppendCommand appends a command as the log and the replication stream hold it.
func AppendCommand(buf []byte, args [][]byte) []byte {
	buf = appendHeader(buf, '*', len(args))
	for _, arg := range args {
		buf = append(append(appendHeader(buf, '$', len(arg)), arg...), '\r', '\n')
	}
	return buf
}

func appendHeader(buf []byte, mark byte, n int) []byte {
	switch {
	case n < 10:
		return append(buf, mark, '0'+byte(n), '\r', '\n')
	case n < 100:
		return append(buf, mark, '0'+byte(n/10), '0'+byte(n%10), '\r', '\n')
	}
	return append(strconv.AppendInt(append(buf, mark), int64(n), 10), '\r', '\n')
}

// Position returns the position after the last committed unit.
func (l *Log) Position() int64 { return l.flushed + int64(l.committed) }

// Written returns the position up to which the log has been written and, under [Always], flushed to disk.
func (l *Log) Written() int64 { return l.written.Load() }

// Durable returns the position up to which an fsync has covered the log.
func (l *Log) Durable() int64 { return l.durable.Load() }

// Size returns the length of all parts together.
func (l *Log) Size() int64 { return l.size.Load() }

// Err returns why the log cannot be written at present. The log keeps what is outstanding and tries again by itself.
func (l *Log) Err() error {
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// SyncFailed reports whether an fsync has failed for commands that are no longer held. The system may have dropped
// them even though a later fsync succeeds, so only a rewrite makes the log trustworthy again.
func (l *Log) SyncFailed() bool { return l.syncFailed.Load() }

// Flush hands the units committed so far to the writer.
func (l *Log) Flush() {
	if l.committed == 0 {
		return
	}
	units, open := l.buf[:l.committed], l.buf[l.committed:]
	l.flushed, l.committed = l.Position(), 0
	l.mu.Lock()
	if n := len(l.queue); n > 0 && l.queue[n-1].task == nil && len(l.queue[n-1].data)+len(units) <= largestSpare/2 {
		l.queue[n-1].data = append(l.queue[n-1].data, units...)
		l.buf = append(l.buf[:0], open...)
	} else {
		l.buf, l.spare = l.spare, nil
		l.buf = append(l.buf, open...)
		l.queue = append(l.queue, step{data: units})
	}
	l.mu.Unlock()
	l.signal()
}

func (l *Log) signal() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// enqueue has task run once everything flushed so far has been written, and reports whether it will.
func (l *Log) enqueue(task func(*files)) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		l.queue = append(l.queue, step{task: task})
		l.signal()
	}
	return !l.closed
}

func (l *Log) await(task func(*files) error) error {
	result := make(chan error, 1)
	if !l.enqueue(func(f *files) { result <- task(f) }) {
		return errClosed
	}
	return <-result
}

// Stop ends the current increment. What is outstanding is written if the disk takes it, and dropped otherwise.
// A rewrite starts the log again.
func (l *Log) Stop() {
	l.Commit()
	l.Flush()
	l.abandoned.Store(l.flushed)
	l.enqueue((*files).stop)
}

// Sync waits until everything is on disk, or the log reports a failure.
func (l *Log) Sync() error {
	l.Flush()
	result := make(chan error, 1)
	l.enqueue(func(f *files) { result <- f.sync() })
	poll := time.NewTicker(retryDelay)
	defer poll.Stop()
	for {
		select {
		case err := <-result:
			return err
		case <-poll.C:
			if err := l.Err(); err != nil {
				return err
			}
		}
	}
}

// Close drops the open unit, stops the log and waits for its goroutine.
func (l *Log) Close() {
	l.buf, l.inUnit = l.buf[:l.committed], 0
	l.Stop()
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.signal()
	<-l.done
}

// A Rewrite replaces the log's parts with a base that holds the data as it was when the rewrite began.
type Rewrite struct {
	log *Log
	err error // from starting the new increment; only the writer's goroutine touches it
}

// BeginRewrite marks the instant that the new base must capture, between two units. With appending, the commands
// that follow go to a new increment. If the log was stopped, they count from the moment that the rewrite is committed.
func (l *Log) BeginRewrite(appending bool) *Rewrite {
	l.Flush()
	l.selected = -1
	r := &Rewrite{log: l}
	l.enqueue(func(f *files) { r.err = f.beginRewrite(appending) })
	return r
}

// Commit installs a temporary file for [Layout.BasePath] as the base, and deletes the old parts. It waits for the disk.
func (r *Rewrite) Commit(base *disk.TempFile) error {
	err := r.log.await(func(f *files) error {
		if r.err != nil {
			return r.err
		}
		return f.commitRewrite(base)
	})
	if err != nil {
		base.Discard()
	}
	return err
}
