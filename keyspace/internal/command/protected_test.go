package command

import (
	"log/slog"
	"strings"
	"testing"

	"ebb/expire"
	"ebb/internal/config"
)

// A test through sockets would need a second machine.
func TestProtectedModeTurnsStrangersAway(t *testing.T) {
	for name, test := range map[string]struct {
		settings []string
		peer     Peer
		denied   bool
	}{
		"stranger":      {nil, Peer{}, true},
		"loopback":      {nil, Peer{Loopback: true}, false},
		"Unix socket":   {nil, Peer{Unix: true}, false},
		"with password": {[]string{"requirepass", "sesame"}, Peer{}, false},
		"turned off":    {[]string{"protected-mode", "no"}, Peer{}, false},
	} {
		cfg := config.Default()
		if _, err := cfg.Set(test.settings...); err != nil {
			t.Fatal(err)
		}
		s, err := NewServer(cfg, expire.NewClock(expire.System()), slog.New(slog.DiscardHandler), nil)
		if err != nil {
			t.Fatal(err)
		}
		cl := s.Connect(test.peer)
		output := string(cl.Reply.Bytes())
		if strings.HasPrefix(output, "-DENIED ") != test.denied || (cl.halted == haltClosing) != test.denied {
			t.Errorf("%s: output %q, halted %b", name, output, cl.halted)
		}
		s.Data.Close()
	}
}
