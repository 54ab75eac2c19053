package blackbox

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ebb/internal/testkit/servertest"
)

// socketsProcessBytes returns a size from the status of the server's process, such as VmRSS.
func socketsProcessBytes(t *testing.T, s *servertest.Server, field string) uint64 {
	t.Helper()
	_, rest, _ := strings.Cut(servertest.FileText(fmt.Sprintf("/proc/%d/status", s.Pid())), field+":")
	text, _, _ := strings.Cut(rest, "kB")
	kilobytes, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		t.Fatal(err)
	}
	return kilobytes << 10
}

func socketsSkipUnderRace(t *testing.T) {
	t.Helper()
	if servertest.Race {
		t.Skip("the race detector takes memory of its own")
	}
}

func TestBufferThatTheSystemRefusesClosesOnlyItsClient(t *testing.T) {
	t.Parallel()
	socketsSkipUnderRace(t)
	// With one arena the C library reserves no address space for a new thread.
	s := servertest.StartWith(t, servertest.Options{Env: []string{"MALLOC_ARENA_MAX=1"}})
	bystander := s.Client()
	bystander.Want(1<<20, "SETRANGE", "k", 1<<20-1, "x")
	limit := socketsProcessBytes(t, s, "VmSize") + 160<<20
	if err := unix.Prlimit(s.Pid(), unix.RLIMIT_AS, &unix.Rlimit{Cur: limit, Max: limit}, nil); err != nil {
		t.Fatal(err)
	}

	writer := s.Client()
	writer.SendRaw("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$500000000\r\n")
	for piece, sent := make([]byte, 1<<20), 0; sent < 400; sent++ {
		if _, err := writer.Conn.Write(piece); err != nil {
			break
		}
	}
	s.WantLog("closing a client: the system has no memory for a buffer")
	writer.WantClosed()
	servertest.Eventually(t, "the buffer is gone", func() bool {
		return socketsProcessBytes(t, s, "VmSize") < limit-64<<20
	})

	// A transaction's reply is built whole.
	reader := s.Client()
	reader.SendRaw("MULTI\r\nMGET" + strings.Repeat(" k", 400) + "\r\nEXEC\r\n")
	if got := reader.Drain(); !strings.Contains(got, "-OOM the system has no memory for the reply") {
		t.Errorf("got %.100q, want an error before the connection closes", got)
	}
	bystander.Want(1<<20, "STRLEN", "k")
}

func TestBuffersOfLargeValuesGoBackToTheSystem(t *testing.T) {
	t.Parallel()
	socketsSkipUnderRace(t)
	const largest = 12 << 20
	s := servertest.Start(t, "--maxmemory", "1mb")
	c := s.Client()
	c.Want("PONG", "PING")
	idle := socketsProcessBytes(t, s, "VmRSS")
	// The values are refused, so the buffers are all that grows.
	for _, size := range []int{1 << 20, largest, 5 << 20, largest, largest, 2 << 20, 1 << 20} {
		c.WantError("OOM", "SET", "k", strings.Repeat("v", size))
	}
	if peak := socketsProcessBytes(t, s, "VmHWM"); peak > idle+largest+5<<20 {
		t.Errorf("requests of at most %d bytes took %d", largest, peak-idle)
	}
	servertest.Eventually(t, "the process is small again", func() bool {
		return socketsProcessBytes(t, s, "VmRSS") < idle+3<<20
	})
}
