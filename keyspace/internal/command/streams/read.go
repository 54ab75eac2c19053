package streams

import (
	"math"
	"slices"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

func xreadKeys(use call.KeyUse) func([]call.KeyArg, resp.Command) []call.KeyArg {
	return func(found []call.KeyArg, args resp.Command) []call.KeyArg {
		for i := 1; i < len(args); i++ {
			switch rest := len(args) - 1 - i; {
			case call.IsWord(args[i], "streams") && rest%2 == 0:
				for j := range rest / 2 {
					found = append(found, call.KeyArg{At: i + 1 + j, Use: use})
				}
				return found
			case call.IsWord(args[i], "group"):
				i += 2
			case !call.IsWord(args[i], "noack"):
				i++ // an option with a value
			}
		}
		return found
	}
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

func parseXreadOptions(c *call.Call, ofGroup bool) (o xreadOptions, err error) {
	const groupOnly = "The %s option is only supported by XREADGROUP. You called XREAD instead."
	for i := 1; i < len(c.Args) && o.keys == nil && err == nil; i++ {
		switch rest := len(c.Args) - 1 - i; {
		case c.Is(i, "block") && rest > 0:
			i++
			o.blocks = true
			o.timeout, err = c.TimeoutMillis(i)
		case c.Is(i, "count") && rest > 0:
			i++
			o.count, err = c.Int(i)
		case c.Is(i, "streams") && rest%2 != 0:
			err = call.Errorf("Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
		case c.Is(i, "streams") && rest > 0:
			o.idsAt = i + 1 + rest/2
			o.keys = c.Args[i+1 : o.idsAt]
		case c.Is(i, "group") && rest > 1:
			o.group, o.consumer, o.hasGroup, i = c.Arg(i+1), c.Arg(i+2), true, i+2
			if !ofGroup {
				err = call.Errorf(groupOnly, "GROUP")
			}
		case c.Is(i, "noack"):
			o.noAck = true
			if !ofGroup {
				err = call.Errorf(groupOnly, "NOACK")
			}
		default:
			err = call.ErrSyntax
		}
	}
	switch {
	case err != nil:
	case o.keys == nil:
		err = call.ErrSyntax
	case ofGroup && !o.hasGroup:
		err = call.Errorf("Missing GROUP option for XREADGROUP")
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
func beginStreamReply(c *call.Call, key []byte) {
	if !c.Reply.RESP3 {
		c.Reply.Array(2)
	}
	c.Reply.Bulk(key)
}

// endStreamReplies frames the replies for n streams that were written since start. If there are none, it waits
// or replies with a null.
func endStreamReplies(c *call.Call, o xreadOptions, start, n int) error {
	switch {
	case n > 0 && c.Reply.RESP3:
		return c.Reply.Wrap(start, c.Reply.Map, n)
	case n > 0:
		return c.Reply.Wrap(start, c.Reply.Array, n)
	case o.blocks:
		return c.Block(call.Wait{Keys: o.keys, Type: store.Stream, Timeout: o.timeout, AnyChange: o.hasGroup})
	}
	return c.Reply.NullArray()
}

// XREAD [COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]
func xread(c *call.Call) error {
	o, err := parseXreadOptions(c, false)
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
		s, err := readStream(c, key)
		if err != nil {
			return err
		}
		var after stream.ID
		switch at := o.idsAt + i; {
		case c.Is(at, ">"):
			return call.Errorf("The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
		case !c.Is(at, "$"):
			after, err = streamID(c, at)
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
			beginStreamReply(c, key)
			replyStreamRange(c, s, first, stream.MaxID, false, o.count)
			served++
		}
	}
	return endStreamReplies(c, o, start, served)
}

// A groupRead is what XREADGROUP asks of one stream.
type groupRead struct {
	openGroup
	history bool      // the consumer's pending entries, not new ones
	after   stream.ID // for history
}

func parseGroupRead(c *call.Call, o xreadOptions, i int) (r groupRead, err error) {
	r.openGroup, err = writeGroup(c, o.keys[i], o.group)
	switch at := o.idsAt + i; {
	case c.ReadyKey != nil && r.entry == nil:
		err = resp.Error("UNBLOCKED the stream key no longer exists")
	case c.ReadyKey != nil && r.Group == nil:
		err = resp.Error("NOGROUP the consumer group this client was blocked on no longer exists")
	case err != nil:
	case r.Group == nil:
		err = errNoKeyOrGroup(r.key, o.group, " in XREADGROUP with GROUP option")
	case c.Is(at, "$"):
		err = call.Errorf("The $ ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer by " +
			"specifying a proper ID, or use the > ID to get new messages. The $ ID would just return an empty result set.")
	case !c.Is(at, ">"):
		r.history = true
		r.after, err = streamID(c, at)
	}
	return r, err
}

// XREADGROUP GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id [id ...]
func xreadgroup(c *call.Call) error {
	o, err := parseXreadOptions(c, true)
	if err != nil {
		return err
	}
	reads := make([]groupRead, len(o.keys))
	for i := range reads {
		reads[i], err = parseGroupRead(c, o, i)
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
		beginStreamReply(c, r.key)
		if r.history {
			err = deliverAgain(c, r, o)
		} else {
			err = deliverNew(c, r.openGroup, o)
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
	return endStreamReplies(c, o, start, served)
}

// deliverNew replies with the entries that a group has not been given. If it fails, it has changed nothing.
func deliverNew(c *call.Call, g openGroup, o xreadOptions) error {
	first, _ := g.LastID.Next()
	n := replyStreamRange(c, g.stream, first, stream.MaxID, false, o.count)
	pending := n
	if o.noAck {
		pending = 0
	}
	if err := c.Reply.Err(); err != nil {
		return err
	}
	if err := reserveDeliveries(c, g, o.consumer, pending); err != nil {
		return err
	}
	consumer := seeConsumer(c, g, o.consumer)
	for e := range g.stream.Range(first, stream.MaxID, false) {
		g.Advance(e.ID)
		if !o.noAck {
			deliver(c, g, stream.Pending{ID: e.ID, Consumer: consumer, DeliveredAt: consumer.SeenAt, Deliveries: 1})
		}
		n--
		if n == 0 {
			break
		}
	}
	movedGroup(c, g)
	return nil
}

// deliverAgain replies with a consumer's pending entries. One that has left the stream has no fields.
func deliverAgain(c *call.Call, r groupRead, o xreadOptions) error {
	if err := reserveDeliveries(c, r.openGroup, o.consumer, 0); err != nil {
		return err
	}
	consumer := seeConsumer(c, r.openGroup, o.consumer)
	first, ok := r.after.Next()
	start, n := c.Reply.Len(), 0
	for p := range r.PendingFrom(first, consumer) {
		if !ok || int64(n) == o.count || c.Reply.Err() != nil {
			break
		}
		n++
		if e, found := r.stream.Get(p.ID); found {
			replyStreamEntry(c, e)
			p.DeliveredAt, p.Deliveries = consumer.SeenAt, p.Deliveries+1
			deliver(c, r.openGroup, p)
			continue
		}
		c.Reply.Array(2)
		replyStreamID(c, p.ID)
		c.Reply.NullArray()
	}
	return c.Reply.Wrap(start, c.Reply.Array, n)
}
