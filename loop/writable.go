package loop

import (
	"sync"

	"github.com/panjf2000/gnet/v2/pkg/errors"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/queue"

	"ebb/internal/host/maxprocs"
)

// A writeWatcher wakes a connection when its full socket has room again. gnet's loop does not report that, so
// the watcher waits for it with a poller and a goroutine of its own.
type writeWatcher struct {
	poller *netpoll.Poller
	done   chan struct{}

	mu      sync.Mutex
	watched map[int]*conn // by descriptor
}

func startWriteWatcher() (*writeWatcher, error) {
	poller, err := netpoll.OpenPoller()
	if err != nil {
		return nil, err
	}
	w := &writeWatcher{poller: poller, done: make(chan struct{}), watched: map[int]*conn{}}
	maxprocs.Go(func() {
		defer close(w.done)
		_ = poller.Polling(w.notify) // it ends when stop tells it to
	})
	return w, nil
}

// watch has the connection woken once.
func (w *writeWatcher) watch(c *conn) error {
	maxprocs.Widen() // so that the watcher does not wait for the loop's processor
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.watched[c.fd] != nil {
		return nil
	}
	// The watch is edge-triggered because gnet cannot delete one from a kqueue.
	if err := w.poller.AddWrite(&netpoll.PollAttachment{FD: c.fd}, true); err != nil {
		return err
	}
	w.watched[c.fd] = c
	return nil
}

// forget ends the watch on a descriptor, and returns its connection if there was a watch. It must come before the
// descriptor is closed.
func (w *writeWatcher) forget(fd int) *conn {
	w.mu.Lock()
	defer w.mu.Unlock()
	c := w.watched[fd]
	if c != nil {
		delete(w.watched, fd)
		_ = w.poller.Delete(fd) // fails only for a descriptor that is not watched
	}
	return c
}

func (w *writeWatcher) notify(fd int, _ netpoll.IOEvent, _ netpoll.IOFlags) error {
	maxprocs.Widen() // this goroutine is about to block in the kernel again
	if c := w.forget(fd); c != nil {
		c.wake()
	}
	return nil
}

func (w *writeWatcher) stop() error {
	err := w.poller.Trigger(queue.HighPriority, func(any) error { return errors.ErrEngineShutdown }, nil)
	if err != nil {
		return err
	}
	<-w.done
	return w.poller.Close()
}
