package scratch

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

const (
	// Between two yields a sort makes so many comparisons, or moves so many items.
	stepComparisons = 16
	stepMoves       = 128
	// maxInsertionItems or fewer are not worth a radix pass.
	maxInsertionItems = 40
	digitBits         = 8
)

// Sort orders items in place, in O(n log n) comparisons. It is not stable. Where a number decides most of the order,
// [SortKeyed] is several times quicker.
func Sort[T any](items []T, compare func(a, b T) int, yield func()) {
	left := stepComparisons
	slices.SortFunc(items, func(a, b T) int {
		left--
		if left == 0 {
			left = stepComparisons
			yield()
		}
		return compare(a, b)
	})
}

// A Keyed is a value with the number that orders it. For a descending order, invert the key's bits.
type Keyed[T any] struct {
	Key   uint64
	Value T
}

// FloatKey returns a key that orders as f does. Both zeros have the same. f is not NaN.
func FloatKey(f float64) uint64 {
	if f < 0 {
		return ^math.Float64bits(f)
	}
	return math.Float64bits(f) | 1<<63
}

// PrefixKey returns a key that orders as the first 8 bytes of text do.
func PrefixKey(text []byte) uint64 {
	var prefix [8]byte
	copy(prefix[:], text)
	return binary.BigEndian.Uint64(prefix[:])
}

// SortKeyed orders items in place by their keys, with a radix sort. It orders those with equal keys by tie, unless
// that is nil. It is not stable.
func SortKeyed[T any](items []Keyed[T], tie func(a, b T) int, yield func()) {
	s := radixSort[T]{tie: tie, yield: yield}
	s.sort(items)
}

type radixSort[T any] struct {
	tie   func(a, b T) int
	yield func()
}

func (s *radixSort[T]) sort(items []Keyed[T]) {
	if len(items) <= maxInsertionItems {
		s.sortFew(items)
		return
	}
	var differing uint64
	for step := range slices.Chunk(items, stepMoves) {
		for i := range step {
			differing |= step[i].Key ^ items[0].Key
		}
		s.yield()
	}
	if differing == 0 {
		s.sortEqual(items)
		return
	}
	start := 0
	for _, end := range s.partition(items, uint(max(0, bits.Len64(differing)-digitBits))) {
		if end-start > 1 {
			s.sort(items[start:end])
		}
		start = end
	}
}

// partition groups items by the digit at shift, and returns where each group ends.
func (s *radixSort[T]) partition(items []Keyed[T], shift uint) (ends [1 << digitBits]int) {
	var next [len(ends)]int
	for step := range slices.Chunk(items, stepMoves) {
		for i := range step {
			ends[uint8(step[i].Key>>shift)]++
		}
		s.yield()
	}
	for digit := 1; digit < len(ends); digit++ {
		next[digit] = ends[digit-1]
		ends[digit] += ends[digit-1]
	}
	// Each swap puts one item in its group for good. The item that it displaces waits for the next round, so that
	// no swap has to wait for the cache miss of the one before.
	for unfinished := true; unfinished; {
		unfinished = false
		for digit := range ends {
			for i := next[digit]; i < ends[digit]; i++ {
				to := &next[uint8(items[i].Key>>shift)]
				items[i], items[*to] = items[*to], items[i]
				*to++
				if *to%stepMoves == 0 {
					s.yield()
				}
			}
			unfinished = unfinished || next[digit] < ends[digit]
		}
	}
	return ends
}

func (s *radixSort[T]) sortFew(items []Keyed[T]) {
	for i := 1; i < len(items); i++ {
		item, j := items[i], i
		for ; j > 0 && items[j-1].Key > item.Key; j-- {
			items[j] = items[j-1]
		}
		items[j] = item
	}
	start := 0
	for i := 1; i <= len(items) && s.tie != nil; i++ {
		if i == len(items) || items[i].Key != items[start].Key {
			s.sortEqual(items[start:i])
			start = i
		}
	}
	s.yield()
}

func (s *radixSort[T]) sortEqual(items []Keyed[T]) {
	if s.tie != nil && len(items) > 1 {
		Sort(items, func(a, b Keyed[T]) int { return s.tie(a.Value, b.Value) }, s.yield)
	}
}
