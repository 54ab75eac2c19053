package persist

import (
	"errors"

	"ebb/internal/config"
	"ebb/keyspace/internal/db"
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
	// A growing value is shown to the limit after this many bytes.
	admitEvery = 32 << 10

	// A payload may build a value of so many times its own size, and freeExpansion more. Honest ones stay far below.
	maxExpansion  = 256
	freeExpansion = 64 << 20
)

var storeTypes = [...]store.Type{
	rdb.String: store.String, rdb.List: store.List, rdb.Set: store.Set, rdb.ZSet: store.ZSet,
	rdb.Hash: store.Hash, rdb.Stream: store.Stream, rdb.JSON: store.JSON,
}

var errExpansion = errors.New("the payload expands to more than 256 times its size")

// Restore builds the value of a payload of DUMP in a draft. It gives up with db.ErrOOM on a value of more than largest
// bytes, unless that is 0.
func Restore(d *db.DB, settings *config.Settings, payload rdb.Payload, largest int64) (*store.Entry, error) {
	draft := d.Draft(storeTypes[payload.Type()])
	return draft, payload.Value(&builder{settings: settings, draft: draft, admit: func(more int) (bool, error) {
		switch total := int64(draft.Size() + more); {
		case total > int64(payload.Len())*maxExpansion+freeExpansion:
			return false, errExpansion
		case total > store.MaxBytes || largest > 0 && total > largest:
			return false, db.ErrOOM
		}
		return true, nil
	}})
}

// A builder is the sink that makes a value in a draft.
type builder struct {
	settings *config.Settings
	draft    *store.Entry
	// admit says whether the value may grow by about so many bytes more. If not, the rest is only read past.
	admit func(more int) (bool, error)

	fields     hash.Filler
	unadmitted int
	begun      bool
	dropped    bool
	err        error
}

// grows reports whether an element of n bytes is to be added. If not, the caller returns b.err.
func (b *builder) grows(n int) bool {
	b.begun = true
	b.unadmitted += n + elementCost
	if b.unadmitted >= admitEvery && !b.dropped {
		var ok bool
		ok, b.err = b.admit(n)
		b.unadmitted, b.dropped = 0, !ok
	}
	return !b.dropped
}

func (b *builder) String(value []byte) error {
	dst, err := b.LongString(len(value))
	copy(dst, value)
	return err
}

func (b *builder) LongString(size int) ([]byte, error) {
	if !b.grows(size) {
		return nil, b.err
	}
	return b.draft.Reset(store.String, size), nil
}

func (b *builder) ListItem(item []byte) error {
	if b.grows(len(item)) {
		limits := list.Limits{RunSize: b.settings.ListMaxListpackSize, CompressDepth: b.settings.ListCompressDepth}
		list.Of(b.draft).Push(list.Back, item, limits)
	}
	return b.err
}

func (b *builder) SetMember(member []byte) error {
	if b.grows(len(member)) && !set.Of(b.draft).Add(member, b.settings.SetMaxIntsetEntries) {
		return rdb.ErrDuplicate
	}
	return b.err
}

func (b *builder) HashField(field, value []byte) error {
	limits := hash.Limits{Fields: b.settings.HashMaxListpackEntries, Bytes: b.settings.HashMaxListpackValue}
	if b.grows(len(field)+len(value)) && !b.fields.Set(b.draft, field, value, limits) {
		return rdb.ErrDuplicate
	}
	return b.err
}

func (b *builder) ZSetMember(member []byte, score float64) error {
	limits := zset.Limits{Members: b.settings.ZSetMaxListpackEntries, MemberBytes: b.settings.ZSetMaxListpackValue}
	if b.grows(len(member)) && !zset.Of(b.draft).Put(member, score, limits) {
		return rdb.ErrDuplicate
	}
	return b.err
}

func (b *builder) StreamEntry(id rdb.StreamID, items [][]byte) error {
	size := 0
	for _, item := range items {
		size += len(item)
	}
	if size > stream.MaxEntryBytes {
		return errors.New("a stream entry is larger than 1 GB")
	}
	if b.grows(size + len(items)) {
		limits := stream.Limits{Entries: b.settings.StreamNodeMaxEntries, Bytes: b.settings.StreamNodeMaxBytes}
		stream.Of(b.draft).Add(stream.ID(id), items, limits)
	}
	return b.err
}

func (b *builder) StreamState(state rdb.StreamState) error {
	if b.grows(0) {
		s := stream.Of(b.draft)
		s.LastID, s.MaxDeletedID, s.EntriesAdded = stream.ID(state.LastID), stream.ID(state.MaxDeletedID), state.EntriesAdded
	}
	return b.err
}

func (b *builder) StreamGroup(saved *rdb.Group) error {
	if !b.grows(len(saved.Name) + (len(saved.Pending)+len(saved.Consumers))*elementCost) {
		return b.err
	}
	g := stream.Of(b.draft).AddGroup(saved.Name, stream.ID(saved.LastID), saved.EntriesRead)
	if saved.Uncounted {
		g.Recount()
	}
	consumers := make([]*stream.Consumer, len(saved.Consumers))
	for i, c := range saved.Consumers {
		consumers[i] = g.AddConsumer(c.Name, c.SeenAt)
	}
	for _, p := range saved.Pending {
		g.Assign(stream.Pending{ID: stream.ID(p.ID), Consumer: consumers[p.Consumer], DeliveredAt: p.DeliveredAt, Deliveries: p.Deliveries})
	}
	return nil
}

func (b *builder) JSON(text []byte) error {
	if !b.grows(len(text)) {
		return b.err
	}
	return json.Load(b.draft, text)
}
