package replication

import (
	"bytes"
	"math"
	"slices"

	"ebb/resp"
)

// A batch is whole units of the primary's stream.
type batch struct {
	units    []unit
	commands []resp.Command // of all the units, in order
}

// A unit is one command, or the commands between MULTI and EXEC.
type unit struct {
	commands int
	raw      []byte // as received, for the backlog
}

// A splitter cuts the primary's stream into units. It holds an unfinished unit back, so a link that breaks within a
// transaction has applied none of it, and resumes at its start.
type splitter struct {
	parser resp.Parser
	buf    []byte
	taken  int // the length of the last batch's units, at the start of buf
	parsed int // after taken: how much of an unfinished transaction has been searched for its EXEC
	args   [][]byte
	batch  batch
}

// room returns where to put the next bytes. The last batch dies here.
func (s *splitter) room() []byte {
	if s.taken > 0 {
		rest := s.buf[s.taken:]
		if cap(s.buf) > 8*readBytes && len(rest) < readBytes {
			*s = splitter{parser: s.parser, parsed: s.parsed} // an unusually large unit has gone by
		}
		s.buf, s.taken = append(s.buf[:0], rest...), 0
	}
	// A large value gets its room in a few steps, so that it is not copied again and again.
	missing := min(s.parsed+s.parser.Announced()-len(s.buf), 7*len(s.buf))
	s.buf = slices.Grow(s.buf, max(missing+readBytes/2, readBytes/2, readBytes-len(s.buf)))
	return s.buf[len(s.buf):min(cap(s.buf), len(s.buf)+readBytes)]
}

// add takes n bytes that have been put in the room, and returns the units that are now whole.
func (s *splitter) add(n int) (*batch, error) {
	s.parser.MaxBulkBytes = math.MaxInt32
	s.buf, s.args = s.buf[:len(s.buf)+n], s.args[:0]
	b := &s.batch
	b.units, b.commands = b.units[:0], b.commands[:0]
	if s.parsed > 0 {
		if found, err := s.findExec(); !found {
			return b, err
		}
	}
	inTransaction, whole := false, 0
	for at := 0; ; {
		command, length, err := s.next(at)
		if length == 0 || err != nil {
			b.commands, s.parsed = b.commands[:whole], at-s.taken
			return b, err
		}
		at += length
		switch {
		case isCommand(command, "multi"):
			inTransaction = true
		case isCommand(command, "exec"):
			inTransaction = false
		case len(command) > 0:
			b.commands = append(b.commands, command)
		}
		if !inTransaction {
			b.units = append(b.units, unit{len(b.commands) - whole, s.buf[s.taken:at]})
			s.taken, whole = at, len(b.commands)
		}
	}
}

// findExec goes on through a transaction that earlier bytes began. So a long one is parsed twice, and not once for
// each read.
func (s *splitter) findExec() (bool, error) {
	for {
		command, length, err := s.next(s.parsed)
		s.args, s.parsed = s.args[:0], s.parsed+length
		if length == 0 || err != nil {
			return false, err
		}
		if isCommand(command, "exec") {
			return true, nil
		}
	}
}

func (s *splitter) next(at int) (command resp.Command, length int, err error) {
	if at == len(s.buf) {
		return nil, 0, nil
	}
	args, length, err := s.parser.Next(s.buf[at:], s.args)
	if length == 0 || err != nil {
		return nil, 0, err
	}
	command, s.args = args[len(s.args):len(args):len(args)], args
	return command, length, nil
}

func isCommand(command resp.Command, name string) bool {
	return len(command) > 0 && len(command[0]) == len(name) && bytes.EqualFold(command[0], []byte(name))
}
