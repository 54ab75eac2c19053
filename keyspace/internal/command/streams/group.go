package streams

import (
	"fmt"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

const errGroupNeedsKey = resp.Error("ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.")

// maxQuotedName bounds a key or a group in an error.
const maxQuotedName = 1024

func errNoGroupOfKey(key, group []byte) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such consumer group '%s' for key name '%s'",
		call.Clip(group, maxQuotedName), call.Clip(key, maxQuotedName)))
}

func errNoKeyOrGroup(key, group []byte, where string) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such key '%s' or consumer group '%s'%s", call.Clip(key, maxQuotedName),
		call.Clip(group, maxQuotedName), where))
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
func writeGroup(c *call.Call, key, name []byte) (openGroup, error) {
	e, err := c.DB.Write(key, store.Stream)
	return groupIn(e, key, name), err
}

// xgroupTarget returns the group that an XGROUP subcommand names, which must exist.
func xgroupTarget(c *call.Call) (openGroup, error) {
	g, err := writeGroup(c, c.Arg(2), c.Arg(3))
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
func xgroupOptions(c *call.Call, creates bool) (entriesRead int64, mkStream bool, err error) {
	entriesRead = stream.Unknown
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case creates && c.Is(i, "mkstream"):
			mkStream = true
		case c.Is(i, "entriesread") && i+1 < len(c.Args):
			i++
			entriesRead, err = c.Int(i)
			if entriesRead < stream.Unknown {
				err = call.Errorf("value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.ErrSubcommandSyntax()
		}
	}
	return entriesRead, mkStream, err
}

// XGROUP CREATE key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]
func xgroupCreate(c *call.Call) error {
	entriesRead, mkStream, err := xgroupOptions(c, true)
	if err != nil {
		return err
	}
	g, err := writeGroup(c, c.Arg(2), c.Arg(3))
	var id stream.ID
	switch {
	case err != nil:
	case g.entry == nil && !mkStream:
		err = errGroupNeedsKey
	case !c.Is(4, "$"):
		id, err = streamID(c, 4)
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
	changed(e, db.EventStream, "xgroup-create")
	return c.Reply.OK()
}

// XGROUP SETID key group <id|$> [ENTRIESREAD entries-read]
func xgroupSetID(c *call.Call) error {
	entriesRead, _, err := xgroupOptions(c, false)
	if err != nil {
		return err
	}
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	id := g.stream.LastID
	if !c.Is(4, "$") {
		id, err = streamPosition(c, 4, 0)
		if err != nil {
			return err
		}
	}
	g.LastID, g.EntriesRead = id, entriesRead
	c.DB.Amended(g.entry, db.EventStream, "xgroup-setid")
	return c.Reply.OK()
}

// XGROUP DESTROY key group
func xgroupDestroy(c *call.Call) error {
	g, err := writeGroup(c, c.Arg(2), c.Arg(3))
	switch {
	case err != nil:
		return err
	case g.entry == nil:
		return errGroupNeedsKey
	case g.Group != nil:
		c.BeginChange(g.PendingLen()/entriesPerStep + len(g.Consumers()))
		g.stream.RemoveGroup(g.Group, c.Yield)
		c.DB.Amended(g.entry, db.EventStream, "xgroup-destroy")
		c.DB.Signal(g.key) // its blocked readers get an error
	}
	return c.Reply.Flag(g.Group != nil)
}

// XGROUP CREATECONSUMER key group consumer
func xgroupCreateConsumer(c *call.Call) error {
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	if g.Consumer(c.Arg(4)) != nil {
		return c.Reply.Int(0)
	}
	if err := reserveDeliveries(c, g, c.Arg(4), 0); err != nil {
		return err
	}
	seeConsumer(c, g, c.Arg(4))
	return c.Reply.Int(1)
}

// XGROUP DELCONSUMER key group consumer
func xgroupDelConsumer(c *call.Call) error {
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	consumer := g.Consumer(c.Arg(4))
	if consumer == nil {
		return c.Reply.Int(0)
	}
	pending := consumer.PendingLen()
	c.BeginChange(pending)
	g.RemoveConsumer(consumer, c.Yield)
	c.DB.Amended(g.entry, db.EventStream, "xgroup-delconsumer")
	return c.Reply.Int(pending)
}

// reserveDeliveries makes room for a consumer, if it is new, and for n more pending entries of its own.
func reserveDeliveries(c *call.Call, g openGroup, name []byte, n int) error {
	return c.DB.Reserve(deliveryGrowth(g, name, n, n))
}

// deliveryGrowth returns the memory for a consumer that gets n pending entries, of which added are new to the group.
func deliveryGrowth(g openGroup, name []byte, n, added int) int {
	consumer := g.Consumer(name)
	growth := g.AssignGrowth(consumer, n, added)
	if consumer == nil {
		growth += stream.ConsumerSize(len(name))
	}
	return growth
}

// countDelivery returns a count of deliveries after one more. XNACK FATAL's stays as it is.
func countDelivery(n uint64) uint64 { return min(n+1, math.MaxInt64) }

// endDeliveries announces that pending entries have changed, also to the readers that wait for idle ones.
func endDeliveries(c *call.Call, g openGroup) {
	c.DB.Amended(g.entry, db.EventStream, "")
	if g.IndexedByTime() {
		c.DB.Signal(g.key)
	}
}

// seeConsumer returns a consumer that is active now, and creates it if it is new.
func seeConsumer(c *call.Call, g openGroup, name []byte) *stream.Consumer {
	if consumer := g.Consumer(name); consumer != nil {
		consumer.SeenAt = c.UnixMillis()
		return consumer
	}
	consumer := g.AddConsumer(name, c.UnixMillis())
	c.DB.Amended(g.entry, db.EventStream, "xgroup-createconsumer")
	c.LogAs([]byte("XGROUP"), []byte("CREATECONSUMER"), g.key, []byte(g.Name), name)
	return consumer
}

// deliver makes an entry pending, and logs the claim that has the same effect at any later time. The caller then calls
// endDeliveries.
func deliver(c *call.Call, g openGroup, p stream.Pending) {
	g.Assign(p)
	p.Consumer.ActiveAt = p.Consumer.SeenAt
	if c.Logging() {
		c.LogAs([]byte("XCLAIM"), g.key, []byte(g.Name), []byte(p.Consumer.Name), []byte("0"), p.ID.Append(nil),
			[]byte("TIME"), call.Decimal(p.DeliveredAt), []byte("RETRYCOUNT"), call.Decimal(int64(p.Deliveries)),
			[]byte("FORCE"), []byte("JUSTID"), []byte("LASTID"), g.LastID.Append(nil))
	}
}

// logPosition logs a group's new position. A claim alone would not restore how many entries it has read.
func logPosition(c *call.Call, g openGroup) {
	if c.Logging() {
		c.LogAs([]byte("XGROUP"), []byte("SETID"), g.key, []byte(g.Name), g.LastID.Append(nil), []byte("ENTRIESREAD"),
			call.Decimal(g.EntriesRead))
	}
}

// existingGroup returns the group that arguments 1 and 2 name, through the write gate.
func existingGroup(c *call.Call) (openGroup, error) {
	g, err := writeGroup(c, c.Arg(1), c.Arg(2))
	if err == nil && g.Group == nil {
		err = errNoKeyOrGroup(c.Arg(1), c.Arg(2), "")
	}
	return g, err
}
