package lua

import (
	"cmp"
	"math/bits"
	"strings"
)

// A table's other keys are iterated in the order of their hashes, so the hashes are the same in every process.
// The integers up to smallIndex are their own hashes. So they come first and ascend, as they would in the array.
const (
	smallIndex = 32
	leastHash  = 2 * smallIndex

	golden   = 0x9e3779b97f4a7c15
	textSeed = 0x243f6a8885a308d3
)

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

func finishHash(h uint64) uint32 { return uint32(h*golden>>(64-hashBits)) | leastHash }

func hashText(text string) uint32 {
	h := textSeed + uint64(len(text))
	for ; len(text) >= 8; text = text[8:] {
		word := uint64(text[0]) | uint64(text[1])<<8 | uint64(text[2])<<16 | uint64(text[3])<<24 |
			uint64(text[4])<<32 | uint64(text[5])<<40 | uint64(text[6])<<48 | uint64(text[7])<<56
		h = mix(h^word, golden)
	}
	var word uint64
	for i := range len(text) {
		word = word<<8 | uint64(text[i])
	}
	return finishHash(mix(h^word, golden))
}

func hashNumber(x float64) uint32 {
	if i := int(x); float64(i) == x && uint(i-1) < smallIndex {
		return uint32(i)
	}
	return finishHash(mix(Number(x+0).bits^textSeed, golden)) // adding 0 makes one key of 0 and -0
}

// hashed returns v with its hash filled in, if it is a string.
func (v Value) hashed() Value {
	if v.IsString() && v.bits>>hashShift == 0 {
		v.bits |= uint64(hashText(v.text())) << hashShift
	}
	return v
}

// hash returns the hash of a value that has been hashed.
func (v Value) hash() uint32 {
	if v.IsNumber() {
		return hashNumber(v.Float())
	}
	return uint32(v.bits >> hashShift)
}

// newHash returns the hash of a new object. Objects are numbered, since their addresses differ between processes.
func (m *Machine) newHash() uint32 {
	m.objects++
	return finishHash(m.objects)
}

// precedes reports whether a comes before b, another key, in an iteration.
func precedes(a, b Value) bool {
	if first, second := a.hash(), b.hash(); first != second {
		return first < second
	}
	switch {
	case a.Kind() != b.Kind():
		return a.Kind() < b.Kind()
	case a.IsNumber():
		return a.Float() < b.Float()
	case a.IsString():
		return strings.Compare(a.text(), b.text()) < 0
	}
	return cmp.Less(uintptr(a.pointer), uintptr(b.pointer))
}
