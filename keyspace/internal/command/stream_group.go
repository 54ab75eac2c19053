package command

import (
	"fmt"

	"ebb/internal/config"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

func streamGroupCommands() []Spec {
	const adds, position = Write | DenyOOM, "key group <id|$>"
	return []Spec{
		{"xgroup", -2, 0, noKeys, nil, "", "Manages a stream's consumer groups."},
		{"xgroup|create", -5, adds, secondKey, xgroupCreate, position + " [MKSTREAM] [ENTRIESREAD entries-read]", "Creates a consumer group."},
		{"xgroup|setid", -5, Write, secondKey, xgroupSetID, position + " [ENTRIESREAD entries-read]", "Sets the last ID that a group has been given."},
		{"xgroup|destroy", 4, Write, secondKey, xgroupDestroy, "key group", "Removes a consumer group."},
		{"xgroup|createconsumer", 5, adds, secondKey, xgroupCreateConsumer, "key group consumer", "Adds a consumer to a group."},
		{"xgroup|delconsumer", 5, Write, secondKey, xgroupDelConsumer, "key group consumer", "Removes a consumer and its pending entries."},
		helpSpec("xgroup"),
	}
}

const errGroupNeedsKey = resp.Error("ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.")

// maxQuotedName bounds a key or a group in an error.
const maxQuotedName = 1024

func errNoGroupOfKey(key, group []byte) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such consumer group '%s' for key name '%s'", clip(group, maxQuotedName), clip(key, maxQuotedName)))
}

func errNoKeyOrGroup(key, group []byte, where string) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such key '%s' or consumer group '%s'%s", clip(key, maxQuotedName), clip(group, maxQuotedName), where))
}

// An openGroup is a consumer group whose key has come through a gate. Its Group is nil if there is none, and
// its entry and stream too if the key is absent.
type openGroup struct {
	*stream.Group
	key    []byte
	entry  *store.Entry
	stream *stream.Stream
}

func groupIn(e *store.Entry, key, name []byte) openGroup {
	if e == nil {
		return openGroup{key: key}
	}
	s := stream.Of(e)
	return openGroup{s.Group(name), key, e, s}
}

// writeGroup returns a group through the write gate.
func (c *Call) writeGroup(key, name []byte) (openGroup, error) {
	e, err := c.DB.Write(key, store.Stream)
	return groupIn(e, key, name), err
}

// xgroupTarget returns the group that an XGROUP subcommand names, which must exist.
func (c *Call) xgroupTarget() (openGroup, error) {
	g, err := c.writeGroup(c.Arg(2), c.Arg(3))
	switch {
	case err != nil:
	case g.entry == nil:
		err = errGroupNeedsKey
	case g.Group == nil:
		err = errNoGroupOfKey(c.Arg(2), c.Arg(3))
	}
	return g, err
}

// xgroupOptions parses the options of XGROUP CREATE and SETID.
func (c *Call) xgroupOptions(creates bool) (entriesRead int64, mkStream bool, err error) {
	entriesRead = stream.Unknown
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case creates && c.Is(i, "mkstream"):
			mkStream = true
		case c.Is(i, "entriesread") && i+1 < len(c.Args):
			i++
			entriesRead, err = c.Int(i)
			if entriesRead < stream.Unknown {
				err = errorf("value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.errSubcommandSyntax()
		}
	}
	return entriesRead, mkStream, err
}

// XGROUP CREATE key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]
func xgroupCreate(c *Call) error {
	entriesRead, mkStream, err := c.xgroupOptions(true)
	if err != nil {
		return err
	}
	g, err := c.writeGroup(c.Arg(2), c.Arg(3))
	var id stream.ID
	switch {
	case err != nil:
	case g.entry == nil && !mkStream:
		err = errGroupNeedsKey
	case !c.Is(4, "$"):
		id, err = c.streamID(4)
	case g.entry != nil:
		id = g.stream.LastID
	}
	if err != nil {
		return err
	}
	if g.Group != nil {
		return resp.Error("BUSYGROUP Consumer Group name already exists")
	}
	growth, changed := stream.GroupSize(len(c.Arg(3))), c.DB.Amended
	if g.entry == nil {
		growth, changed = growth+stream.Size(), c.DB.Changed
	}
	e, err := c.DB.Open(c.Arg(2), store.Stream, growth)
	if err != nil {
		return err
	}
	stream.Of(e).AddGroup(c.Arg(3), id, entriesRead)
	changed(e, config.EventStream, "xgroup-create")
	return c.Reply.OK()
}

// XGROUP SETID key group <id|$> [ENTRIESREAD entries-read]
func xgroupSetID(c *Call) error {
	entriesRead, _, err := c.xgroupOptions(false)
	if err != nil {
		return err
	}
	g, err := c.xgroupTarget()
	if err != nil {
		return err
	}
	id := g.stream.LastID
	if !c.Is(4, "$") {
		id, err = c.streamPosition(4, 0)
		if err != nil {
			return err
		}
	}
	g.LastID, g.EntriesRead = id, entriesRead
	c.DB.Amended(g.entry, config.EventStream, "xgroup-setid")
	return c.Reply.OK()
}

// XGROUP DESTROY key group
func xgroupDestroy(c *Call) error {
	g, err := c.writeGroup(c.Arg(2), c.Arg(3))
	switch {
	case err != nil:
		return err
	case g.entry == nil:
		return errGroupNeedsKey
	case g.Group != nil:
		g.stream.DeleteGroup(g.Group)
		c.DB.Amended(g.entry, config.EventStream, "xgroup-destroy")
		c.Server.signalReady(c.DB.Index(), g.key) // its blocked readers get an error
	}
	return c.Reply.Flag(g.Group != nil)
}

// XGROUP CREATECONSUMER key group consumer
func xgroupCreateConsumer(c *Call) error {
	g, err := c.xgroupTarget()
	if err != nil {
		return err
	}
	if g.Consumer(c.Arg(4)) != nil {
		return c.Reply.Int(0)
	}
	if err := c.reserveDeliveries(g, c.Arg(4), 0); err != nil {
		return err
	}
	c.seeConsumer(g, c.Arg(4))
	return c.Reply.Int(1)
}

// XGROUP DELCONSUMER key group consumer
func xgroupDelConsumer(c *Call) error {
	g, err := c.xgroupTarget()
	if err != nil {
		return err
	}
	consumer := g.Consumer(c.Arg(4))
	if consumer == nil {
		return c.Reply.Int(0)
	}
	pending := consumer.PendingLen()
	g.DeleteConsumer(consumer)
	c.DB.Amended(g.entry, config.EventStream, "xgroup-delconsumer")
	return c.Reply.Int(pending)
}

// reserveDeliveries makes room for a consumer, if it is new, and for n more pending entries of its own.
func (c *Call) reserveDeliveries(g openGroup, name []byte, n int) error {
	consumer := g.Consumer(name)
	growth := g.Growth(consumer, n)
	if consumer == nil {
		growth += stream.ConsumerSize(len(name))
	}
	return c.DB.Reserve(growth)
}

// seeConsumer returns a consumer that is active now, and creates it if it is new.
func (c *Call) seeConsumer(g openGroup, name []byte) *stream.Consumer {
	if consumer := g.Consumer(name); consumer != nil {
		consumer.SeenAt = c.unixMillis()
		return consumer
	}
	consumer := g.AddConsumer(name, c.unixMillis())
	c.DB.Amended(g.entry, config.EventStream, "xgroup-createconsumer")
	c.LogAs([]byte("XGROUP"), []byte("CREATECONSUMER"), g.key, []byte(g.Name), name)
	return consumer
}

// deliver makes an entry pending, and logs the claim that has the same effect at any later time.
func (c *Call) deliver(g openGroup, p stream.Pending) {
	g.Assign(p)
	c.DB.Amended(g.entry, config.EventStream, "")
	if c.Logging() {
		c.LogAs([]byte("XCLAIM"), g.key, []byte(g.Name), []byte(p.Consumer.Name), []byte("0"), p.ID.Append(nil),
			[]byte("TIME"), decimal(p.DeliveredAt), []byte("RETRYCOUNT"), decimal(int64(p.Deliveries)),
			[]byte("FORCE"), []byte("JUSTID"), []byte("LASTID"), g.LastID.Append(nil))
	}
}

// movedGroup logs a group's new position. A claim alone would not restore how many entries it has read.
func (c *Call) movedGroup(g openGroup) {
	c.DB.Amended(g.entry, config.EventStream, "")
	if c.Logging() {
		c.LogAs([]byte("XGROUP"), []byte("SETID"), g.key, []byte(g.Name), g.LastID.Append(nil), []byte("ENTRIESREAD"), decimal(g.EntriesRead))
	}
}
