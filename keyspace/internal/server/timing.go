package server

import (
	"cmp"
	"strconv"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/stats"
	"ebb/keyspace/internal/table"
	"ebb/resp"
)

// Reading the clock costs a tenth of a GET, so a run of calls of one quick command shares a reading, and
// each call is given the mean. That is left out when the slow log is set to notice such short times.
const (
	maxSharedCalls      = 32
	maxSharedBytes      = 4 << 10
	minSharedResolution = time.Millisecond
)

// A stopwatch times the calls of a batch.
type stopwatch struct {
	since   time.Duration
	frozen  bool
	command *table.Command
	calls   int
	// Of the last call.
	args       resp.Command
	replyBytes int
}

func (s *Server) sharesTiming(cmd *table.Command, args resp.Command) bool {
	threshold := s.Config.SlowlogLogSlowerThan
	return cmd.Is(call.Fast|call.Quick) && len(args) <= 8 && len(args[min(2, len(args)-1)]) <= maxSharedBytes &&
		(threshold < 0 || threshold >= minSharedResolution) && !s.stats.HotKeys.Tracking()
}

// settle reads the clock, and records the calls since the last reading.
func (s *Server) settle(cl *clients.Client, w *stopwatch) {
	if w.calls == 0 {
		return
	}
	now := w.since
	if !w.frozen {
		now = s.Clock.Advance()
	}
	s.record(cl, w, now-w.since)
	if b := cl.Blocked(); b != nil {
		b.Took = now - w.since
	}
	w.since, w.calls = now, 0
}

// record counts a stopwatch's calls, which took so long together.
func (s *Server) record(cl *clients.Client, w *stopwatch, took time.Duration) {
	cmd := w.command
	each := s.stats.CountCalls(&cmd.Stats, w.calls, took)
	if s.stats.IsSlow(each) && !cmd.Is(call.SkipSlowlog) {
		cl = cmp.Or(s.Clients.Current, cl) // the connection behind a script
		s.stats.LogSlow(cmd.Redact(w.args), each, cl.Peer.Remote, cl.Name)
	}
	if s.stats.HotKeys.Tracking() && !cmd.Is(call.RunsQueue) && !cl.Call.InScript() {
		s.countHotKeys(w, each)
	}
	if cmd.Is(call.Fast) {
		s.stats.NoteLatency("fast-command", each)
	} else {
		s.stats.NoteLatency("command", each)
	}
}

func (s *Server) countHotKeys(w *stopwatch, took time.Duration) {
	bytes := w.replyBytes + headerBytes(len(w.args))
	for _, arg := range w.args {
		bytes += headerBytes(len(arg)) + len(arg) + len("\r\n")
	}
	keys := make([][]byte, 0, 4)
	s.keys = w.command.AppendKeys(s.keys[:0], w.args)
	for _, key := range s.keys {
		keys = append(keys, w.args[key.At])
	}
	s.stats.HotKeys.Add(keys, stats.Cost{Time: took, Bytes: int64(bytes)})
}

// headerBytes returns the length of the line that announces an array or a string of n.
func headerBytes(n int) int {
	var digits [20]byte
	return len("$\r\n") + len(strconv.AppendInt(digits[:0], int64(n), 10))
}
