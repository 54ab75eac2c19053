package snapshot

import (
	"iter"
	"strconv"

	"ebb/expire"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/stream"
	"ebb/keyspace/internal/value/zset"
)

const (
	// A piece of a large value takes a few tenths of a millisecond to encode.
	pieceBytes = 64 << 10
	// elementCost counts the work for an element, besides its bytes, towards a piece.
	elementCost = 32
)

var rdbTypes = [...]rdb.Type{
	store.String: rdb.String, store.List: rdb.List, store.Set: rdb.Set, store.ZSet: rdb.ZSet,
	store.Hash: rdb.Hash, store.Stream: rdb.Stream, store.JSON: rdb.JSON,
}

func hasFieldDeadlines(e *store.Entry) bool {
	return e.Type() == store.Hash && hash.Of(e).Soonest() != hash.NoDeadline
}

// encodeType writes the type of e's value, and returns the oldest version of the format that has it.
func encodeType(enc *rdb.Encoder, e *store.Entry) rdb.Version {
	if hasFieldDeadlines(e) {
		enc.TypeWithFieldDeadlines()
		return rdb.FieldDeadlinesVersion
	}
	enc.Type(rdbTypes[e.Type()])
	return rdb.BaseVersion
}

// A valueEncoder writes one value in pieces. While it pauses between them the value does not change, but it may be
// moved and *entry updated, so no slice or cursor is kept across a pause.
type valueEncoder struct {
	*rdb.Encoder
	clock *expire.Clock
	entry *store.Entry
	pause func()
	spent int // in this piece
}

// encodeValue writes e's value, and calls pause, unless it is nil, after each piece.
func encodeValue(enc *rdb.Encoder, clock *expire.Clock, e *store.Entry, pause func()) error {
	v := valueEncoder{Encoder: enc, clock: clock, entry: e, pause: pause}
	switch e.Type() {
	case store.String:
		v.string()
	case store.List:
		v.list()
	case store.Set:
		v.set()
	case store.Hash:
		v.hash()
	case store.ZSet:
		v.zset()
	case store.JSON:
		v.json()
	case store.Stream:
		return v.stream()
	}
	return nil
}

func (v *valueEncoder) full() bool { return v.spent >= pieceBytes }

func (v *valueEncoder) pauseIfFull() {
	if !v.full() {
		return
	}
	v.spent = 0
	if v.pause != nil {
		v.pause()
	}
}

func (v *valueEncoder) element(text []byte) {
	v.spent += len(text) + elementCost
	v.String(text)
}

func (v *valueEncoder) string() {
	value := v.entry.Bytes()
	if len(value) <= rdb.MaxCompressed {
		v.String(value)
		return
	}
	v.Count(len(value))
	for from, n := 0, len(value); from < n; from += pieceBytes {
		v.Buf = append(v.Buf, v.entry.Bytes()[from:min(n, from+pieceBytes)]...)
		v.spent = pieceBytes
		v.pauseIfFull()
	}
}

func (v *valueEncoder) list() {
	n := list.Of(v.entry).Len()
	v.Count(n)
	for i := 0; i < n; v.pauseIfFull() {
		for c := list.Of(v.entry).Seek(i); i < n && !v.full(); i++ {
			v.element(c.Next())
		}
	}
}

func (v *valueEncoder) zset() {
	n := zset.Of(v.entry).Len()
	v.Count(n)
	for i := 0; i < n; v.pauseIfFull() {
		c := zset.Of(v.entry).From(i, false)
		for ; i < n && !v.full(); i++ {
			member, score := c.Next()
			v.element(member)
			v.Score(score)
		}
	}
}

// step is pauseIfFull for the walks of the value types.
func (v *valueEncoder) step() error {
	v.pauseIfFull()
	return nil
}

func (v *valueEncoder) set() {
	s := set.Of(v.entry)
	v.Count(s.Len())
	for member := range s.All {
		v.element(member)
		v.pauseIfFull()
	}
}

// hash writes due fields too. The log that follows a snapshot may still name them.
func (v *valueEncoder) hash() {
	h, withDeadlines := hash.Of(v.entry), hasFieldDeadlines(v.entry)
	if withDeadlines {
		v.BeginHashWithDeadlines(h.Len(), v.clock.ToUnix(h.Soonest()))
	} else {
		v.Count(h.Len())
	}
	_ = h.Walk(v.step, func(p hash.Pair) error {
		if p.Deadline() != hash.NoDeadline {
			v.FieldDeadline(v.clock.ToUnix(p.Deadline()))
		} else if withDeadlines {
			v.FieldDeadline(0)
		}
		field, value := p.Get()
		v.element(field)
		v.element(value)
		return nil
	})
}

func (v *valueEncoder) json() {
	v.BeginJSON()
	// The text's length comes first, so a large document is printed twice.
	var piece []byte
	size := 0
	v.jsonPieces(&piece, func() { size += len(piece) })
	if size == len(piece) {
		v.String(piece)
	} else {
		v.Count(size)
		v.jsonPieces(&piece, func() { v.Buf = append(v.Buf, piece...) })
	}
	v.EndJSON()
}

func (v *valueEncoder) jsonPieces(piece *[]byte, use func()) {
	var cursor json.TextCursor
	for done := false; !done; v.pauseIfFull() {
		*piece, done = cursor.Append((*piece)[:0], json.Root(v.entry), pieceBytes)
		v.spent += len(*piece)
		use()
	}
}

func (v *valueEncoder) stream() error {
	s := stream.Of(v.entry)
	entries := v.Stream(s.Len(), int64(v.entry.Size()))
	var items [][]byte
	var digits [16]pack.Digits // spares the entries of usual length an allocation for each item
	for entry := range s.Range(stream.ID{}, stream.MaxID, false) {
		items = items[:0]
		for item := range entry.All {
			var text []byte
			if len(items) < len(digits) {
				text = item.Text(&digits[len(items)])
			} else {
				text = item.Bytes()
			}
			items = append(items, text)
			v.spent += len(text) + elementCost
		}
		entries.Entry(rdb.StreamID(entry.ID), items)
		v.pauseIfFull()
	}
	state := rdb.StreamState{
		LastID: rdb.StreamID(s.LastID), MaxDeletedID: rdb.StreamID(s.MaxDeletedID), EntriesAdded: s.EntriesAdded,
	}
	if err := entries.Finish(state, len(s.Groups())); err != nil {
		return err
	}
	for _, g := range s.Groups() {
		v.group(g)
	}
	return nil
}

func (v *valueEncoder) group(g *stream.Group) {
	v.Group(g.Name, rdb.StreamID(g.LastID), g.EntriesRead)
	v.Count(g.PendingLen())
	v.countElement()
	for p := range g.PendingFrom(stream.ID{}, nil) {
		v.Pending(rdb.StreamID(p.ID), p.DeliveredAt, p.Deliveries)
		v.countElement()
	}
	v.Count(len(g.Consumers()) + min(1, g.ReleasedLen()))
	for _, c := range g.Consumers() {
		v.consumer(c.Name, c.SeenAt, c.PendingLen(), g.PendingFrom(stream.ID{}, c))
	}
	if g.ReleasedLen() > 0 {
		name := "released"
		for i := 2; g.Consumer([]byte(name)) != nil; i++ {
			name = "released-" + strconv.Itoa(i)
		}
		v.consumer(name, rdb.ReleasedSeenAt, g.ReleasedLen(), g.Released)
	}
}

func (v *valueEncoder) consumer(name string, seenAt int64, n int, pending iter.Seq[stream.Pending]) {
	v.Consumer(name, seenAt)
	v.Count(n)
	v.countElement()
	for p := range pending {
		v.RawID(rdb.StreamID(p.ID))
		v.countElement()
	}
}

func (v *valueEncoder) countElement() {
	v.spent += elementCost
	v.pauseIfFull()
}
