package loop

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"ebb/keyspace"
)

const (
	readBufferBytes = 64 << 10
	// reservedDescriptors are kept from clients, for files, listeners and connections being handed to a loop.
	reservedDescriptors = 32
)

// A Server accepts connections and serves them.
//
// It accepts by itself and enrols the sockets in a gnet client, because gnet's server stops for good at the
// first failure to accept, which running out of descriptors is.
type Server struct {
	keyspace  *keyspace.Keyspace
	log       *slog.Logger
	listeners Listeners
	doors     doors
	engine    *gnet.Client
	stalled   stalled
	accepting sync.WaitGroup
	open      atomic.Int64
	maxOpen   int64

	mu    sync.Mutex // guards loops
	loops map[gnet.EventLoop]*loop
}

// Serve starts threads event loops that feed k, and accepts connections until Stop.
func Serve(listeners Listeners, k *keyspace.Keyspace, threads int, log *slog.Logger) (*Server, error) {
	s := &Server{keyspace: k, log: log, listeners: listeners, maxOpen: math.MaxInt32, loops: map[gnet.EventLoop]*loop{}}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) == nil && limit.Cur < math.MaxInt32 {
		s.maxOpen = max(1, int64(limit.Cur)-reservedDescriptors-2*int64(threads))
	}
	for _, l := range listeners {
		if err := s.doors.add(l); err != nil {
			return nil, err
		}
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
	for _, l := range s.doors.all {
		s.accepting.Go(func() { s.accept(l) })
	}
	return s, nil
}

// Stop closes the listeners and every connection.
func (s *Server) Stop() error {
	s.listeners.Close()
	s.accepting.Wait()
	s.stalled.stop()
	err := s.engine.Stop()
	for _, l := range s.loops {
		l.pacer.stop()
	}
	return err
}

func (s *Server) loopOf(events gnet.EventLoop) *loop {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loops[events] == nil {
		s.loops[events] = &loop{events: events}
		s.loops[events].pacer.start()
	}
	return s.loops[events]
}
