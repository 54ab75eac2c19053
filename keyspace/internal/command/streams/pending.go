package streams

import (
	"iter"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
)

// XACK key group id [id ...]
func xack(c *call.Call) error {
	g, err := writeGroup(c, c.Arg(1), c.Arg(2))
	if err != nil {
		return err
	}
	if g.Group == nil {
		return c.Reply.Int(0)
	}
	ids, err := streamIDs(c, 3)
	if err != nil {
		return err
	}
	c.BeginChange(len(ids))
	acknowledged := 0
	for _, id := range ids {
		if g.Acknowledge(id) {
			acknowledged++
		}
		c.Yield()
	}
	if acknowledged > 0 {
		c.DB.Amended(g.entry, db.EventStream, "")
	}
	return c.Reply.Int(acknowledged)
}

// pendingQuery is the arguments of XPENDING's long form.
type pendingQuery struct {
	minIdle, count int64
	first, last    stream.ID
	consumerAt     int
}

func parsePendingQuery(c *call.Call) (q pendingQuery, err error) {
	if len(c.Args) < 6 || len(c.Args) > 9 {
		return q, call.ErrSyntax
	}
	at := 3
	if c.Is(at, "idle") {
		q.minIdle, err = c.Int(at + 1)
		if err != nil {
			return q, err
		}
		at += 2
		if at+2 >= len(c.Args) {
			return q, call.ErrSyntax
		}
	}
	q.count, err = c.Int(at + 2)
	if err == nil {
		q.first, q.last, err = streamInterval(c, at, at+1)
	}
	q.consumerAt = at + 3
	return q, err
}

// XPENDING key group [[IDLE min-idle-time] start end count [consumer]]
func xpending(c *call.Call) (err error) {
	var q pendingQuery
	if len(c.Args) > 3 {
		q, err = parsePendingQuery(c)
		if err != nil {
			return err
		}
	}
	e, err := c.DB.Read(c.Arg(1), store.Stream)
	g := groupIn(e, c.Arg(1), c.Arg(2))
	switch {
	case err != nil:
		return err
	case g.Group == nil:
		return errNoKeyOrGroup(c.Arg(1), c.Arg(2), "")
	case len(c.Args) == 3:
		return replyPendingSummary(c, g.Group)
	}
	var consumer *stream.Consumer
	if q.consumerAt < len(c.Args) {
		consumer = g.Consumer(c.Arg(q.consumerAt))
		if consumer == nil {
			return c.Reply.Array(0)
		}
	}
	now := c.UnixMillis()
	return c.Counted(c.Reply.Array, func() (int, error) { return q.write(c, g.PendingFrom(q.first, consumer), now) })
}

func replyPendingSummary(c *call.Call, g *stream.Group) error {
	c.Reply.Array(4)
	c.Reply.Int(g.PendingLen())
	if g.PendingLen() == 0 {
		c.Reply.Null()
		c.Reply.Null()
		return c.Reply.NullArray()
	}
	replyStreamID(c, g.PendingAt(0).ID)
	replyStreamID(c, g.PendingAt(g.PendingLen()-1).ID)
	return c.Counted(c.Reply.Array, func() (n int, _ error) {
		for _, consumer := range g.Consumers() {
			if consumer.PendingLen() > 0 {
				c.Reply.Array(2)
				c.Reply.BulkString(consumer.Name)
				c.Reply.BulkInt(int64(consumer.PendingLen()))
				n++
			}
			c.Yield()
		}
		return n, nil
	})
}

// write writes the pending entries that the query selects, and returns how many.
func (q pendingQuery) write(c *call.Call, pending iter.Seq[stream.Pending], now int64) (n int, err error) {
	for p := range pending {
		if int64(n) >= q.count || q.last.Less(p.ID) || c.Step() != nil {
			break
		}
		idle := max(0, now-p.DeliveredAt)
		if p.Consumer == nil {
			idle = -1
		} else if idle < q.minIdle {
			continue
		}
		c.Reply.Array(4)
		replyStreamID(c, p.ID)
		c.Reply.BulkString(ownerName(p))
		c.Reply.Int64(idle)
		c.Reply.Int64(int64(p.Deliveries))
		n++
	}
	return n, c.Reply.Err()
}
