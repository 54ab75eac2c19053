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
	if !c.CanWait() {
		return c.Reply.Verbatim(m.advice())
	}
	resume := c.Suspend()
	m.adviseCompression(func(paragraph string) {
		m.whenAdvised(func() {
			resume(func(w *resp.Writer) error { return w.Verbatim(m.advice() + "\n" + paragraph) })
		})
	})
	return nil
}

func (m Memory) advice() string {
	a := m.Data.Advisor()
	if a == nil {
		return "The advisor is off. Turn it on with CONFIG SET memory-advisor yes, and ask again after some traffic.\n"
	}
	advice := a.Advise()
	return advice.Report(m.Settings.MaxMemoryPolicy)
}

// replyWhenAdvised replies with a text once the advisor has replayed the traffic up to now. Only this client waits.
func (m Memory) replyWhenAdvised(c *call.Call, text func() string) error {
	if m.Data.Advisor() == nil || !c.CanWait() {
		return c.Reply.Verbatim(text())
	}
	resume := c.Suspend()
	m.whenAdvised(func() { resume(func(w *resp.Writer) error { return w.Verbatim(text()) }) })
	return nil
}

// whenAdvised has a chore call done, after it has replayed the traffic up to now if the advisor is on.
func (m Memory) whenAdvised(done func()) {
	a, caughtUp := m.Data.Advisor(), func() bool { return true }
	if a != nil {
		caughtUp = a.Mark()
	}
	m.Chores.Start(func(until time.Duration) bool {
		for !caughtUp() && a.Replay() {
			if m.Data.Clock().Stopwatch() >= until {
				return true
			}
		}
		done()
		return false
	})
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
