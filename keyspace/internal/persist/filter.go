package persist

import "hash/maphash"

const (
	// A filter takes this share of the memory that the data has, and at least minFilterBytes. If the files hold ten
	// times as many keys as fit, it is then wrong about one key in thirty.
	filterShare    = 8
	minFilterBytes = 1 << 20
	filterProbes   = 3
)

// A KeyFilter is a Bloom filter of key names. It leaves out their databases, which SWAPDB and MOVE change.
type KeyFilter struct {
	seed maphash.Seed
	bits []byte
}

// NewKeyFilter returns an empty filter for the keys evicted from data of the given size.
func NewKeyFilter(dataBytes int64) *KeyFilter {
	return &KeyFilter{maphash.MakeSeed(), make([]byte, max(minFilterBytes, dataBytes/filterShare))}
}

func (f *KeyFilter) probe(hash uint64, i int) (*byte, byte) {
	bit := (hash + uint64(i)*(hash>>32|1)) % uint64(len(f.bits)*8)
	return &f.bits[bit/8], 1 << (bit % 8)
}

// Add adds a key.
func (f *KeyFilter) Add(key []byte) {
	hash := maphash.Bytes(f.seed, key)
	for i := range filterProbes {
		at, mask := f.probe(hash, i)
		*at |= mask
	}
}

// MayHold reports true for every key that has been added, and for a few others.
func (f *KeyFilter) MayHold(key []byte) bool {
	hash := maphash.Bytes(f.seed, key)
	for i := range filterProbes {
		if at, mask := f.probe(hash, i); *at&mask == 0 {
			return false
		}
	}
	return true
}
