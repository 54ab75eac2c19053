package loop

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"ebb/internal/buffer"
)

const (
	// maxEncryptBytes of output are encrypted at a time, which bounds both the wait and the second copy.
	maxEncryptBytes = 240 << 10
	recordBytes     = 16 << 10
	// recordOverhead is the most that a record's header, nonce and tag take.
	recordOverhead = 32
	// maxUnsentRecordBytes stops a client that asks for key updates and never reads them.
	maxUnsentRecordBytes = 2 * maxEncryptBytes
	// tlsStateBytes is about what crypto/tls keeps for a connection, besides its buffer for input.
	tlsStateBytes = 6 << 10
)

var errUnreadRecords = errors.New("it does not read the answers to its TLS messages")

// A tlsSession decrypts a connection's input and encrypts its output. After the handshake it never touches the socket,
// so it never waits.
type tlsSession struct {
	conn      *tls.Conn
	transport transport
	// encrypted is how many bytes of output the unsent records stand for. They count as unsent until those have left.
	encrypted int
	sent      int // of transport.records
}

// A transport is what crypto/tls takes for the network: the socket during the handshake, and memory afterwards.
type transport struct {
	net.Conn        // nil after the handshake
	received []byte // for Read
	records  buffer.Buffer
	// inputBytes is the most room that Read has been offered, which is the size of crypto/tls's own buffer.
	inputBytes int
}

// Read fails with a timeout when the received bytes are used up, because crypto/tls can go on after that.
func (t *transport) Read(p []byte) (int, error) {
	t.inputBytes = max(t.inputBytes, len(p))
	if t.Conn != nil {
		return t.Conn.Read(p)
	}
	if len(t.received) == 0 {
		return 0, os.ErrDeadlineExceeded
	}
	n := copy(p, t.received)
	t.received = t.received[n:]
	return n, nil
}

func (t *transport) Write(p []byte) (int, error) {
	if t.Conn != nil {
		return t.Conn.Write(p)
	}
	if err := t.records.Append(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// SetWriteDeadline is called around the alert that ends a session. Nothing waits then.
func (*transport) SetWriteDeadline(time.Time) error { return nil }

func openTLSSession(socket net.Conn, config *tls.Config) (*tlsSession, error) {
	s := &tlsSession{transport: transport{Conn: socket}}
	s.conn = tls.Server(&s.transport, config)
	if err := s.conn.Handshake(); err != nil {
		return nil, err
	}
	s.transport.Conn = nil
	return s, nil
}

// decrypt fills plain as far as the received records go. It returns io.EOF once the client has ended its input.
func (s *tlsSession) decrypt(plain []byte) (n int, err error) {
	for n < len(plain) && err == nil {
		var read int
		read, err = s.conn.Read(plain[n:])
		n += read
	}
	switch {
	case len(s.transport.records.B) > maxUnsentRecordBytes:
		return n, errUnreadRecords
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, nil
	}
	return n, err
}

func (s *tlsSession) encrypt(output []byte) error {
	output = output[:min(len(output), maxEncryptBytes)]
	if err := s.transport.records.Grow(len(output) + (len(output)/recordBytes+1)*recordOverhead); err != nil {
		return err
	}
	var err error
	s.encrypted, err = s.conn.Write(output)
	return err
}

func (s *tlsSession) memory() int {
	return tlsStateBytes + s.transport.inputBytes + cap(s.transport.records.B)
}

// A tlsConn is a conn as gnet knows it if it has a session. Telling the two apart by type costs a plain one nothing.
type tlsConn conn

// receive takes records from the socket. gnet also calls it without any when the connection has joined the loop, which
// brings out what arrived with the end of the handshake.
func (t *tlsConn) receive(records []byte) {
	c, s, l := (*conn)(t), t.session, t.loop
	if l.decrypted == nil {
		l.decrypted = make([]byte, readBufferBytes)
	}
	s.transport.received = records
	for more := !c.inputEnded; more && !c.closed; {
		n, err := s.decrypt(l.decrypted)
		more = n == len(l.decrypted) && err == nil
		if n > 0 {
			c.receive(l.decrypted[:n])
		}
		if err != nil && !c.closed {
			t.endInput(err)
		}
	}
	s.transport.received = nil
}

func (t *tlsConn) endInput(cause error) {
	c := (*conn)(t)
	c.inputEnded = true
	if !errors.Is(cause, io.EOF) {
		c.abort(fmt.Errorf("its TLS session has failed: %w", cause))
	}
	c.serve(nil)
}

// write is conn.write. Output that it does not report as done must be offered again.
func (t *tlsConn) write(output []byte) int {
	c, s := (*conn)(t), t.session
	if s.encrypted == 0 {
		if err := s.encrypt(output); err != nil {
			c.abort(err)
			c.wake()
			return len(output)
		}
	}
	s.sent += c.writeSocket(s.transport.records.B[s.sent:])
	if s.sent < len(s.transport.records.B) {
		return 0
	}
	done := s.encrypted
	s.transport.records.Release()
	s.encrypted, s.sent = 0, 0
	return done
}

// endSession tells the client that the output is complete, if it is and the socket has room.
func (t *tlsConn) endSession() {
	c, s := (*conn)(t), t.session
	if c.fd >= 0 && c.unsent() == 0 && s.conn.CloseWrite() == nil {
		c.writeSocket(s.transport.records.B[s.sent:])
	}
	s.transport.records.Release()
}
