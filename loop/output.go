package loop

import (
	"errors"

	"golang.org/x/sys/unix"

	"ebb/internal/buffer"
)

const (
	// maxWriteBytes bounds the time that the kernel spends on one write.
	maxWriteBytes = 1 << 20
	// maxSpareBytes bounds the output buffer that a loop keeps for its next batch.
	maxSpareBytes = 640 << 10
)

func (c *conn) unsent() int { return len(c.output.B) - c.sent }

// send writes the output of a batch, and keeps what the socket does not take. The connection has none unsent.
func (c *conn) send(output *buffer.Buffer) {
	n := c.write(output.B)
	rest := output.B[n:]
	switch {
	case len(rest) > cap(output.B)/4 || len(rest) > maxWriteBytes:
		c.output, c.sent = *output, n
		*output = buffer.Buffer{}
		return
	case len(rest) > 0:
		c.keepOutput(rest) // a copy, so that a few bytes do not hold a large buffer
	}
	output.B = output.B[:0]
	if cap(output.B) > maxSpareBytes || output.Failed() {
		output.Release()
	}
}

func (c *conn) keepOutput(rest []byte) {
	if err := c.output.Append(rest); err != nil {
		c.abort(err)
	}
}

// flush writes as much of the unsent output as the socket takes.
func (c *conn) flush() {
	if c.held {
		c.loop.sendBurst()
	}
	if c.unsent() == 0 {
		return
	}
	c.sent += c.write(c.output.B[c.sent:])
	if c.sent == len(c.output.B) {
		c.output.Release()
		c.sent = 0
	}
}

// write returns how much of output is done with: what the socket took, or all if nobody is reading. The commands
// that such a client did send still run.
func (c *conn) write(output []byte) int {
	c.full = false
	if c.fd < 0 {
		return len(output)
	}
	if c.secure {
		return (*tlsConn)(c).write(output)
	}
	return c.writeSocket(output)
}

func (c *conn) writeSocket(output []byte) int {
	part := output[:min(len(output), maxWriteBytes)]
	n, err := unix.Write(c.fd, part)
	switch {
	case err == nil:
		c.traffic.Writes++
		c.traffic.BytesOut += int64(n)
		c.full = n < len(part)
		return n
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR):
		c.full = true
		return 0
	}
	return len(output)
}
