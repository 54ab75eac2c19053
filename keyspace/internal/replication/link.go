package replication

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"ebb/internal/config"
	"ebb/internal/host/maxprocs"
)

const (
	// readBytes are read from the primary at a time.
	readBytes = 256 << 10
	// valkeyRelease is announced because Valkey sends its own snapshot format only to a replica that can read it.
	valkeyRelease = "9.0.0"
)

// A link is one connection from a replica to its primary, from dialling to its failure. It has a goroutine of its own,
// which does all the waiting. That goroutine hands each thing that it receives to the keyspace goroutine, and goes on
// when the thing has been dealt with. So a replica that falls behind stops reading.
type link struct {
	linkOptions
	node *Node // for the keyspace goroutine only, except for node.server.Post

	ctx     context.Context
	cancel  context.CancelCauseFunc
	conn    net.Conn
	in      *bufio.Reader
	resumed chan struct{}
	outbox  chan []byte // the latest acknowledgement

	created      time.Time
	waitingSince atomic.Int64 // how long after created the present wait for the primary began, or 0
	received     atomic.Int64 // bytes
	earlyBytes   atomic.Int64 // the memory of the stream that came with a full copy
}

// linkOptions are the settings as they were when the link was made.
type linkOptions struct {
	address        config.Address
	tls            *tls.Config // nil for plain TCP
	user, password string
	announcedIP    string
	announcedPort  int
	psync          []string // the command that asks for the stream
}

func newLink(node *Node, options linkOptions) *link {
	l := &link{linkOptions: options, node: node, created: time.Now()}
	l.resumed, l.outbox = make(chan struct{}, 1), make(chan []byte, 1)
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	maxprocs.Go(func() {
		l.cancel(l.run())
		l.post(func() { node.linkFailed(context.Cause(l.ctx)) })
	})
	return l
}

// post runs task on the keyspace goroutine, unless the node has given up this link by then.
func (l *link) post(task func()) {
	l.node.server.Post(func() {
		if l.node.link() == l {
			task()
		}
	})
}

// handOver posts task, and waits until the keyspace goroutine calls resume.
func (l *link) handOver(task func()) error {
	l.post(task)
	select {
	case <-l.resumed:
		return nil
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	}
}

func (l *link) resume() { l.resumed <- struct{}{} }

// send queues a message for the primary, in place of one that has not left yet.
func (l *link) send(message []byte) {
	select {
	case <-l.outbox:
	default:
	}
	l.outbox <- message
}

func (l *link) sendQueued() {
	for {
		select {
		case message := <-l.outbox:
			if _, err := l.conn.Write(message); err != nil {
				return // the reader meets the same fault, after whatever has still arrived
			}
		case <-l.ctx.Done():
			return
		}
	}
}

// silence returns for how long the link has been waiting for the primary.
func (l *link) silence() time.Duration {
	since := time.Duration(l.waitingSince.Load())
	if since == 0 {
		return 0
	}
	return time.Since(l.created) - since
}

func (l *link) beginWait() { l.waitingSince.Store(int64(max(1, time.Since(l.created)))) }

// Read reads from the connection.
func (l *link) Read(p []byte) (int, error) {
	l.beginWait()
	n, err := l.conn.Read(p)
	l.waitingSince.Store(0)
	l.received.Add(int64(n))
	maxprocs.Widen() // on one processor, a busy event loop would let this socket be polled only every 10 ms
	if errors.Is(err, io.EOF) {
		err = errors.New("the primary closed the connection")
	}
	return n, err
}

func (l *link) run() (err error) {
	l.beginWait()
	l.conn, err = Dial(l.ctx, l.address, l.tls)
	if err != nil {
		return err
	}
	context.AfterFunc(l.ctx, func() { _ = l.conn.Close() })
	l.in = bufio.NewReader(l)
	l.post(l.node.linkOpened)
	if err := l.handshake(); err != nil {
		return err
	}
	reply, err := l.ask(l.psync...)
	if err != nil {
		return err
	}
	go l.sendQueued()
	var stream io.Reader = l.in
	switch words := strings.Fields(reply); {
	case len(words) == 3 && words[0] == "+FULLRESYNC" && isID(words[1]):
		err = l.receiveCopy(l.in, words[1], words[2])
	case len(words) == 4 && words[0] == "+FULLRESYNC" && isID(words[1]) && words[3] == InterleaveCapability:
		frames := newFrameReader(l)
		defer frames.free()
		err = l.receiveCopy(bufio.NewReader(frames), words[1], words[2])
		stream = frames.stream()
	case reply == "+CONTINUE":
		l.post(func() { l.node.streamResumed(l.node.id) })
	case len(words) == 2 && words[0] == "+CONTINUE" && isID(words[1]):
		l.post(func() { l.node.streamResumed(words[1]) })
	default:
		err = fmt.Errorf("the primary answered PSYNC with %.200q", reply)
	}
	if err != nil {
		return err
	}
	return l.receiveStream(stream)
}

// Dial connects to another server, with TLS unless secure is nil.
func Dial(ctx context.Context, address config.Address, secure *tls.Config) (net.Conn, error) {
	if secure != nil {
		return (&tls.Dialer{Config: secure}).DialContext(ctx, "tcp", address.String())
	}
	return new(net.Dialer).DialContext(ctx, "tcp", address.String())
}

func (l *link) handshake() error {
	reply, err := l.ask("PING")
	if err != nil {
		return err
	}
	if !strings.HasPrefix(reply, "+") && !strings.HasPrefix(reply, "-NOAUTH") && !strings.HasPrefix(reply, "-NOPERM") {
		return fmt.Errorf("the primary answered PING with %.200q", reply)
	}
	if err := l.authenticate(); err != nil {
		return err
	}
	// A primary may refuse any of these, and replicate all the same.
	options := [][]string{{"REPLCONF", "listening-port", strconv.Itoa(l.announcedPort)}}
	if l.announcedIP != "" {
		options = append(options, []string{"REPLCONF", "ip-address", l.announcedIP})
	}
	options = append(options,
		[]string{"REPLCONF", "capa", "eof", "capa", "psync2", "capa", InterleaveCapability},
		[]string{"REPLCONF", "version", valkeyRelease})
	for _, option := range options {
		if _, err := l.ask(option...); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) authenticate() error {
	if l.password == "" {
		return nil
	}
	auth := []string{"AUTH", l.password}
	if l.user != "" {
		auth = []string{"AUTH", l.user, l.password}
	}
	reply, err := l.ask(auth...)
	if err == nil && !strings.HasPrefix(reply, "+") {
		err = fmt.Errorf("the primary refused masteruser and masterauth: %.200q", reply)
	}
	return err
}

// ask sends a command and returns its reply of one line.
func (l *link) ask(args ...string) (string, error) {
	if _, err := l.conn.Write(encode(args...)); err != nil {
		return "", err
	}
	return readLine(l.in)
}

// readLine skips the empty lines with which a primary shows that it is alive.
func readLine(in *bufio.Reader) (string, error) {
	for {
		line, err := in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return "", fmt.Errorf("the primary sent a line that is too long, beginning %.40q", line)
		}
		if err != nil {
			return "", err
		}
		if text := strings.TrimSpace(string(line)); text != "" {
			return text, nil
		}
	}
}

// receiveCopy reads a snapshot, which either follows its length or is followed by a mark.
func (l *link) receiveCopy(in *bufio.Reader, id, offsetText string) error {
	offset, err := strconv.ParseInt(offsetText, 10, 64)
	if err != nil || offset < 0 {
		return fmt.Errorf("the primary announced a copy at the offset %.40q", offsetText)
	}
	l.post(l.node.copyAnnounced)
	header, err := readLine(in)
	if err != nil {
		return err
	}
	mark, marked := strings.CutPrefix(header, markPrefix)
	size, sizeErr := strconv.ParseInt(strings.TrimPrefix(header, "$"), 10, 64)
	if marked && len(mark) != idLength || !marked && (header[0] != '$' || sizeErr != nil || size <= 0) {
		return fmt.Errorf("the primary sent %.200q in place of a snapshot", header)
	}
	l.post(func() { l.node.beginLoad(id, offset, size) })
	if marked {
		err = l.receiveUntil(in, []byte(mark))
	} else {
		err = l.receiveExactly(in, size)
	}
	if err != nil {
		return err
	}
	return l.handOver(l.node.copyEnded)
}

func (l *link) handOverCopy(part []byte) error {
	if len(part) == 0 {
		return nil
	}
	return l.handOver(func() { l.node.copyArrived(part) })
}

func (l *link) receiveExactly(in io.Reader, size int64) error {
	buf := make([]byte, min(size, readBytes))
	for size > 0 {
		n, err := in.Read(buf[:min(size, readBytes)])
		if err == nil {
			err = l.handOverCopy(buf[:n])
		}
		if err != nil {
			return err
		}
		size -= int64(n)
	}
	return nil
}

// receiveUntil relies on the primary to send nothing after the mark until it has had an acknowledgement.
func (l *link) receiveUntil(in io.Reader, mark []byte) error {
	buf := make([]byte, readBytes)
	for held := 0; ; {
		n, err := in.Read(buf[held:])
		if err != nil {
			return err
		}
		received := buf[:held+n]
		tail := received[max(0, len(received)-len(mark)):]
		if err := l.handOverCopy(received[:len(received)-len(tail)]); err != nil || bytes.Equal(tail, mark) {
			return err
		}
		held = copy(buf, tail)
	}
}

func (l *link) receiveStream(in io.Reader) error {
	var s splitter
	for {
		n, err := in.Read(s.room())
		if err != nil {
			return err
		}
		b, err := s.add(n)
		if err != nil {
			return fmt.Errorf("the primary's stream cannot be parsed: %w", err)
		}
		if len(b.units) == 0 {
			continue
		}
		if err := l.handOver(func() { l.node.batchArrived(b) }); err != nil {
			return err
		}
	}
}

func encode(args ...string) []byte {
	command := fmt.Appendf(nil, "*%d\r\n", len(args))
	for _, arg := range args {
		command = fmt.Appendf(command, "$%d\r\n%s\r\n", len(arg), arg)
	}
	return command
}
