package admin

import (
	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/stats"
	"ebb/keyspace/internal/table"
)

// Commands returns the commands.
func (m Monitoring) Commands() []call.Spec {
	return []call.Spec{{
		Name: "monitor", Arity: 1, Run: monitor,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Streams the commands that the server runs.",
	}, {
		Name: "slowlog", Arity: -2,
		Summary: "Inspects the log of slow commands.",
	}, {
		Name: "slowlog|get", Arity: -2, Run: m.slowlogGet,
		Flags: call.Admin | call.Loading | call.Stale, Tips: call.ToAllNodes | call.RandomOutput,
		Syntax: "[count]", Summary: "Returns the latest slow commands.",
	}, {
		Name: "slowlog|len", Arity: 2, Run: m.slowlogLen,
		Flags: call.Admin | call.Loading | call.Stale, Tips: call.ToAllNodes | call.SumReplies | call.RandomOutput,
		Summary: "Counts the slow commands that are kept.",
	}, {
		Name: "slowlog|reset", Arity: 2, Run: m.slowlogReset,
		Flags: call.Admin | call.Loading | call.Stale, Tips: call.ToAllNodes | call.AllSucceed,
		Summary: "Empties the slow log.",
	}, {
		Name: "latency", Arity: -2,
		Summary: "Inspects spikes of latency.",
	}, {
		Name: "latency|latest", Arity: 2, Run: m.latencyLatest,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Tips:    call.RandomOutput | call.ToAllNodes | call.SpecialResponse,
		Summary: "Returns the latest and the worst spike of each event.",
	}, {
		Name: "latency|history", Arity: 3, Run: m.latencyHistory,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale,
		Tips:   call.RandomOutput | call.ToAllNodes | call.SpecialResponse,
		Syntax: "event", Summary: "Returns an event's spikes.",
	}, {
		Name: "latency|graph", Arity: 3, Run: m.latencyGraph,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale,
		Tips:   call.RandomOutput | call.ToAllNodes | call.SpecialResponse,
		Syntax: "event", Summary: "Draws an event's spikes.",
	}, {
		Name: "latency|doctor", Arity: 2, Run: m.latencyDoctor,
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Tips:    call.RandomOutput | call.ToAllNodes | call.SpecialResponse,
		Summary: "Sums up the spikes in words.",
	}, {
		Name: "latency|reset", Arity: -2, Run: m.latencyReset,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale, Tips: call.ToAllNodes | call.AllSucceed,
		Syntax: "[event [event ...]]", Summary: "Forgets spikes.",
	}, {
		Name: "latency|histogram", Arity: -2, Run: m.latencyHistogram,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale,
		Tips:   call.RandomOutput | call.ToAllNodes | call.SpecialResponse,
		Syntax: "[command [command ...]]", Summary: "Returns how long commands have taken.",
	}}
}

// Monitoring has MONITOR, SLOWLOG and LATENCY.
type Monitoring struct {
	Settings *config.Settings
	Stats    *stats.Stats
	Table    *table.Table
}

// MONITOR
func monitor(c *call.Call) error {
	if !c.CanWait() {
		return call.Errorf("MONITOR isn't allowed for DENY BLOCKING client")
	}
	if !clients.Of(c).Monitor() {
		return nil
	}
	return c.Reply.OK()
}
