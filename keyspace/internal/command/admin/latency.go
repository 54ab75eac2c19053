package admin

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/stats"
)

// LATENCY LATEST
func (m Monitoring) latencyLatest(c *call.Call) error {
	c.Reply.Array(len(m.Stats.Spikes))
	for _, event := range slices.Sorted(maps.Keys(m.Stats.Spikes)) {
		series := m.Stats.Spikes[event]
		last := series.Recent[len(series.Recent)-1]
		c.Reply.Array(4)
		c.Reply.BulkString(event)
		c.Reply.Int64(last.Unix)
		c.Reply.Int64(last.Millis)
		c.Reply.Int64(series.Worst)
	}
	return nil
}

// LATENCY HISTORY event
func (m Monitoring) latencyHistory(c *call.Call) error {
	series := m.Stats.Spikes[string(c.Arg(2))]
	if series == nil {
		return c.Reply.Array(0)
	}
	c.Reply.Array(len(series.Recent))
	for _, one := range series.Recent {
		c.Reply.Array(2)
		c.Reply.Int64(one.Unix)
		c.Reply.Int64(one.Millis)
	}
	return nil
}

// LATENCY GRAPH event
func (m Monitoring) latencyGraph(c *call.Call) error {
	series := m.Stats.Spikes[string(c.Arg(2))]
	if series == nil {
		return call.Errorf("No samples available for event '%s'", call.Clip(c.Arg(2), call.QuoteLimit))
	}
	const width = 50
	var bars strings.Builder
	low, high := series.Worst, int64(0)
	for _, one := range series.Recent {
		low, high = min(low, one.Millis), max(high, one.Millis)
		fmt.Fprintf(&bars, "%6ds ago %6d ms %s\n", c.Clock.Time().Unix()-one.Unix, one.Millis,
			strings.Repeat("#", int(max(1, one.Millis*width/series.Worst))))
	}
	return c.Reply.Verbatim(fmt.Sprintf("%s - high %d ms, low %d ms (all time high %d ms)\n%s", c.Arg(2), high, low,
		series.Worst, bars.String()))
}

// LATENCY DOCTOR
func (m Monitoring) latencyDoctor(c *call.Call) error {
	switch {
	case len(m.Stats.Spikes) == 0 && m.Settings.LatencyMonitorThreshold == 0:
		return c.Reply.Verbatim("Latency monitoring is off. Turn it on with CONFIG SET latency-monitor-threshold " +
			"<milliseconds>.\n")
	case len(m.Stats.Spikes) == 0:
		return c.Reply.Verbatim("Nothing has taken as long as latency-monitor-threshold.\n")
	}
	var report strings.Builder
	for _, event := range slices.Sorted(maps.Keys(m.Stats.Spikes)) {
		fmt.Fprintf(&report, "%s: %d latency spikes, the worst %d ms.\n", event, len(m.Stats.Spikes[event].Recent),
			m.Stats.Spikes[event].Worst)
	}
	report.WriteString("\nSLOWLOG GET names the slow commands. Spikes in fast-command or chores usually mean that " +
		"the machine is short of CPU or is swapping.\n")
	return c.Reply.Verbatim(report.String())
}

// LATENCY RESET [event [event ...]]
func (m Monitoring) latencyReset(c *call.Call) error {
	before := len(m.Stats.Spikes)
	if len(c.Args) == 2 {
		m.Stats.Spikes = nil
	}
	for _, event := range c.Args[2:] {
		delete(m.Stats.Spikes, string(event))
	}
	return c.Reply.Int(before - len(m.Stats.Spikes))
}

// LATENCY HISTOGRAM [command [command ...]]
func (m Monitoring) latencyHistogram(c *call.Call) error {
	start, n := c.Reply.Len(), 0
	for _, cmd := range m.Table.All() {
		parent, _, _ := strings.Cut(cmd.Name, "|")
		asked := func(arg []byte) bool { return call.IsWord(arg, cmd.Name) || call.IsWord(arg, parent) }
		if cmd.Stats.Latency != nil && (len(c.Args) == 2 || slices.ContainsFunc(c.Args[2:], asked)) {
			c.Reply.BulkString(cmd.Name)
			replyHistogram(c, cmd.Stats.Latency)
			n++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Map, n)
}

// replyHistogram writes cumulative counts at doubling bounds, which like Redis's begin at 1024 ns.
func replyHistogram(c *call.Call, h *stats.Histogram) {
	var bounds, counts []int64
	total, bound := int64(0), 1024*time.Nanosecond
	for bucket, n := range h {
		for stats.BucketTop(bucket) >= bound {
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
	c.NumberField("calls", total)
	c.Reply.BulkString("histogram_usec")
	c.Reply.Map(len(bounds))
	for i := range bounds {
		c.Reply.Int64(bounds[i])
		c.Reply.Int64(counts[i])
	}
}
