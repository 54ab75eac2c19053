// Package respclient is a plain RESP2 and RESP3 client for tests and benchmarks.
// It shares no code with the server, so a mistake in the server's encoding cannot cancel itself out.
package respclient

import (
	"bufio"
	"fmt"
	"iter"
	"net"
	"strconv"
	"strings"
	"time"
)

const bufferSize = 64 << 10

// A Conn is one connection to a server. One goroutine may write to it while another reads.
type Conn struct {
	Socket  net.Conn
	Timeout time.Duration // the longest that one read or write of the socket may wait
	in      *bufio.Reader
}

// Dial connects to host:port, or to a Unix socket if addr holds a slash.
func Dial(addr string) (*Conn, error) {
	network := "tcp"
	if strings.Contains(addr, "/") {
		network = "unix"
	}
	socket, err := net.DialTimeout(network, addr, 10*time.Second)
	if err != nil {
		return nil, err
	}
	c := &Conn{Socket: socket, Timeout: time.Minute}
	c.in = bufio.NewReaderSize(timedReader{c}, bufferSize)
	return c, nil
}

type timedReader struct{ *Conn }

func (r timedReader) Read(p []byte) (int, error) {
	_ = r.Socket.SetReadDeadline(time.Now().Add(r.Timeout)) // on a closed socket the read fails too
	return r.Socket.Read(p)
}

// Close closes the connection.
func (c *Conn) Close() { c.Socket.Close() }

// Read reads raw bytes, starting after the last reply received.
func (c *Conn) Read(p []byte) (int, error) { return c.in.Read(p) }

// Write sends raw bytes.
func (c *Conn) Write(p []byte) (int, error) {
	_ = c.Socket.SetWriteDeadline(time.Now().Add(c.Timeout)) // on a closed socket the write fails too
	return c.Socket.Write(p)
}

// AppendCommand appends a command's encoding to buf.
func AppendCommand(buf []byte, args ...string) []byte {
	buf = append(strconv.AppendInt(append(buf, '*'), int64(len(args)), 10), "\r\n"...)
	for _, arg := range args {
		buf = append(strconv.AppendInt(append(buf, '$'), int64(len(arg)), 10), "\r\n"...)
		buf = append(append(buf, arg...), "\r\n"...)
	}
	return buf
}

// Send sends a command without waiting for its reply.
func (c *Conn) Send(args ...string) error {
	_, err := c.Write(AppendCommand(nil, args...))
	return err
}

// Receive reads the next frame. An error reply is a Reply like any other.
func (c *Conn) Receive() (Reply, error) { return ReadReply(c.in) }

// Do sends a command and returns its reply. An error reply is also returned as an error.
func (c *Conn) Do(args ...string) (Reply, error) {
	if err := c.Send(args...); err != nil {
		return Reply{}, err
	}
	reply, err := c.Receive()
	if err == nil && reply.IsError() {
		err = fmt.Errorf("%s: %s", args[0], reply.Text)
	}
	return reply, err
}

// Stream pipelines the commands and hands each reply to handle, in order. Commands are drawn on another
// goroutine, and may reuse their slice. The first error, handle's included, ends it and closes the connection.
func (c *Conn) Stream(commands iter.Seq[[]string], handle func(Reply) error) error {
	sent := make(chan int, 2) // the commands in each write; its capacity bounds what is in flight
	var writeErr error
	go func() {
		defer close(sent)
		writeErr = c.writeInChunks(commands, sent)
	}()
	var err error
	for count := range sent {
		for ; count > 0 && err == nil; count-- {
			var reply Reply
			reply, err = c.Receive()
			if err == nil {
				err = handle(reply)
			}
			if err != nil {
				c.Close()
			}
		}
	}
	if err != nil {
		return err
	}
	return writeErr
}

func (c *Conn) writeInChunks(commands iter.Seq[[]string], sent chan<- int) error {
	var chunk []byte
	count := 0
	flush := func() error {
		sent <- count
		_, err := c.Write(chunk)
		chunk, count = chunk[:0], 0
		return err
	}
	for args := range commands {
		chunk = AppendCommand(chunk, args...)
		count++
		if len(chunk) >= bufferSize {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if count == 0 {
		return nil
	}
	return flush()
}
