package loop

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ebb/internal/config"
	"ebb/keyspace"
	"ebb/resp"
)

const (
	acceptRetryTime = 20 * time.Millisecond
	// maxEnrolling connections may be on their way to a loop at once.
	maxEnrolling = 64
)

// A listener is a net.Listener as TCP and Unix sockets provide it.
type listener interface {
	net.Listener
	syscall.Conn
	SetDeadline(time.Time) error
}

// A listenerSet lets a busy loop notice waiting connections sooner than the runtime would.
type listenerSet struct {
	all    []listener
	polled []unix.PollFd
}

func (set *listenerSet) add(l net.Listener) error {
	added, ok := l.(listener)
	if !ok {
		return fmt.Errorf("cannot serve a listener on %s", l.Addr().Network())
	}
	raw, err := added.SyscallConn()
	if err != nil {
		return err
	}
	set.all = append(set.all, added)
	return raw.Control(func(fd uintptr) {
		set.polled = append(set.polled, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	})
}

// check interrupts the wait of each listener where a connection is waiting, so that Accept is tried again.
func (set *listenerSet) check() {
	if n, _ := unix.Poll(set.polled, 0); n <= 0 {
		return
	}
	for i, polled := range set.polled {
		if polled.Revents&unix.POLLIN != 0 {
			_ = set.all[i].SetDeadline(time.Unix(1, 0)) // fails only once it is closed
		}
	}
}

func (s *Server) accept(l listener) {
	var enrolling sync.WaitGroup
	defer enrolling.Wait()
	secure, isTLS := l.(*tlsListener)
	started, waiting := make(chan struct{}), 0
	for failing := false; ; {
		socket, err := l.Accept()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			_ = l.SetDeadline(time.Time{})
			continue
		case err == nil && isTLS:
			s.handshakes.admit()
			enrolling.Go(func() { s.enrolTLS(socket, secure.config()) })
		case err == nil:
			// Enrolling waits for the loop's next round, so one at a time would be slow on a busy server.
			// Each takes a second descriptor meanwhile.
			waiting++
			if waiting > maxEnrolling || s.open.Load()+maxEnrolling > s.maxOpen {
				enrolling.Wait()
				waiting = 1
			}
			enrolling.Go(func() {
				started <- struct{}{} // keeps them in order
				s.enrol(socket)
			})
			<-started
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
	if !s.countOpen() {
		fmt.Fprintf(socket, "-%s\r\n", keyspace.ErrTooManyClients)
		socket.Close()
		return
	}
	s.joinLoop(socket, nil)
}

// enrolTLS follows handshakeSet.admit.
func (s *Server) enrolTLS(socket net.Conn, settings *tls.Config) {
	defer s.handshakes.release()
	if !s.countOpen() {
		socket.Close() // an error cannot be sent without a handshake, which would keep the descriptor
		return
	}
	session, err := s.handshakes.run(socket, settings)
	if err != nil {
		s.log.Log(context.Background(), config.LevelVerbose, "a TLS handshake has failed",
			"client", socket.RemoteAddr().String(), "cause", err)
		socket.Close()
		s.open.Add(-1)
		return
	}
	s.handshakes.enrolling <- struct{}{}
	s.joinLoop(socket, session)
	<-s.handshakes.enrolling
}

// countOpen counts a connection, and reports false if there are too few descriptors for it.
func (s *Server) countOpen() bool {
	open := s.open.Add(1)
	if open > s.maxOpen {
		s.open.Add(-1)
	}
	return open <= s.maxOpen
}

func (s *Server) joinLoop(socket net.Conn, session *tlsSession) {
	c := &conn{parser: resp.Parser{InSteps: true}, loop: s.leastLoaded(), peer: peerOf(socket)}
	c.session, c.secure = session, session != nil
	c.loop.conns.Add(1)
	var err error
	if c.secure {
		_, err = c.loop.engine.EnrollContext(socket, (*tlsConn)(c))
	} else {
		_, err = c.loop.engine.EnrollContext(socket, c)
	}
	if err != nil {
		c.loop.conns.Add(-1)
		s.open.Add(-1)
		s.log.Warn("cannot serve a connection", "client", c.peer.Remote, "cause", err)
	}
}

func peerOf(socket net.Conn) keyspace.Peer {
	if remote, ok := socket.RemoteAddr().(*net.TCPAddr); ok {
		local := socket.LocalAddr().String()
		return keyspace.Peer{Remote: remote.String(), Local: local, Loopback: remote.IP.IsLoopback()}
	}
	address := socket.LocalAddr().String() + ":0"
	return keyspace.Peer{Remote: address, Local: address, Unix: true}
}
