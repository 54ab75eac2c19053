// Package traffic sends requests over many connections from one thread, as fast as they are answered or at a fixed
// rate.
//
// A client that waits for each reply gives a faster server more work, and sends nothing while a server stalls. So
// latencies are compared at a fixed rate, and count from the moment at which a request was due.
package traffic

import (
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// A Load is the traffic of one run.
type Load struct {
	Connections int
	// Depth requests are sent together, as a batch.
	Depth int
	// Rate is in requests a second, with random gaps between batches. With 0, each connection sends its next batch
	// when its last is answered.
	Rate     float64
	Duration time.Duration
	// Append appends the next request to a buffer.
	Append func(buffer []byte) []byte
}

// A Result is the outcome of a run. The latencies are those of whole batches.
type Result struct {
	Requests int
	Took     time.Duration
	P50, P99 time.Duration
}

// patience bounds the wait for the last replies.
const patience = 30 * time.Second

type connection struct {
	unsent  []byte
	due     []time.Duration // of the batches that are not answered yet
	replies int             // to the first of them
	counter replyCounter
}

type run struct {
	Load
	sockets     []unix.PollFd
	connections []connection
	began       time.Time
	waiting     int // batches
	latencies   []time.Duration
	input       []byte
}

// Run sends the load to a port on loopback. It keeps its thread busy throughout.
func (l Load) Run(port int) (Result, error) {
	r := &run{Load: l, connections: make([]connection, l.Connections), input: make([]byte, 256<<10)}
	defer r.close()
	if err := r.connect(port); err != nil {
		return Result{}, err
	}
	r.latencies = make([]time.Duration, 0, 1<<18)
	runtime.GC()
	r.began = time.Now()
	if err := r.exchange(); err != nil {
		return Result{}, err
	}
	took, n := time.Since(r.began), len(r.latencies)
	slices.Sort(r.latencies)
	return Result{Requests: n * l.Depth, Took: took, P50: r.latencies[n/2], P99: r.latencies[n*99/100]}, nil
}

func (r *run) connect(port int) error {
	for range r.Connections {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
		if err != nil {
			return err
		}
		r.sockets = append(r.sockets, unix.PollFd{Fd: int32(fd)})
		err = errors.Join(
			unix.Connect(fd, &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}),
			unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1), unix.SetNonblock(fd, true))
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
	time.Sleep(20 * time.Millisecond) // the server has accepted them by then
	return nil
}

func (r *run) close() {
	for _, socket := range r.sockets {
		_ = unix.Close(int(socket.Fd))
	}
}

func (r *run) exchange() (err error) {
	gaps, next, turn := rand.New(rand.NewPCG(1, 1)), time.Duration(0), 0
	for i := 0; i < r.Connections && r.Rate == 0 && err == nil; i++ {
		err = r.send(i, 0)
	}
	for err == nil && (r.waiting > 0 || r.Rate > 0 && next < r.Duration) {
		now := time.Since(r.began)
		if now > r.Duration+patience {
			return errors.New("the server has stopped answering")
		}
		if r.Rate > 0 && next <= now && next < r.Duration {
			err = r.send(turn%r.Connections, next)
			next += time.Duration(gaps.ExpFloat64() * float64(r.Depth) / r.Rate * float64(time.Second))
			turn++
		}
		err = cmp.Or(err, r.poll())
	}
	return err
}

func (r *run) send(i int, due time.Duration) error {
	c := &r.connections[i]
	for range r.Depth {
		c.unsent = r.Append(c.unsent)
	}
	c.due = append(c.due, due)
	r.waiting++
	return r.write(i)
}

func (r *run) write(i int) error {
	c, socket := &r.connections[i], &r.sockets[i]
	n, err := unix.Write(int(socket.Fd), c.unsent)
	if err != nil && !isTemporary(err) {
		return err
	}
	c.unsent = c.unsent[:copy(c.unsent, c.unsent[max(0, n):])]
	socket.Events = unix.POLLIN
	if len(c.unsent) > 0 {
		socket.Events |= unix.POLLOUT
	}
	return nil
}

func isTemporary(err error) bool { return errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) }

func (r *run) poll() error {
	if n, _ := unix.Poll(r.sockets, 0); n <= 0 { // an interrupted poll is simply repeated
		return nil
	}
	for i, socket := range r.sockets {
		var err error
		if socket.Revents&unix.POLLOUT != 0 {
			err = r.write(i)
		}
		if socket.Revents&^unix.POLLOUT != 0 && err == nil {
			err = r.read(i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) read(i int) error {
	n, err := unix.Read(int(r.sockets[i].Fd), r.input)
	if isTemporary(err) {
		return nil
	}
	if n <= 0 {
		return cmp.Or(err, io.ErrUnexpectedEOF)
	}
	c, now := &r.connections[i], time.Since(r.began)
	replies, err := c.counter.count(r.input[:n])
	for c.replies += replies; c.replies >= r.Depth && err == nil; c.replies -= r.Depth {
		r.latencies = append(r.latencies, now-c.due[0])
		c.due = slices.Delete(c.due, 0, 1)
		r.waiting--
		if r.Rate == 0 && now < r.Duration {
			err = r.send(i, now)
		}
	}
	return err
}
