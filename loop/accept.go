package loop

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ebb/keyspace"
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
	started, waiting := make(chan struct{}), 0
	for failing := false; ; {
		socket, err := l.Accept()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			_ = l.SetDeadline(time.Time{})
			continue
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
	open := s.open.Add(1)
	if open > s.maxOpen {
		s.open.Add(-1)
		fmt.Fprintf(socket, "-%s\r\n", keyspace.ErrTooManyClients)
		socket.Close()
		return
	}
	c := &conn{loop: s.leastLoaded(), peer: peerOf(socket)}
	c.loop.conns.Add(1)
	if _, err := c.loop.engine.EnrollContext(socket, c); err != nil {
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
