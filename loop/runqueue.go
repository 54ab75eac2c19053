package loop

import (
	"context"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"
)

// queueTime bounds how long one round serves the run queue, however many connections are in it.
const queueTime = time.Millisecond

// A runQueue holds the connections that have work although their sockets have no news: a backlog of commands,
// a message to send, or room to write again.
//
// The first wake posts a task to gnet, which runs it at the end of the round. But gnet runs tasks until none is
// left, so a task that posted another would keep the sockets from being polled. What is left over therefore
// waits for a byte on a socket pair, which only the next round's poll can deliver.
type runQueue struct {
	task      gnet.Runnable
	nextRound *os.File // the loop reads the other end

	mu        sync.Mutex // guards what follows, and each connection's queued and next
	first     *conn
	last      *conn
	scheduled bool // the task or the byte is on its way, or the queue is being served
}

func (l *loop) startRunQueue() error {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	sender, receiver := os.NewFile(uintptr(fds[0]), "run queue"), os.NewFile(uintptr(fds[1]), "run queue")
	defer receiver.Close() //nolint:errcheck // gnet has a copy
	socket, err := net.FileConn(receiver)
	if err != nil {
		return errors.Join(err, sender.Close())
	}
	enrolled, err := l.engine.Enroll(socket)
	if err != nil {
		return errors.Join(err, sender.Close())
	}
	l.events, l.queue.nextRound = enrolled.EventLoop(), sender
	l.queue.task = gnet.RunnableFunc(func(context.Context) error {
		l.serveQueue()
		return nil
	})
	return nil
}

func (q *runQueue) close() error { return q.nextRound.Close() }

// wake has the loop give a connection a turn soon. Any goroutine may call it.
func (l *loop) wake(c *conn) {
	if l.queue.push(c) {
		// This fails only once the loop has stopped, and then there is nothing to serve.
		_ = l.events.Execute(context.Background(), l.queue.task)
	}
}

// push adds a connection unless it is there, and reports whether the caller must schedule the queue.
func (q *runQueue) push(c *conn) (schedule bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if c.queued {
		return false
	}
	c.queued = true
	if q.last == nil {
		q.first = c
	} else {
		q.last.next = c
	}
	q.last = c
	schedule, q.scheduled = !q.scheduled, true
	return schedule
}

// pop takes the first connection, and reports whether it was the only one. The queue must not be empty.
func (q *runQueue) pop() (c *conn, only bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	c = q.first
	q.first, c.next, c.queued = c.next, nil, false
	if q.first == nil {
		q.last = nil
	}
	return c, q.first == nil
}

// serveQueue gives turns until it has come to the end of the queue, or has used its time.
func (l *loop) serveQueue() {
	q, begun := &l.queue, time.Now()
	for {
		c, only := q.pop()
		if !c.closed {
			c.serve(nil)
		}
		if only || time.Since(begun) > queueTime {
			break
		}
	}
	q.mu.Lock()
	leftOver := q.first != nil
	q.scheduled = leftOver
	q.mu.Unlock()
	if leftOver {
		_, _ = q.nextRound.Write([]byte{0}) // an empty socket takes a byte
	}
}
