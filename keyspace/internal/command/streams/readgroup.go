package streams

import (
	"iter"
	"math"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store/scratch"
	"ebb/keyspace/internal/value/stream"
	"ebb/resp"
)

// A groupRead is what XREADGROUP asks of one stream. It is planned, replied to and then applied, so that the reply can
// leave in pieces before anything has changed.
type groupRead struct {
	openGroup
	history bool      // the consumer's pending entries, not new ones
	after   stream.ID // for history

	pending scratch.Slice[stream.ID] // the history, or the idle entries that are claimed
	fresh   int                      // how many new entries follow
}

// A groupReader is a run of XREADGROUP.
type groupReader struct {
	*call.Call
	xreadOptions
	now        int64
	retryAfter time.Duration // when the next entry becomes idle enough to claim, or 0
}

func (x *groupReader) parseRead(r *groupRead, i int) (err error) {
	r.openGroup, err = writeGroup(x.Call, x.keys[i], x.group)
	switch at := x.idsAt + i; {
	case x.ReadyKey != nil && r.entry == nil:
		err = resp.Error("UNBLOCKED the stream key no longer exists")
	case x.ReadyKey != nil && r.Group == nil:
		err = resp.Error("NOGROUP the consumer group this client was blocked on no longer exists")
	case err != nil:
	case r.Group == nil:
		err = errNoKeyOrGroup(r.key, x.group, " in XREADGROUP with GROUP option")
	case x.Is(at, "$"):
		err = call.Errorf("The $ ID is meaningless in the context of XREADGROUP: you want to read the history of " +
			"this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID would just " +
			"return an empty result set.")
	case !x.Is(at, ">"):
		r.history = true
		r.after, err = streamID(x.Call, at)
	}
	return err
}

// XREADGROUP GROUP group consumer [COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds]
// [CLAIM min-idle-time] [NOACK] STREAMS key [key ...] id [id ...]
func xreadgroup(c *call.Call) error {
	o, err := parseXreadOptions(c, true)
	if err != nil {
		return err
	}
	x := &groupReader{Call: c, xreadOptions: o, now: c.UnixMillis()}
	reads, groups := make([]groupRead, len(o.keys)), map[*stream.Group]bool{}
	for i := range reads {
		if err := x.parseRead(&reads[i], i); err != nil {
			return err
		}
		groups[reads[i].Group] = true
	}
	var served int
	if len(groups) == len(reads) {
		served, err = x.serve(reads, true)
	} else {
		served, err = x.serveInTurn(reads)
	}
	if served > 0 || err != nil {
		return err
	}
	return x.wait(c, x.retryAfter)
}

// serveInTurn is serve for a command that names a stream twice, so that one read depends on another.
func (x *groupReader) serveInTurn(reads []groupRead) (served int, err error) {
	x.BeginChange(0)
	start := x.Reply.Len()
	for i := range reads {
		before := x.Reply.Len()
		n, err := x.serve(reads[i:i+1], false)
		if err != nil && served == 0 {
			return 0, err
		}
		if err != nil {
			x.Reply.Truncate(before) // what earlier streams have delivered must still reach the consumer
			break
		}
		served += n
	}
	if served == 0 {
		return 0, nil
	}
	return served, x.Reply.Wrap(start, func(n int) error { return beginStreams(x.Call, n) }, served)
}

func (r *groupRead) len() int       { return len(r.pending.Items) + r.fresh }
func (r *groupRead) isServed() bool { return r.history || r.len() > 0 }

// serve runs reads of different streams, and returns how many have a reply. If it fails, it has delivered nothing.
func (x *groupReader) serve(reads []groupRead, whole bool) (served int, err error) {
	growth, entries := 0, 0
	for i := range reads {
		r := &reads[i]
		if err := x.plan(r); err != nil {
			return 0, err
		}
		if r.isServed() {
			served, growth, entries = served+1, growth+x.growth(r), entries+r.len()
		}
	}
	if served == 0 {
		return 0, nil
	}
	x.Expect(entries)
	err = x.DB.Reserve(growth)
	if err == nil && whole {
		x.Stream()
		err = beginStreams(x.Call, served)
	}
	for i := 0; i < len(reads) && err == nil; i++ {
		err = x.reply(&reads[i])
	}
	if err != nil {
		return 0, err
	}
	x.BeginChange(0)
	for i := range reads {
		x.apply(&reads[i])
	}
	return served, nil
}

func (x *groupReader) plan(r *groupRead) (err error) {
	switch {
	case r.history:
		return x.planHistory(r)
	case x.claims:
		err = x.planClaims(r)
	}
	if first, _ := r.LastID.Next(); err == nil && r.stream.HasAfter(r.LastID) {
		r.fresh = x.budget.takeFrom(x.Call, r.key, r.stream, first, x.count-int64(r.len()))
	}
	return err
}

func (x *groupReader) planHistory(r *groupRead) error {
	consumer, finder := r.Consumer(x.consumer), r.stream.NewFinder()
	first, ok := r.after.Next()
	if consumer == nil || !ok {
		return nil
	}
	r.pending = scratch.New[stream.ID](x.DB.Scratch())
	for p := range r.PendingFrom(first, consumer) {
		var sized *stream.Entry
		if e, found := finder.Get(p.ID); found && x.budget.sized {
			sized = new(e)
		}
		if int64(r.len()) == x.count || !x.budget.take(x.Call, r.key, p.ID, sized) {
			break
		}
		if err := r.pending.Append(p.ID); err != nil {
			return err
		}
		x.Yield()
	}
	return nil
}

// planClaims finds the entries that have been released, and then those that have been idle longest.
func (x *groupReader) planClaims(r *groupRead) error {
	if err := x.indexByTime(r); err != nil {
		return err
	}
	r.pending = scratch.New[stream.ID](x.DB.Scratch())
	finder := r.stream.NewFinder()
	for _, candidates := range [...]iter.Seq[stream.Pending]{r.Released, r.Oldest} {
		for p := range candidates {
			if !isIdle(p, x.now, x.minIdle) {
				x.retryIn(x.minIdle - max(0, x.now-p.DeliveredAt))
				return nil
			}
			x.Yield()
			e, found := finder.Get(p.ID)
			if !found {
				continue
			}
			x.budget.bytes -= framingBytes
			if int64(r.len()) == x.count || !x.budget.take(x.Call, r.key, p.ID, &e) {
				return nil
			}
			if err := r.pending.Append(p.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *groupReader) retryIn(millis int64) {
	wait := time.Duration(min(millis, math.MaxInt32)) * time.Millisecond
	if x.retryAfter == 0 || wait < x.retryAfter {
		x.retryAfter = wait
	}
}

// indexByTime gives a group its order by time of delivery. That changes nothing that a log would need.
func (x *groupReader) indexByTime(r *groupRead) error {
	if r.IndexedByTime() {
		return nil
	}
	x.BeginChange(r.PendingLen())
	if err := x.DB.Reserve(r.IndexGrowth()); err != nil {
		return err
	}
	r.IndexByTime(x.Yield)
	x.DB.Amended(r.entry, db.EventStream, "")
	x.LogAs()
	return nil
}

func (x *groupReader) growth(r *groupRead) int {
	if r.history {
		return deliveryGrowth(r.openGroup, x.consumer, 0, 0) + r.RedeliveryGrowth(r.len())
	}
	added := r.fresh
	if x.noAck {
		added = 0
	}
	return deliveryGrowth(r.openGroup, x.consumer, len(r.pending.Items)+added, added)
}

func (x *groupReader) reply(r *groupRead) error {
	if !r.isServed() {
		return nil
	}
	beginStreamReply(x.Call, r.key, r.len())
	finder := r.stream.NewFinder()
	for _, id := range r.pending.Items {
		var err error
		switch e, found := finder.Get(id); {
		case !found: // it has left the stream, and has no fields
			x.Reply.Array(2)
			replyStreamID(x.Call, id)
			x.Reply.NullArray()
			err = x.Step()
		case r.history:
			err = replyEntry(x.Call, e)
		default:
			p, _ := r.Pending(id)
			err = x.replyClaimed(e, max(0, x.now-p.DeliveredAt), p.Deliveries)
		}
		if err != nil {
			return err
		}
	}
	first, _ := r.LastID.Next()
	return replyEntries(r.stream.Range(first, stream.MaxID, false), r.fresh, func(e stream.Entry) error {
		if x.claims {
			return x.replyClaimed(e, 0, 0)
		}
		return replyEntry(x.Call, e)
	})
}

func (x *groupReader) replyClaimed(e stream.Entry, idle int64, deliveries uint64) error {
	if err := beginEntry(x.Call, e, 2); err != nil {
		return err
	}
	x.Reply.Int64(idle)
	return x.Reply.Int64(int64(deliveries))
}

func (x *groupReader) apply(r *groupRead) {
	if !r.isServed() {
		return
	}
	consumer, finder := seeConsumer(x.Call, r.openGroup, x.consumer), r.stream.NewFinder()
	give := func(id stream.ID, deliveries uint64) {
		p := stream.Pending{ID: id, Consumer: consumer, DeliveredAt: consumer.SeenAt, Deliveries: deliveries}
		deliver(x.Call, r.openGroup, p)
	}
	for _, id := range r.pending.Items {
		if _, found := finder.Get(id); found {
			p, _ := r.Pending(id)
			give(id, countDelivery(p.Deliveries))
		}
		x.Yield()
	}
	if r.fresh > 0 {
		x.advance(r, give)
	}
	if r.len() > 0 {
		x.LogAs()
		endDeliveries(x.Call, r.openGroup)
	}
}

// advance moves a group past the new entries that it has been given.
func (x *groupReader) advance(r *groupRead, give func(id stream.ID, deliveries uint64)) {
	first, _ := r.LastID.Next()
	left := r.fresh
	for e := range r.stream.Range(first, stream.MaxID, false) {
		r.Advance(e.ID)
		if !x.noAck {
			give(e.ID, 1)
		}
		left--
		if left == 0 {
			break
		}
		x.Yield()
	}
	logPosition(x.Call, r.openGroup)
}
