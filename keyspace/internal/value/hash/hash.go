// Package hash is the hash type. A small hash is packed in its entry, in the order in which its fields came:
//
//	| field | value | field | value | ...
//
// A large one is a [dict.Table].
//
// A field may have a deadline, in milliseconds on the line of the expire.Clock. It is due once that has passed. A due
// field stays stored until [Hash.RemoveDue] frees it, and a Hash from [Hash.At] behaves as if it were gone. A hash
// holds nothing for deadlines until it gets its first one: see packed.go and table.go for the two forms.
package hash

import (
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// Limits say how large a packed hash may be.
type Limits struct {
	Fields int
	Bytes  int // of any one field or value
}

// A Hash is the value of an entry. Slices that it returns are valid until it next changes, and none of them
// may be given to Set.
type Hash struct {
	e   *store.Entry
	now int64 // fields with an earlier deadline are hidden
}

// Of returns the hash in e with all its stored fields, due or not. A nil entry is an empty hash that cannot be
// added to.
func Of(e *store.Entry) Hash { return Hash{e: e} }

// At returns the hash without the fields that are due at an instant.
func (h Hash) At(now int64) Hash { return Hash{h.e, now} }

func (h Hash) isDue(deadline int64) bool { return deadline != NoDeadline && deadline < h.now }

// table returns the table of a large hash, or nil, and its spine if that has deadlines.
func (h Hash) table() (*dict.Table, *expiringSpine) {
	if h.e == nil {
		return nil, nil
	}
	switch spine := h.e.Spine().(type) {
	case *dict.Spine:
		return &spine.Table, nil
	case *expiringSpine:
		return &spine.Table, spine
	}
	return nil, nil
}

func (h Hash) packed() packed { return pack.Of(h.e) }

// Copy gives dst, which is empty, a copy of the hash in src.
func Copy(dst, src *store.Entry) { _ = CopyInSteps(dst, src, store.NoPause) }

// CopyInSteps is Copy with pauses. If one fails, dst can only be freed.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	_, from := Of(src).table()
	if from == nil {
		err := dict.CopyInSteps(dst, src, pause)
		if Of(dst).TracksDeadlines() {
			Of(dst).SetIndexPosition(store.NoPosition)
		}
		return err
	}
	spine := dict.NewSpine(dst.Store())
	dst.SetSpine(spine)
	if err := spine.Table.CopyInSteps(&from.Table, pause); err != nil {
		return err
	}
	return makeExpiring(dst, spine).order.CopyInSteps(&from.order, pause)
}

// Len returns the number of fields.
func (h Hash) Len() int {
	if t, _ := h.table(); t != nil {
		return t.Len() - h.Due()
	}
	return pack.Count(h.packed().pairs())/2 - h.Due()
}

// Empty reports whether there is no field. It is quicker than Len.
func (h Hash) Empty() bool {
	if t, _ := h.table(); t != nil || h.HasDue() {
		return h.Len() == 0
	}
	return len(h.packed().pairs()) == 0
}

// Encoding returns the name that OBJECT ENCODING gives.
func (h Hash) Encoding() string {
	if t, _ := h.table(); t != nil {
		return "hashtable"
	}
	if h.packed().hasHeader() {
		return "listpackex"
	}
	return "listpack"
}

// Get returns the value of a field.
func (h Hash) Get(field []byte) (value []byte, found bool) {
	t, expiring := h.table()
	if t != nil && expiring == nil {
		return t.Get(field)
	}
	if t != nil || h.isDue(h.packed().soonest()) {
		value, _, found = h.GetWithDeadline(field)
		return value, found
	}
	value, _, found = h.packed().get(field)
	return value, found
}

// Growth returns the most that setting fields adds to the store's accounts. pairs holds a field, its value,
// the next field and so on.
func (h Hash) Growth(limits Limits, pairs ...[]byte) int {
	return h.GrowthWithDeadlines(limits, 0, pairs...)
}

// GrowthWithDeadlines is Growth for a write that also sets so many deadlines.
func (h Hash) GrowthWithDeadlines(limits Limits, deadlines int, pairs ...[]byte) int {
	n, bytes, packedBytes, longest := len(pairs)/2, 0, 0, 0
	for _, item := range pairs {
		bytes += len(item)
		packedBytes += pack.Size(len(item))
		longest = max(longest, len(item))
	}
	if t, expiring := h.table(); t != nil {
		if deadlines == 0 {
			return t.Growth(n, bytes)
		}
		return t.Growth(n, bytes+n*pairDeadlineBytes) + t.DeadlineGrowth(deadlines) + expiring.orderGrowth(deadlines)
	}
	p := h.packed()
	held := len(p.pairs())
	deadlines += p.countDeadlines()
	asPacked := pack.Growth(h.e, max(len(p), held+maxHeaderBytes(deadlines))+packedBytes)
	// A field takes at least two bytes, which mostly saves counting them.
	if n == 0 || longest <= limits.Bytes && held/2+n <= limits.Fields {
		return asPacked
	}
	fields := pack.Count(p.pairs())/2 + n
	if longest <= limits.Bytes && fields <= limits.Fields {
		return asPacked
	}
	asTable := dict.SpineGrowth(h.e, fields, held+bytes+deadlines*pairDeadlineBytes)
	if deadlines > 0 || p.hasHeader() {
		asTable += (*expiringSpine)(nil).orderGrowth(deadlines)
	}
	return max(asPacked, asTable)
}

// Set sets a field, which then has no deadline, and reports whether it is new.
func (h Hash) Set(field, value []byte, limits Limits) (added bool) {
	return h.SetWithDeadline(field, value, NoDeadline, limits)
}

// SetWithDeadline sets a field, with a deadline, NoDeadline or KeepDeadline, and reports whether it is new.
func (h Hash) SetWithDeadline(field, value []byte, deadline int64, limits Limits) (added bool) {
	added = h.setValue(field, value, limits)
	if deadline <= 0 && (added || !h.TracksDeadlines()) {
		return added
	}
	_, old, _ := Of(h.e).GetWithDeadline(field)
	wasDue := h.isDue(old)
	if deadline == KeepDeadline && wasDue {
		deadline = NoDeadline
	}
	if deadline != KeepDeadline && deadline != old {
		h.SetDeadline(field, deadline)
	}
	return added || wasDue
}

// setValue sets a field, which keeps any deadline, and reports whether it was not stored before.
func (h Hash) setValue(field, value []byte, limits Limits) (added bool) {
	if t, _ := h.table(); t != nil {
		return t.Set(field, value)
	}
	p := h.packed()
	offset, index := p.find(field)
	if max(len(field), len(value)) > limits.Bytes || offset < 0 && index >= limits.Fields {
		return h.unpack().Set(field, value)
	}
	if offset < 0 {
		h.append(field, value)
		return true
	}
	valueAt := offset + pack.Size(len(field))
	pack.Put(h.e.Splice(valueAt, pack.Skip(p, valueAt, 1)-valueAt, pack.Size(len(value))), value)
	return false
}

func (h Hash) append(field, value []byte) {
	room := h.e.Splice(len(h.e.Bytes()), 0, pack.Size(len(field))+pack.Size(len(value)))
	pack.Put(pack.Put(room, field), value)
}

// unpack turns a packed hash into a table.
func (h Hash) unpack() *dict.Table {
	spine := dict.NewSpine(h.e.Store())
	var expiring *expiringSpine
	if p := h.packed(); p.hasHeader() {
		expiring = newExpiringSpine(spine, p.indexPosition())
	}
	_ = h.walkPacked(func(p Pair) error {
		field, value := p.Get()
		spine.Table.Set(field, value)
		if p.deadline != NoDeadline {
			expiring.setDeadline(field, p.deadline)
		}
		return nil
	})
	h.e.SetSpine(spine)
	if expiring != nil {
		h.e.SwapSpine(expiring)
	}
	return &spine.Table
}

// Delete removes a field and reports whether it was there. A due field is not, and stays stored.
func (h Hash) Delete(field []byte) bool {
	t, expiring := h.table()
	if expiring != nil {
		_, deadline, found := h.GetWithDeadline(field)
		if !found {
			return false
		}
		expiring.unorder(field, deadline)
	}
	if t != nil {
		return t.Delete(field)
	}
	p := h.packed()
	offset, index := p.find(field)
	if offset < 0 || h.isDue(p.deadline(index)) {
		return false
	}
	h.deletePacked(offset, index)
	return true
}
