package stats

import (
	"fmt"
	"time"

	"ebb/resp"
)

const (
	// An entry of the slow log keeps this much of a command.
	slowArgs     = 32
	slowArgBytes = 128
	// maxSlowBytes bounds the slow log, whatever slowlog-max-len is.
	maxSlowBytes = 1 << 20
	keptSpikes   = 160
)

// A SlowEntry is a command in the slow log.
type SlowEntry struct {
	ID, Unix      int64
	Took          time.Duration
	Args          []string
	Address, Name string
	// total is the bytes of all entries so far, before this one and with it.
	before, total int
}

// IsSlow reports whether a command that took so long belongs in the slow log.
func (s *Stats) IsSlow(took time.Duration) bool {
	threshold := s.settings.SlowlogLogSlowerThan
	return threshold >= 0 && took >= threshold
}

// LogSlow adds a client's command to the slow log.
func (s *Stats) LogSlow(args resp.Command, took time.Duration, address, name string) {
	const entryBytes, argBytes = 128, 16
	e := SlowEntry{ID: s.nextSlowID, Unix: s.clock.Time().Unix(), Took: took, Address: address, Name: name}
	if n := len(s.Slowlog); n > 0 {
		e.before = s.Slowlog[n-1].total
	}
	e.total = e.before + entryBytes + len(name)
	for i, arg := range args[:min(len(args), slowArgs)] {
		switch {
		case i == slowArgs-1 && len(args) > slowArgs:
			e.Args = append(e.Args, fmt.Sprintf("... (%d more arguments)", len(args)-i))
		case len(arg) > slowArgBytes:
			e.Args = append(e.Args, fmt.Sprintf("%s... (%d more bytes)", arg[:slowArgBytes], len(arg)-slowArgBytes))
		default:
			e.Args = append(e.Args, string(arg))
		}
		e.total += argBytes + len(e.Args[i])
	}
	s.nextSlowID++
	s.Slowlog = append(s.Slowlog, e)
	for len(s.Slowlog) > s.settings.SlowlogMaxLen || s.SlowlogBytes() > maxSlowBytes {
		s.Slowlog[0], s.Slowlog = SlowEntry{}, s.Slowlog[1:]
	}
}

// SlowlogBytes returns the memory that the slow log takes.
func (s *Stats) SlowlogBytes() int {
	if len(s.Slowlog) == 0 {
		return 0
	}
	return s.Slowlog[len(s.Slowlog)-1].total - s.Slowlog[0].before
}

// A SpikeSeries holds the worst latency of each second in which an event passed latency-monitor-threshold.
type SpikeSeries struct {
	Recent []Spike // the oldest first
	Worst  int64
}

// A Spike is a second and its worst latency.
type Spike struct{ Unix, Millis int64 }

// NoteLatency records how long an event took, if that is a spike.
func (s *Stats) NoteLatency(event string, took time.Duration) {
	if threshold := s.settings.LatencyMonitorThreshold; threshold != 0 && took >= threshold {
		s.noteSpike(event, Spike{s.clock.Time().Unix(), took.Milliseconds()})
	}
}

func (s *Stats) noteSpike(event string, now Spike) {
	if s.Spikes == nil {
		s.Spikes = map[string]*SpikeSeries{}
	}
	series := s.Spikes[event]
	if series == nil {
		series = &SpikeSeries{}
		s.Spikes[event] = series
	}
	series.Worst = max(series.Worst, now.Millis)
	if last := len(series.Recent) - 1; last >= 0 && series.Recent[last].Unix == now.Unix {
		series.Recent[last].Millis = max(series.Recent[last].Millis, now.Millis)
		return
	}
	series.Recent = append(series.Recent[max(0, len(series.Recent)+1-keptSpikes):], now)
}
