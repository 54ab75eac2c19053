package streams

import (
	"cmp"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/stream"
)

func describing(describe func(*call.Call, *stream.Stream) error) func(*call.Call) error {
	return func(c *call.Call) error {
		s, err := readStream(c, c.Arg(2))
		if err != nil {
			return err
		}
		if s == nil {
			return call.ErrNoSuchKey
		}
		c.Stream()
		return describe(c, s)
	}
}

// XINFO STREAM key [FULL [COUNT count]]
func xinfoStream(c *call.Call, s *stream.Stream) error {
	if len(c.Args) > 3 {
		return xinfoStreamFull(c, s)
	}
	replyStreamCounters(c, s, 3)
	c.NumberField("groups", int64(len(s.Groups())))
	c.Reply.BulkString("first-entry")
	if err := replyEndEntry(c, s, false); err != nil {
		return err
	}
	c.Reply.BulkString("last-entry")
	return replyEndEntry(c, s, true)
}

// replyStreamCounters begins a map that has so many more fields.
func replyStreamCounters(c *call.Call, s *stream.Stream, more int) {
	c.Reply.Map(7 + more)
	c.NumberField("length", int64(s.Len()))
	c.NumberField("radix-tree-keys", int64(s.Nodes()))
	c.NumberField("radix-tree-nodes", int64(s.Nodes()+1))
	c.Reply.BulkString("last-generated-id")
	replyStreamID(c, s.LastID)
	c.Reply.BulkString("max-deleted-entry-id")
	replyStreamID(c, s.MaxDeletedID)
	c.NumberField("entries-added", int64(s.EntriesAdded))
	c.Reply.BulkString("recorded-first-entry-id")
	replyStreamID(c, s.FirstID())
}

func replyEndEntry(c *call.Call, s *stream.Stream, last bool) error {
	for e := range s.Range(stream.ID{}, stream.MaxID, last) {
		return replyEntry(c, e)
	}
	return c.Reply.Null()
}

func xinfoStreamFull(c *call.Call, s *stream.Stream) error {
	count := int64(10)
	switch {
	case c.Is(3, "full") && len(c.Args) == 4:
	case c.Is(3, "full") && c.Is(4, "count") && len(c.Args) == 6:
		n, err := c.Int(5)
		if err != nil {
			return err
		}
		if n >= 0 {
			count = cmp.Or(n, math.MaxInt64)
		}
	default:
		return c.ErrSubcommandSyntax()
	}
	replyStreamCounters(c, s, 2)
	c.Reply.BulkString("entries")
	if err := replyRange(c, s, stream.ID{}, stream.MaxID, false, count); err != nil {
		return err
	}
	c.Reply.BulkString("groups")
	c.Reply.Array(len(s.Groups()))
	for _, g := range s.Groups() {
		replyFullGroup(c, g, count)
	}
	return nil
}

// replyFullGroup puts the fields that came after Redis 7.0 last, so that the others keep their positions. It leaves
// nacked-count out while that is 0, because older libraries refuse a field that they do not know.
func replyFullGroup(c *call.Call, g *stream.Group, count int64) {
	c.Reply.Map(7 + min(1, g.ReleasedLen()))
	c.TextField("name", g.Name)
	replyGroupPosition(c, g)
	c.NumberField("pel-count", int64(g.PendingLen()))
	c.Reply.BulkString("pending")
	replyDeliveries(c, g, nil, min(count, int64(g.PendingLen())))
	c.Reply.BulkString("consumers")
	c.Reply.Array(len(g.Consumers()))
	for _, consumer := range g.Consumers() {
		c.Reply.Map(5)
		c.TextField("name", consumer.Name)
		c.NumberField("seen-time", consumer.SeenAt)
		c.NumberField("pel-count", int64(consumer.PendingLen()))
		c.Reply.BulkString("pending")
		replyDeliveries(c, g, consumer, min(count, int64(consumer.PendingLen())))
		c.NumberField("active-time", consumer.ActiveAt)
	}
	if g.ReleasedLen() > 0 {
		c.NumberField("nacked-count", int64(g.ReleasedLen()))
	}
}

// replyDeliveries lists the first n pending entries of a consumer, or if that is nil of the group.
func replyDeliveries(c *call.Call, g *stream.Group, consumer *stream.Consumer, n int64) {
	c.Reply.Array(int(n))
	c.Yield()
	for p := range g.PendingFrom(stream.ID{}, consumer) {
		if n == 0 || c.Step() != nil {
			break
		}
		if consumer == nil {
			c.Reply.Array(4)
			replyStreamID(c, p.ID)
			c.Reply.BulkString(ownerName(p))
		} else {
			c.Reply.Array(3)
			replyStreamID(c, p.ID)
		}
		c.Reply.Int64(p.DeliveredAt)
		c.Reply.Int64(int64(p.Deliveries))
		n--
	}
}

// ownerName returns the name of a pending entry's consumer, or "" if it has been released.
func ownerName(p stream.Pending) string {
	if p.Consumer == nil {
		return ""
	}
	return p.Consumer.Name
}

// replyGroupPosition writes three fields.
func replyGroupPosition(c *call.Call, g *stream.Group) {
	c.Reply.BulkString("last-delivered-id")
	replyStreamID(c, g.LastID)
	c.Reply.BulkString("entries-read")
	replyIfKnown(c, g.EntriesRead, g.EntriesRead != stream.Unknown)
	c.Reply.BulkString("lag")
	lag, known := g.Lag()
	replyIfKnown(c, lag, known)
}

func replyIfKnown(c *call.Call, n int64, known bool) {
	if known {
		c.Reply.Int64(n)
	} else {
		c.Reply.Null()
	}
}

// XINFO GROUPS key
func xinfoGroups(c *call.Call, s *stream.Stream) error {
	c.Reply.Array(len(s.Groups()))
	for _, g := range s.Groups() {
		c.Yield()
		c.Reply.Map(6)
		c.TextField("name", g.Name)
		c.NumberField("consumers", int64(len(g.Consumers())))
		c.NumberField("pending", int64(g.PendingLen()))
		replyGroupPosition(c, g)
	}
	return nil
}

// XINFO CONSUMERS key group
func xinfoConsumers(c *call.Call, s *stream.Stream) error {
	g := s.Group(c.Arg(3))
	if g == nil {
		return errNoGroupOfKey(c.Arg(2), c.Arg(3))
	}
	c.Reply.Array(len(g.Consumers()))
	for _, consumer := range g.Consumers() {
		c.Yield()
		inactive := int64(stream.Never)
		if consumer.ActiveAt != stream.Never {
			inactive = max(0, c.UnixMillis()-consumer.ActiveAt)
		}
		c.Reply.Map(4)
		c.TextField("name", consumer.Name)
		c.NumberField("pending", int64(consumer.PendingLen()))
		c.NumberField("idle", max(0, c.UnixMillis()-consumer.SeenAt))
		c.NumberField("inactive", inactive)
	}
	return nil
}
