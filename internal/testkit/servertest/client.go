package servertest

import (
	"errors"
	"io"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"ebb/internal/testkit/respclient"
)

// A Reply is one frame from a server.
type Reply = respclient.Reply

// A Client is a connection that fails the test when the socket does.
//
// A command's arguments may be strings, byte slices, numbers, or slices of those, which are spread.
// Matches says what a wanted reply may be.
type Client struct {
	Conn   *respclient.Conn // returns errors instead of failing: for other goroutines and for servers that die
	t      testing.TB
	pushes []Reply // those that arrived while Do waited for a reply
}

// Client connects to the server in RESP2.
func (s *Server) Client() *Client {
	s.t.Helper()
	return Dial(s.t, s.Addr())
}

// Client3 connects to the server in RESP3.
func (s *Server) Client3() *Client {
	s.t.Helper()
	c := s.Client()
	c.Must("HELLO", 3)
	return c
}

// Dial connects to host:port or to a Unix socket's path.
func Dial(t testing.TB, addr string) *Client {
	t.Helper()
	conn, err := respclient.Dial(addr)
	if err != nil {
		t.Fatal(err)
	}
	conn.Timeout = waitTimeout
	t.Cleanup(conn.Close)
	return &Client{Conn: conn, t: t}
}

// Close closes the connection.
func (c *Client) Close() { c.Conn.Close() }

// CloseWrite shuts down the writing side only.
func (c *Client) CloseWrite() {
	c.t.Helper()
	c.check("shutting down", c.Conn.Socket.(interface{ CloseWrite() error }).CloseWrite())
}

func (c *Client) check(doing string, err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatalf("%s: %v", doing, err)
	}
}

// Send sends a command without waiting for its reply.
func (c *Client) Send(args ...any) {
	c.t.Helper()
	c.check("sending", c.Conn.Send(spread(args)...))
}

// SendRaw sends bytes as they are.
func (c *Client) SendRaw(data string) {
	c.t.Helper()
	_, err := io.WriteString(c.Conn, data)
	c.check("sending", err)
}

// Receive returns the next reply or push message, beginning with any pushes that Do has set aside.
func (c *Client) Receive() Reply {
	c.t.Helper()
	if len(c.pushes) > 0 {
		push := c.pushes[0]
		c.pushes = c.pushes[1:]
		return push
	}
	reply, err := c.Conn.Receive()
	c.check("receiving", err)
	return reply
}

// Do sends a command and returns its reply, which may be an error. It sets push messages aside for Receive and
// Pushes, so a command that RESP3 answers only with pushes, such as SUBSCRIBE, needs Send.
func (c *Client) Do(args ...any) Reply {
	c.t.Helper()
	c.Send(args...)
	for {
		reply, err := c.Conn.Receive()
		if err != nil {
			c.t.Fatalf("%s: %v", show(spread(args)), err)
		}
		if reply.Kind != respclient.Push {
			return reply
		}
		c.pushes = append(c.pushes, reply)
	}
}

// Must is Do for a command that must not get an error.
func (c *Client) Must(args ...any) Reply {
	c.t.Helper()
	reply := c.Do(args...)
	if reply.IsError() {
		c.t.Fatalf("%s: %s", show(spread(args)), reply.Text)
	}
	return reply
}

// Pushes returns, and forgets, the push messages that the server has sent up to now.
func (c *Client) Pushes() []Reply {
	c.t.Helper()
	c.Must("PING")
	pushes := c.pushes
	c.pushes = nil
	return pushes
}

// Pipeline sends the commands together and returns a reply for each.
func (c *Client) Pipeline(commands ...[]any) []Reply {
	c.t.Helper()
	lines := make([][]string, len(commands))
	for i, args := range commands {
		lines[i] = spread(args)
	}
	replies, err := pipeline(c.Conn, lines)
	c.check("pipeline", err)
	return replies
}

// pipeline returns the replies that came before any error.
func pipeline(conn *respclient.Conn, commands [][]string) ([]Reply, error) {
	replies := make([]Reply, 0, len(commands))
	err := conn.Stream(slices.Values(commands), func(reply Reply) error {
		replies = append(replies, reply)
		return nil
	})
	return replies, err
}

// Fill pipelines command(0) to command(n-1), none of which may get an error.
func (c *Client) Fill(n int, command func(i int) []any) {
	c.t.Helper()
	commands := func(yield func([]string) bool) {
		for i := range n {
			if !yield(spread(command(i))) {
				return
			}
		}
	}
	done := 0
	err := c.Conn.Stream(commands, func(reply Reply) error {
		if reply.IsError() {
			return errors.New(reply.Text)
		}
		done++
		return nil
	})
	c.check("filling, at command "+strconv.Itoa(done), err)
}

// Want sends a command and wants the given reply.
func (c *Client) Want(want any, args ...any) {
	c.t.Helper()
	if got := c.Do(args...); !Matches(got, want) {
		c.t.Fatalf("%s\n got %s\nwant %s", show(spread(args)), clip(got.String()), showWant(want))
	}
}

// WantError sends a command and wants an error whose text contains part.
func (c *Client) WantError(part string, args ...any) {
	c.t.Helper()
	c.Want(Error(part), args...)
}

// WantNext wants the given reply or push message from Receive.
func (c *Client) WantNext(want any) {
	c.t.Helper()
	if got := c.Receive(); !Matches(got, want) {
		c.t.Fatalf("next message\n got %s\nwant %s", clip(got.String()), showWant(want))
	}
}

// WantRaw wants exactly these bytes next.
func (c *Client) WantRaw(want string) {
	c.t.Helper()
	got := make([]byte, len(want))
	if n, err := io.ReadFull(c.Conn, got); err != nil || string(got) != want {
		c.t.Fatalf("next bytes (error %v)\n got %.500q\nwant %.500q", err, got[:n], want)
	}
}

// WantSilence wants the connection to stay open, with nothing arriving, for the duration.
func (c *Client) WantSilence(duration time.Duration) {
	c.t.Helper()
	if len(c.pushes) > 0 {
		c.t.Fatalf("want silence, got %v", c.pushes)
	}
	c.Conn.Timeout = duration
	reply, err := c.Conn.Receive()
	c.Conn.Timeout = waitTimeout
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("want silence, got %s (error %v)", clip(reply.String()), err)
	}
}

// WantClosed wants the server to close the connection without sending anything more.
func (c *Client) WantClosed() {
	c.t.Helper()
	if rest := c.Drain(); rest != "" {
		c.t.Fatalf("want the connection closed, got %.500q first", rest)
	}
}

// Drain reads until the server closes or resets the connection, and returns the bytes.
func (c *Client) Drain() string {
	c.t.Helper()
	rest, err := io.ReadAll(c.Conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("the connection is still open after %.500q", rest)
	}
	return string(rest)
}

// Eventually repeats a command until it gets the given reply.
func (c *Client) Eventually(want any, args ...any) {
	c.t.Helper()
	var got Reply
	if !poll(func() bool { got = c.Do(args...); return Matches(got, want) }) {
		c.t.Fatalf("%s, for %v\n got %s\nwant %s", show(spread(args)), waitTimeout, clip(got.String()), showWant(want))
	}
}

// Info returns a field of INFO, from any section, or "" if there is none.
func (c *Client) Info(field string) string {
	c.t.Helper()
	return respclient.ParseInfo(c.Must("INFO", "everything").Text)[field]
}

// InfoInt returns a field of INFO that must be there and be an integer.
func (c *Client) InfoInt(field string) int64 {
	c.t.Helper()
	n, err := strconv.ParseInt(c.Info(field), 10, 64)
	c.check("INFO field "+field, err)
	return n
}

// EventuallyInfo waits until a field of INFO has the given value.
func (c *Client) EventuallyInfo(field string, want any) {
	c.t.Helper()
	var got string
	if !poll(func() bool { got = c.Info(field); return got == spread([]any{want})[0] }) {
		c.t.Fatalf("INFO field %s, for %v: got %q, want %v", field, waitTimeout, got, want)
	}
}
