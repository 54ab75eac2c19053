package streams

import (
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
	replyEndEntry(c, s, false)
	c.Reply.BulkString("last-entry")
	replyEndEntry(c, s, true)
	return nil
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

func replyEndEntry(c *call.Call, s *stream.Stream, last bool) {
	for e := range s.Range(stream.ID{}, stream.MaxID, last) {
		replyStreamEntry(c, e)
		return
	}
	c.Reply.Null()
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
			count = n
		}
	default:
		return c.ErrSubcommandSyntax()
	}
	replyStreamCounters(c, s, 2)
	c.Reply.BulkString("entries")
	replyStreamRange(c, s, stream.ID{}, stream.MaxID, false, count)
	c.Reply.BulkString("groups")
	c.Reply.Array(len(s.Groups()))
	for _, g := range s.Groups() {
		c.Reply.Map(7)
		c.TextField("name", g.Name)
		replyGroupPosition(c, g)
		c.NumberField("pel-count", int64(g.PendingLen()))
		c.Reply.BulkString("pending")
		replyDeliveries(c, g, nil, count)
		c.Reply.BulkString("consumers")
		c.Reply.Array(len(g.Consumers()))
		for _, consumer := range g.Consumers() {
			c.Reply.Map(4)
			c.TextField("name", consumer.Name)
			c.NumberField("seen-time", consumer.SeenAt)
			c.NumberField("pel-count", int64(consumer.PendingLen()))
			c.Reply.BulkString("pending")
			replyDeliveries(c, g, consumer, count)
		}
	}
	return nil
}

// replyDeliveries lists the pending entries of a consumer, or if that is nil of the group: count of them, or all for 0.
func replyDeliveries(c *call.Call, g *stream.Group, consumer *stream.Consumer, count int64) {
	start, n := c.Reply.Len(), 0
	for p := range g.PendingFrom(stream.ID{}, consumer) {
		if consumer == nil {
			c.Reply.Array(4)
			replyStreamID(c, p.ID)
			c.Reply.BulkString(p.Consumer.Name)
		} else {
			c.Reply.Array(3)
			replyStreamID(c, p.ID)
		}
		c.Reply.Int64(p.DeliveredAt)
		c.Reply.Int64(int64(p.Deliveries))
		n++
		if int64(n) == count {
			break
		}
	}
	c.Reply.Wrap(start, c.Reply.Array, n)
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
		c.Reply.Map(3)
		c.TextField("name", consumer.Name)
		c.NumberField("pending", int64(consumer.PendingLen()))
		c.NumberField("idle", max(0, c.UnixMillis()-consumer.SeenAt))
	}
	return nil
}
