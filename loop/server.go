package loop

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"ebb/keyspace"
)

const (
	readBufferBytes = 256 << 10
	// reservedDescriptors are kept from clients, for files, listeners and connections being handed to a loop.
	reservedDescriptors = 32
	acceptRetryTime     = 20 * time.Millisecond
)

// A Server accepts connections and serves them.
//
// It accepts by itself and enrols the sockets in a gnet client, because gnet's server stops for good at the
// first failure to accept, which running out of descriptors is.
type Server struct {
	keyspace  *keyspace.Keyspace
	log       *slog.Logger
	listeners Listeners
	engine    *gnet.Client
	stalled   stalled
	accepting sync.WaitGroup
	open      atomic.Int64
	maxOpen   int64

	mu    sync.Mutex // guards loops, and enrolling, for which gnet's balancer has no lock
	loops map[gnet.EventLoop]*loop
}

// Serve starts threads event loops that feed k, and accepts connections until Stop.
func Serve(listeners Listeners, k *keyspace.Keyspace, threads int, log *slog.Logger) (*Server, error) {
	s := &Server{keyspace: k, log: log, listeners: listeners, maxOpen: math.MaxInt32, loops: map[gnet.EventLoop]*loop{}}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) == nil && limit.Cur < math.MaxInt32 {
		s.maxOpen = max(1, int64(limit.Cur)-reservedDescriptors-2*int64(threads))
	}
	var err error
	s.engine, err = gnet.NewClient(&handler{},
		gnet.WithNumEventLoop(threads), gnet.WithReadBufferCap(readBufferBytes), gnet.WithLogger(gnetLogger{log}))
	if err == nil {
		err = errors.Join(s.engine.Start(), s.stalled.start())
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the event loop: %w", err)
	}
	for _, l := range listeners {
		s.accepting.Go(func() { s.accept(l) })
	}
	return s, nil
}

// Stop closes the listeners and every connection.
func (s *Server) Stop() error {
	s.listeners.Close()
	s.accepting.Wait()
	s.stalled.stop()
	return s.engine.Stop()
}

func (s *Server) accept(l net.Listener) {
	for failing := false; ; {
		socket, err := l.Accept()
		switch {
		case err == nil:
			s.enrol(socket)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			if !failing {
				s.log.Warn("cannot accept connections for now", "cause", err)
			}
			time.Sleep(acceptRetryTime)
		}
		failing = err != nil
	}
}

func (s *Server) enrol(socket net.Conn) {
	if s.open.Add(1) > s.maxOpen {
		s.open.Add(-1)
		fmt.Fprintf(socket, "-%s\r\n", keyspace.ErrTooManyClients)
		socket.Close()
		return
	}
	c := &conn{server: s, peer: peerOf(socket)}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := s.engine.EnrollContext(socket, c); err != nil {
		s.open.Add(-1)
		s.log.Warn("cannot serve a connection", "client", c.peer.Remote, "cause", err)
	}
}

func peerOf(socket net.Conn) keyspace.Peer {
	if remote, ok := socket.RemoteAddr().(*net.TCPAddr); ok {
		return keyspace.Peer{Remote: remote.String(), Local: socket.LocalAddr().String(), Loopback: remote.IP.IsLoopback()}
	}
	address := socket.LocalAddr().String() + ":0"
	return keyspace.Peer{Remote: address, Local: address, Unix: true}
}

// loopOf is called on the event loop itself, while enrol holds the lock and waits for it.
func (s *Server) loopOf(events gnet.EventLoop) *loop {
	if s.loops[events] == nil {
		s.loops[events] = &loop{events: events}
	}
	return s.loops[events]
}
