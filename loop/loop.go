// Package loop moves bytes between sockets and the keyspace. It knows nothing of what a command means.
//
// A gnet event loop reads each connection, parses its input into a batch, waits for the keyspace to run that,
// and writes the output. A connection whose socket is full is stalled: its input is still read, since many
// clients write a whole pipeline before they read, but its commands wait, so its unsent output stays small.
//
// Output goes straight to the socket and not through gnet's buffer, which has no bound, gives no sign of
// having drained, and is dropped when the client shuts down its side.
package loop

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/panjf2000/gnet/v2"

	"ebb/keyspace"
	"ebb/resp"
)

// A loop is the state that the connections of one gnet event loop share.
type loop struct {
	events gnet.EventLoop
	pacer  pacer
	burst  burst

	batch keyspace.Batch
	args  [][]byte
	ends  []int // where each command of the batch ends in the input

	mu    sync.Mutex // guards woken, and each connection's queued
	woken []*conn
	spare []*conn
}

// wake has the loop serve a connection soon. Any goroutine may call it.
func (l *loop) wake(c *conn) {
	l.mu.Lock()
	first := len(l.woken) == 0
	if !c.queued {
		c.queued = true
		l.woken = append(l.woken, c)
	}
	l.mu.Unlock()
	if first {
		// This fails only once the loop has stopped, and then there is nothing to serve.
		_ = l.events.Execute(context.Background(), gnet.RunnableFunc(l.serveWoken))
	}
}

func (l *loop) serveWoken(context.Context) error {
	l.mu.Lock()
	woken := l.woken
	l.woken = l.spare[:0]
	for _, c := range woken {
		c.queued = false
	}
	l.mu.Unlock()
	for _, c := range woken {
		if !c.closed {
			c.serve(nil)
		}
	}
	clear(woken)
	l.spare = woken
	return nil
}

const (
	// maxBatchCommands bounds what is parsed in vain when a batch ends early.
	maxBatchCommands = 256
	keptArgs         = 1 << 14
)

// parse fills the batch with up to limit commands from the start of input, and returns where the blank
// requests before the first one end.
func (l *loop) parse(parser *resp.Parser, input []byte, limit int) (skipped int) {
	b := &l.batch
	args, at := l.args[:0], 0
	for len(b.Commands) < limit {
		all, n, err := parser.Next(input[at:], args)
		b.Fault = err
		if n == 0 {
			break
		}
		at += n
		if len(all) > len(args) {
			b.Commands, l.ends = append(b.Commands, all[len(args):len(all):len(all)]), append(l.ends, at)
		} else if len(b.Commands) == 0 {
			skipped = at
		} else {
			l.ends[len(l.ends)-1] = at
		}
		args = all
	}
	if cap(args) <= keptArgs {
		l.args = args
	}
	return skipped
}

// handler passes gnet's events to the connections.
type handler struct{ gnet.BuiltinEventEngine }

func (*handler) OnOpen(socket gnet.Conn) ([]byte, gnet.Action) {
	socket.Context().(*conn).open(socket)
	return nil, gnet.None
}

func (*handler) OnTraffic(socket gnet.Conn) gnet.Action {
	// Everything is taken at once, so that gnet never holds, and recopies, a partial frame.
	data, _ := socket.Next(-1)
	socket.Context().(*conn).receive(data)
	return gnet.None
}

func (*handler) OnClose(socket gnet.Conn, err error) gnet.Action {
	socket.Context().(*conn).hangUp(errors.Is(err, io.EOF))
	return gnet.None
}
