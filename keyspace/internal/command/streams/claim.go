package streams

import (
	"cmp"
	"math"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store/scratch"
	"ebb/keyspace/internal/value/stream"
)

// A claim is a run of XCLAIM or XAUTOCLAIM.
type claim struct {
	*call.Call
	group         openGroup
	now, minIdle  int64
	deliveredAt   int64
	deliveries    int64 // negative to count on
	force, justID bool
	lastID        stream.ID
	changed       bool
}

func newClaim(c *call.Call) *claim {
	now := c.UnixMillis()
	return &claim{Call: c, now: now, deliveredAt: now, deliveries: -1}
}

// number parses argument i, which an error calls what.
func (cl *claim) number(i int, what string) (int64, error) {
	n, err := cl.Int(i)
	if err != nil {
		return 0, call.Errorf("Invalid %s argument for %s", what, strings.ToUpper(cl.Spec.Name))
	}
	return n, nil
}

func (cl *claim) isIdle(p stream.Pending) bool { return isIdle(p, cl.now, cl.minIdle) }

// isIdle reports whether a pending entry may be claimed. One that has been released always may.
func isIdle(p stream.Pending, now, minIdle int64) bool {
	return p.Consumer == nil || max(0, now-p.DeliveredAt) >= minIdle
}

// take gives the consumer an entry if it is pending and idle, or can be forced, and reports whether it did. It
// acknowledges one that has left the stream.
func (cl *claim) take(id stream.ID, exists bool) bool {
	g := cl.group
	p, pending := g.Pending(id)
	switch {
	case pending && !exists:
		g.Acknowledge(id)
		cl.changed = true
		cl.LogAs([]byte("XACK"), g.key, cl.Arg(2), id.Append(nil))
		return false
	case pending && cl.isIdle(p):
	case !pending && exists && cl.force:
		p = stream.Pending{ID: id, Deliveries: 1}
	default:
		return false
	}
	p.Consumer, p.DeliveredAt = seeConsumer(cl.Call, g, cl.Arg(3)), cl.deliveredAt
	if cl.deliveries >= 0 {
		p.Deliveries = uint64(cl.deliveries)
	} else if !cl.justID {
		p.Deliveries = countDelivery(p.Deliveries)
	}
	deliver(cl.Call, g, p)
	cl.changed = true
	return true
}

func (cl *claim) end() {
	if cl.changed {
		endDeliveries(cl.Call, cl.group)
	}
}

func (cl *claim) reply(e stream.Entry) error {
	if cl.justID {
		replyStreamID(cl.Call, e.ID)
		return cl.Step()
	}
	return replyEntry(cl.Call, e)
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

// XCLAIM key group consumer min-idle-time id [id ...] [IDLE ms] [TIME time] [RETRYCOUNT count] [FORCE] [JUSTID]
// [LASTID id]
func xclaim(c *call.Call) (err error) {
	cl := newClaim(c)
	ids, _ := streamIDs(c, 5)
	cl.group, err = existingGroup(c)
	if err == nil {
		cl.minIdle, err = cl.number(4, "min-idle-time")
	}
	if err == nil {
		err = cl.parseOptions(5 + len(ids))
	}
	if err == nil {
		c.BeginChange(len(ids))
		err = reserveDeliveries(c, cl.group, c.Arg(3), len(ids))
	}
	if err != nil {
		return err
	}
	if cl.group.LastID.Less(cl.lastID) {
		cl.group.LastID = cl.lastID
		logPosition(c, cl.group)
		cl.changed = true
	}
	start, n, finder := c.Reply.Len(), 0, cl.group.stream.NewFinder()
	for _, id := range ids {
		c.Yield()
		if e, exists := finder.Get(id); cl.take(id, exists) {
			n++
			err = cl.reply(e)
		}
	}
	cl.end()
	return cmp.Or(err, c.Reply.Wrap(start, c.Reply.Array, n))
}

// An idleSearch is what XAUTOCLAIM finds.
type idleSearch struct {
	idle, deleted scratch.Slice[stream.ID]
	next          stream.ID // where to go on, or the zero ID at the end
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
		cl.group, err = existingGroup(c)
	}
	if err != nil {
		return err
	}
	found, err := cl.search(first, count)
	if err != nil {
		return err
	}
	return cl.takeFound(found)
}

// search finds up to count pending entries that are idle or have left the stream.
func (cl *claim) search(first stream.ID, count int64) (found *idleSearch, err error) {
	const triesPerEntry = 10
	space, tries, finder := cl.DB.Scratch(), count*triesPerEntry, cl.group.stream.NewFinder()
	found = &idleSearch{idle: scratch.New[stream.ID](space), deleted: scratch.New[stream.ID](space)}
	for p := range cl.group.PendingFrom(first, nil) {
		if tries == 0 || int64(len(found.idle.Items)+len(found.deleted.Items)) == count || err != nil {
			found.next = p.ID
			break
		}
		tries--
		if _, exists := finder.Get(p.ID); !exists {
			err = found.deleted.Append(p.ID)
		} else if cl.isIdle(p) {
			err = found.idle.Append(p.ID)
		}
		cl.Yield()
	}
	return found, err
}

// takeFound replies with what a search has found, and then claims it.
func (cl *claim) takeFound(found *idleSearch) error {
	idle, finder := found.idle.Items, cl.group.stream.NewFinder()
	cl.Expect(len(idle) + len(found.deleted.Items))
	if len(idle) > 0 {
		if err := cl.DB.Reserve(deliveryGrowth(cl.group, cl.Arg(3), len(idle), 0)); err != nil {
			return err
		}
	}
	cl.Stream()
	cl.Reply.Array(3)
	replyStreamID(cl.Call, found.next)
	cl.Reply.Array(len(idle))
	for _, id := range idle {
		e, _ := finder.Get(id)
		if err := cl.reply(e); err != nil {
			return err
		}
	}
	replyStreamIDs(cl.Call, found.deleted.Items)
	cl.BeginChange(0)
	for i, ids := range [...][]stream.ID{idle, found.deleted.Items} {
		for _, id := range ids {
			cl.take(id, i == 0)
			cl.Yield()
		}
	}
	cl.end()
	return nil
}
