package snapshot

import (
	"slices"

	"ebb/expire"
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
	for next, left := (stream.ID{}), s.Len(); left > 0; v.pauseIfFull() {
		for entry := range s.Range(next, stream.MaxID, false) {
			items = slices.AppendSeq(items[:0], entry.Items)
			for _, item := range items {
				v.spent += len(item) + elementCost
			}
			entries.Entry(rdb.StreamID(entry.ID), items)
			next, _ = entry.ID.Next()
			left--
			if v.full() {
				break
			}
		}
	}
	state := rdb.StreamState{
		LastID: rdb.StreamID(s.LastID), MaxDeletedID: rdb.StreamID(s.MaxDeletedID), EntriesAdded: s.EntriesAdded,
	}
	if err := entries.Finish(state, len(s.Groups())); err != nil {
		return err
	}
	for _, g := range s.Groups() {
		v.Group(g.Name, rdb.StreamID(g.LastID), g.EntriesRead)
		v.pending(g, nil, g.PendingLen(), func(p stream.Pending) {
			v.Pending(rdb.StreamID(p.ID), p.DeliveredAt, p.Deliveries)
		})
		v.Count(len(g.Consumers()))
		for _, c := range g.Consumers() {
			v.Consumer(c.Name, c.SeenAt)
			v.pending(g, c, c.PendingLen(), func(p stream.Pending) { v.RawID(rdb.StreamID(p.ID)) })
		}
	}
	return nil
}

// pending writes the n pending entries of a consumer, or of the whole group if c is nil.
func (v *valueEncoder) pending(g *stream.Group, c *stream.Consumer, n int, write func(stream.Pending)) {
	v.Count(n)
	v.spent += elementCost
	v.pauseIfFull()
	for next := (stream.ID{}); n > 0; v.pauseIfFull() {
		for p := range g.PendingFrom(next, c) {
			write(p)
			next, _ = p.ID.Next()
			n--
			v.spent += elementCost
			if v.full() {
				break
			}
		}
	}
}
