package clients

import (
	"fmt"
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/resp"
)

func (s *Set) stopMonitoring(cl *Client) {
	if cl.monitor {
		cl.monitor = false
		// A copy, since this may happen while the list is being fed.
		s.monitors = slices.DeleteFunc(slices.Clone(s.monitors), func(other *Client) bool { return other == cl })
	}
}

// FeedMonitors shows a command to the clients that have run MONITOR.
func (s *Set) FeedMonitors(cl *Client, cmd *call.Spec, args resp.Command) {
	if cmd.Is(call.Admin) {
		return
	}
	now, from := s.clock.Time(), cl.Peer.Remote
	if cl.Peer.Unix {
		from = "unix:" + strings.TrimSuffix(from, ":0")
	}
	line := fmt.Appendf(nil, "%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, cl.DB.Index(), from)
	for _, arg := range cmd.Redact(args) {
		line = appendQuoted(append(line, ' '), arg)
	}
	text := string(line)
	for _, watcher := range s.monitors {
		watcher.Push(func(w *resp.Writer) { w.Status(text) })
	}
}

// appendQuoted appends text in quotes, with the escapes that an inline command takes.
func appendQuoted(b, text []byte) []byte {
	const hexDigits = "0123456789abcdef"
	b = append(b, '"')
	for _, c := range text {
		if i := strings.IndexByte("\\\"\n\r\t\a\b", c); i >= 0 {
			b = append(b, '\\', `\"nrtab`[i])
		} else if c < ' ' || c > '~' {
			b = append(b, '\\', 'x', hexDigits[c>>4], hexDigits[c&15])
		} else {
			b = append(b, c)
		}
	}
	return append(b, '"')
}

// Monitor has the client see every command, and reports false if it already does.
func (cl *Client) Monitor() bool {
	if cl.monitor {
		return false
	}
	cl.monitor, cl.set.monitors = true, append(cl.set.monitors, cl)
	return true
}

// Monitored reports whether any client has run MONITOR.
func (s *Set) Monitored() bool { return len(s.monitors) > 0 }
