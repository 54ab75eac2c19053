package btree

import (
	"bytes"
	"encoding/binary"
)

// A Leaf is a sorted run of items. With the starts at the back, an insertion changes only those after it:
//
//	| item ... | start of each item: 2 bytes ... | count: 2 bytes |
//
// No bytes at all are an empty leaf, so the packed value of an entry can be one.
type Leaf []byte

const (
	startBytes = 2
	countBytes = 2

	// MaxLeafBytes is the longest leaf of more than one item.
	MaxLeafBytes = 1<<16 - 1
)

// LeafBytes returns the most by which n items, of so many bytes in all, lengthen a leaf.
func LeafBytes(n, itemBytes int) int { return itemBytes + n*startBytes + countBytes }

// Len returns the number of items.
func (l Leaf) Len() int {
	if len(l) == 0 {
		return 0
	}
	return int(binary.LittleEndian.Uint16(l[len(l)-countBytes:]))
}

// Item returns item i.
func (l Leaf) Item(i int) []byte {
	items, starts := l.parts()
	return starts.item(items, i)
}

// Rank returns how many items are less than key.
func (l Leaf) Rank(key []byte) int {
	items, starts := l.parts()
	low, high, prefix := 0, starts.len(), prefixOf(key)
	for low < high {
		middle := (low + high) / 2
		item := starts.item(items, middle)
		if p := prefixOf(item); p < prefix || p == prefix && bytes.Compare(item, key) < 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// IndexSuffix returns the first item, from i on, that is longer than suffix and ends with it, or -1.
func (l Leaf) IndexSuffix(i int, suffix []byte) int {
	items, starts := l.parts()
	for n := starts.len(); i < n; i++ {
		if len(suffix) > 0 {
			i = starts.skipToLastByte(items, i, suffix[len(suffix)-1])
		}
		item := starts.item(items, i)
		if extra := len(item) - len(suffix); extra > 0 && bytes.Equal(item[extra:], suffix) {
			return i
		}
	}
	return -1
}

// IndexLastByte returns the first item, from i on, that ends with a byte, or -1.
func (l Leaf) IndexLastByte(i int, last byte) int {
	items, starts := l.parts()
	if i >= starts.len() {
		return -1
	}
	i = starts.skipToLastByte(items, i, last)
	if items[starts.offset(items, i+1)-1] != last {
		return -1
	}
	return i
}

// Insert makes item the i-th. resize changes the length of the leaf's memory and returns it; item must lie
// elsewhere.
func (l Leaf) Insert(i int, item []byte, resize func(int) []byte) {
	oldItems, oldStarts := l.parts()
	n, end := oldStarts.len(), len(oldItems)
	at := oldStarts.offset(oldItems, i)

	l = resize(LeafBytes(n+1, end+len(item)))
	from, to := starts(l[end:]), starts(l[end+len(item):])
	l.setLen(n + 1)
	for j := n - 1; j >= i; j-- {
		to.set(j+1, from.get(j)+len(item))
	}
	copy(to, from[:i*startBytes])
	to.set(i, at)
	copy(l[at+len(item):], l[at:end])
	copy(l[at:], item)
}

// Delete removes the items from first up to but not including last.
func (l Leaf) Delete(first, last int, resize func(int) []byte) {
	items, from := l.parts()
	n := from.len() - (last - first)
	if n == 0 {
		resize(0)
		return
	}
	at := from.offset(items, first)
	gap := from.offset(items, last) - at
	copy(items[at:], items[at+gap:])
	to := starts(l[len(items)-gap:])
	copy(to, from[:first*startBytes])
	for j := first; j < n; j++ {
		to.set(j, from.get(j+last-first)-gap)
	}
	l = l[:LeafBytes(n, len(items)-gap)]
	l.setLen(n)
	resize(len(l))
}

// join appends the items of from, starting with its item first.
func (l Leaf) join(from Leaf, first int, resize func(int) []byte) {
	oldItems, oldStarts := l.parts()
	n, end := oldStarts.len(), len(oldItems)
	items, added := from.parts()
	skipped, total := added.get(first), n+added.len()-first

	l = resize(LeafBytes(total, end+len(items)-skipped))
	to := starts(l[end+len(items)-skipped:])
	copy(to, l[end:end+n*startBytes])
	copy(l[end:], items[skipped:])
	for j := n; j < total; j++ {
		to.set(j, added.get(first+j-n)-skipped+end)
	}
	l.setLen(total)
}

// middle returns the item, not the first, before which the leaf divides most evenly.
func (l Leaf) middle() int {
	items, starts := l.parts()
	i := 1
	for i < starts.len()-1 && starts.get(i)+starts.get(i+1) < len(items) {
		i++
	}
	return i
}

func (l Leaf) setLen(n int) { binary.LittleEndian.PutUint16(l[len(l)-countBytes:], uint16(n)) }

func (l Leaf) parts() ([]byte, starts) {
	if len(l) == 0 {
		return nil, nil
	}
	back := len(l) - countBytes
	end := back - int(binary.LittleEndian.Uint16(l[back:]))*startBytes
	return l[:end], starts(l[end:back])
}

type starts []byte

func (s starts) len() int          { return len(s) / startBytes }
func (s starts) get(i int) int     { return int(binary.LittleEndian.Uint16(s[i*startBytes:])) }
func (s starts) set(i, offset int) { binary.LittleEndian.PutUint16(s[i*startBytes:], uint16(offset)) }

// offset is get, for an i that may be just past the last item.
func (s starts) offset(items []byte, i int) int {
	if i*startBytes == len(s) {
		return len(items)
	}
	return s.get(i)
}

func (s starts) item(items []byte, i int) []byte { return items[s.get(i):s.offset(items, i+1)] }

// skipToLastByte returns the first item, from i on, that ends with a byte, or else the last item.
func (s starts) skipToLastByte(items []byte, i int, last byte) int {
	for ends := s[(i+1)*startBytes:]; len(ends) >= startBytes; ends = ends[startBytes:] {
		if items[binary.LittleEndian.Uint16(ends)-1] == last {
			break
		}
		i++
	}
	return i
}

// prefixOf returns the first 8 bytes, padded with zeros. Where two prefixes differ, they order their items.
func prefixOf(item []byte) uint64 {
	if len(item) >= 8 {
		return binary.BigEndian.Uint64(item)
	}
	var prefix uint64
	for i, b := range item {
		prefix |= uint64(b) << (56 - 8*i)
	}
	return prefix
}
