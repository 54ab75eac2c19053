package command

import (
	"fmt"
	"slices"
	"strings"

	"ebb/resp"
)

// MONITOR
func monitor(c *Call) error {
	if !c.CanWait() {
		return errorf("MONITOR isn't allowed for DENY BLOCKING client")
	}
	if c.Client.monitor {
		return nil
	}
	c.Client.monitor = true
	c.Server.monitors = append(c.Server.monitors, c.Client)
	return c.Reply.OK()
}

func (s *Server) stopMonitoring(cl *Client) {
	if cl.monitor {
		cl.monitor = false
		// A copy, since this may happen while the list is being fed.
		s.monitors = slices.DeleteFunc(slices.Clone(s.monitors), func(other *Client) bool { return other == cl })
	}
}

// feedMonitors shows a command to the clients that have run MONITOR.
func (s *Server) feedMonitors(cl *Client, cmd *command, args resp.Command) {
	if cmd.is(Admin) {
		return
	}
	now, from := s.Clock.Time(), cl.peer.Remote
	if cl.peer.Unix {
		from = "unix:" + strings.TrimSuffix(from, ":0")
	}
	line := fmt.Appendf(nil, "%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, cl.db.Index(), from)
	for _, arg := range redact(cmd, args) {
		line = appendQuoted(append(line, ' '), arg)
	}
	text := string(line)
	for _, watcher := range s.monitors {
		s.push(watcher, func(w *resp.Writer) { w.Status(text) })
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
