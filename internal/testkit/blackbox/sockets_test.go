package blackbox

import (
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"ebb/internal/testkit/servertest"
)

func TestFramesSplitAtAnyByte(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	const requests = "*3\r\n$3\r\nSET\r\n$4\r\n\x00\r\n\xff\r\n$2\r\n\r\n\r\n" +
		"\r\nGET \"\\x00\\r\\n\\xff\"\r\n*0\r\nECHO 'a b'\n"
	for cut := 1; cut < len(requests); cut++ {
		c.SendRaw(requests[:cut])
		time.Sleep(time.Millisecond)
		c.SendRaw(requests[cut:])
		c.WantRaw("+OK\r\n$2\r\n\r\n\r\n$3\r\na b\r\n")
	}
}

func TestMalformedFrameClosesOnlyItsConnection(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	bystander := s.Client()
	for frame, cause := range map[string]string{
		"*1\r\n:1\r\n":             "expected '$', got ':'",
		"*1\r\n\n":                 "expected '$', got ' '",
		"*x\r\n":                   "invalid multibulk length",
		"*1\r\n$536870913\r\n":     "invalid bulk length",
		"GET \"a\r\n":              "unbalanced quotes in request",
		strings.Repeat("a", 65537): "too big inline request",
	} {
		c := s.Client()
		c.SendRaw("PING\r\n" + frame)
		c.WantRaw("+PONG\r\n-ERR Protocol error: " + cause + "\r\n")
		c.WantClosed()
		bystander.Want("PONG", "PING")
	}
}

func TestLargeReplyArrivesWholeBeforeClosing(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	value := strings.Repeat("0123456789", 2<<20)
	s.Client().Want("OK", "SET", "big", value)
	want := fmt.Sprintf("$%d\r\n%s\r\n", len(value), value)

	quitter := s.Client()
	quitter.SendRaw("GET big\r\nQUIT\r\nPING\r\n")
	halfClosed := s.Client()
	halfClosed.SendRaw("GET big\r\nGET big\r\nINCR after\r\n")
	halfClosed.CloseWrite()
	if got := quitter.Drain(); got != want+"+OK\r\n" {
		t.Errorf("before QUIT: %d bytes, want %d", len(got), len(want)+5)
	}
	if got := halfClosed.Drain(); got != want+want+":1\r\n" {
		t.Errorf("after a half-close: %d bytes, want %d", len(got), 2*len(want)+4)
	}
}

func TestCommandsOfAClientThatClosesAtOnceStillRun(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client()
	c.SendRaw("CLIENT REPLY OFF\r\n" + strings.Repeat("INCR n\r\n", 50_000))
	c.Close()
	s.Client().Eventually("50000", "GET", "n")
}

func TestClientMayWriteAMillionCommandsBeforeReading(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	commands, value := 1_000_000, strings.Repeat("v", 100)
	if testing.Short() {
		commands /= 5
	}
	bystander, c := s.Client(), s.Client()
	bystander.Want("OK", "SET", "k", value)
	c.SendRaw(strings.Repeat("GET k\r\n", commands))
	servertest.Eventually(t, "the writer stalls", func() bool {
		return strings.Contains(bystander.Must("CLIENT", "LIST").Text, "events=rw")
	})
	list := bystander.Must("CLIENT", "LIST").Text
	for _, match := range regexp.MustCompile(`omem=(\d+)`).FindAllStringSubmatch(list, -1) {
		if unsent, _ := strconv.Atoi(match[1]); unsent > 1<<20 {
			t.Errorf("%d bytes of unsent output", unsent)
		}
	}
	replies := strings.Repeat("$100\r\n"+value+"\r\n", 1000)
	for range commands / 1000 {
		c.WantRaw(replies)
	}
	c.Want("PONG", "PING")
}

func TestReplyPastTheLimitIsRefused(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("builds a gigabyte of output")
	}
	c := servertest.Start(t).Client()
	c.Want(8<<20, "SETRANGE", "k", 8<<20-1, "x")
	c.WantError("longer than the limit", "MGET", strings.Fields(strings.Repeat("k ", 100_000)))
	c.Want("PONG", "PING")
}

func TestWaitingInputIsBounded(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--client-query-buffer-limit", "1mb")
	c := s.Client()
	// The write fails if the server has closed the connection by then.
	_, _ = c.Conn.Write([]byte("BLPOP nothing 0\r\n" + strings.Repeat("PING\r\n", 400_000)))
	s.WantLog("client-query-buffer-limit")
	c.WantClosed()
}

func TestMaxClients(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	first := s.Client()
	first.EventuallyInfo("connected_clients", "1")
	first.Want("OK", "CONFIG", "SET", "maxclients", 1)
	second := servertest.Dial(t, s.Addr())
	second.WantRaw("-ERR max number of clients reached\r\n")
	second.WantClosed()
	first.EventuallyInfo("rejected_connections", "1")
}

func TestFloodPastTheDescriptorLimitLeavesTheServerUp(t *testing.T) {
	t.Parallel()
	s := startUnder(t, "ulimit -n 64")
	c := s.Client()
	c.Want("PONG", "PING")
	var flood []net.Conn
	for range 300 {
		socket, err := net.Dial("tcp", s.Addr())
		if err != nil {
			t.Fatal(err)
		}
		flood = append(flood, socket)
	}
	last := servertest.Dial(t, s.Addr())
	last.WantRaw("-ERR max number of clients reached\r\n")
	c.Want("OK", "SAVE")
	for _, socket := range flood {
		socket.Close()
	}
	c.EventuallyInfo("connected_clients", "1")
	s.Client().Want("PONG", "PING")
}

func TestSeveralLoopsKeepEachClientsOrder(t *testing.T) {
	t.Parallel()
	const clients, commands = 8, 3000
	s := servertest.Start(t, "--io-threads", "4")
	subscriber := s.Client()
	subscriber.Do("SUBSCRIBE", "news")
	var running sync.WaitGroup
	for i := range clients {
		c := s.Client()
		running.Go(func() {
			next := int64(0)
			err := c.Conn.Stream(func(yield func([]string) bool) {
				for n := 0; n < commands && yield([]string{"INCR", fmt.Sprint("own", i)}); n++ {
				}
			}, func(reply servertest.Reply) error {
				next++
				if reply.Int != next {
					return fmt.Errorf("reply %d is %d", next, reply.Int)
				}
				return nil
			})
			if _, published := c.Conn.Do("PUBLISH", "news", "done"); err != nil || published != nil {
				t.Error(err, published)
			}
		})
	}
	running.Wait()
	for range clients {
		subscriber.WantNext([]string{"message", "news", "done"})
	}
}

// A saturated loop holds replies back for a burst. None may be lost or overtaken, whatever its client does meanwhile.
func TestSaturatedLoopDeliversEveryReplyInOrder(t *testing.T) {
	t.Parallel()
	const clients, rounds = 100, 40
	iterations := 500_000
	if testing.Short() {
		iterations /= 10 // the race detector makes up for it
	}
	// Unix sockets have small buffers, which the unread replies fill in mid-burst.
	path := accessSocketPath(t)
	c := servertest.Start(t, "--unixsocket", path).Client()
	value := strings.Repeat("v", 10_000)
	c.Want("OK", "SET", "k", value)
	conns := make([]*net.UnixConn, clients)
	for i := range conns {
		var err error
		conns[i], err = net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conns[i].Close() })
	}
	servertest.Eventually(t, "all are connected", func() bool { return c.InfoInt("connected_clients") > clients })
	var want strings.Builder
	for round := range rounds {
		// The requests pile up behind a slow script.
		c.SendRaw(fmt.Sprintf("EVAL 'for i = 1, %d do end' 0\r\n", iterations))
		for i, conn := range conns {
			fmt.Fprintf(conn, "INCR n%d\r\nGET k\r\n", i)
			if round == rounds-1 {
				_ = conn.CloseWrite()
			}
		}
		c.WantRaw("$-1\r\n")
		fmt.Fprintf(&want, ":%d\r\n$%d\r\n%s\r\n", round+1, len(value), value)
	}
	for i, conn := range conns {
		_ = conn.SetReadDeadline(time.Now().Add(time.Minute))
		if got, err := io.ReadAll(conn); err != nil || string(got) != want.String() {
			t.Fatalf("client %d got %d bytes of %d, or wrong ones: %v", i, len(got), want.Len(), err)
		}
	}
}

func TestIdleClientsTimeOut(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--timeout", "1")
	idle, blocked := s.Client(), s.Client()
	blocked.Send("BLPOP", "jobs", 0)
	idle.WantClosed()
	s.Client().Want(1, "RPUSH", "jobs", "a")
	blocked.WantNext([]string{"jobs", "a"})
}
