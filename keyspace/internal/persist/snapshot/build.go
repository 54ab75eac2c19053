package snapshot

import (
	"cmp"
	"errors"
	"io"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/keyspace/internal/persist/rdb"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/stream"
	"ebb/keyspace/internal/value/zset"
)

// A growing value is checked against the limit after every admitEvery bytes.
const admitEvery = 32 << 10

var storeTypes = [...]store.Type{
	rdb.String: store.String, rdb.List: store.List, rdb.Set: store.Set, rdb.ZSet: store.ZSet,
	rdb.Hash: store.Hash, rdb.Stream: store.Stream, rdb.JSON: store.JSON,
}

// A builder is the sink that makes a value in a draft.
type builder struct {
	settings *config.Settings
	clock    *expire.Clock
	draft    *store.Entry
	// admit says whether the value may grow by about so many bytes more. If not, the rest is only read past.
	admit func(more int) (bool, error)
	// pause is called between bounded steps of work. The draft may move during it.
	pause func() error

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
		ok := false
		b.err = b.pause()
		if b.err == nil {
			ok, b.err = b.admit(n)
		}
		b.unadmitted, b.dropped = 0, !ok
	}
	return !b.dropped
}

func (b *builder) String(value []byte) error {
	if b.grows(len(value)) {
		copy(b.draft.Reset(store.String, len(value)), value)
	}
	return b.err
}

func (b *builder) LongString(size int) (io.Writer, error) {
	if !b.grows(size) {
		return io.Discard, b.err
	}
	b.draft.Reset(store.String, size)
	return &stringWriter{entry: b.draft, pause: b.pause}, nil
}

// A stringWriter fills a string that has its final size. It keeps no slice, since the entry may move between writes.
type stringWriter struct {
	entry  *store.Entry
	offset int
	pause  func() error
}

func (w *stringWriter) Write(part []byte) (int, error) {
	w.offset += copy(w.entry.Bytes()[w.offset:], part)
	return len(part), w.pause()
}

func (b *builder) ListItem(item []byte) error {
	if b.grows(len(item)) {
		limits := list.Limits{RunSize: b.settings.ListMaxListpackSize, CompressDepth: b.settings.ListCompressDepth}
		list.Of(b.draft).Push(list.Back, item, limits)
	}
	return b.err
}

func (b *builder) SetMember(member []byte) error {
	s := b.settings
	limits := set.Limits{
		Integers: s.SetMaxIntsetEntries, Strings: s.SetMaxListpackEntries, StringBytes: s.SetMaxListpackValue,
	}
	if b.grows(len(member)) && !set.Of(b.draft).Add(member, limits) {
		return rdb.ErrDuplicate
	}
	return b.err
}

// HashField adds a field even if it is due. The database then expires it, and logs that.
func (b *builder) HashField(field, value []byte, deadline int64) error {
	if !b.grows(len(field) + len(value)) {
		return b.err
	}
	limits := hash.Limits{Fields: b.settings.HashMaxListpackEntries, Bytes: b.settings.HashMaxListpackValue}
	if !b.fields.Set(b.draft, field, value, limits) {
		return rdb.ErrDuplicate
	}
	if deadline != 0 {
		hash.Of(b.draft).SetDeadline(field, b.clock.FromUnix(deadline))
	}
	return nil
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
		stream.Of(b.draft).Append(stream.ID(id), stream.NewFields(items, stream.NoPause), limits, stream.NoPause)
	}
	return b.err
}

func (b *builder) StreamState(state rdb.StreamState) error {
	if b.grows(0) {
		s := stream.Of(b.draft)
		s.LastID, s.MaxDeletedID = stream.ID(state.LastID), stream.ID(state.MaxDeletedID)
		s.EntriesAdded = state.EntriesAdded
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
		consumers[i].ActiveAt = c.ActiveAt
	}
	for _, p := range saved.Pending {
		b.step()
		if p.Consumer == rdb.NoConsumer {
			continue
		}
		g.Assign(stream.Pending{
			ID: stream.ID(p.ID), Consumer: consumers[p.Consumer], DeliveredAt: p.DeliveredAt, Deliveries: p.Deliveries,
		})
	}
	for _, i := range saved.Released {
		b.step()
		g.Assign(stream.Pending{ID: stream.ID(saved.Pending[i].ID), Deliveries: saved.Pending[i].Deliveries})
	}
	return b.err
}

// step pauses now and then within one large element.
func (b *builder) step() {
	b.unadmitted += elementCost
	if b.unadmitted >= admitEvery {
		b.unadmitted, b.err = 0, cmp.Or(b.err, b.pause())
	}
}

func (b *builder) JSON(text []byte) error {
	if !b.grows(len(text)) {
		return b.err
	}
	// Its steps are a value each, and much shorter than the builder's.
	const stepsPerPause = 1024
	steps := 0
	pacer := json.Pacer{Reserve: func(int) error { return nil }, Pause: func() {
		steps++
		if steps%stepsPerPause == 0 {
			b.err = cmp.Or(b.err, b.pause())
		}
	}}
	root, err := pacer.Parse(text)
	if err != nil {
		return err
	}
	json.Set(b.draft, root)
	return b.err
}
