package hash

import "ebb/keyspace/internal/store"

// A Filler sets the fields of a hash that starts empty, as loading does. A small Bloom filter tells it that a field is
// new, so it seldom searches a packed hash, which would make loading one quadratic.
type Filler struct {
	fields int
	seen   [64]uint64 // a bit for the hash of each field so far
}

// Set is [Hash.Set] for the hash in e. Nothing else may add fields to it or remove them.
func (f *Filler) Set(e *store.Entry, field, value []byte, limits Limits) (added bool) {
	h := Of(e)
	if t, _ := h.table(); t != nil {
		return h.Set(field, value, limits)
	}
	hash := e.Store().Hash(field)
	word, bit := &f.seen[hash/64%uint64(len(f.seen))], uint64(1)<<(hash%64)
	if *word&bit == 0 && f.fields < limits.Fields && max(len(field), len(value)) <= limits.Bytes {
		h.append(field, value)
		added = true
	} else {
		added = h.Set(field, value, limits)
	}
	*word |= bit
	if added {
		f.fields++
	}
	return added
}
