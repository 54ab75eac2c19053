package loop

import (
	"time"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"ebb/internal/buffer"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace"
	"ebb/resp"
)

// turnTime ends a connection's turn, so that one with a backlog does not hold up the others.
const turnTime = 500 * time.Microsecond

// A conn is one connection. All but queued and next belongs to its loop's goroutine.
//
// The fields that a plain request uses come first and are few, because with thousands of connections each cache
// line of them is a miss.
type conn struct {
	loop       *loop
	client     *keyspace.Client
	fd         int    // -1 once output has nowhere to go
	lastRead   uint64 // as the pacer counts
	batchLimit int
	status     keyspace.Status
	held       bool // its output is in the loop's burst
	full       bool // the socket did not take all of the last write
	inputEnded bool // the client has shut down its side
	closing    bool // the loop has its own reason to close it once its output is sent
	aborted    bool // or at once
	closed     bool
	queued     bool
	secure     bool // it has a session
	sent       int  // the bytes of output that have left
	traffic    keyspace.Traffic
	parser     resp.Parser
	input      input
	output     buffer.Buffer // what the socket could not take

	socket  gnet.Conn // nil once gnet has closed its descriptor
	next    *conn     // in the run queue
	peer    keyspace.Peer
	session *tlsSession
}

func (c *conn) open(socket gnet.Conn) {
	c.socket, c.fd, c.batchLimit = socket, socket.Fd(), maxBatchCommands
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

// receive takes bytes from the socket. Usually they are whole commands, which run from where they lie.
func (c *conn) receive(data []byte) {
	c.loop.pacer.read(&c.lastRead, c.loop.batch.Nap)
	c.loop.countRead()
	c.traffic.Reads++
	c.traffic.BytesIn += int64(len(data))
	if c.status == keyspace.Closing || c.aborted {
		return
	}
	moreInSocket := len(data) == readBufferBytes && !c.secure
	if !c.input.empty() {
		c.keepInput(data)
		data = nil
	}
	c.serve(data)
	if moreInSocket && !c.closed && c.readRest() {
		c.serve(nil)
	}
}

func (c *conn) keepInput(data []byte) {
	if err := c.input.add(data); err != nil {
		c.abort(err)
	}
}

// missingBytes returns how much of the value that is arriving has yet to come, up to maxReserveBytes.
func (c *conn) missingBytes(have int) int { return min(c.parser.Announced()-have, maxReserveBytes) }

// readRest reads what has come of a large value straight into the input, which saves copying it. It stops
// at the value's end, so that the buffer is free, and still in the cache, for the next client.
func (c *conn) readRest() bool {
	in := &c.input
	missing := c.missingBytes(len(in.bytes()))
	if missing <= 0 || !in.unfinished || in.reserve(missing) != nil {
		return false
	}
	end := len(in.head.B)
	n, _ := unix.Read(c.fd, in.head.B[end:end+missing]) // gnet will meet an error or the end in its turn
	if n <= 0 {
		return false
	}
	in.head.B, in.unfinished = in.head.B[:end+n], false
	c.traffic.Reads++
	c.traffic.BytesIn += int64(n)
	return true
}

// serve gives the connection a turn. fresh is new input, if none was waiting.
func (c *conn) serve(fresh []byte) {
	c.flush()
	more := c.run(fresh)
	switch {
	case c.aborted || c.status == keyspace.Killed:
		c.close()
	case c.unsent() > 0 && c.full:
		if err := c.loop.server.writable.watch(c); err != nil {
			c.abort(err)
			c.close()
		}
	case more || c.unsent() > 0:
		c.wake()
	case c.status == keyspace.Closing || c.inputEnded && c.status != keyspace.Waiting:
		c.close()
	}
	c.loop.sendBurstIfDue()
	c.loop.pacer.yieldSometimes(&c.loop.server.listeners)
}

// run sends batches until the input is used up or the client has to wait, or else until its turn is over, which
// it reports. The last batch tells the keyspace what the connection is left holding.
func (c *conn) run(fresh []byte) (more bool) {
	var turnStart time.Time
	for !c.aborted {
		var used int
		if len(fresh) > 0 {
			used, more = c.exchange(fresh)
			fresh = fresh[used:]
		} else {
			used, more = c.exchange(c.input.bytes())
			c.input.consume(used)
		}
		if more && turnStart.IsZero() {
			turnStart = time.Now()
		}
		turnOver := more && time.Since(turnStart) > turnTime
		if len(fresh) > 0 && (turnOver || !more) {
			c.keepRest(fresh)
			fresh = nil
		}
		if c.input.unfinished && c.input.backlog != nil {
			more = c.refill()
		}
		if turnOver || !more && c.unsent() == c.loop.batch.Unsent {
			return more
		}
	}
	return false
}

// keepRest keeps what is left of a read. If that begins a large value, it makes room for the value at once.
func (c *conn) keepRest(rest []byte) {
	unfinished := c.input.unfinished
	if len(rest) >= readBufferBytes/2 {
		_ = c.input.reserve(len(rest) + max(0, c.missingBytes(len(rest)))) // the next step meets a failure too
	}
	c.keepInput(rest)
	c.input.unfinished = unfinished
}

func (c *conn) refill() bool {
	if err := c.input.refill(); err != nil {
		c.abort(err)
	}
	return !c.aborted && c.unsent() == 0
}

// exchange sends one batch and writes its output. It returns how much of input was used, and whether another
// batch should follow.
func (c *conn) exchange(input []byte) (used int, more bool) {
	l, b := c.loop, &c.loop.batch
	if c.held {
		l.sendBurst()
	}
	b.Request = keyspace.Request{Client: c.client, Commands: b.Commands[:0], Unsent: c.unsent(), Traffic: c.traffic}
	l.ends, c.traffic = l.ends[:0], keyspace.Traffic{}
	parsed, limits := c.status == keyspace.Ready && b.Unsent == 0, c.parser.Limits
	if parsed {
		used = l.parse(&c.parser, input, c.batchLimit)
		if c.parser.Busy() {
			maxprocs.Widen() // so many arguments keep the collector busy too
		}
	}
	full := len(b.Commands) == c.batchLimit || parsed && len(l.args) > maxKeptArgs
	parsedEnd := used
	if len(l.ends) > 0 {
		parsedEnd = l.ends[len(l.ends)-1]
	}
	b.Unparsed, b.Buffers = len(input)-parsedEnd+c.input.backlogBytes(), c.input.capacity()+cap(c.output.B)
	if c.secure {
		b.Buffers += c.session.memory()
	}
	if len(input) > readBufferBytes {
		b.KeepInput = c.giveInput // so long an input is in the connection's own buffer
	}
	l.inputGiven = false
	l.server.keyspace.Do(b)

	l.dropLargeArgs()
	c.takeStatus(b)
	if b.Done > 0 {
		used = l.ends[b.Done-1]
	}
	cutShort := b.Done < len(b.Commands)
	if cutShort || b.Fault != nil {
		c.parser.Reset()
	}
	parsedAll := parsed && !cutShort && !full && b.Fault == nil && limits == b.Limits && !c.parser.Busy()
	ready := c.status == keyspace.Ready && b.Unsent == 0
	c.input.unfinished = ready && (parsedAll || used == len(input))
	more = ready && !c.input.unfinished
	// After a batch that ended early, the next is parsed only about as far as that one ran.
	c.batchLimit = min(2*c.batchLimit, maxBatchCommands)
	if cutShort {
		c.batchLimit = b.Done + 1
	}
	if len(b.Output.B) > 0 {
		more = c.deliver(&b.Output, more)
	}
	if l.inputGiven {
		used = 0
	}
	return used, more
}

func (c *conn) takeStatus(b *keyspace.Batch) {
	c.status, c.parser.Limits = b.Status, b.Limits
	// A reply that found no memory has been replaced by an error, though its command may have had its effect.
	if b.Output.Failed() && !c.closing {
		c.closing = true
		c.logClosing(buffer.ErrNoMemory)
	}
	if c.closing && c.status != keyspace.Killed {
		c.status = keyspace.Closing
	}
}

// deliver sends a batch's output, now or with the burst. It reports whether another batch should follow, given
// whether there are more commands.
func (c *conn) deliver(output *buffer.Buffer, moreCommands bool) (more bool) {
	if !moreCommands && c.status == keyspace.Ready && !c.inputEnded && c.loop.hold(c, output.B) {
		output.B = output.B[:0]
		return false
	}
	// A reply that is sent in pieces goes on when a batch shows that the last piece has left.
	awaited := c.status == keyspace.Waiting || len(output.B) > maxHeldBytes
	c.send(output)
	return (moreCommands || awaited) && c.unsent() == 0
}

// abort has the connection closed at once, because the system has refused what it needs.
func (c *conn) abort(cause error) {
	if !c.aborted {
		c.aborted = true
		c.logClosing(cause)
	}
}

func (c *conn) logClosing(cause error) {
	c.loop.server.log.Warn("closing a client: "+cause.Error(), "address", c.peer.Remote)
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
	c.loop.server.writable.forget(c.fd)
	owed := c.unsent() > 0 || !c.input.empty() || c.status == keyspace.Waiting || c.status == keyspace.Blocked
	c.fd = -1
	if owed && halfClosed {
		if fd, err := c.socket.Dup(); err == nil {
			c.fd = fd
		}
	}
	c.socket, c.inputEnded = nil, true
	if owed {
		c.serve(nil)
	}
	// A client that has gone must not be handed an item, even if it has output left.
	if !c.closed && (!owed || c.status == keyspace.Blocked) {
		c.close()
	}
}

func (c *conn) close() {
	l, b := c.loop, &c.loop.batch
	if c.held {
		l.sendBurst()
	}
	c.closed = true
	l.server.writable.forget(c.fd)
	if c.secure {
		(*tlsConn)(c).endSession()
	}
	c.input.release()
	c.output.Release()
	b.Request = keyspace.Request{Client: c.client, Commands: b.Commands[:0], Traffic: c.traffic, Gone: true}
	l.server.keyspace.Do(b)
	// Nothing can be done about a failure to close.
	if c.socket != nil {
		_ = l.events.Close(c.socket)
	} else if c.fd >= 0 {
		_ = unix.Close(c.fd)
	}
	l.conns.Add(-1)
	l.server.open.Add(-1)
}

// giveInput hands the keyspace the memory that a batch's commands lie in, and keeps a copy of what follows those that
// are done. It runs on the keyspace goroutine, while the loop waits.
func (c *conn) giveInput(done int) (given buffer.Buffer, ok bool) {
	var rest buffer.Buffer
	if rest.Append(c.input.bytes()[c.loop.ends[done-1]:]) != nil {
		return given, false
	}
	given, c.input.head, c.input.used = c.input.head, rest, 0
	c.loop.inputGiven, c.loop.args = true, nil
	return given, true
}
