// Package hash is the hash type. A small hash is packed in its entry, in the order in which its fields came:
//
//	| field | value | field | value | ...
//
// A large one is a [dict.Table].
package hash

import (
	"math/rand/v2"

	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// Limits say how large a packed hash may be.
type Limits struct {
	Fields int
	Bytes  int // of any one field or value
}

// A Hash is the value of an entry. Slices that it returns are good until it next changes, and none of them
// may be given to Set.
type Hash struct{ e *store.Entry }

// Of returns the hash in e. A nil entry is an empty hash that cannot be added to.
func Of(e *store.Entry) Hash { return Hash{e} }

// Copy gives dst, which is empty, a copy of the hash in src.
func Copy(dst, src *store.Entry) { dict.Copy(dst, src) }

// Len returns the number of fields.
func (h Hash) Len() int {
	if t := dict.Of(h.e); t != nil {
		return t.Len()
	}
	return pack.Count(pack.Of(h.e)) / 2
}

// Empty reports whether there is no field, without counting them.
func (h Hash) Empty() bool {
	if t := dict.Of(h.e); t != nil {
		return t.Len() == 0
	}
	return len(pack.Of(h.e)) == 0
}

// Encoding returns the name that OBJECT ENCODING gives.
func (h Hash) Encoding() string {
	if dict.Of(h.e) != nil {
		return "hashtable"
	}
	return "listpack"
}

// find returns the offset of a field in a packed hash, or -1, and the number of fields before it.
func find(packed, field []byte) (offset, before int) {
	for ; offset < len(packed); before++ {
		name, valueAt := pack.Next(packed, offset)
		if string(name) == string(field) {
			return offset, before
		}
		_, offset = pack.Next(packed, valueAt)
	}
	return -1, before
}

// Get returns the value of a field.
func (h Hash) Get(field []byte) (value []byte, found bool) {
	if t := dict.Of(h.e); t != nil {
		return t.Get(field)
	}
	packed := pack.Of(h.e)
	offset, _ := find(packed, field)
	if offset < 0 {
		return nil, false
	}
	value, _ = pack.Next(packed, offset+pack.Size(len(field)))
	return value, true
}

// Growth returns the most that setting fields adds to the store's accounts. pairs holds a field, its value,
// the next field and so on.
func (h Hash) Growth(limits Limits, pairs ...[]byte) int {
	n, bytes, packedBytes, longest := len(pairs)/2, 0, 0, 0
	for _, item := range pairs {
		bytes, packedBytes, longest = bytes+len(item), packedBytes+pack.Size(len(item)), max(longest, len(item))
	}
	if t := dict.Of(h.e); t != nil {
		return t.Growth(n, bytes)
	}
	held := len(pack.Of(h.e))
	packed := pack.Growth(h.e, held+packedBytes)
	// A field takes at least two bytes, which mostly saves counting them.
	if longest <= limits.Bytes && (held/2+n <= limits.Fields || h.Len()+n <= limits.Fields) {
		return packed
	}
	return max(packed, dict.SpineGrowth(h.e, h.Len()+n, held+bytes))
}

// Set sets a field and reports whether it is new.
func (h Hash) Set(field, value []byte, limits Limits) (added bool) {
	if t := dict.Of(h.e); t != nil {
		return t.Set(field, value)
	}
	packed := h.e.Bytes()
	offset, before := find(packed, field)
	if max(len(field), len(value)) > limits.Bytes || offset < 0 && before >= limits.Fields {
		return h.unpack().Set(field, value)
	}
	if offset < 0 {
		h.append(field, value)
		return true
	}
	valueAt := offset + pack.Size(len(field))
	pack.Put(h.e.Splice(valueAt, pack.Skip(packed, valueAt, 1)-valueAt, pack.Size(len(value))), value)
	return false
}

func (h Hash) append(field, value []byte) {
	pack.Put(pack.Put(h.e.Splice(len(h.e.Bytes()), 0, pack.Size(len(field))+pack.Size(len(value))), field), value)
}

func (h Hash) unpack() *dict.Table {
	spine := dict.NewSpine(h.e.Store())
	for field, value := range h.All {
		spine.Table.Set(field, value)
	}
	h.e.SetSpine(spine)
	return &spine.Table
}

// Delete removes a field and reports whether it was there.
func (h Hash) Delete(field []byte) bool {
	if t := dict.Of(h.e); t != nil {
		return t.Delete(field)
	}
	packed := pack.Of(h.e)
	offset, _ := find(packed, field)
	if offset >= 0 {
		h.e.Splice(offset, pack.Skip(packed, offset, 2)-offset, 0)
	}
	return offset >= 0
}

// All yields every field with its value. The hash must not change meanwhile.
func (h Hash) All(yield func(field, value []byte) bool) {
	if t := dict.Of(h.e); t != nil {
		t.All(yield)
		return
	}
	for packed, offset := pack.Of(h.e), 0; offset < len(packed); {
		var field, value []byte
		field, offset = pack.Next(packed, offset)
		value, offset = pack.Next(packed, offset)
		if !yield(field, value) {
			return
		}
	}
}

// Scan is [dict.Table.Scan]. It visits a packed hash whole.
func (h Hash) Scan(cursor uint64, visit func(field, value []byte)) uint64 {
	if t := dict.Of(h.e); t != nil {
		return t.Scan(cursor, visit)
	}
	for field, value := range h.All {
		visit(field, value)
	}
	return 0
}

// Sample visits n distinct random fields, of which there must be so many.
func (h Hash) Sample(n int, visit func(field, value []byte)) {
	if t := dict.Of(h.e); t != nil {
		t.Sample(n, visit)
		return
	}
	selection := dict.Selection{Wanted: n, Left: h.Len()}
	for field, value := range h.All {
		if selection.Take() {
			visit(field, value)
		}
	}
}

// Draws yields uniformly random fields of a hash that is not empty, without end.
func (h Hash) Draws(yield func(field, value []byte) bool) {
	if t := dict.Of(h.e); t != nil {
		for more := true; more; {
			more = yield(t.Random())
		}
		return
	}
	var room [128]int
	packed, offsets := h.e.Bytes(), room[:0]
	for offset := 0; offset < len(packed); offset = pack.Skip(packed, offset, 2) {
		offsets = append(offsets, offset)
	}
	for more := true; more; {
		field, valueAt := pack.Next(packed, offsets[rand.IntN(len(offsets))])
		value, _ := pack.Next(packed, valueAt)
		more = yield(field, value)
	}
}
