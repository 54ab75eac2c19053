package replication

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"time"
)

// pausesPerReading go by between two readings of the clock.
const pausesPerReading = 16

var errLoadAborted = errors.New("the copy broke off")

// A loader loads a full copy in slices. It is a coroutine, and the io.Reader of what the link has received.
type loader struct {
	node   *Node
	link   *link
	id     string
	offset int64
	size   int64 // or 0 if the primary has not said
	read   int64

	part    []byte // of the link's buffer
	ended   bool   // the link has received all of the copy
	starved bool   // it waits for the link

	resume func() (struct{}, bool)
	abort  func()
	yield  func(struct{}) bool
	until  time.Duration
	pauses int

	aux map[string]string
	err error
}

func (n *Node) copyAnnounced() {
	n.primary.state = linkCopying
	n.endFailover()
}

// beginLoad drops the old data first, so that the server never holds two data sets.
func (n *Node) beginLoad(id string, offset, size int64) {
	u := n.primary
	n.logger.Info("loading a full copy from the primary", "offset", offset)
	n.forgetHistory()
	n.offset, n.flushed, u.incomplete, u.onDisk, u.unsynced = 0, 0, true, NoOffset, nil
	n.server.Clear()
	l := &loader{node: n, link: u.link, id: id, offset: offset, size: size}
	l.resume, l.abort = iter.Pull(l.run)
	u.loader = l
	n.server.StateChanged()
}

func (l *loader) run(yield func(struct{}) bool) {
	l.yield = yield
	for l.node.server.Clearing() {
		if !yield(struct{}{}) {
			return
		}
	}
	l.aux, l.err = l.node.server.Load(l, l.size, l.pause)
	if l.err == nil {
		_, l.err = io.Copy(io.Discard, l) // the copy counts once the link has seen its end
	}
}

func (l *loader) pause() {
	l.pauses++
	if l.pauses%pausesPerReading == 0 && l.node.clock.Stopwatch() >= l.until {
		l.yield(struct{}{}) // if it is aborted meanwhile, the next Read says so
	}
}

// Read waits, by yielding, until the link has received something.
func (l *loader) Read(p []byte) (int, error) {
	for len(l.part) == 0 {
		if l.ended {
			return 0, io.EOF
		}
		l.starved = true
		if !l.yield(struct{}{}) {
			return 0, errLoadAborted
		}
	}
	n := copy(p, l.part)
	l.part, l.read = l.part[n:], l.read+int64(n)
	if len(l.part) == 0 {
		l.link.resume()
	}
	return n, nil
}

func (n *Node) copyArrived(part []byte) {
	l := n.primary.loader
	l.part, l.starved = part, false
	n.server.StateChanged()
}

func (n *Node) copyEnded() {
	l := n.primary.loader
	l.ended, l.starved = true, false
	n.server.StateChanged()
}

func (n *Node) continueLoad(until time.Duration) {
	u := n.primary
	l := u.loader
	l.until = until
	if _, more := l.resume(); more {
		return
	}
	if l.err != nil {
		u.failedLoads++
		u.nextAttempt = n.clock.Elapsed() + min(longestReconnectDelay, reconnectDelay<<min(u.failedLoads-1, 10))
		n.linkFailed(fmt.Errorf("the full copy cannot be loaded: %w", l.err))
		return
	}
	u.loader, u.incomplete = nil, false
	n.beginHistory(l.id, l.offset, streamDatabase(l.aux))
	n.server.Filled()
	n.logger.Info("the full copy is loaded", "bytes", l.read)
	n.linkEstablished()
	l.link.resume()
}

// abortLoad removes the part of a copy that has been loaded.
func (n *Node) abortLoad() {
	u := n.primary
	if l := u.loader; l != nil {
		u.loader, l.part = nil, nil
		l.abort()
		n.server.Clear()
	}
}
