package replicated

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

// mockPrimary accepts one replica, agrees to its handshake, and answers PSYNC with the given bytes.
func mockPrimary(t *testing.T, answer string) (port int) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		for in := bufio.NewReader(conn); err == nil; {
			var command respclient.Reply
			command, err = respclient.ReadReply(in)
			switch {
			case err != nil || command.Elems[1%len(command.Elems)].Text == "ACK":
			case command.Elems[0].Text == "PSYNC":
				_, _ = io.WriteString(conn, answer)
				_, _ = io.Copy(io.Discard, in)
			default:
				_, err = io.WriteString(conn, "+OK\r\n")
			}
		}
	}()
	return listener.Addr().(*net.TCPAddr).Port
}

func TestFaultyPrimaryGetsAnErrorThatNamesTheCause(t *testing.T) {
	t.Parallel()
	replica := start(t, ebb)
	replica.Must("SET", "a", "value")
	replica.Must("SAVE")
	snapshot := servertest.FileText(filepath.Join(replica.server.Dir(), "dump.rdb"))
	resync := "+FULLRESYNC " + strings.Repeat("a", 40) + " 0\r\n"
	copyOf := func(snapshot string) string { return fmt.Sprintf("%s$%d\r\n%s", resync, len(snapshot), snapshot) }
	command := func(args ...string) string { return string(respclient.AppendCommand(nil, args...)) }
	for _, fault := range []struct{ answer, cause string }{
		{"+CONTINUE\r\n", "not asked for"},
		{"+FULLRESYNC short 0\r\n", "answered PSYNC"},
		{strings.Repeat("x", 100_000), "too long"},
		{resync + "$-1\r\n", "in place of a snapshot"},
		{strings.Replace(resync, "\r", " ebb-interleave\r", 1) + "X1\r\n", "in place of a frame"},
		{copyOf("not a snapshot at all"), "cannot be loaded"},
		{copyOf(snapshot[:len(snapshot)-12]), "cannot be loaded"},
		{copyOf(strings.Replace(snapshot, "value", "valuE", 1)), "checksum"},
		{copyOf(snapshot) + "*1\r\n$x\r\n", "cannot be parsed"},
		{copyOf(snapshot) + command("CONFIG", "SET", "maxmemory", "1"), "not a write"},
		{copyOf(snapshot) + command("SELECT", "99"), "select failed"},
		{copyOf(snapshot) + command("LPUSH", "a", "b"), "WRONGTYPE"},
		{copyOf(snapshot) + command("SET", "a", "b", "NEWOPTION"), "syntax"},
	} {
		replica.Must("REPLICAOF", "127.0.0.1", mockPrimary(t, fault.answer))
		var cause string
		servertest.Eventually(t, "the link fails with "+fault.cause, func() bool {
			cause = replica.Info("master_link_last_error")
			return cause != ""
		})
		if !strings.Contains(cause, fault.cause) {
			t.Errorf("%.80q gives %q, want %q", fault.answer, cause, fault.cause)
		}
	}
}
