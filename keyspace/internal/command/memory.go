package command

import (
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"ebb/internal/host/maxprocs"
	"ebb/keyspace/internal/advisor"
	"ebb/resp"
)

func memoryCommands() []Spec {
	return []Spec{
		{"memusage", 1, Loading | Stale | Fast, noKeys, memusage, "", "Returns the bytes that maxmemory is checked against."},
		{"memory", -2, 0, noKeys, nil, "", "Inspects and tidies memory."},
		{"memory|advise", 2, 0, noKeys, memoryAdvise, "", "Predicts the hit ratio at other sizes and under other policies."},
		{"memory|doctor", 2, 0, noKeys, memoryDoctor, "", "Reports problems with memory, and their remedies."},
		{"memory|malloc-stats", 2, 0, noKeys, memoryMallocStats, "", "Reports what the store holds from the system."},
		{"memory|purge", 2, 0, noKeys, memoryPurge, "", "Compacts the store and returns free memory to the system."},
		{"memory|stats", 2, 0, noKeys, memoryStats, "", "Breaks memory down by what it is used for."},
		{"memory|usage", -3, ReadOnly, secondKey, memoryUsage, "key [SAMPLES count]", "Returns the bytes that a key and its value take."},
		helpSpec("memory"),
	}
}

// MEMUSAGE
func memusage(c *Call) error { return c.Reply.Int64(c.Server.Data.Used()) }

// MEMORY USAGE key [SAMPLES count]
func memoryUsage(c *Call) error {
	// Every value knows its size, so there is nothing to sample.
	for i := 3; i < len(c.Args); i += 2 {
		if !c.Is(i, "samples") || i+1 == len(c.Args) {
			return errSyntax
		}
		if count, err := c.Int(i + 1); err != nil {
			return err
		} else if count < 0 {
			return errSyntax
		}
	}
	if e := c.DB.Find(c.Arg(2)); e != nil {
		return c.Reply.Int(c.Server.Data.Footprint(e))
	}
	return c.Reply.Null()
}

// MEMORY STATS
func memoryStats(c *Call) error {
	s, start, fields := c.Server, c.Reply.Len(), 0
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
	r, scripts, keys := s.memoryReport(), s.scripts.Stats(), int64(s.Data.Len())
	number("peak.allocated", r.peak)
	number("total.allocated", r.used)
	number("startup.allocated", 0)
	number("replication.backlog", 0)
	number("clients.slaves", 0)
	number("clients.normal", r.normalClients)
	number("clients.pubsub", r.pubsubClients)
	number("aof.buffer", r.logBuffer)
	number("lua.caches", int64(scripts.ScriptBytes))
	number("functions.caches", int64(scripts.LibraryBytes))
	number("runtime.bytes", r.runtime)
	number("index.bytes", r.Index)
	number("policy.bytes", r.Policy)
	number("expiry.bytes", r.Expiry)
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
	number("lazyfree.pending", int64(s.Data.Freeing()))
	c.Reply.BulkString("eviction.pending")
	c.Reply.Flag(s.Data.Settling())
	return c.Reply.Wrap(start, c.Reply.Map, fields+1)
}

// MEMORY DOCTOR
func memoryDoctor(c *Call) error {
	r := c.Server.memoryReport()
	findings := c.Server.diagnose(&r)
	if len(findings) == 0 {
		findings = []string{"No memory problem was found."}
	}
	return c.Reply.Verbatim(fmt.Sprintf("The data takes %s and the process %s.\n\n* %s\n",
		humanBytes(r.used), humanBytes(r.resident), strings.Join(findings, "\n* ")))
}

// MEMORY MALLOC-STATS
func memoryMallocStats(c *Call) error {
	r := c.Server.memoryReport()
	var text strings.Builder
	line := func(name string, bytes int64) { fmt.Fprintf(&text, "%-34s%14d\n", name, bytes) }
	line("in use", r.used)
	line("free slots in pages", r.slack)
	line("  that compaction can return", c.Server.Data.Store().ReclaimableBytes())
	line("free pages not yet returned", r.spare)
	line("Go runtime", r.runtime)
	line("resident", r.resident)
	return c.Reply.Verbatim(text.String())
}

// maxPurgeWait keeps a stream of deletes from holding back MEMORY PURGE's reply for good.
const maxPurgeWait = 10 * time.Second

// MEMORY PURGE
func memoryPurge(c *Call) error {
	s := c.Server
	s.Data.Purge()
	if !c.CanWait() {
		return c.Reply.OK()
	}
	resume, giveUp := c.Suspend(), s.Clock.Stopwatch()+maxPurgeWait
	s.addChore(func(until time.Duration) bool {
		if s.Data.Purging() && until < giveUp {
			return true
		}
		maxprocs.Go(func() {
			debug.FreeOSMemory()
			s.Host.Post(func() { resume((*resp.Writer).OK) })
		})
		return false
	})
	return nil
}

// MEMORY ADVISE
func memoryAdvise(c *Call) error {
	s := c.Server
	return c.replyWhenAdvised(func() string {
		a := s.Data.Advisor()
		if a == nil {
			return "The advisor is off. Turn it on with CONFIG SET memory-advisor yes, and ask again after some traffic.\n"
		}
		advice := a.Advise()
		return advice.Report(s.Config.MaxMemoryPolicy)
	})
}

// replyWhenAdvised replies with a text once the advisor has replayed the traffic up to now. Only this client waits.
func (c *Call) replyWhenAdvised(text func() string) error {
	s := c.Server
	a := s.Data.Advisor()
	if a == nil || !c.CanWait() {
		return c.Reply.Verbatim(text())
	}
	resume, caughtUp := c.Suspend(), a.Mark()
	s.addChore(func(until time.Duration) bool {
		for !caughtUp() && a.Replay() {
			if s.Clock.Stopwatch() >= until {
				return true
			}
		}
		resume(func(w *resp.Writer) error { return w.Verbatim(text()) })
		return false
	})
	return nil
}

func (s *Server) infoAdvisor(t *infoText) {
	a := s.Data.Advisor()
	if a == nil {
		t.text("advisor_state", "off")
		return
	}
	advice, state := a.Advise(), "warming"
	if advice.Ready {
		state = "ready"
	}
	t.text("advisor_state", state)
	t.number("advisor_reads", advice.Reads)
	t.number("advisor_sampled_reads", advice.SampledReads)
	t.number("advisor_keys_per_sample", advice.OneIn)
	t.count("advisor_backlog", advice.Backlog)
	if advice.Ready {
		t.float("advisor_actual", advice.Actual, 2)
		for policy := range advisor.Policies {
			t.text(advice.Field(policy))
		}
	}
}
