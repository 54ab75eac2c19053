package loop

import (
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"time"

	"ebb/internal/host/maxprocs"
)

const (
	handshakeTimeout = 10 * time.Second
	maxHandshakes    = 1024
	// While there are maxHandshakes, one whose client has been silent for stalledTime gives way to a new one.
	stalledTime = time.Second
	// maxEnrollingTLS connections go from their handshake to a loop at once. Each takes a reserved descriptor.
	maxEnrollingTLS = 8
)

// A handshakeSet is the TLS handshakes in progress. Each has a goroutine, but only one of them computes at a time, so
// that the event loop always finds a processor.
type handshakeSet struct {
	computing sync.Mutex
	slots     chan struct{}
	enrolling chan struct{}
	stopped   chan struct{}

	mu      sync.Mutex
	sockets map[*handshakeSocket]time.Time // since when each has been waiting for its client, or zero
}

func newHandshakeSet() *handshakeSet {
	return &handshakeSet{
		slots: make(chan struct{}, maxHandshakes), stopped: make(chan struct{}),
		enrolling: make(chan struct{}, maxEnrollingTLS), sockets: map[*handshakeSocket]time.Time{},
	}
}

// admit waits until there is room for another handshake. Meanwhile new connections wait in the listener's queue.
func (set *handshakeSet) admit() {
	for {
		select {
		case set.slots <- struct{}{}:
			return
		case <-time.After(acceptRetryTime):
			set.closeStalled()
		}
	}
}

// release gives back the room that admit took.
func (set *handshakeSet) release() { <-set.slots }

func (set *handshakeSet) closeStalled() {
	set.mu.Lock()
	defer set.mu.Unlock()
	for socket, since := range set.sockets {
		if !since.IsZero() && time.Since(since) >= stalledTime {
			_ = socket.SetDeadline(since) // fails only once it is closed
		}
	}
}

// stop makes all handshakes fail, also those that begin later.
func (set *handshakeSet) stop() {
	set.mu.Lock()
	defer set.mu.Unlock()
	if !set.hasStopped() {
		close(set.stopped)
	}
	for socket := range set.sockets {
		_ = socket.Close() // its goroutine closes it again
	}
}

func (set *handshakeSet) hasStopped() bool {
	select {
	case <-set.stopped:
		return true
	default:
		return false
	}
}

// run does a handshake.
func (set *handshakeSet) run(raw net.Conn, config *tls.Config) (*tlsSession, error) {
	socket := &handshakeSocket{Conn: raw, set: set}
	defer set.remove(socket)
	if err := raw.SetDeadline(time.Now().Add(handshakeTimeout)); err != nil {
		return nil, err
	}
	set.setWaiting(socket, time.Time{})
	if set.hasStopped() {
		return nil, errors.New("the server is stopping")
	}
	maxprocs.Widen()
	set.computing.Lock()
	defer set.computing.Unlock()
	return openTLSSession(socket, config)
}

func (set *handshakeSet) setWaiting(socket *handshakeSocket, since time.Time) {
	set.mu.Lock()
	defer set.mu.Unlock()
	set.sockets[socket] = since
}

func (set *handshakeSet) remove(socket *handshakeSocket) {
	set.mu.Lock()
	defer set.mu.Unlock()
	delete(set.sockets, socket)
}

// A handshakeSocket lets other handshakes compute while it waits for its client.
type handshakeSocket struct {
	net.Conn
	set *handshakeSet
}

func (s *handshakeSocket) Read(p []byte) (int, error)  { return s.await(s.Conn.Read, p) }
func (s *handshakeSocket) Write(p []byte) (int, error) { return s.await(s.Conn.Write, p) }

func (s *handshakeSocket) await(transfer func([]byte) (int, error), p []byte) (int, error) {
	s.set.computing.Unlock()
	s.set.setWaiting(s, time.Now())
	n, err := transfer(p)
	s.set.setWaiting(s, time.Time{})
	maxprocs.Widen()
	s.set.computing.Lock()
	return n, err
}
