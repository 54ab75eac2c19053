package json

import "ebb/keyspace/internal/store"

const (
	// blockOverhead is the most that a block takes beyond its bytes and their share of rounding.
	blockOverhead = 32
	// A size class is less than 1/roundingShare, and at most maxRounding bytes, larger than what it holds.
	roundingShare = 7
	maxRounding   = 4 << 10
	// insertOverhead covers a split at each level of the tallest tree, or a new leaf and a new index.
	insertOverhead = 8 * (blockOverhead + nodeHeader + childBytes)
	// operationRounding covers the blocks that one operation resizes: two leaves, and a directory or inner nodes.
	operationRounding = 3 * maxRounding
)

func rounded(n int) int { return n + n/roundingShare + 1 }

// Growth returns the most that Set(e, v) can add to the store's accounts.
func Growth(e *store.Entry, v Value) int {
	if v.fitsCell() {
		return e.Growth(len(v.cell))
	}
	_, outside := footprint(v)
	return outside + spineBytes + store.SpineBytes
}

// footprint returns the size of the cell that place makes for a flat value, and the most that its blocks take.
func footprint(v Value) (cell, outside int) {
	switch {
	case v.fitsCell():
		return len(v.cell), 0
	case v.Kind() == String:
		return wideHeader, store.BlockSize(v.Len())
	}
	return wideHeader, itemsFootprint(v)
}

// itemsFootprint returns the most that the items of a flat container take in a large one.
func itemsFootprint(v Value) int {
	var cells, outside, n int
	add := func(v Value) {
		cell, blocks := footprint(v)
		cells, outside = cells+cell, outside+blocks
	}
	isObject := v.Kind() == Object
	v.Each(func(it Item) bool {
		n++
		if isObject {
			add(it.Name())
		}
		add(it.Value)
		return true
	})
	cells += (n/leafItems + 1) * (blockOverhead + leafHeader + childBytes)
	if isObject {
		cells += n*recordBytes + (n/bucketLoad+2)*(blockOverhead+4)
	}
	return rounded(cells) + outside
}
