package streams

import (
	"math"
	"strings"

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
	acknowledged := 0
	for _, id := range ids {
		if g.Acknowledge(id) {
			acknowledged++
		}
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
	start, n, now := c.Reply.Len(), 0, c.UnixMillis()
	for p := range g.PendingFrom(q.first, consumer) {
		if int64(n) >= q.count || q.last.Less(p.ID) {
			break
		}
		if idle := max(0, now-p.DeliveredAt); idle >= q.minIdle {
			c.Reply.Array(4)
			replyStreamID(c, p.ID)
			c.Reply.BulkString(p.Consumer.Name)
			c.Reply.Int64(idle)
			c.Reply.Int64(int64(p.Deliveries))
			n++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Array, n)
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
	start, n := c.Reply.Len(), 0
	for _, consumer := range g.Consumers() {
		if consumer.PendingLen() > 0 {
			c.Reply.Array(2)
			c.Reply.BulkString(consumer.Name)
			c.Reply.BulkInt(int64(consumer.PendingLen()))
			n++
		}
	}
	return c.Reply.Wrap(start, c.Reply.Array, n)
}

// A claim is a run of XCLAIM or XAUTOCLAIM.
type claim struct {
	*call.Call
	group         openGroup
	now, minIdle  int64
	deliveredAt   int64
	deliveries    int64 // negative to count on
	force, justID bool
	lastID        stream.ID
}

func newClaim(c *call.Call) *claim {
	now := c.UnixMillis()
	return &claim{Call: c, now: now, deliveredAt: now, deliveries: -1}
}

func (cl *claim) openGroup() (err error) {
	cl.group, err = writeGroup(cl.Call, cl.Arg(1), cl.Arg(2))
	if err == nil && cl.group.Group == nil {
		return errNoKeyOrGroup(cl.Arg(1), cl.Arg(2), "")
	}
	return err
}

// number parses argument i, which an error calls what.
func (cl *claim) number(i int, what string) (int64, error) {
	n, err := cl.Int(i)
	if err != nil {
		return 0, call.Errorf("Invalid %s argument for %s", what, strings.ToUpper(cl.Spec.Name))
	}
	return n, nil
}

func (cl *claim) isIdle(p stream.Pending) bool { return max(0, cl.now-p.DeliveredAt) >= cl.minIdle }

// take gives the consumer those of ids that are pending and idle, or can be forced, and replies with them. It
// acknowledges those that have left the stream.
func (cl *claim) take(ids []stream.ID) error {
	g := cl.group
	start, n := cl.Reply.Len(), 0
	for _, id := range ids {
		p, pending := g.Pending(id)
		e, exists := g.stream.Get(id)
		switch {
		case pending && !exists:
			g.Acknowledge(id)
			cl.DB.Amended(g.entry, db.EventStream, "")
			cl.LogAs([]byte("XACK"), g.key, cl.Arg(2), id.Append(nil))
			continue
		case pending && cl.isIdle(p):
		case !pending && exists && cl.force:
			p = stream.Pending{ID: id, Deliveries: 1}
		default:
			continue
		}
		p.Consumer, p.DeliveredAt = seeConsumer(cl.Call, g, cl.Arg(3)), cl.deliveredAt
		if cl.deliveries >= 0 {
			p.Deliveries = uint64(cl.deliveries)
		} else if !cl.justID {
			p.Deliveries++
		}
		deliver(cl.Call, g, p)
		n++
		if cl.justID {
			replyStreamID(cl.Call, id)
		} else {
			replyStreamEntry(cl.Call, e)
		}
	}
	return cl.Reply.Wrap(start, cl.Reply.Array, n)
}

// parseOptions parses XCLAIM's options from argument i on.
func (cl *claim) parseOptions(i int) (err error) {
	for ; i < len(cl.Args) && err == nil; i++ {
		switch more := i+1 < len(cl.Args); {
		case cl.Is(i, "force"):
			cl.force = true
		case cl.Is(i, "justid"):
			cl.justID = true
		case more && cl.Is(i, "idle"):
			i++
			cl.deliveredAt, err = cl.number(i, "IDLE option")
			cl.deliveredAt = cl.now - cl.deliveredAt
		case more && cl.Is(i, "time"):
			i++
			cl.deliveredAt, err = cl.number(i, "TIME option")
		case more && cl.Is(i, "retrycount"):
			i++
			cl.deliveries, err = cl.number(i, "RETRYCOUNT option")
		case more && cl.Is(i, "lastid"):
			i++
			cl.lastID, err = streamID(cl.Call, i)
		default:
			err = call.Errorf("Unrecognized XCLAIM option '%s'", call.Clip(cl.Arg(i), maxQuotedName))
		}
	}
	if cl.deliveredAt < 0 || cl.deliveredAt > cl.now {
		cl.deliveredAt = cl.now // the client's clock may be ahead
	}
	return err
}

// XCLAIM key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] [RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]
func xclaim(c *call.Call) error {
	cl := newClaim(c)
	ids, _ := streamIDs(c, 5)
	err := cl.openGroup()
	if err == nil {
		cl.minIdle, err = cl.number(4, "min-idle-time")
	}
	if err == nil {
		err = cl.parseOptions(5 + len(ids))
	}
	if err == nil {
		err = reserveDeliveries(c, cl.group, c.Arg(3), len(ids))
	}
	if err != nil {
		return err
	}
	if cl.group.LastID.Less(cl.lastID) {
		cl.group.LastID = cl.lastID
		movedGroup(c, cl.group)
	}
	return cl.take(ids)
}

// XAUTOCLAIM key group consumer min-idle-time start [COUNT count] [JUSTID]
func xautoclaim(c *call.Call) (err error) {
	const defaultCount, maxCount = 100, math.MaxInt64 / 16
	cl, count := newClaim(c), int64(defaultCount)
	cl.minIdle, err = cl.number(4, "min-idle-time")
	if err != nil {
		return err
	}
	first, err := streamStart(c, 5)
	for i := 6; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "count") && i+1 < len(c.Args):
			i++
			count, err = c.IntIn(i, 1, maxCount, call.Errorf("COUNT must be > 0"))
		case c.Is(i, "justid"):
			cl.justID = true
		default:
			err = call.ErrSyntax
		}
	}
	if err == nil {
		err = cl.openGroup()
	}
	if err != nil {
		return err
	}
	ids, deleted, next := cl.search(first, count)
	if len(ids) > len(deleted) {
		if err := reserveDeliveries(c, cl.group, c.Arg(3), len(ids)-len(deleted)); err != nil {
			return err
		}
	}
	c.Reply.Array(3)
	replyStreamID(c, next)
	err = cl.take(ids)
	replyStreamIDs(c, deleted)
	return err
}

// search returns up to count pending entries that are idle or have left the stream, the latter again by
// themselves, and where to go on: the zero ID at the end.
func (cl *claim) search(first stream.ID, count int64) (ids, deleted []stream.ID, next stream.ID) {
	const triesPerEntry = 10
	tries := count * triesPerEntry
	for p := range cl.group.PendingFrom(first, nil) {
		tries--
		if tries < 0 || int64(len(ids)) == count {
			return ids, deleted, p.ID
		}
		_, exists := cl.group.stream.Get(p.ID)
		if !exists {
			deleted = append(deleted, p.ID)
		}
		if !exists || cl.isIdle(p) {
			ids = append(ids, p.ID)
		}
	}
	return ids, deleted, stream.ID{}
}
