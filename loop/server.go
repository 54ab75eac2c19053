package loop

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"ebb/internal/host/machine"
	"ebb/keyspace"
)

// A Keyspace runs batches, as a *keyspace.Keyspace does.
type Keyspace interface{ Do(*keyspace.Batch) }

// A Server accepts connections and serves them.
type Server struct {
	keyspace   Keyspace
	log        *slog.Logger
	listeners  listenerSet
	loops      []*loop
	writable   *writeWatcher
	handshakes *handshakeSet
	accepting  sync.WaitGroup
	open       atomic.Int64
	maxOpen    int64
}

// Serve starts threads event loops that feed k, and accepts connections until Stop.
func Serve(listeners Listeners, k Keyspace, threads int, log *slog.Logger) (*Server, error) {
	s := &Server{keyspace: k, log: log, handshakes: newHandshakeSet(), maxOpen: int64(machine.MaxConnections(threads))}
	for _, l := range listeners {
		if err := s.listeners.add(l); err != nil {
			return nil, err
		}
	}
	if err := s.startLoops(max(1, threads)); err != nil {
		return nil, fmt.Errorf("cannot start the event loop: %w", err)
	}
	for _, l := range s.listeners.all {
		s.accepting.Go(func() { s.accept(l) })
	}
	return s, nil
}

func (s *Server) startLoops(n int) (err error) {
	s.writable, err = startWriteWatcher()
	if err != nil {
		return err
	}
	for range n {
		l, err := startLoop(s)
		if err != nil {
			return errors.Join(err, s.stopLoops())
		}
		s.loops = append(s.loops, l)
	}
	return nil
}

// Stop closes the listeners and every connection.
func (s *Server) Stop() error {
	for _, l := range s.listeners.all {
		_ = l.Close() // it may be closed already
	}
	s.handshakes.stop()
	s.accepting.Wait()
	return s.stopLoops()
}

func (s *Server) stopLoops() error {
	var errs []error
	for _, l := range s.loops {
		errs = append(errs, l.stop())
	}
	return errors.Join(append(errs, s.writable.stop())...)
}

// leastLoaded returns the loop with the fewest connections.
func (s *Server) leastLoaded() *loop {
	return slices.MinFunc(s.loops, func(a, b *loop) int { return cmp.Compare(a.conns.Load(), b.conns.Load()) })
}
