// Package loop moves bytes between sockets and the keyspace. It knows nothing of what a command means.
//
// A gnet event loop reads each connection, parses its input into a batch, waits for the keyspace to run that,
// and writes the output. These are the package's terms:
//
//   - A round is one poll of the sockets, and the work that it brings.
//   - A turn is the time that one connection gets in a round. If it has more to do, it goes on in the next round.
//   - A connection whose socket is full is stalled. Its commands wait, so its unsent output stays small. Its input
//     is still read, because many clients write a whole pipeline before they read.
//
// Output goes straight to the socket and not through gnet's buffer, which has no bound, gives no sign of
// having drained, and is dropped when the client shuts down its side.
//
// A TLS connection joins a loop after its handshake. The loop then decrypts what it reads and encrypts what it writes.
package loop

import (
	"errors"
	"io"
	"sync/atomic"

	"github.com/panjf2000/gnet/v2"

	"ebb/keyspace"
	"ebb/resp"
)

const readBufferBytes = 64 << 10

// A loop is one gnet event loop, with the state that its connections share.
//
// It runs as a gnet client, and the Server accepts for it. gnet's own server stops for good at the first failure
// to accept, which running out of descriptors is.
type loop struct {
	gnet.BuiltinEventEngine
	server *Server
	engine *gnet.Client
	events gnet.EventLoop
	conns  atomic.Int64

	pacer pacer
	burst burst
	queue runQueue

	batch      keyspace.Batch
	args       [][]byte
	ends       []int  // where each command of the batch ends in the input
	inputGiven bool   // the keyspace has taken over the memory of the batch's commands
	decrypted  []byte // stands in for the read buffer; nil until there is a TLS connection
}

func startLoop(s *Server) (*loop, error) {
	l := &loop{server: s}
	var err error
	l.engine, err = gnet.NewClient(l,
		gnet.WithNumEventLoop(1),
		gnet.WithReadBufferCap(readBufferBytes),
		gnet.WithTCPNoDelay(gnet.TCPDelay), // leaves alone what package net has set
		gnet.WithLogger(gnetLogger{s.log}))
	if err != nil {
		return nil, err
	}
	if err := l.engine.Start(); err != nil {
		return nil, err
	}
	if err := l.startRunQueue(); err != nil {
		return nil, errors.Join(err, l.engine.Stop())
	}
	l.pacer.start()
	return l, nil
}

// stop closes the loop's connections.
func (l *loop) stop() error {
	err := l.engine.Stop()
	l.pacer.stop()
	return errors.Join(err, l.queue.close())
}

// OnOpen is gnet's call for a socket that has joined the loop.
func (l *loop) OnOpen(socket gnet.Conn) ([]byte, gnet.Action) {
	switch c := socket.Context().(type) {
	case *conn:
		c.open(socket)
	case *tlsConn:
		(*conn)(c).open(socket)
		_ = socket.Wake(nil) // has receive called; it fails only once the loop has stopped
	}
	return nil, gnet.None
}

// OnTraffic is gnet's call for bytes that it has read.
func (l *loop) OnTraffic(socket gnet.Conn) gnet.Action {
	// Everything is taken at once, so that gnet never holds, and recopies, a partial frame.
	data, _ := socket.Next(-1)
	switch c := socket.Context().(type) {
	case *conn:
		c.receive(data)
	case *tlsConn:
		c.receive(data)
	default:
		l.serveQueue()
	}
	return gnet.None
}

// OnClose is gnet's call for a socket that it is about to close.
func (l *loop) OnClose(socket gnet.Conn, err error) gnet.Action {
	switch c := socket.Context().(type) {
	case *conn:
		c.hangUp(errors.Is(err, io.EOF))
	case *tlsConn:
		(*conn)(c).hangUp(errors.Is(err, io.EOF))
	}
	return gnet.None
}

const (
	// maxBatchCommands bounds what is parsed in vain when a batch ends early.
	maxBatchCommands = 256
	// maxKeptArgs bounds the room for arguments that is kept from one batch to the next.
	maxKeptArgs = 1 << 14
)

// parse fills the batch with up to limit commands from the start of input, and returns where the blank
// requests before the first one end.
func (l *loop) parse(parser *resp.Parser, input []byte, limit int) (skipped int) {
	b := &l.batch
	args, at := l.args[:0], 0
	for len(b.Commands) < limit && len(args) <= maxKeptArgs { // one more command would have so many copied
		all, n, err := parser.Next(input[at:], args)
		b.Fault = err
		if n == 0 {
			break
		}
		at += n
		switch {
		case len(all) > len(args):
			b.Commands = append(b.Commands, all[len(args):len(all):len(all)])
			l.ends = append(l.ends, at)
		case len(b.Commands) == 0:
			skipped = at
		default:
			l.ends[len(l.ends)-1] = at
		}
		args = all
	}
	l.args = args
	return skipped
}

// dropLargeArgs lets the collector have the arguments of a very long command, once its batch is back.
func (l *loop) dropLargeArgs() {
	if cap(l.args) > maxKeptArgs || l.inputGiven {
		l.args = nil
		clear(l.batch.Commands)
	}
}
