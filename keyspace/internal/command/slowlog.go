package command

import (
	"fmt"
	"math"
	"slices"
	"time"

	"ebb/resp"
)

func slowlogCommands() []Spec {
	const flags = Admin | Loading | Stale
	return []Spec{
		{"monitor", 1, flags | NoScript, noKeys, monitor, "", "Streams the commands that the server runs."},
		{"slowlog", -2, 0, noKeys, nil, "", "Inspects the log of slow commands."},
		{"slowlog|get", -2, flags, noKeys, slowlogGet, "[count]", "Returns the latest slow commands."},
		{"slowlog|len", 2, flags, noKeys, slowlogLen, "", "Counts the slow commands that are kept."},
		{"slowlog|reset", 2, flags, noKeys, slowlogReset, "", "Empties the slow log."},
		helpSpec("slowlog"),
	}
}

// An entry keeps this much of a command.
const (
	slowArgs     = 32
	slowArgBytes = 128
)

type slowlog struct {
	entries []slowEntry // the oldest first
	nextID  int64
}

type slowEntry struct {
	id, unix      int64
	took          time.Duration
	args          []string
	address, name string
}

func (s *Server) logSlow(cl *Client, cmd *command, args resp.Command, took time.Duration) {
	if s.current != nil {
		cl = s.current // the connection behind a script
	}
	e := slowEntry{id: s.slowlog.nextID, unix: s.Clock.Time().Unix(), took: took, address: cl.peer.Remote, name: cl.name}
	for i, arg := range redact(cmd, args)[:min(len(args), slowArgs)] {
		switch {
		case i == slowArgs-1 && len(args) > slowArgs:
			e.args = append(e.args, fmt.Sprintf("... (%d more arguments)", len(args)-i))
		case len(arg) > slowArgBytes:
			e.args = append(e.args, fmt.Sprintf("%s... (%d more bytes)", arg[:slowArgBytes], len(arg)-slowArgBytes))
		default:
			e.args = append(e.args, string(arg))
		}
	}
	s.slowlog.nextID++
	all := append(s.slowlog.entries, e) //nolint:gocritic // trimmed and assigned back below
	s.slowlog.entries = all[max(0, len(all)-s.Config.SlowlogMaxLen):]
}

// SLOWLOG GET [count]
func slowlogGet(c *Call) (err error) {
	count, entries := int64(10), c.Server.slowlog.entries
	if len(c.Args) > 3 {
		return c.errSubcommandSyntax()
	}
	if len(c.Args) == 3 {
		count, err = c.IntIn(2, -1, math.MaxInt64, errorf("count should be greater than or equal to -1"))
		if err != nil {
			return err
		}
	}
	if count >= 0 {
		entries = entries[max(0, int64(len(entries))-count):]
	}
	c.Reply.Array(len(entries))
	for _, e := range slices.Backward(entries) {
		c.Reply.Array(6)
		c.Reply.Int64(e.id)
		c.Reply.Int64(e.unix)
		c.Reply.Int64(e.took.Microseconds())
		writeStrings(c.Reply, c.Reply.Array, e.args)
		c.Reply.BulkString(e.address)
		c.Reply.BulkString(e.name)
	}
	return nil
}

// SLOWLOG LEN
func slowlogLen(c *Call) error { return c.Reply.Int(len(c.Server.slowlog.entries)) }

// SLOWLOG RESET
func slowlogReset(c *Call) error {
	c.Server.slowlog.entries = nil
	return c.Reply.OK()
}
