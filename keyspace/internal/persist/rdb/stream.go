package rdb

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
)

// A stream is saved as nodes, its state, and its groups. A node is a base ID and a listpack:
//
//	live deleted n field*n 0 | entry ...
//	entry: flags ms-from-base seq-from-base (value*n, or m (field value)*m) elements-so-far
const (
	entryDeleted    = 1
	entrySameFields = 2 // the entry has the node's fields, so only its values are stored

	rawIDSize = 16
)

// UnknownEntriesRead is the EntriesRead of a group whose place in the stream cannot be counted.
const UnknownEntriesRead = -1

// NoConsumer is the Consumer of a pending entry that XNACK has released.
const NoConsumer = -1

// ReleasedSeenAt marks the consumer under which ebb writes the entries that XNACK has released, in the order of their
// release. So they fit the base version, and Redis finds them pending and idle since 1970, for anyone to claim.
const ReleasedSeenAt = -1

// A StreamID names an entry.
type StreamID struct{ Ms, Seq uint64 }

func (id StreamID) compare(other StreamID) int {
	return cmp.Or(cmp.Compare(id.Ms, other.Ms), cmp.Compare(id.Seq, other.Seq))
}

// StreamState is what a stream remembers besides its entries and groups.
type StreamState struct {
	LastID       StreamID
	MaxDeletedID StreamID
	EntriesAdded uint64
}

// A Group is a consumer group.
type Group struct {
	Name        []byte
	LastID      StreamID
	EntriesRead int64
	Consumers   []Consumer
	Pending     []Pending // in order of ID
	Released    []int     // indexes into Pending of those with NoConsumer, in the order of their release
	Uncounted   bool      // the encoding is older than EntriesRead
}

// A Consumer is a member of a group.
type Consumer struct {
	Name     []byte
	SeenAt   int64 // Unix milliseconds
	ActiveAt int64 // when it last got an entry, or -1 for never; SeenAt in an encoding that does not say
}

// A Pending is an entry that has been delivered and not acknowledged.
type Pending struct {
	ID          StreamID
	Consumer    int   // an index into the group's Consumers, or NoConsumer
	DeliveredAt int64 // Unix milliseconds
	Deliveries  uint64
}

// An entryBuffer holds the node's fields and the entry being read.
type entryBuffer struct {
	nodeFields [][]byte
	items      [][]byte
	digits     []byte // the text of the node's integers; it only grows within a node, so slices of it stay good
}

func (b *entryBuffer) text(e element) []byte {
	if !e.isInt {
		return e.text
	}
	from := len(b.digits)
	b.digits = strconv.AppendInt(b.digits, e.n, 10)
	return b.digits[from:]
}

func (in *input) id() StreamID { return StreamID{in.length(), in.length()} }

func parseRawID(raw []byte) StreamID {
	return StreamID{binary.BigEndian.Uint64(raw), binary.BigEndian.Uint64(raw[8:])}
}

func (r *Reader) stream(sink Sink) {
	var last StreamID
	r.repeat(func() { r.streamNode(sink, &last) })
	stated, found := r.length(), uint64(r.elements)
	state := StreamState{LastID: r.id(), EntriesAdded: found}
	if r.encoding != encStream1 {
		r.id() // the first entry's, which the entries have shown
		state.MaxDeletedID, state.EntriesAdded = r.id(), r.length()
	}
	if stated != found {
		// Some releases of Redis miscounted when they trimmed a stream.
		r.warnf("the count is corrected", "the stream %.100q states %d entries and has %d", r.record.Key, stated, found)
		state.EntriesAdded = max(state.EntriesAdded, found)
	}
	if state.LastID.compare(last) < 0 {
		r.failf("a stream has entries past its last ID")
	}
	if r.ready() {
		r.check(sink.StreamState(state))
	}
	names := map[string]bool{}
	r.repeat(func() {
		group := r.group()
		r.requireNew(names, group.Name)
		if r.ready() {
			r.check(sink.StreamGroup(group))
		}
	})
	if r.encoding >= encStream4 {
		r.skipProducers()
	}
}

// skipProducers passes over what Redis 8.6 remembers in order to recognise a repeated XADD.
func (r *Reader) skipProducers() {
	r.skipLengths(2) // for how long, and how many
	producers := 0
	r.repeat(func() {
		producers++
		r.string()
		r.repeat(func() {
			r.string()
			r.id()
		})
	})
	r.skipLengths(2) // statistics
	if producers > 0 {
		r.warnf("they are left out", "the stream %.100q has records of idempotent XADD", r.record.Key)
	}
}

func (r *Reader) requireNew(names map[string]bool, name []byte) {
	if names[string(name)] {
		r.failf("the group or consumer %.100q appears twice", name)
	}
	names[string(name)] = true
}

// streamNode reads one node. Its live entries must come after last, which it advances.
func (r *Reader) streamNode(sink Sink, last *StreamID) {
	raw := r.string()
	if len(raw) != rawIDSize {
		r.failf("a stream node's ID has %d bytes", len(raw))
		return
	}
	base := parseRawID(raw)
	p := r.unpack(listpack)
	b := &r.entry
	b.nodeFields, b.digits = b.nodeFields[:0], b.digits[:0]
	live, deleted := p.integer(), p.integer()
	for n := p.integer(); n != 0 && r.err == nil; n-- {
		b.nodeFields = append(b.nodeFields, b.text(p.next()))
	}
	p.require(p.integer() == 0, "of a stream has a damaged header")
	for p.more() {
		from := p.seen
		flags := p.integer()
		id := StreamID{base.Ms + uint64(p.integer()), base.Seq + uint64(p.integer())}
		b.readItems(&p, flags)
		elements := int64(p.seen - from)
		p.require(p.integer() == elements && len(b.items) > 0, "of a stream has a damaged entry")
		if flags&entryDeleted != 0 {
			deleted--
			continue
		}
		p.require(id.compare(*last) > 0, "of a stream has entries out of order")
		live, *last = live-1, id
		if r.ready() {
			r.check(sink.StreamEntry(id, b.items))
		}
	}
	if live != 0 || deleted != 0 {
		r.warnf("the count is corrected", "a node of the stream %.100q miscounts its entries", r.record.Key)
	}
}

func (b *entryBuffer) readItems(p *unpacker, flags int64) {
	b.items = b.items[:0]
	if flags&entrySameFields != 0 {
		for _, field := range b.nodeFields {
			b.items = append(b.items, field, b.text(p.next()))
		}
		return
	}
	for n := p.integer(); n != 0 && p.in.err == nil; n-- {
		b.items = append(b.items, b.text(p.next()), b.text(p.next()))
	}
}

// unclaimed is the Consumer of a pending entry until a consumer, or the list of released entries, has named it.
const unclaimed = -2

func (r *Reader) group() *Group {
	g := &Group{Name: bytes.Clone(r.string()), LastID: r.id(), EntriesRead: UnknownEntriesRead}
	g.Uncounted = r.encoding == encStream1
	if !g.Uncounted {
		g.EntriesRead = int64(r.length())
	}
	r.repeat(func() {
		p := Pending{parseRawID(r.fixed(rawIDSize)), unclaimed, int64(r.uint64()), r.length()}
		if n := len(g.Pending); n > 0 && p.ID.compare(g.Pending[n-1].ID) <= 0 {
			r.failf("a group's pending entries are out of order")
		}
		g.Pending = append(g.Pending, p)
	})
	names := map[string]bool{}
	r.repeat(func() {
		consumer := Consumer{Name: bytes.Clone(r.string()), SeenAt: int64(r.uint64())}
		r.requireNew(names, consumer.Name)
		consumer.ActiveAt = consumer.SeenAt
		if r.encoding >= encStream3 {
			consumer.ActiveAt = int64(r.uint64())
		}
		if consumer.SeenAt == ReleasedSeenAt {
			r.released(g)
			return
		}
		r.repeat(func() { r.claim(g, len(g.Consumers)) })
		g.Consumers = append(g.Consumers, consumer)
	})
	if r.encoding >= encStream5 {
		r.released(g)
	}
	if slices.ContainsFunc(g.Pending, func(p Pending) bool { return p.Consumer == unclaimed }) {
		r.failf("a pending entry has no consumer")
	}
	return g
}

func (r *Reader) released(g *Group) {
	r.repeat(func() { g.Released = append(g.Released, r.claim(g, NoConsumer)) })
}

// claim reads the ID of a pending entry, gives that entry its consumer, and returns its index.
func (r *Reader) claim(g *Group, consumer int) int {
	id := parseRawID(r.fixed(rawIDSize))
	i, found := slices.BinarySearchFunc(g.Pending, id, func(p Pending, id StreamID) int { return p.ID.compare(id) })
	if !found || g.Pending[i].Consumer != unclaimed {
		r.failf("a consumer holds an entry that is not pending for it")
		return 0
	}
	g.Pending[i].Consumer = consumer
	return i
}
