package command

import "ebb/keyspace/internal/value/stream"

func streamInfoCommands() []Spec {
	return []Spec{
		{"xinfo", -2, 0, noKeys, nil, "", "Describes a stream."},
		{"xinfo|stream", -3, ReadOnly, secondKey, describing(xinfoStream), "key [FULL [COUNT count]]", "Describes a stream, or with FULL all of its state."},
		{"xinfo|groups", 3, ReadOnly, secondKey, describing(xinfoGroups), "key", "Describes a stream's consumer groups."},
		{"xinfo|consumers", 4, ReadOnly, secondKey, describing(xinfoConsumers), "key group", "Describes the consumers of a group."},
		helpSpec("xinfo"),
	}
}

func describing(describe func(*Call, *stream.Stream) error) func(*Call) error {
	return func(c *Call) error {
		s, err := c.readStream(c.Arg(2))
		if err != nil {
			return err
		}
		if s == nil {
			return errNoSuchKey
		}
		return describe(c, s)
	}
}

// field writes the name of a map's field, and returns c to write the value with.
func (c *Call) field(name string) *Call {
	c.Reply.BulkString(name)
	return c
}

// XINFO STREAM key [FULL [COUNT count]]
func xinfoStream(c *Call, s *stream.Stream) error {
	if len(c.Args) > 3 {
		return xinfoStreamFull(c, s)
	}
	c.replyStreamCounters(s, 3)
	c.numberField("groups", int64(len(s.Groups())))
	c.field("first-entry").replyEndEntry(s, false)
	c.field("last-entry").replyEndEntry(s, true)
	return nil
}

// replyStreamCounters begins a map that has so many more fields.
func (c *Call) replyStreamCounters(s *stream.Stream, more int) {
	c.Reply.Map(7 + more)
	c.numberField("length", int64(s.Len()))
	c.numberField("radix-tree-keys", int64(s.Nodes()))
	c.numberField("radix-tree-nodes", int64(s.Nodes()+1))
	c.field("last-generated-id").replyStreamID(s.LastID)
	c.field("max-deleted-entry-id").replyStreamID(s.MaxDeletedID)
	c.numberField("entries-added", int64(s.EntriesAdded))
	c.field("recorded-first-entry-id").replyStreamID(s.FirstID())
}

func (c *Call) replyEndEntry(s *stream.Stream, last bool) {
	for e := range s.Range(stream.ID{}, stream.MaxID, last) {
		c.replyStreamEntry(e)
		return
	}
	c.Reply.Null()
}

func xinfoStreamFull(c *Call, s *stream.Stream) error {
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
		return c.errSubcommandSyntax()
	}
	c.replyStreamCounters(s, 2)
	c.field("entries").replyStreamRange(s, stream.ID{}, stream.MaxID, false, count)
	c.field("groups").Reply.Array(len(s.Groups()))
	for _, g := range s.Groups() {
		c.Reply.Map(7)
		c.textField("name", g.Name)
		c.replyGroupPosition(g)
		c.numberField("pel-count", int64(g.PendingLen()))
		c.field("pending").replyDeliveries(g, nil, count)
		c.field("consumers").Reply.Array(len(g.Consumers()))
		for _, consumer := range g.Consumers() {
			c.Reply.Map(4)
			c.textField("name", consumer.Name)
			c.numberField("seen-time", consumer.SeenAt)
			c.numberField("pel-count", int64(consumer.PendingLen()))
			c.field("pending").replyDeliveries(g, consumer, count)
		}
	}
	return nil
}

// replyDeliveries lists the pending entries of a consumer, or if that is nil of the group: count of them, or all for 0.
func (c *Call) replyDeliveries(g *stream.Group, consumer *stream.Consumer, count int64) {
	start, n := c.Reply.Len(), 0
	for p := range g.PendingFrom(stream.ID{}, consumer) {
		if consumer == nil {
			c.Reply.Array(4)
			c.replyStreamID(p.ID)
			c.Reply.BulkString(p.Consumer.Name)
		} else {
			c.Reply.Array(3)
			c.replyStreamID(p.ID)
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
func (c *Call) replyGroupPosition(g *stream.Group) {
	c.field("last-delivered-id").replyStreamID(g.LastID)
	c.field("entries-read").replyIfKnown(g.EntriesRead, g.EntriesRead != stream.Unknown)
	c.field("lag").replyIfKnown(g.Lag())
}

func (c *Call) replyIfKnown(n int64, known bool) {
	if known {
		c.Reply.Int64(n)
	} else {
		c.Reply.Null()
	}
}

// XINFO GROUPS key
func xinfoGroups(c *Call, s *stream.Stream) error {
	c.Reply.Array(len(s.Groups()))
	for _, g := range s.Groups() {
		c.Reply.Map(6)
		c.textField("name", g.Name)
		c.numberField("consumers", int64(len(g.Consumers())))
		c.numberField("pending", int64(g.PendingLen()))
		c.replyGroupPosition(g)
	}
	return nil
}

// XINFO CONSUMERS key group
func xinfoConsumers(c *Call, s *stream.Stream) error {
	g := s.Group(c.Arg(3))
	if g == nil {
		return errNoGroupOfKey(c.Arg(2), c.Arg(3))
	}
	c.Reply.Array(len(g.Consumers()))
	for _, consumer := range g.Consumers() {
		c.Reply.Map(3)
		c.textField("name", consumer.Name)
		c.numberField("pending", int64(consumer.PendingLen()))
		c.numberField("idle", max(0, c.unixMillis()-consumer.SeenAt))
	}
	return nil
}
