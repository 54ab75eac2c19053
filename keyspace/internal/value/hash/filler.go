package hash

import (
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/store"
)

// A Filler sets the fields of one hash that starts empty and that nothing else changes. It mostly saves
// searching a packed hash for each field, which would make loading one quadratic.
type Filler struct {
	fields int
	met    [64]uint64 // a bit for the hash of each field so far
}

// Set is [Hash.Set] for the hash in e.
func (f *Filler) Set(e *store.Entry, field, value []byte, limits Limits) (added bool) {
	if t := dict.Of(e); t != nil {
		return t.Set(field, value)
	}
	hash := e.Store().Hash(field)
	word, bit := &f.met[hash/64%uint64(len(f.met))], uint64(1)<<(hash%64)
	if *word&bit == 0 && f.fields < limits.Fields && max(len(field), len(value)) <= limits.Bytes {
		Of(e).append(field, value)
		added = true
	} else {
		added = Of(e).Set(field, value, limits)
	}
	*word |= bit
	if added {
		f.fields++
	}
	return added
}
