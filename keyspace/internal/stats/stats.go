// Package stats counts what the server does: commands, traffic and errors, slow commands and spikes of latency.
package stats

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/info"
	"ebb/resp"
)

// maxErrorCodes bounds errorstats, since scripts can invent codes.
const maxErrorCodes = 128

// Stats are a server's statistics.
type Stats struct {
	Counters
	// Slowlog has the oldest entry first.
	Slowlog []SlowEntry
	Spikes  map[string]*SpikeSeries // by event
	// HotKeys is nil until HOTKEYS START.
	HotKeys *HotKeys
	RunID   string
	Started time.Duration

	settings   *config.Settings
	clock      *expire.Clock
	nextSlowID int64
}

// Counters are what CONFIG RESETSTAT clears.
type Counters struct {
	Commands            int64
	Connections         int64
	RejectedConnections int64
	EvictedClients      int64
	// The clients that were closed for passing a limit on their input or their output.
	InputDrops, OutputDrops int64
	Jobs                    int64
	Traffic                 Traffic

	// How long the data has been above maxmemory, this time and in all.
	overLimitNow, overLimitInAll time.Duration

	errors       int64
	errorsByCode map[string]int64
	samples      [16]trafficSample // of the last cycles, the oldest at nextSample
	nextSample   int
}

// Traffic counts the sockets' work.
type Traffic struct{ Reads, Writes, BytesIn, BytesOut int64 }

// AddTraffic counts more of it.
func (c *Counters) AddTraffic(more Traffic) {
	t := &c.Traffic
	*t = Traffic{t.Reads + more.Reads, t.Writes + more.Writes, t.BytesIn + more.BytesIn, t.BytesOut + more.BytesOut}
}

type trafficSample struct {
	at                          time.Duration
	commands, bytesIn, bytesOut int64
	Gauges
}

// Command is the statistics of one command.
type Command struct {
	Calls, Rejected, Failed int64
	Time                    time.Duration
	Latency                 *Histogram
}

// RecountAsRejected takes back a call that blocked and then failed, because it was refused when it woke.
func (c *Command) RecountAsRejected(took time.Duration) {
	c.Calls, c.Time, c.Failed, c.Rejected = max(0, c.Calls-1), max(0, c.Time-took), c.Failed-1, c.Rejected+1
}

// New returns the statistics of a server that starts now.
func New(settings *config.Settings, clock *expire.Clock) *Stats {
	var id [20]byte
	for i := range id {
		id[i] = byte(rand.Uint32())
	}
	return &Stats{RunID: hex.EncodeToString(id[:]), Started: clock.Elapsed(), settings: settings, clock: clock}
}

// Gauges are what Sample needs to know of other parts.
type Gauges struct {
	ReplicationIn, ReplicationOut int64 // bytes so far
	OverLimit                     bool
}

func (s *Stats) lastSample() trafficSample {
	return s.samples[(s.nextSample+len(s.samples)-1)%len(s.samples)]
}

// Sample notes the counters, for the rates. Call it every cycle.
func (s *Stats) Sample(g Gauges) {
	now := s.clock.Elapsed()
	if last := s.lastSample(); !g.OverLimit {
		s.overLimitNow = 0
	} else if last.OverLimit {
		s.overLimitNow += now - last.at
		s.overLimitInAll += now - last.at
	}
	s.samples[s.nextSample] = trafficSample{now, s.Commands, s.Traffic.BytesIn, s.Traffic.BytesOut, g}
	s.nextSample = (s.nextSample + 1) % len(s.samples)
}

// Reset clears the counters.
func (s *Stats) Reset() {
	s.Counters = Counters{}
	for range s.samples {
		s.Sample(Gauges{})
	}
}

// CountError counts an error reply.
func (s *Stats) CountError(reply resp.Error) {
	s.errors++
	code, _, found := strings.Cut(string(reply[:min(len(reply), 32)]), " ")
	if !found || strings.ContainsAny(code, "\r\n:#") {
		code = "ERR"
	}
	if _, known := s.errorsByCode[code]; known {
		s.errorsByCode[code]++
	} else if len(s.errorsByCode) < maxErrorCodes {
		if s.errorsByCode == nil {
			s.errorsByCode = map[string]int64{}
		}
		s.errorsByCode[strings.Clone(code)] = 1
	}
}

// CountCalls counts calls of a command that took so long together, and returns the time of each.
func (s *Stats) CountCalls(command *Command, calls int, took time.Duration) (each time.Duration) {
	s.Commands += int64(calls)
	command.Calls += int64(calls)
	command.Time += took
	each = took / time.Duration(calls)
	if s.settings.LatencyTracking {
		if command.Latency == nil {
			command.Latency = new(Histogram)
		}
		command.Latency[bucketOf(each)] += int64(calls)
	}
	return each
}

// Info writes the counters.
func (s *Stats) Info(t *info.Text) {
	old := s.samples[s.nextSample]
	seconds := max(s.clock.Elapsed()-old.at, time.Millisecond).Seconds()
	t.Number("total_connections_received", s.Connections)
	t.Number("total_commands_processed", s.Commands)
	t.Count("instantaneous_ops_per_sec", int(float64(s.Commands-old.commands)/seconds))
	t.Number("total_net_input_bytes", s.Traffic.BytesIn)
	t.Number("total_net_output_bytes", s.Traffic.BytesOut)
	t.Float("instantaneous_input_kbps", float64(s.Traffic.BytesIn-old.bytesIn)/1024/seconds, 2)
	t.Float("instantaneous_output_kbps", float64(s.Traffic.BytesOut-old.bytesOut)/1024/seconds, 2)
	last := s.lastSample()
	sampled := max(last.at-old.at, time.Millisecond).Seconds()
	t.Float("instantaneous_input_repl_kbps", float64(last.ReplicationIn-old.ReplicationIn)/1024/sampled, 2)
	t.Float("instantaneous_output_repl_kbps", float64(last.ReplicationOut-old.ReplicationOut)/1024/sampled, 2)
	t.Number("total_eviction_exceeded_time", s.overLimitInAll.Milliseconds())
	t.Number("current_eviction_exceeded_time", s.overLimitNow.Milliseconds())
	t.Number("rejected_connections", s.RejectedConnections)
	t.Number("evicted_clients", s.EvictedClients)
	t.Number("client_query_buffer_limit_disconnections", s.InputDrops)
	t.Number("client_output_buffer_limit_disconnections", s.OutputDrops)
	t.Number("total_error_replies", s.errors)
	t.Number("total_reads_processed", s.Traffic.Reads)
	t.Number("total_writes_processed", s.Traffic.Writes)
	var threaded Traffic
	if s.settings.IOThreads > 1 {
		threaded = s.Traffic
	}
	t.Number("io_threaded_reads_processed", threaded.Reads)
	t.Number("io_threaded_writes_processed", threaded.Writes)
	t.Number("total_jobs", s.Jobs)
}

// ErrorInfo writes the count of each code of error.
func (s *Stats) ErrorInfo(t *info.Text) {
	for _, code := range slices.Sorted(maps.Keys(s.errorsByCode)) {
		t.Field("errorstat_"+code, fmt.Sprintf("count=%d", s.errorsByCode[code]))
	}
}
