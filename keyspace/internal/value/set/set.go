// Package set is the set type. A small set is packed in its entry, in one of two forms:
//
//	integers  | width: 1 to 8 | integer | integer | ...    in ascending order, each of that many bytes
//	strings   | 0 | member | member | ...
//
// A large one is a [dict.Table] with empty values.
package set

import (
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// Limits say how large a packed set may be.
type Limits struct {
	Integers int
	// A set of strings is searched from its start, so these are small.
	Strings, StringBytes int
}

// A Set is the value of an entry. Slices that it returns are valid until it next changes, and none of them
// may be added to the same set.
type Set struct{ e *store.Entry }

// Of returns the set in e. A nil entry is an empty set that cannot be added to.
func Of(e *store.Entry) Set { return Set{e} }

// CopyInSteps is Copy with pauses. If one fails, dst can only be freed.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	return dict.CopyInSteps(dst, src, pause)
}

// form returns the set in the form that it has. If t and strings are both nil, it is a set of integers.
func (s Set) form() (t *dict.Table, strings []byte, ints integers) {
	t = dict.Of(s.e)
	if t != nil {
		return t, nil, nil
	}
	packed := pack.Of(s.e)
	if len(packed) > 0 && packed[0] == 0 {
		return nil, packed[1:], nil
	}
	return nil, nil, packed
}

// Len returns the number of members.
func (s Set) Len() int {
	t, strings, ints := s.form()
	if t != nil {
		return t.Len()
	}
	return pack.Count(strings) + ints.len()
}

// Encoding returns the name that OBJECT ENCODING gives. Redis 7.0 has none for packed strings.
func (s Set) Encoding() string {
	if t, strings, _ := s.form(); t != nil || strings != nil {
		return "hashtable"
	}
	return "intset"
}

// find returns the offset of a member among packed strings, or -1, and the number of members before it.
func find(strings, member []byte) (offset, before int) {
	for ; offset < len(strings); before++ {
		item, next := pack.Next(strings, offset)
		if string(item) == string(member) {
			return offset, before
		}
		offset = next
	}
	return -1, before
}

// Has reports whether member is in the set.
func (s Set) Has(member []byte) (found bool) {
	switch t, strings, ints := s.form(); {
	case t != nil:
		_, found = t.Get(member)
	case strings != nil:
		offset, _ := find(strings, member)
		found = offset >= 0
	default:
		if n, ok := pack.ParseInt(member); ok {
			_, found = ints.search(n)
		}
	}
	return found
}

// Growth returns the most that adding members adds to the store's accounts.
func (s Set) Growth(limits Limits, members ...[]byte) int {
	n, bytes, longest := len(members), 0, 0
	for _, member := range members {
		bytes += len(member)
		longest = max(longest, len(member))
	}
	t, strings, ints := s.form()
	if t != nil {
		return t.Growth(n, bytes)
	}
	count, width, allIntegers := s.Len()+n, ints.width(), strings == nil
	for i := 0; i < n && allIntegers; i++ {
		var number int64
		number, allIntegers = pack.ParseInt(members[i])
		width = max(width, pack.IntWidth(number))
	}
	if allIntegers && count <= limits.Integers {
		return pack.Growth(s.e, 1+count*width)
	}
	// An integer has at most 5/2 digits a byte, one more for rounding, and a sign.
	bytes += len(strings) + ints.len()*(ints.width()*5/2+2)
	packed := pack.Growth(s.e, 1+bytes+count*(pack.Size(longest)-longest))
	if allIntegers {
		packed = max(packed, pack.Growth(s.e, 1+min(count, limits.Integers)*width))
	}
	if count <= limits.Strings && longest <= limits.StringBytes {
		return packed
	}
	return max(packed, dict.SpineGrowth(s.e, count, bytes))
}

// Add adds a member and reports whether it is new.
func (s Set) Add(member []byte, limits Limits) bool {
	t, strings, ints := s.form()
	if t != nil {
		return t.Set(member, nil)
	}
	offset, count := find(strings, member)
	if offset >= 0 {
		return false
	}
	if strings == nil {
		count = ints.len()
		if n, ok := pack.ParseInt(member); ok {
			index, found := ints.search(n)
			if found {
				return false
			}
			if count < limits.Integers {
				s.insertInteger(index, n)
				return true
			}
		}
	}
	if count >= limits.Strings || len(member) > limits.StringBytes {
		return s.unpack().Set(member, nil)
	}
	if strings == nil {
		s.convertToStrings(ints)
	}
	pack.Put(s.e.Splice(len(s.e.Bytes()), 0, pack.Size(len(member))), member)
	return true
}

// convertToStrings turns a few integers into packed strings.
func (s Set) convertToStrings(ints integers) {
	var (
		room   [1 << 10]byte
		digits pack.Digits
	)
	packed := room[:1]
	for i := range ints.len() {
		packed = pack.Append(packed, ints.text(i, &digits))
	}
	copy(s.e.Resize(len(packed)), packed)
}

// unpack turns a packed set into a table.
func (s Set) unpack() *dict.Table {
	spine := dict.NewSpine(s.e.Store())
	for member := range s.All {
		spine.Table.Set(member, nil)
	}
	s.e.SetSpine(spine)
	return &spine.Table
}

// Remove removes a member, which may be a slice of the set, and reports whether it was there.
func (s Set) Remove(member []byte) bool {
	t, strings, ints := s.form()
	if t != nil {
		return t.Delete(member)
	}
	if offset, _ := find(strings, member); offset >= 0 {
		s.e.Splice(1+offset, pack.Size(len(member)), 0)
		return true
	}
	n, ok := pack.ParseInt(member)
	index, found := ints.search(n)
	if ok && found {
		s.e.Splice(ints.offset(index), ints.width(), 0)
	}
	return ok && found
}
