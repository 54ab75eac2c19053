package admin

import (
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"ebb/internal/config"
	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
	"ebb/keyspace/internal/replication"
	"ebb/keyspace/internal/script"
	"ebb/keyspace/internal/stats"
	"ebb/resp"
)

// Commands returns the commands.
func (m Memory) Commands() []call.Spec {
	return []call.Spec{{
		Name: "memusage", Arity: 1, Run: memusage,
		Flags:   call.Loading | call.Stale | call.Fast,
		Summary: "Returns the bytes that maxmemory is checked against.",
	}, {
		Name: "memory", Arity: -2,
		Summary: "Inspects and tidies memory.",
	}, {
		Name: "memory|advise", Arity: 2, Run: m.memoryAdvise,
		Summary: "Predicts the hit ratio at other sizes and under other policies, and what compression would save.",
	}, {
		Name: "memory|doctor", Arity: 2, Run: m.memoryDoctor,
		Tips:    call.RandomOutput | call.ToAllShards | call.SpecialResponse,
		Summary: "Reports problems with memory, and their remedies.",
	}, {
		Name: "memory|malloc-stats", Arity: 2, Run: m.memoryMallocStats,
		Tips:    call.RandomOutput | call.ToAllShards | call.SpecialResponse,
		Summary: "Reports what the store holds from the system.",
	}, {
		Name: "memory|purge", Arity: 2, Run: m.memoryPurge,
		Tips:    call.ToAllShards | call.AllSucceed,
		Summary: "Compacts the store and returns free memory to the system.",
	}, {
		Name: "memory|stats", Arity: 2, Run: m.memoryStats,
		Tips:    call.RandomOutput | call.ToAllShards | call.SpecialResponse,
		Summary: "Breaks memory down by what it is used for.",
	}, {
		Name: "memory|usage", Arity: -3, Run: memoryUsage,
		Flags: call.ReadOnly, Keys: call.Key(2, call.RO),
		Syntax: "key [SAMPLES count]", Summary: "Returns the bytes that a key and its value take.",
	}}
}

// MEMUSAGE
func memusage(c *call.Call) error { return c.Reply.Int64(c.DB.Data().Used()) }

// MEMORY USAGE key [SAMPLES count]
func memoryUsage(c *call.Call) error {
	// Every value knows its size, so there is nothing to sample.
	for i := 3; i < len(c.Args); i += 2 {
		if !c.Is(i, "samples") || i+1 == len(c.Args) {
			return call.ErrSyntax
		}
		if count, err := c.Int(i + 1); err != nil {
			return err
		} else if count < 0 {
			return call.ErrSyntax
		}
	}
	if e := c.DB.Find(c.Arg(2)); e != nil {
		return c.Reply.Int(c.DB.Data().Footprint(e))
	}
	return c.Reply.Null()
}

// MEMORY STATS
func (m Memory) memoryStats(c *call.Call) error {
	start, fields := c.Reply.Len(), 0
	number := func(name string, n int64) {
		fields++
		c.Reply.BulkString(name)
		c.Reply.Int64(n)
	}
	float := func(name string, f float64) {
		fields++
		c.Reply.BulkString(name)
		c.Reply.Double(f)
	}
	r, scripts, keys := m.memoryReport(), m.Scripts(), int64(m.Data.Len())
	number("peak.allocated", r.peak)
	number("total.allocated", r.used)
	number("startup.allocated", 0)
	number("replication.backlog", r.backlog)
	number("clients.slaves", r.replicas)
	number("clients.normal", r.normalClients)
	number("clients.pubsub", r.pubsubClients)
	number("aof.buffer", r.logBuffer)
	number("lua.caches", int64(scripts.ScriptBytes))
	number("functions.caches", int64(scripts.LibraryBytes))
	number("runtime.bytes", r.runtime)
	number("index.bytes", r.Index)
	number("policy.bytes", r.Policy)
	number("expiry.bytes", r.Expiry)
	number("compression.bytes", m.Data.Charged(db.Compression))
	number("overhead.total", r.used-r.Data)
	number("keys.count", keys)
	number("keys.bytes-per-key", min(keys, 1)*r.used/max(keys, 1))
	number("dataset.bytes", r.Data)
	float("dataset.percentage", 100*ratio(r.Data, r.used))
	float("peak.percentage", 100*ratio(r.used, r.peak))
	number("allocator.allocated", r.used)
	number("allocator.active", r.used+r.slack)
	number("allocator.resident", r.held())
	float("allocator-fragmentation.ratio", ratio(r.used+r.slack, r.used))
	number("allocator-fragmentation.bytes", r.slack)
	float("allocator-rss.ratio", ratio(r.held(), r.used+r.slack))
	number("allocator-rss.bytes", r.spare)
	float("rss-overhead.ratio", ratio(r.resident, r.held()))
	number("rss-overhead.bytes", r.resident-r.held())
	float("fragmentation", ratio(r.resident, r.used))
	number("fragmentation.bytes", r.resident-r.used)
	number("lazyfree.pending", int64(m.Data.Freeing()))
	c.Reply.BulkString("eviction.pending")
	c.Reply.Flag(m.Data.Settling())
	return c.Reply.Wrap(start, c.Reply.Map, fields+1)
}

// MEMORY DOCTOR
func (m Memory) memoryDoctor(c *call.Call) error {
	r := m.memoryReport()
	findings := m.diagnose(&r)
	if len(findings) == 0 {
		findings = []string{"No memory problem was found."}
	}
	return c.Reply.Verbatim(fmt.Sprintf("The data takes %s and the process %s.\n\n* %s\n",
		info.HumanBytes(r.used), info.HumanBytes(r.resident), strings.Join(findings, "\n* ")))
}

// MEMORY MALLOC-STATS
func (m Memory) memoryMallocStats(c *call.Call) error {
	r := m.memoryReport()
	var text strings.Builder
	line := func(name string, bytes int64) { fmt.Fprintf(&text, "%-34s%14d\n", name, bytes) }
	line("in use", r.used)
	line("free slots in pages", r.slack)
	line("  that compaction can return", c.DB.Data().Store().ReclaimableBytes())
	line("free pages not yet returned", r.spare)
	line("Go runtime", r.runtime)
	line("resident", r.resident)
	return c.Reply.Verbatim(text.String())
}

// maxPurgeWait keeps a stream of deletes from holding back MEMORY PURGE's reply for good.
const maxPurgeWait = 10 * time.Second

// MEMORY PURGE
func (m Memory) memoryPurge(c *call.Call) error {
	m.Data.Purge()
	if !c.CanWait() {
		return c.Reply.OK()
	}
	resume, giveUp := c.Suspend(), c.Clock.Stopwatch()+maxPurgeWait
	m.Chores.Start(func(until time.Duration) bool {
		if m.Data.Purging() && until < giveUp {
			return true
		}
		maxprocs.Go(func() {
			debug.FreeOSMemory()
			m.Post(func() { resume((*resp.Writer).OK) })
		})
		return false
	})
	return nil
}

// Memory has the commands that report where memory goes.
type Memory struct {
	Data      *db.Data
	Settings  *config.Settings
	Clients   *clients.Set
	Chores    *chore.Scheduler
	Node      *replication.Node
	Stats     *stats.Stats
	Scripts   func() script.Stats
	LogBuffer func() int64
	Post      func(task func())
}
