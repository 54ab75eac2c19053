package command

import (
	"math"
	"slices"
	"time"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

func streamReadCommands() []Spec {
	const options, streams = "[COUNT count] [BLOCK milliseconds]", " STREAMS key [key ...] id [id ...]"
	keys := Keys{Find: xreadKeys}
	return []Spec{
		{"xread", -4, ReadOnly | Blocking, keys, xread, options + streams, "Returns the entries after given IDs, or waits for some."},
		{"xreadgroup", -7, Write | Blocking, keys, xreadgroup,
			"GROUP group consumer " + options + " [NOACK]" + streams, "Gives a consumer new entries, or its pending ones again."},
	}
}

func xreadKeys(args resp.Command) (positions []int) {
	for i := 1; i < len(args); i++ {
		switch rest := len(args) - 1 - i; {
		case isWord(args[i], "streams") && rest%2 == 0:
			for j := range rest / 2 {
				positions = append(positions, i+1+j)
			}
			return positions
		case isWord(args[i], "group"):
			i += 2
		case isWord(args[i], "count") || isWord(args[i], "block"):
			i++
		case !isWord(args[i], "noack"):
			return nil
		}
	}
	return nil
}

// xreadOptions is the arguments of XREAD and XREADGROUP.
type xreadOptions struct {
	group, consumer []byte
	hasGroup, noAck bool
	count           int64
	blocks          bool
	timeout         time.Duration
	keys            [][]byte
	idsAt           int
}

// wokenCount is the most that a blocked reader gets if it gave no COUNT.
const wokenCount = 1000

func (c *Call) xreadOptions(ofGroup bool) (o xreadOptions, err error) {
	const groupOnly = "The %s option is only supported by XREADGROUP. You called XREAD instead."
	for i := 1; i < len(c.Args) && o.keys == nil && err == nil; i++ {
		switch rest := len(c.Args) - 1 - i; {
		case c.Is(i, "block") && rest > 0 && c.inScript():
			err = errorf("%s command is not allowed with BLOCK option from scripts", c.Arg(0))
		case c.Is(i, "block") && rest > 0:
			i++
			o.blocks = true
			o.timeout, err = c.TimeoutMillis(i)
		case c.Is(i, "count") && rest > 0:
			i++
			o.count, err = c.Int(i)
		case c.Is(i, "streams") && rest%2 != 0:
			err = errorf("Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
		case c.Is(i, "streams") && rest > 0:
			o.idsAt = i + 1 + rest/2
			o.keys = c.Args[i+1 : o.idsAt]
		case c.Is(i, "group") && rest > 1:
			o.group, o.consumer, o.hasGroup, i = c.Arg(i+1), c.Arg(i+2), true, i+2
			if !ofGroup {
				err = errorf(groupOnly, "GROUP")
			}
		case c.Is(i, "noack"):
			o.noAck = true
			if !ofGroup {
				err = errorf(groupOnly, "NOACK")
			}
		default:
			err = errSyntax
		}
	}
	switch {
	case err != nil:
	case o.keys == nil:
		err = errSyntax
	case ofGroup && !o.hasGroup:
		err = errorf("Missing GROUP option for XREADGROUP")
	case c.ReadyKey != nil:
		i := slices.IndexFunc(o.keys, func(key []byte) bool { return string(key) == string(c.ReadyKey) })
		o.keys, o.idsAt = o.keys[i:i+1], o.idsAt+i
		if o.count <= 0 {
			o.count = wokenCount
		}
	case o.count <= 0:
		o.count = math.MaxInt64
	}
	return o, err
}

// beginStreamReply writes what comes before one stream's entries.
func (c *Call) beginStreamReply(key []byte) {
	if !c.Reply.RESP3 {
		c.Reply.Array(2)
	}
	c.Reply.Bulk(key)
}

// endStreamReplies frames the replies for n streams that were written since start. If there are none, it waits
// or replies with a null.
func (c *Call) endStreamReplies(o xreadOptions, start, n int) error {
	switch {
	case n > 0 && c.Reply.RESP3:
		return c.Reply.Wrap(start, c.Reply.Map, n)
	case n > 0:
		return c.Reply.Wrap(start, c.Reply.Array, n)
	case o.blocks:
		return c.Block(Wait{Keys: o.keys, Type: store.Stream, Timeout: o.timeout, AnyChange: o.hasGroup})
	}
	return c.Reply.NullArray()
}

// XREAD [COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]
func xread(c *Call) error {
	o, err := c.xreadOptions(false)
	if err != nil {
		return err
	}
	start, served := c.Reply.Len(), 0
	if o.blocks && c.CanWait() && c.ReadyKey == nil {
		// If the command waits, it keeps these arguments, in which $ has become what it means now.
		defer func(args resp.Command) { c.Args = args }(c.Args)
		c.Args = slices.Clone(c.Args)
	}
	for i, key := range o.keys {
		s, err := c.readStream(key)
		if err != nil {
			return err
		}
		var after stream.ID
		switch at := o.idsAt + i; {
		case c.Is(at, ">"):
			return errorf("The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
		case !c.Is(at, "$"):
			after, err = c.streamID(at)
			if err != nil {
				return err
			}
		default:
			if s != nil {
				after = s.LastID
			}
			if o.blocks && c.CanWait() {
				c.Args[at] = after.Append(nil)
			}
		}
		if s != nil && s.HasAfter(after) {
			first, _ := after.Next()
			c.beginStreamReply(key)
			c.replyStreamRange(s, first, stream.MaxID, false, o.count)
			served++
		}
	}
	return c.endStreamReplies(o, start, served)
}

// A groupRead is what XREADGROUP asks of one stream.
type groupRead struct {
	openGroup
	history bool      // the consumer's pending entries, not new ones
	after   stream.ID // for history
}

func (c *Call) groupRead(o xreadOptions, i int) (r groupRead, err error) {
	r.openGroup, err = c.writeGroup(o.keys[i], o.group)
	switch at := o.idsAt + i; {
	case c.ReadyKey != nil && r.entry == nil:
		err = resp.Error("UNBLOCKED the stream key no longer exists")
	case c.ReadyKey != nil && r.Group == nil:
		err = resp.Error("NOGROUP the consumer group this client was blocked on no longer exists")
	case err != nil:
	case r.Group == nil:
		err = errNoKeyOrGroup(r.key, o.group, " in XREADGROUP with GROUP option")
	case c.Is(at, "$"):
		err = errorf("The $ ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer by " +
			"specifying a proper ID, or use the > ID to get new messages. The $ ID would just return an empty result set.")
	case !c.Is(at, ">"):
		r.history = true
		r.after, err = c.streamID(at)
	}
	return r, err
}

// XREADGROUP GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id [id ...]
func xreadgroup(c *Call) error {
	o, err := c.xreadOptions(true)
	if err != nil {
		return err
	}
	reads := make([]groupRead, len(o.keys))
	for i := range reads {
		reads[i], err = c.groupRead(o, i)
		if err != nil {
			return err
		}
	}
	start, served := c.Reply.Len(), 0
	for _, r := range reads {
		if !r.history && !r.stream.HasAfter(r.LastID) {
			continue
		}
		before := c.Reply.Len()
		c.beginStreamReply(r.key)
		if r.history {
			err = c.deliverAgain(r, o)
		} else {
			err = c.deliverNew(r.openGroup, o)
		}
		if err != nil && served == 0 {
			return err
		}
		if err != nil {
			c.Reply.Truncate(before) // what earlier streams have delivered must still reach the consumer
			break
		}
		served++
	}
	return c.endStreamReplies(o, start, served)
}

// deliverNew replies with the entries that a group has not been given. If it fails, it has changed nothing.
func (c *Call) deliverNew(g openGroup, o xreadOptions) error {
	first, _ := g.LastID.Next()
	n := c.replyStreamRange(g.stream, first, stream.MaxID, false, o.count)
	pending := n
	if o.noAck {
		pending = 0
	}
	if err := c.Reply.Err(); err != nil {
		return err
	}
	if err := c.reserveDeliveries(g, o.consumer, pending); err != nil {
		return err
	}
	consumer := c.seeConsumer(g, o.consumer)
	for e := range g.stream.Range(first, stream.MaxID, false) {
		g.Advance(e.ID)
		if !o.noAck {
			c.deliver(g, stream.Pending{ID: e.ID, Consumer: consumer, DeliveredAt: consumer.SeenAt, Deliveries: 1})
		}
		n--
		if n == 0 {
			break
		}
	}
	c.movedGroup(g)
	return nil
}

// deliverAgain replies with a consumer's pending entries. One that has left the stream has no fields.
func (c *Call) deliverAgain(r groupRead, o xreadOptions) error {
	if err := c.reserveDeliveries(r.openGroup, o.consumer, 0); err != nil {
		return err
	}
	consumer := c.seeConsumer(r.openGroup, o.consumer)
	first, ok := r.after.Next()
	start, n := c.Reply.Len(), 0
	for p := range r.PendingFrom(first, consumer) {
		if !ok || int64(n) == o.count || c.Reply.Err() != nil {
			break
		}
		n++
		if e, found := r.stream.Get(p.ID); found {
			c.replyStreamEntry(e)
			p.DeliveredAt, p.Deliveries = consumer.SeenAt, p.Deliveries+1
			c.deliver(r.openGroup, p)
			continue
		}
		c.Reply.Array(2)
		c.replyStreamID(p.ID)
		c.Reply.NullArray()
	}
	return c.Reply.Wrap(start, c.Reply.Array, n)
}
