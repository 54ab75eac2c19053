package blackbox

import (
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// accessSocketPath returns a free name for a Unix socket, for which t.TempDir can be too long.
func accessSocketPath(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "ebb")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "socket")
}

func TestAccessAuthAnswersAsRedis(t *testing.T) {
	t.Parallel()
	ebb, redis := servertest.Start(t, "--requirepass", "sesame"), servertest.StartRedis(t, "--requirepass", "sesame")
	servertest.NewComparer(t, ebb.Client(), redis.Client()).Lines(`
		PING
		SET a 1
		MULTI
		CONFIG GET requirepass
		HELLO 3
		HELLO 3 AUTH default wrong
		AUTH wrong
		AUTH sesam
		AUTH sesame1
		AUTH other sesame
		AUTH a b c
		GET a
		AUTH sesame
		SET a 1
		AUTH wrong
		GET a
		RESET
		GET a
		AUTH default sesame
		CONFIG SET requirepass other
		GET a
		AUTH sesame
		CONFIG SET requirepass ''
		AUTH sesame
		AUTH default anything`)
}

func TestAccessBeforeAuthOnlySmallFramesPass(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--requirepass", "sesame")
	for frame, cause := range map[string]string{"*11\r\n": "multibulk", "*1\r\n$16385\r\n": "bulk"} {
		c := s.Client()
		c.SendRaw(frame)
		c.WantRaw("-ERR Protocol error: unauthenticated " + cause + " length\r\n")
		c.WantClosed()
	}
	// Clients send their first commands together with AUTH.
	large := strings.Repeat("x", 100_000)
	for _, login := range [][]any{{"AUTH", "sesame"}, {"HELLO", 3, "AUTH", "default", "sesame"}} {
		replies := s.Client().Pipeline(login, []any{"SET", "a", large}, []any{"EXISTS", strings.Split("abcdefghijkl", "")})
		if !servertest.Matches(replies[1], "OK") || !servertest.Matches(replies[2], 1) {
			t.Errorf("after %v: %v", login, replies)
		}
	}
}

func TestAccessPasswordsStayHidden(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--requirepass", "hunter1", "--slowlog-log-slower-than", "0", "--loglevel", "debug")
	c, monitor := s.Client(), s.Client()
	monitor.Want("OK", "AUTH", "hunter1")
	monitor.Want("OK", "MONITOR")
	c.WantError("WRONGPASS", "AUTH", "hunter0")
	c.Want("OK", "AUTH", "default", "hunter1")
	c.Must("HELLO", 2, "AUTH", "default", "hunter1")
	c.WantError("Syntax", "HELLO", 2, "nosuch", "AUTH", "default", "hunter1")
	c.Want("OK", "CONFIG", "SET", "timeout", 0, "RequirePass", "hunter2")
	c.Want("OK", "CONFIG", "SET", "masterauth", "hunter3")
	c.Pipeline([]any{"MULTI"}, []any{"AUTH", "hunter2"}, []any{"CONFIG", "SET", "requirepass", "hunter4"}, []any{"EXEC"})
	c.Want("last", "ECHO", "last")

	var monitored, slow string
	for !strings.Contains(monitored, "last") {
		monitored += monitor.Receive().Text + "\n"
	}
	for _, entry := range c.Must("SLOWLOG", "GET", -1).Elems {
		slow += strings.Join(entry.Elems[3].Strings(), " ") + "\n"
	}
	s.Stop()
	startupWantParts(t, monitored, "AUTH")
	startupWantParts(t, slow, "AUTH", "CONFIG SET")
	if all := monitored + slow + s.Log(); strings.Contains(all, "hunter") {
		t.Errorf("a password is in:\n%s", all)
	}
}

func TestAccessHTTPIsDropped(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	for _, request := range []string{"POST / HTTP/1.1\r\n", "PUT / HTTP/1.1\r\nHost: localhost\r\n"} {
		c := s.Client()
		c.SendRaw(request + "\r\nSET a 1\r\n")
		c.Drain()
	}
	s.Client().Want(0, "DBSIZE")
	s.WantLog("HTTP")
}

func TestAccessThroughIPv4AndIPv6(t *testing.T) {
	t.Parallel()
	probe, err := net.Listen("tcp6", "[::1]:0")
	if err != nil {
		// The optional address is absent here, which must not stop the server.
		servertest.Start(t, "--bind", "127.0.0.1", "-::1").Client().Want("PONG", "PING")
		t.Skipf("needs IPv6: %v", err)
	}
	_ = probe.Close()
	s := servertest.Start(t, "--bind", "127.0.0.1", "::1")
	s.Client().Want("OK", "SET", "a", 1)
	servertest.Dial(t, net.JoinHostPort("::1", s.Port())).Want("1", "GET", "a")
}

func TestAccessThroughUnixSocket(t *testing.T) {
	t.Parallel()
	socket := accessSocketPath(t)
	s := servertest.Start(t, "--port", "0", "--unixsocket", socket, "--unixsocketperm", "760")
	s.Client().Want("PONG", "PING")
	if info, err := os.Stat(socket); err != nil || info.Mode() != fs.ModeSocket|0o760 {
		t.Errorf("the socket is %v, %v", info, err)
	}
	startupWantParts(t, servertest.StartFails(t, "--unixsocket", socket), "unixsocket", "already in use")

	s.Kill() // leaves the socket behind
	s.Restart().Client().Want("PONG", "PING")
	s.Stop()
	if _, err := os.Stat(socket); !os.IsNotExist(err) {
		t.Errorf("after a clean stop the socket is still there: %v", err)
	}
}

func TestAccessTimeoutDropsOnlyIdleClients(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--timeout", "1")
	subscriber, blocked := s.Client(), s.Client()
	subscriber.Must("SUBSCRIBE", "news")
	blocked.Send("BLPOP", "jobs", 0)
	s.Client().WantClosed()
	c := s.Client()
	c.Want(1, "PUBLISH", "news", "a")
	c.Want(1, "RPUSH", "jobs", "a")
	blocked.WantNext([]string{"jobs", "a"})
}
