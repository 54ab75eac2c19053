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

// A door is a listener as TCP and Unix sockets provide it.
type door interface {
	net.Listener
	syscall.Conn
	SetDeadline(time.Time) error
}

// doors lets a busy loop notice waiting connections sooner than the runtime would.
type doors struct {
	all    []door
	polled []unix.PollFd
}

func (d *doors) add(l net.Listener) error {
	added, ok := l.(door)
	if !ok {
		return fmt.Errorf("cannot serve a listener on %s", l.Addr().Network())
	}
	raw, err := added.SyscallConn()
	if err != nil {
		return err
	}
	d.all = append(d.all, added)
	return raw.Control(func(fd uintptr) { d.polled = append(d.polled, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}) })
}

// check interrupts the wait at each door where a connection is waiting, so that Accept is tried again.
func (d *doors) check() {
	if n, _ := unix.Poll(d.polled, 0); n <= 0 {
		return
	}
	for i, polled := range d.polled {
		if polled.Revents&unix.POLLIN != 0 {
			_ = d.all[i].SetDeadline(time.Unix(1, 0)) // fails only once it is closed
		}
	}
}

func (s *Server) accept(l door) {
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
			// Enrolling waits for the loop's next round, so one at a time would leave a busy server deaf to newcomers.
			// It also takes a second descriptor meanwhile.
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
	if s.open.Add(1) > s.maxOpen {
		s.open.Add(-1)
		fmt.Fprintf(socket, "-%s\r\n", keyspace.ErrTooManyClients)
		socket.Close()
		return
	}
	c := &conn{server: s, peer: peerOf(socket)}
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
