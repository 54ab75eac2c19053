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
	t.visitBucket(uint32(cursor&t.mask(cursor)), func(key, value []byte) bool {
		visit(key, value)
		return true
	})
	return bits.Reverse64(bits.Reverse64(cursor|^t.mask(cursor)) + 1)
}

// All yields every pair. The table must not change meanwhile, but the store may be compacted between two pairs.
func (t *Table) All(yield func(key, value []byte) bool) {
	for i := range t.buckets {
		if !t.visitBucket(i, yield) {
			return
		}
	}
}

// visitBucket yields the pairs of bucket i, and reports whether yield always returned true.
func (t *Table) visitBucket(i uint32, yield func(key, value []byte) bool) bool {
	s := t.blocks.Store()
	epoch := s.Epoch()
	pairs, slots := t.parts(t.bucket(i))
	for slot, offset := 0, 0; slot < len(slots); slot += slotBytes {
		end := offset + int(slots[slot+1])
		if !yield(t.open(pairs[offset:end])) {
			return false
		}
		offset = end
		if epoch != s.Epoch() {
			epoch = s.Epoch()
			pairs, slots = t.parts(t.bucket(i))
		}
	}
	return true
}
