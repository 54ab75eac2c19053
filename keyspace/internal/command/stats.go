package command

import (
	"crypto/rand"
	"encoding/hex"
	"math/bits"
	"strings"
	"time"

	"ebb/expire"
	"ebb/resp"
)

// maxErrorCodes bounds errorstats, since scripts can invent codes.
const maxErrorCodes = 128

type serverStats struct {
	counters
	started time.Duration
	runID   string
}

// counters is what CONFIG RESETSTAT clears.
type counters struct {
	commands            int64
	connections         int64
	rejectedConnections int64
	evictedClients      int64
	errors              int64
	errorsByCode        map[string]int64
	traffic             Traffic
	samples             [16]trafficSample // of the last cycles, the oldest at nextSample
	nextSample          int
}

// Traffic counts the sockets' work.
type Traffic struct{ Reads, Writes, BytesIn, BytesOut int64 }

func (t *Traffic) add(more Traffic) {
	*t = Traffic{t.Reads + more.Reads, t.Writes + more.Writes, t.BytesIn + more.BytesIn, t.BytesOut + more.BytesOut}
}

type trafficSample struct {
	at                          time.Duration
	commands, bytesIn, bytesOut int64
}

type commandStats struct {
	calls, rejected, failed int64
	time                    time.Duration
	latency                 *histogram
}

func (st *serverStats) start(clock *expire.Clock) {
	var id [20]byte
	rand.Read(id[:])
	st.started, st.runID = clock.Elapsed(), hex.EncodeToString(id[:])
}

func (st *serverStats) sample(now time.Duration) {
	st.samples[st.nextSample] = trafficSample{now, st.commands, st.traffic.BytesIn, st.traffic.BytesOut}
	st.nextSample = (st.nextSample + 1) % len(st.samples)
}

// rates returns commands and kilobytes a second over the last cycles.
func (st *serverStats) rates(now time.Duration) (commands, in, out float64) {
	old := st.samples[st.nextSample]
	seconds := max(now-old.at, time.Millisecond).Seconds()
	return float64(st.commands-old.commands) / seconds,
		float64(st.traffic.BytesIn-old.bytesIn) / 1024 / seconds, float64(st.traffic.BytesOut-old.bytesOut) / 1024 / seconds
}

func (st *serverStats) countError(reply resp.Error) {
	st.errors++
	code, _, found := strings.Cut(string(reply[:min(len(reply), 32)]), " ")
	if !found || strings.ContainsAny(code, "\r\n:#") {
		code = "ERR"
	}
	if _, known := st.errorsByCode[code]; known {
		st.errorsByCode[code]++
	} else if len(st.errorsByCode) < maxErrorCodes {
		if st.errorsByCode == nil {
			st.errorsByCode = map[string]int64{}
		}
		st.errorsByCode[strings.Clone(code)] = 1
	}
}

// resetStats is CONFIG RESETSTAT.
func (s *Server) resetStats() {
	s.stats.counters = counters{}
	for range s.stats.samples {
		s.stats.sample(s.Clock.Elapsed())
	}
	s.Data.ResetStats()
	s.files.ResetStats()
	for _, cmd := range s.table.all {
		cmd.stats = commandStats{}
	}
}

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
	command *command
	args    resp.Command // of the last call
	calls   int
}

func (s *Server) sharesTiming(cmd *command, args resp.Command) bool {
	threshold := s.Config.SlowlogLogSlowerThan
	return (cmd.is(Fast) || cmd.Name == "set") && len(args) <= 8 && len(args[min(2, len(args)-1)]) <= maxSharedBytes &&
		(threshold < 0 || threshold >= minSharedResolution)
}

// settle reads the clock, and records the calls since the last reading.
func (s *Server) settle(cl *Client, w *stopwatch) {
	if w.calls == 0 {
		return
	}
	now := w.since
	if !w.frozen {
		now = s.Clock.Advance()
	}
	s.record(cl, w.command, w.args, w.calls, now-w.since)
	w.since, w.calls = now, 0
}

// record counts calls that took so long together.
func (s *Server) record(cl *Client, cmd *command, args resp.Command, calls int, took time.Duration) {
	s.stats.commands += int64(calls)
	cmd.stats.calls += int64(calls)
	cmd.stats.time += took
	each := took / time.Duration(calls)
	if s.Config.LatencyTracking {
		if cmd.stats.latency == nil {
			cmd.stats.latency = new(histogram)
		}
		cmd.stats.latency[bucketOf(each)] += int64(calls)
	}
	if threshold := s.Config.SlowlogLogSlowerThan; threshold >= 0 && each >= threshold && !cmd.is(SkipSlowlog) {
		s.logSlow(cl, cmd, args, each)
	}
	if cmd.is(Fast) {
		s.noteLatency("fast-command", each)
	} else {
		s.noteLatency("command", each)
	}
}

// A histogram counts durations in buckets an eighth of a doubling wide, up to about a minute.
type histogram [histogramBuckets]int64

const histogramBuckets = 34 * 8

func bucketOf(d time.Duration) int {
	shift := max(0, bits.Len64(uint64(d))-4)
	return min(shift*8+int(d>>shift), histogramBuckets-1)
}

// bucketTop returns the longest duration that a bucket counts.
func bucketTop(bucket int) time.Duration {
	shift := max(0, bucket/8-1)
	return time.Duration(bucket-shift*8+1)<<shift - 1
}

func (h *histogram) percentile(percent float64) time.Duration {
	var total, seen int64
	for _, n := range h {
		total += n
	}
	for bucket, n := range h {
		seen += n
		if n > 0 && float64(seen) >= percent/100*float64(total) {
			return bucketTop(bucket)
		}
	}
	return 0
}
