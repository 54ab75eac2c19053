package admin

import (
	"time"

	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/info"
	"ebb/resp"
)

// MEMORY ADVISE
func (m Memory) memoryAdvise(c *call.Call) error {
	return m.replyWhenAdvised(c, func() string {
		a := m.Data.Advisor()
		if a == nil {
			return "The advisor is off. Turn it on with CONFIG SET memory-advisor yes, and ask again after some traffic.\n"
		}
		advice := a.Advise()
		return advice.Report(m.Settings.MaxMemoryPolicy)
	})
}

// replyWhenAdvised replies with a text once the advisor has replayed the traffic up to now. Only this client waits.
func (m Memory) replyWhenAdvised(c *call.Call, text func() string) error {
	a := m.Data.Advisor()
	if a == nil || !c.CanWait() {
		return c.Reply.Verbatim(text())
	}
	resume, caughtUp := c.Suspend(), a.Mark()
	m.Chores.Start(func(until time.Duration) bool {
		for !caughtUp() && a.Replay() {
			if c.Clock.Stopwatch() >= until {
				return true
			}
		}
		resume(func(w *resp.Writer) error { return w.Verbatim(text()) })
		return false
	})
	return nil
}

func (m Memory) AdvisorInfo(t *info.Text) {
	a := m.Data.Advisor()
	if a == nil {
		t.Field("advisor_state", "off")
		return
	}
	advice, state := a.Advise(), "warming"
	if advice.Ready {
		state = "ready"
	}
	t.Field("advisor_state", state)
	t.Number("advisor_reads", advice.Reads)
	t.Number("advisor_sampled_reads", advice.SampledReads)
	t.Number("advisor_keys_per_sample", advice.OneIn)
	t.Count("advisor_backlog", advice.Backlog)
	if advice.Ready {
		t.Float("advisor_actual", advice.Actual, 2)
		for policy := range advisor.Policies {
			t.Field(advice.Field(policy))
		}
	}
}
