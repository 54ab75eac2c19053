package loop

import (
	"sync"

	"golang.org/x/sys/unix"

	"ebb/internal/host/maxprocs"
)

// stalled wakes connections when their full sockets have room again. It waits for that on a goroutine of its
// own, since gnet cannot be asked to.
type stalled struct {
	mu      sync.Mutex
	fds     map[*conn]int
	nudged  bool // a byte is in the pipe
	stopped bool
	pipe    [2]int
}

func (s *stalled) start() error {
	if err := unix.Pipe(s.pipe[:]); err != nil {
		return err
	}
	s.fds = map[*conn]int{}
	go s.run()
	return nil
}

func (s *stalled) watch(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, watched := s.fds[c]; !watched {
		s.fds[c] = c.fd
		s.nudge()
	}
}

// forget precedes the closing of a descriptor, which a poll would otherwise keep open.
func (s *stalled) forget(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, watched := s.fds[c]; watched {
		delete(s.fds, c)
		s.nudge()
	}
}

func (s *stalled) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.nudge()
	s.stopped = true
}

// nudge interrupts the poll, so that it starts again with the present set.
func (s *stalled) nudge() {
	if !s.nudged && !s.stopped {
		s.nudged = true
		_, _ = unix.Write(s.pipe[1], []byte{0}) // an empty pipe takes a byte
	}
}

func (s *stalled) run() {
	var (
		polled = []unix.PollFd{{Fd: int32(s.pipe[0]), Events: unix.POLLIN}}
		conns  []*conn
	)
	for {
		maxprocs.Widen()
		_, _ = unix.Poll(polled, -1) // after an interruption no event is set, and it goes round again
		s.mu.Lock()
		if s.stopped {
			s.mu.Unlock()
			_, _ = unix.Close(s.pipe[0]), unix.Close(s.pipe[1])
			return
		}
		if s.nudged {
			s.nudged = false
			_, _ = unix.Read(s.pipe[0], []byte{0})
		}
		for i, c := range conns {
			if polled[i+1].Revents != 0 {
				delete(s.fds, c)
				c.wake()
			}
		}
		clear(conns)
		polled, conns = polled[:1], conns[:0]
		for c, fd := range s.fds {
			polled, conns = append(polled, unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}), append(conns, c)
		}
		s.mu.Unlock()
	}
}
