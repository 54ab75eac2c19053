package command

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

func latencyCommands() []Spec {
	const flags = Admin | NoScript | Loading | Stale
	return []Spec{
		{"latency", -2, 0, noKeys, nil, "", "Inspects spikes of latency."},
		{"latency|latest", 2, flags, noKeys, latencyLatest, "", "Returns the latest and the worst spike of each event."},
		{"latency|history", 3, flags, noKeys, latencyHistory, "event", "Returns an event's spikes."},
		{"latency|graph", 3, flags, noKeys, latencyGraph, "event", "Draws an event's spikes."},
		{"latency|doctor", 2, flags, noKeys, latencyDoctor, "", "Sums up the spikes in words."},
		{"latency|reset", -2, flags, noKeys, latencyReset, "[event [event ...]]", "Forgets spikes."},
		{"latency|histogram", -2, flags, noKeys, latencyHistogram, "[command [command ...]]", "Returns how long commands have taken."},
		helpSpec("latency"),
	}
}

const keptSpikes = 160

// spikes holds, for each event, the worst latency of each second in which it passed latency-monitor-threshold.
type spikes map[string]*spikeSeries

type spikeSeries struct {
	recent []spike // the oldest first
	worst  int64
}

type spike struct{ unix, millis int64 }

// noteLatency records how long an event took, if that is a spike.
func (s *Server) noteLatency(event string, took time.Duration) {
	if threshold := s.Config.LatencyMonitorThreshold; threshold == 0 || took < threshold {
		return
	}
	if s.spikes == nil {
		s.spikes = spikes{}
	}
	series, now := s.spikes[event], spike{s.Clock.Time().Unix(), took.Milliseconds()}
	if series == nil {
		series = &spikeSeries{}
		s.spikes[event] = series
	}
	series.worst = max(series.worst, now.millis)
	if last := len(series.recent) - 1; last >= 0 && series.recent[last].unix == now.unix {
		series.recent[last].millis = max(series.recent[last].millis, now.millis)
		return
	}
	series.recent = append(series.recent[max(0, len(series.recent)+1-keptSpikes):], now)
}

// LATENCY LATEST
func latencyLatest(c *Call) error {
	c.Reply.Array(len(c.Server.spikes))
	for _, event := range slices.Sorted(maps.Keys(c.Server.spikes)) {
		series := c.Server.spikes[event]
		last := series.recent[len(series.recent)-1]
		c.Reply.Array(4)
		c.Reply.BulkString(event)
		c.Reply.Int64(last.unix)
		c.Reply.Int64(last.millis)
		c.Reply.Int64(series.worst)
	}
	return nil
}

// LATENCY HISTORY event
func latencyHistory(c *Call) error {
	series := c.Server.spikes[string(c.Arg(2))]
	if series == nil {
		return c.Reply.Array(0)
	}
	c.Reply.Array(len(series.recent))
	for _, one := range series.recent {
		c.Reply.Array(2)
		c.Reply.Int64(one.unix)
		c.Reply.Int64(one.millis)
	}
	return nil
}

// LATENCY GRAPH event
func latencyGraph(c *Call) error {
	series := c.Server.spikes[string(c.Arg(2))]
	if series == nil {
		return errorf("No samples available for event '%s'", clip(c.Arg(2), quoteLimit))
	}
	const width = 50
	var bars strings.Builder
	low, high := series.worst, int64(0)
	for _, one := range series.recent {
		low, high = min(low, one.millis), max(high, one.millis)
		fmt.Fprintf(&bars, "%6ds ago %6d ms %s\n", c.Server.Clock.Time().Unix()-one.unix, one.millis,
			strings.Repeat("#", int(max(1, one.millis*width/series.worst))))
	}
	return c.Reply.Verbatim(fmt.Sprintf("%s - high %d ms, low %d ms (all time high %d ms)\n%s", c.Arg(2), high, low, series.worst, bars.String()))
}

// LATENCY DOCTOR
func latencyDoctor(c *Call) error {
	s := c.Server
	switch {
	case len(s.spikes) == 0 && s.Config.LatencyMonitorThreshold == 0:
		return c.Reply.Verbatim("Latency monitoring is off. Turn it on with CONFIG SET latency-monitor-threshold <milliseconds>.\n")
	case len(s.spikes) == 0:
		return c.Reply.Verbatim("Nothing has taken as long as latency-monitor-threshold.\n")
	}
	var report strings.Builder
	for _, event := range slices.Sorted(maps.Keys(s.spikes)) {
		fmt.Fprintf(&report, "%s: %d latency spikes, the worst %d ms.\n", event, len(s.spikes[event].recent), s.spikes[event].worst)
	}
	report.WriteString("\nSLOWLOG GET names the slow commands. Spikes in fast-command or chores usually mean that the machine is short of CPU or is swapping.\n")
	return c.Reply.Verbatim(report.String())
}

// LATENCY RESET [event [event ...]]
func latencyReset(c *Call) error {
	s, before := c.Server, len(c.Server.spikes)
	if len(c.Args) == 2 {
		s.spikes = nil
	}
	for _, event := range c.Args[2:] {
		delete(s.spikes, string(event))
	}
	return c.Reply.Int(before - len(s.spikes))
}

// LATENCY HISTOGRAM [command [command ...]]
func latencyHistogram(c *Call) error {
	start, n := c.Reply.Len(), 0
	for _, cmd := range c.Server.table.all {
		parent, _, _ := strings.Cut(cmd.Name, "|")
		asked := func(arg []byte) bool { return isWord(arg, cmd.Name) || isWord(arg, parent) }
		if cmd.stats.latency != nil && (len(c.Args) == 2 || slices.ContainsFunc(c.Args[2:], asked)) {
			c.Reply.BulkString(cmd.Name)
			c.replyHistogram(cmd.stats.latency)
			n++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Map, n)
}

// replyHistogram writes cumulative counts at doubling bounds, which like Redis's begin at 1024 ns.
func (c *Call) replyHistogram(h *histogram) {
	var bounds, counts []int64
	total, bound := int64(0), 1024*time.Nanosecond
	for bucket, n := range h {
		for bucketTop(bucket) >= bound {
			bound *= 2
		}
		total += n
		if n == 0 {
			continue
		}
		if len(bounds) == 0 || bounds[len(bounds)-1] != bound.Microseconds() {
			bounds, counts = append(bounds, bound.Microseconds()), append(counts, 0)
		}
		counts[len(counts)-1] = total
	}
	c.Reply.Map(2)
	c.numberField("calls", total)
	c.Reply.BulkString("histogram_usec")
	c.Reply.Map(len(bounds))
	for i := range bounds {
		c.Reply.Int64(bounds[i])
		c.Reply.Int64(counts[i])
	}
}
