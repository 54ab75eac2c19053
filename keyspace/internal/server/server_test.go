package server

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

func newServer(t *testing.T, settings ...string) *Server {
	cfg := config.Default()
	if _, err := cfg.Set(append([]string{"save", ""}, settings...)...); err != nil {
		t.Fatal(err)
	}
	cfg.Dir = t.TempDir()
	s, err := New(cfg, expire.NewClock(expire.System()), slog.New(slog.DiscardHandler), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// A test through sockets would need a second machine.
func TestProtectedModeTurnsStrangersAway(t *testing.T) {
	for name, test := range map[string]struct {
		settings []string
		peer     clients.Peer
		denied   bool
	}{
		"stranger":      {nil, clients.Peer{}, true},
		"loopback":      {nil, clients.Peer{Loopback: true}, false},
		"Unix socket":   {nil, clients.Peer{Unix: true}, false},
		"with password": {[]string{"requirepass", "sesame"}, clients.Peer{}, false},
		"turned off":    {[]string{"protected-mode", "no"}, clients.Peer{}, false},
	} {
		cl := newServer(t, test.settings...).Clients.Connect(test.peer)
		output := string(cl.Reply.Bytes())
		if strings.HasPrefix(output, "-DENIED ") != test.denied || cl.Halted(clients.HaltClosing) != test.denied {
			t.Errorf("%s: output %q, ready %v", name, output, cl.Ready())
		}
	}
}

func TestSteadyCollectionCommandsAllocateNothing(t *testing.T) {
	for _, size := range []int{5, 3000} {
		s := newServer(t)
		cl := s.Clients.NewInternal("test", call.FromScript)
		runner := func(lines string) func() {
			var commands []resp.Command
			for line := range bytes.SplitSeq([]byte(lines), []byte(";")) {
				commands = append(commands, bytes.Fields(line))
			}
			return func() {
				for _, args := range commands {
					if err := s.invoke(cl, s.table.Find(args), args); err != nil {
						t.Fatalf("%s: %v", args, err)
					}
					cl.Reply.Truncate(0)
				}
			}
		}
		for i := range size {
			runner(fmt.Sprintf("RPUSH l %d item; SADD s m%[1]d; SADD pool m%[1]d; HSET h f%[1]d v", i))()
		}
		for _, lines := range []string{
			"LPUSH l x; RPOP l; RPUSH l 12; LPOP l; LRANGE l 0 99; LINDEX l 3; LMOVE l other LEFT LEFT; RPOPLPUSH other l",
			"SADD s x; SISMEMBER s x; SREM s x; SRANDMEMBER s; SPOP pool; SADD numbers 7; SPOP numbers",
			"HSET h x y; HGET h x; HDEL h x; HINCRBY h n 1; HGETALL h",
		} {
			if allocations := testing.AllocsPerRun(4, runner(lines)); allocations > 0 && !store.Checked {
				t.Errorf("at size %d, %s allocates %v times", size, lines, allocations)
			}
		}
	}
}
