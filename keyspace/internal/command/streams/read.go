package streams

import (
	"bytes"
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
	claims          bool
	minIdle         int64
	count           int64
	budget          budget
	blocks          bool
	timeout         time.Duration
	keys            [][]byte
	idsAt           int
}

// wokenCount is the most that a blocked reader gets if it gave no COUNT.
const wokenCount = 1000

func parseXreadOptions(c *call.Call, ofGroup bool) (o xreadOptions, err error) {
	o.budget = budget{entries: math.MaxInt64, bytes: math.MaxInt64}
	for i := 1; i < len(c.Args) && o.keys == nil && err == nil; i++ {
		option := i
		i, err = o.parseOption(c, i)
		if !ofGroup && (o.hasGroup || o.noAck || o.claims) {
			err = call.Errorf("The %s option is only supported by XREADGROUP. You called XREAD instead.",
				bytes.ToUpper(c.Arg(option)))
		}
	}
	switch {
	case err != nil:
	case o.keys == nil:
		err = call.ErrSyntax
	case ofGroup && !o.hasGroup:
		err = call.Errorf("Missing GROUP option for XREADGROUP")
	case o.count > o.budget.entries:
		err = call.Errorf("MAXCOUNT must be greater than or equal to COUNT")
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

// parseOption parses the option at argument i, and returns the position of its last argument.
func (o *xreadOptions) parseOption(c *call.Call, i int) (last int, err error) {
	switch rest := len(c.Args) - 1 - i; {
	case c.Is(i, "noack"):
		o.noAck = true
		return i, nil
	case rest == 0:
		err = call.ErrSyntax
	case c.Is(i, "block"):
		o.blocks = true
		o.timeout, err = c.TimeoutMillis(i + 1)
	case c.Is(i, "count"):
		o.count, err = c.Int(i + 1)
	case c.Is(i, "maxcount"):
		o.budget.entries, err = c.IntIn(i+1, 1, math.MaxInt64, resp.Error("ERR MAXCOUNT must be a positive integer"))
	case c.Is(i, "maxsize"):
		o.budget.bytes, err = c.IntIn(i+1, 1, math.MaxInt64, resp.Error("ERR MAXSIZE must be a positive integer"))
		o.budget.sized = true
	case c.Is(i, "claim"):
		o.claims = true
		o.minIdle, err = c.IntIn(i+1, math.MinInt64, math.MaxInt64,
			resp.Error("ERR min-idle-time is not an integer or out of range"))
		if o.minIdle < 0 {
			err = call.Errorf("min-idle-time must be a positive integer")
		}
	case c.Is(i, "streams") && rest%2 != 0:
		err = call.Errorf("Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
	case c.Is(i, "streams"):
		o.idsAt = i + 1 + rest/2
		o.keys = c.Args[i+1 : o.idsAt]
	case c.Is(i, "group") && rest > 1:
		o.group, o.consumer, o.hasGroup = c.Arg(i+1), c.Arg(i+2), true
		return i + 2, nil
	default:
		err = call.ErrSyntax
	}
	return i + 1, err
}

// beginStreams writes what comes before the replies for n streams.
func beginStreams(c *call.Call, n int) error {
	if c.Reply.RESP3 {
		return c.Reply.Map(n)
	}
	return c.Reply.Array(n)
}

// beginStreamReply writes what comes before n entries of one stream.
func beginStreamReply(c *call.Call, key []byte, n int) {
	if !c.Reply.RESP3 {
		c.Reply.Array(2)
	}
	c.Reply.Bulk(key)
	c.Reply.Array(n)
}

// wait ends a command that has found nothing to reply with.
func (o *xreadOptions) wait(c *call.Call, retryAfter time.Duration) error {
	if !o.blocks {
		return c.Reply.NullArray()
	}
	return c.Block(call.Wait{
		Keys: o.keys, Type: store.Stream, Timeout: o.timeout, AnyChange: o.hasGroup, RetryAfter: retryAfter,
	})
}

// A read is what XREAD asks of one stream, which may be nil.
type read struct {
	key    []byte
	stream *stream.Stream
	first  stream.ID
	n      int
}

// parseRead returns the read of stream i, with an n of 0 if there is nothing to read.
func (o *xreadOptions) parseRead(c *call.Call, i int) (r read, err error) {
	r.key = o.keys[i]
	r.stream, err = readStream(c, r.key)
	var after stream.ID
	switch at := o.idsAt + i; {
	case err != nil:
	case c.Is(at, ">"):
		err = call.Errorf("The > ID can be specified only when calling XREADGROUP using the GROUP <group> " +
			"<consumer> option.")
	case c.Is(at, "+") && r.stream != nil && r.stream.Len() > 0:
		after, _ = r.stream.TopID().Previous()
	case c.Is(at, "$") || c.Is(at, "+"):
		if r.stream != nil {
			after = r.stream.LastID
		}
		if o.blocks && c.CanWait() {
			c.Args[at] = after.Append(nil)
		}
	default:
		after, err = streamID(c, at)
	}
	if err == nil && r.stream != nil && r.stream.HasAfter(after) {
		r.first, _ = after.Next()
		r.n = o.budget.takeFrom(c, r.key, r.stream, r.first, o.count)
	}
	return r, err
}

// XREAD [COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]
func xread(c *call.Call) error {
	o, err := parseXreadOptions(c, false)
	if err != nil {
		return err
	}
	if o.blocks && c.CanWait() && c.ReadyKey == nil {
		// If the command waits, it keeps these arguments, in which $ has become what it means now.
		defer func(args resp.Command) { c.Args = args }(c.Args)
		c.Args = slices.Clone(c.Args)
	}
	reads := make([]read, 0, 4)
	for i := range o.keys {
		r, err := o.parseRead(c, i)
		if err != nil {
			return err
		}
		if r.n > 0 {
			reads = append(reads, r)
		}
	}
	if len(reads) == 0 {
		return o.wait(c, 0)
	}
	c.Stream()
	err = beginStreams(c, len(reads))
	for i := 0; i < len(reads) && err == nil; i++ {
		r := reads[i]
		beginStreamReply(c, r.key, r.n)
		err = replyEntries(r.stream.Range(r.first, stream.MaxID, false), r.n, func(e stream.Entry) error {
			return replyEntry(c, e)
		})
	}
	return err
}
