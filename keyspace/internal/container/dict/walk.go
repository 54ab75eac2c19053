package dict

import "math/bits"

// Scan visits the pairs of one bucket, and returns the cursor of the next: 0 after the last. A walk from
// cursor 0 meets every pair that is there throughout, however the table changes between calls, because the
// cursor counts with its bits reversed: a split or a merge only refines or joins neighbouring stretches of the
// walk. If the table does not change, it meets each pair once. visit must not change the table.
func (t *Table) Scan(cursor uint64, visit func(key, value []byte)) uint64 {
	if t.count == 0 {
		return 0
	}
	for pair := range t.pairs(t.home(cursor)) {
		visit(t.open(pair))
	}
	return bits.Reverse64(bits.Reverse64(cursor|^t.mask(cursor)) + 1)
}

// All yields every pair. The table must not change meanwhile.
func (t *Table) All(yield func(key, value []byte) bool) {
	for i := range t.buckets {
		for pair := range t.pairs(t.bucket(i)) {
			if !yield(t.open(pair)) {
				return
			}
		}
	}
}
