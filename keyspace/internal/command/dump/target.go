package dump

import (
	"bufio"
	"bytes"
	"cmp"
	"net"
	"slices"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/resp"
)

// A target is the server that MIGRATE moves keys to. Other clients are served while it is waited for.
type target struct {
	call    *call.Call
	timeout time.Duration // of each wait
	conn    net.Conn
	in      *bufio.Reader
	out     resp.Writer
	err     error // of the first write that failed
}

func (t *target) connect(address string) (err error) {
	t.call.Await(func() { t.conn, err = net.DialTimeout("tcp", address, t.timeout) })
	if err != nil {
		return resp.Error("IOERR error or timeout connecting to the client")
	}
	t.in = bufio.NewReader(t.conn)
	return nil
}

func (t *target) close() {
	t.conn.Close()
	t.out.Release()
}

// open logs in and selects a database. No key is sent until both have worked.
func (t *target) open(auth [][]byte, database int64) error {
	commands := [][][]byte{{[]byte("SELECT"), call.Decimal(database)}}
	if auth != nil {
		commands = slices.Insert(commands, 0, append([][]byte{[]byte("AUTH")}, auth...))
	}
	for _, args := range commands {
		t.out.Array(len(args))
		for _, arg := range args {
			t.out.Bulk(arg)
		}
	}
	refusals, err := t.replies(len(commands))
	return cmp.Or(cmp.Or(refusals...), err)
}

func (t *target) write(part []byte) {
	t.out.Raw(part)
	if t.out.Len() >= call.PieceBytes {
		t.flush()
	}
	t.call.SpendBytes(len(part))
}

func (t *target) flush() {
	if t.err == nil {
		t.call.Await(func() {
			err := cmp.Or(t.out.Err(), t.conn.SetDeadline(time.Now().Add(t.timeout)))
			if err == nil {
				_, err = t.conn.Write(t.out.Bytes())
			}
			if err != nil {
				t.err = resp.Error("IOERR error or timeout writing to target instance")
			}
		})
	}
	t.out.Truncate(0)
}

// replies sends what is left, and reads up to n replies. For each it returns nil or the target's refusal.
func (t *target) replies(n int) (refusals []error, err error) {
	t.flush()
	if t.err != nil {
		return nil, t.err
	}
	t.call.Await(func() {
		for len(refusals) < n && err == nil {
			var line []byte
			err = t.conn.SetDeadline(time.Now().Add(t.timeout))
			if err == nil {
				line, err = t.in.ReadSlice('\n')
			}
			if err == nil {
				refusals = append(refusals, refusalIn(line))
			}
		}
	})
	if err != nil {
		return refusals, resp.Error("IOERR error or timeout reading to target instance")
	}
	return refusals, nil
}

// refusalIn takes anything but OK for a refusal, so that no key is deleted on the word of some other kind of server.
func refusalIn(line []byte) error {
	if string(line) == "+OK\r\n" {
		return nil
	}
	text := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("-")))
	return call.Errorf("Target instance replied with error: %s", call.Clip(text, 2*call.QuoteLimit))
}
