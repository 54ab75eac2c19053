package store

import (
	"math/bits"
	"slices"
)

// A table splits a bucket above growLoad entries a bucket, and merges two below shrinkLoad.
const (
	growLoad   = 7
	shrinkLoad = 4
)

// IndexGrowth returns the most that n new entries add to their table: a split and two overflow buckets for
// any one, and on the whole about 10 bytes each.
func IndexGrowth(n int) int { return min(n, 1)*3*bucketBytes + n*24 }

// A Table finds entries by key. It uses linear hashing: it grows and shrinks by one bucket at a time, so it
// never stalls and never holds two copies of itself.
type Table struct {
	store    *Store
	main     buckets
	overflow buckets
	mask     uint32 // the smallest 2^k-1 that covers the main buckets
	count    int
	hand     samplePosition
	number   uint8
}

// NewTable returns an empty table, or nil if all 255 table numbers are in use.
func (s *Store) NewTable() *Table {
	number := slices.Index(s.tables[:], nil)
	if number < 0 {
		return nil
	}
	s.tables[number] = &Table{store: s, number: uint8(number)}
	return s.tables[number]
}

// Close frees the number of an empty table.
func (t *Table) Close() { t.store.tables[t.number] = nil }

// Number returns the table's number, which is below 255 and unique among the open ones.
func (t *Table) Number() int { return int(t.number) }

// Len returns the number of entries.
func (t *Table) Len() int { return t.count }

func (t *Table) home(hash uint64) *bucket {
	i := uint32(hash) & t.mask
	if i >= t.main.n {
		i &= t.mask >> 1
	}
	return t.main.at(i)
}

func (t *Table) after(b *bucket) *bucket {
	if b.next == 0 {
		return nil
	}
	return t.overflow.at(b.next - 1)
}

// Find returns the entry with this key, or 0.
func (t *Table) Find(key []byte, hash uint64) Ref {
	if t.count == 0 {
		return 0
	}
	tag := tagOf(hash)
	for b := t.home(hash); b != nil; b = t.after(b) {
		for m := b.matches(tag); m != 0; m &= m - 1 {
			ref := b.refs[bits.TrailingZeros(m)]
			if string(t.store.header(ref).key()) == string(key) {
				return ref
			}
		}
	}
	return 0
}

func (t *Table) insert(hash uint64, ref Ref) {
	t.count++
	if t.count > int(t.main.n)*growLoad {
		t.split()
	}
	t.add(t.home(hash), tagOf(hash), ref)
}

func (t *Table) add(b *bucket, tag uint8, ref Ref) {
	for b.next != 0 {
		b = t.after(b)
	}
	i := b.len()
	if i == bucketSlots {
		b.next = t.overflow.n + 1
		b, i = t.overflow.push(t.store), 0
	}
	b.tags[i], b.refs[i] = tag, ref
}

func (t *Table) locate(hash uint64, ref Ref) (*bucket, int) {
	tag := tagOf(hash)
	for b := t.home(hash); ; b = t.after(b) {
		for m := b.matches(tag); m != 0; m &= m - 1 {
			if i := bits.TrailingZeros(m); b.refs[i] == ref {
				return b, i
			}
		}
	}
}

func (t *Table) replace(hash uint64, from, to Ref) {
	b, i := t.locate(hash, from)
	b.refs[i] = to
}

// remove fills the entry's place with the last entry of its chain.
func (t *Table) remove(hash uint64, ref Ref) {
	b, i := t.locate(hash, ref)
	last := b
	for last.next != 0 {
		last = t.after(last)
	}
	end := last.len() - 1
	b.tags[i], b.refs[i] = last.tags[end], last.refs[end]
	last.tags[end], last.refs[end] = 0, 0
	if home := t.home(hash); end == 0 && last != home {
		t.dropLast(home)
	}
	t.count--
	if t.count == 0 || t.count < int(t.main.n-1)*shrinkLoad {
		t.merge()
	}
}

// dropLast frees the last overflow bucket of a chain. The overflow array stays dense: its final bucket moves
// into the hole, and that bucket's chain is found through one of its keys.
func (t *Table) dropLast(home *bucket) {
	before := home
	for t.after(before).next != 0 {
		before = t.after(before)
	}
	hole := before.next
	before.next = 0
	if final := t.overflow.n; hole != final {
		moved := t.overflow.at(hole - 1)
		*moved = *t.overflow.at(final - 1)
		b := t.home(t.store.Hash(t.store.Key(moved.refs[0])))
		for b.next != final {
			b = t.after(b)
		}
		b.next = hole
	}
	t.overflow.pop(t.store)
}

// appendChain appends the entries of a chain to dst.
func (t *Table) appendChain(dst []Ref, b *bucket) []Ref {
	for ; b != nil; b = t.after(b) {
		dst = append(dst, b.refs[:b.len()]...)
	}
	return dst
}

// takeChain empties a chain into dst.
func (t *Table) takeChain(dst []Ref, home *bucket) []Ref {
	dst = t.appendChain(dst, home)
	for home.next != 0 {
		t.dropLast(home)
	}
	*home = bucket{}
	return dst
}

// place adds entries that were taken out of a chain.
func (t *Table) place(refs []Ref) {
	for _, ref := range refs {
		hash := t.store.Hash(t.store.Key(ref))
		t.add(t.home(hash), tagOf(hash), ref)
	}
}

// sibling returns the bucket that bucket i, which is not 0, was split from.
func sibling(i uint32) uint32 { return i &^ (1 << (bits.Len32(i) - 1)) }

func (t *Table) split() {
	var scratch [4 * bucketSlots]Ref
	refs := scratch[:0]
	if t.main.n > 0 {
		refs = t.takeChain(refs, t.main.at(sibling(t.main.n)))
	}
	t.main.push(t.store)
	t.mask = 1<<bits.Len32(t.main.n-1) - 1
	t.place(refs)
	t.prefetchChain(sibling(t.main.n))
}

func (t *Table) merge() {
	var scratch [4 * bucketSlots]Ref
	refs := t.takeChain(scratch[:0], t.main.at(t.main.n-1))
	t.main.pop(t.store)
	if t.main.n == 0 {
		return
	}
	t.mask = 1<<bits.Len32(t.main.n-1) - 1
	t.place(refs)
	t.prefetchChain(t.main.n - 1)
}
