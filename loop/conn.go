package loop

import (
	"errors"
	"time"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"ebb/internal/buffer"
	"ebb/keyspace"
	"ebb/resp"
)

// A connection's turn ends after this long, so that one with a backlog does not hold up the others.
const turnTime = 500 * time.Microsecond

// A conn is one connection. All but queued belongs to its loop's goroutine.
type conn struct {
	server *Server
	peer   keyspace.Peer
	loop   *loop
	client *keyspace.Client
	socket gnet.Conn // nil once the client has shut down its side
	fd     int       // -1 once output has nowhere to go

	parser   resp.Parser
	input    buffer.Buffer // what could not be run as it arrived,
	inputAt  int           // from here on
	output   buffer.Buffer // what the socket could not take,
	outputAt int           // from here on

	lastRead   uint64 // as the pacer counts
	batchLimit int
	status     keyspace.Status
	traffic    keyspace.Traffic
	held       bool // its output is in the loop's burst
	queued     bool
	closed     bool
}

func (c *conn) open(socket gnet.Conn) {
	c.socket, c.fd, c.loop, c.batchLimit = socket, socket.Fd(), c.server.loopOf(socket.EventLoop()), maxBatchCommands
	c.peer.FD, c.peer.Wake = c.fd, c.wake
	c.client = keyspace.NewClient(c.peer)
	c.exchange(nil)
	if period := c.loop.batch.KeepAlive; period > 0 && !c.peer.Unix {
		_ = socket.SetKeepAlive(true, period, max(period/3, time.Second), 3) // it serves without them too
	}
	if c.status != keyspace.Ready {
		c.wake() // refused; gnet cannot close a connection that is still opening
	}
}

func (c *conn) wake() { c.loop.wake(c) }

func (c *conn) unsent() int { return len(c.output.B) - c.outputAt }

// receive takes bytes from the socket. Usually they are whole commands, which run from where they lie.
func (c *conn) receive(data []byte) {
	c.loop.pacer.read(&c.lastRead, c.loop.batch.Nap)
	c.loop.countRead()
	c.traffic.Reads++
	c.traffic.BytesIn += int64(len(data))
	if c.status == keyspace.Closing {
		return
	}
	flowing := len(data) == readBufferBytes
	if len(c.input.B) > 0 {
		c.keep(data)
		data = nil
	}
	c.serve(data)
	if flowing && !c.closed && c.readRest() {
		c.serve(nil)
	}
}

// maxRestBytes bounds one read of the rest of a large value, and so the room that is made on the client's word.
const maxRestBytes = 1 << 20

// readRest reads what has come of a large value straight to where it is kept, which saves copying it. It stops
// at the value's end, so that the buffer is free, and still in the cache, for the next client.
func (c *conn) readRest() bool {
	held := len(c.input.B) - c.inputAt
	rest := min(c.parser.Announced()-held, maxRestBytes)
	if rest <= 0 || c.status != keyspace.Ready || c.unsent() > 0 {
		return false
	}
	c.makeRoom(rest)
	end := len(c.input.B)
	n, _ := unix.Read(c.fd, c.input.B[end:end+rest]) // gnet will meet an error or the end in its turn
	if n <= 0 {
		return false
	}
	c.input.B = c.input.B[:end+n]
	c.traffic.Reads++
	c.traffic.BytesIn += int64(n)
	return true
}

// keep adds to the input that waits.
func (c *conn) keep(data []byte) {
	c.makeRoom(len(data))
	c.input.B = append(c.input.B, data...)
}

func (c *conn) makeRoom(n int) {
	if rest := c.input.B[c.inputAt:]; len(rest) <= c.inputAt && len(c.input.B)+n > cap(c.input.B) {
		c.input.B, c.inputAt = append(c.input.B[:0], rest...), 0
	}
	c.input.Grow(n)
}

// serve gives the connection a turn. fresh is new input, if none was waiting.
func (c *conn) serve(fresh []byte) {
	input := fresh
	if len(fresh) == 0 {
		input = c.input.B[c.inputAt:]
	}
	c.flush()
	used, more := c.run(input)
	if len(fresh) > 0 {
		c.keep(fresh[used:])
	} else if c.inputAt += used; c.inputAt == len(c.input.B) {
		c.input.Release()
		c.inputAt = 0
	}
	switch {
	case c.status == keyspace.Killed || c.socket == nil && c.status == keyspace.Blocked && c.unsent() == 0:
		c.close()
	case c.unsent() > 0:
		c.server.stalled.watch(c)
	case more:
		c.wake()
	case c.status == keyspace.Closing || c.socket == nil && c.status == keyspace.Ready:
		c.close()
	}
	c.loop.sendBurstIfDue()
	c.loop.pacer.yieldSometimes(&c.server.doors)
}

// run sends batches until the input is used up, the client has to wait, or its turn is over.
func (c *conn) run(input []byte) (used int, more bool) {
	var turnStart time.Time
	for {
		n, more := c.exchange(input[used:])
		used += n
		if c.unsent() != c.loop.batch.Unsent {
			continue // it has just stalled, and the keyspace accounts for what it holds
		}
		if !more {
			return used, false
		}
		if turnStart.IsZero() {
			turnStart = time.Now()
		} else if time.Since(turnStart) > turnTime {
			return used, true
		}
	}
}

// exchange sends one batch and writes its output. It returns how much of input was used, and whether another
// batch could run.
func (c *conn) exchange(input []byte) (used int, more bool) {
	l, b := c.loop, &c.loop.batch
	b.Request = keyspace.Request{Client: c.client, Commands: b.Commands[:0], Unsent: c.unsent(), Traffic: c.traffic}
	l.ends, c.traffic = l.ends[:0], keyspace.Traffic{}
	parsed, limits := c.status == keyspace.Ready && b.Unsent == 0, c.parser.Limits
	if parsed {
		used = l.parse(&c.parser, input, c.batchLimit)
	}
	b.Unparsed = len(input) - used
	if len(l.ends) > 0 {
		b.Unparsed = len(input) - l.ends[len(l.ends)-1]
	}

	c.server.keyspace.Do(b)

	c.status, c.parser.Limits = b.Status, b.Limits
	if b.Done > 0 {
		used = l.ends[b.Done-1]
	}
	cutShort := b.Done < len(b.Commands)
	if cutShort || b.Fault != nil {
		c.parser.Reset()
	}
	more = c.status == keyspace.Ready && b.Unsent == 0 && used < len(input) &&
		(!parsed || cutShort || b.Done == c.batchLimit || b.Fault != nil || limits != b.Limits)
	// After a batch that ended early, the next is parsed only about as far as that one ran.
	c.batchLimit = min(2*c.batchLimit, maxBatchCommands)
	if cutShort {
		c.batchLimit = b.Done + 1
	}
	switch {
	case len(b.Output.B) == 0:
	case !more && c.status == keyspace.Ready && c.socket != nil && l.hold(c, b.Output.B):
		b.Output.B = b.Output.B[:0]
	default:
		c.output, b.Output = b.Output, buffer.Buffer{}
		c.flush()
	}
	return used, more
}

// flush writes as much output as the socket takes.
func (c *conn) flush() {
	if c.held {
		c.loop.sendBurst()
	}
	if c.unsent() == 0 {
		return
	}
	c.outputAt += c.write(c.output.B[c.outputAt:])
	if c.unsent() > 0 {
		return
	}
	// The loop keeps one buffer for the next batch, which is then still in the cache.
	if spare := &c.loop.batch.Output; spare.B == nil && cap(c.output.B) <= buffer.MaxPooledBytes {
		*spare, c.output = c.output, buffer.Buffer{}
		spare.B = spare.B[:0]
	}
	c.output.Release()
	c.outputAt = 0
}

// maxWriteBytes bounds the time that the kernel spends on one write.
const maxWriteBytes = 2 << 20

// write returns how much of output is done with: what the socket took, or all if nobody is reading. The commands
// that such a client did send still run.
func (c *conn) write(output []byte) int {
	if c.fd < 0 {
		return len(output)
	}
	n, err := unix.Write(c.fd, output[:min(len(output), maxWriteBytes)])
	switch {
	case err == nil:
		c.traffic.Writes++
		c.traffic.BytesOut += int64(n)
		return n
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR):
		return 0
	}
	return len(output)
}

// hangUp is told that gnet is closing the socket. If the client has only shut down its writing side, it is
// still owed replies, which go through a copy of the descriptor.
func (c *conn) hangUp(halfClosed bool) {
	if c.closed {
		return
	}
	if c.held {
		c.loop.sendBurst()
	}
	c.server.stalled.forget(c)
	owed := c.unsent() > 0 || len(c.input.B) > 0 || c.status == keyspace.Waiting || c.status == keyspace.Blocked
	c.fd = -1
	if owed && halfClosed {
		if fd, err := c.socket.Dup(); err == nil {
			c.fd = fd
		}
	}
	c.socket = nil
	if owed {
		c.serve(nil)
	}
	// A client that has gone must not be handed an item, even if it has output left.
	if !c.closed && (!owed || c.status == keyspace.Blocked) {
		c.close()
	}
}

func (c *conn) close() {
	c.closed = true
	c.server.stalled.forget(c)
	c.input.Release()
	c.output.Release()
	b := &c.loop.batch
	b.Request = keyspace.Request{Client: c.client, Commands: b.Commands[:0], Traffic: c.traffic, Gone: true}
	c.server.keyspace.Do(b)
	// Nothing can be done about a failure to close.
	if c.socket != nil {
		_ = c.loop.events.Close(c.socket)
	} else if c.fd >= 0 {
		_ = unix.Close(c.fd)
	}
	c.server.open.Add(-1)
}
