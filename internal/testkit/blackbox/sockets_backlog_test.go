package blackbox

import (
	"fmt"
	"strings"
	"testing"

	"ebb/internal/testkit/respclient"
	"ebb/internal/testkit/servertest"
)

func TestBacklogDoesNotKeepOthersWaiting(t *testing.T) {
	t.Parallel()
	// The backlog would take minutes. The test ends it as soon as the bystander has been answered in its midst.
	const commands = 100_000
	s := servertest.Start(t)
	bystander, c := s.Client(), s.Client()
	backlog := strings.Repeat("INCR n\r\nEVAL 'for i = 1, 300000 do end' 0\r\n", commands)
	c.SendRaw("CLIENT REPLY OFF\r\nBLPOP start 0\r\n" + backlog)
	servertest.Eventually(t, "the server holds the backlog", func() bool {
		return strings.Contains(bystander.Must("CLIENT", "LIST").Text, fmt.Sprintf("qbuf=%d ", len(backlog)))
	})
	bystander.Want(1, "RPUSH", "start", "now")
	for seen := map[int64]bool{}; len(seen) < 10; {
		n := bystander.Must("INCRBY", "n", 0).Int
		if n == commands {
			t.Fatalf("the whole backlog ran while another client got %d replies", len(seen))
		}
		seen[n] = true
	}
	s.Client().Want("PONG", "PING")
}

func TestLargeValuesInABacklogArriveWhole(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	c := s.Client()
	requests, replies := []byte("BLPOP start 0\r\n"), "*2\r\n$5\r\nstart\r\n$3\r\nnow\r\n"
	for i, size := range []int{3 << 20, 10, 300_000, 256 << 10, 0, 70_000, 2 << 20, 1} {
		value := strings.Repeat(fmt.Sprint(i, "123456"), size)[:size]
		requests = respclient.AppendCommand(requests, "ECHO", value)
		replies += fmt.Sprintf("$%d\r\n%s\r\n", size, value)
	}
	c.SendRaw(string(requests))
	s.Client().Want(1, "RPUSH", "start", "now")
	c.WantRaw(replies)
}
