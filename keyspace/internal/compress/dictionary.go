package compress

import (
	"encoding/binary"
	"math/bits"
	"sync"
)

const (
	// An index has a place for each byte or two of the text, and so many places for each hash.
	indexWays = 2

	codeBytes = 256*3 + 2<<maxCodeBits
	// MaxDictionaryBytes is the most memory that a dictionary takes.
	MaxDictionaryBytes = maxDictionaryText + copyStep + 3*codeBytes + 1<<16

	fullSize = 1<<16 - 1

	// affinityProbes places of a value are looked up to choose its dictionary.
	affinityProbes = 48
)

// A dictionary is the text that matches can be copied from, and the codes of the three kinds of symbol.
type dictionary struct {
	text                       []byte // with copyStep bytes of spare capacity
	literals, lengths, sources huffmanCode
	// expected is the share of fullSize that training saw values shrink to, or 0.
	expected uint16

	// index finds offsets in the text by the hash of the minMatch bytes there. It is nil if there is no text.
	index      [][indexWays]uint16
	indexShift uint8
}

func newDictionary(text []byte) *dictionary {
	d := &dictionary{text: append(make([]byte, 0, len(text)+copyStep), text...)}
	if len(text) == 0 {
		return d
	}
	indexBits := bits.Len(uint(len(text) / (2 * indexWays)))
	d.index, d.indexShift = make([][indexWays]uint16, 1<<indexBits), uint8(32-indexBits)
	// The most useful text comes first, so it is entered last and stays.
	for offset := len(text) - 8; offset >= 0; offset-- {
		ways := &d.index[hashPrefix(load64(text, offset))>>d.indexShift]
		copy(ways[1:], ways[:])
		ways[0] = uint16(offset)
	}
	return d
}

func (d *dictionary) codes() [3]*huffmanCode {
	return [...]*huffmanCode{&d.literals, &d.lengths, &d.sources}
}

// bytes returns the memory that the dictionary takes.
func (d *dictionary) bytes() int64 {
	return int64(cap(d.text) + 3*codeBytes + len(d.index)*indexWays*2)
}

// affinity is a quick measure of how well the dictionary suits a value: the bits saved on a few of its bytes.
func (d *dictionary) affinity(value []byte) (saved int) {
	for at := 0; at+8 <= len(value); at += len(value)/affinityProbes + 1 {
		next := load64(value, at)
		if d.hasPrefix(next) {
			saved += 7
		} else {
			saved += 8 - int(d.literals.lengths[uint8(next)])
		}
	}
	return saved
}

func (d *dictionary) hasPrefix(next uint64) bool {
	if d.index == nil {
		return false
	}
	for _, offset := range &d.index[hashPrefix(next)>>d.indexShift] {
		if (load64(d.text, int(offset))^next)&prefixMask == 0 {
			return true
		}
	}
	return false
}

// bestFor returns the index of the dictionary that suits a value best.
func bestFor(value []byte, dictionaries []*dictionary) (best int) {
	if len(dictionaries) == 1 {
		return 0
	}
	most := 0
	for i, d := range dictionaries {
		if affinity := d.affinity(value); i == 0 || affinity >= most {
			best, most = i, affinity
		}
	}
	return best
}

// marshal returns the dictionary as a snapshot holds it:
//
//	| version: 1 byte | expected: 2 bytes | the lengths of the three codes: 256 bytes each | text |
func (d *dictionary) marshal() []byte {
	saved := binary.LittleEndian.AppendUint16([]byte{savedVersion}, d.expected)
	for _, code := range d.codes() {
		saved = append(saved, code.lengths[:]...)
	}
	return append(saved, d.text...)
}

const (
	savedVersion = 1
	savedCodesAt = 3
	savedTextAt  = savedCodesAt + 3*256
)

// unmarshal undoes marshal, or returns nil.
func unmarshal(saved []byte) *dictionary {
	if len(saved) < savedTextAt || len(saved) > savedTextAt+maxDictionaryText || saved[0] != savedVersion {
		return nil
	}
	d := newDictionary(saved[savedTextAt:])
	d.expected = binary.LittleEndian.Uint16(saved[1:])
	for i, code := range d.codes() {
		code.lengths = [256]uint8(saved[savedCodesAt+i*256:])
		if !code.complete() {
			return nil
		}
		code.assignWords()
	}
	return d
}

// defaultDictionary serves until one is trained. It has no text, and codes that suit ASCII.
var defaultDictionary = sync.OnceValue(func() *dictionary {
	var literals, lengths, sources histogram
	for symbol := range literals {
		switch {
		case 'a' <= symbol && symbol <= 'z', '0' <= symbol && symbol <= '9', symbol == ' ', symbol == '"':
			literals[symbol] = 64
		case ' ' < symbol && symbol <= '~', symbol == '\n':
			literals[symbol] = 16
		}
		lengths[symbol] = 4096 / uint32((4+symbol/16)*(2+symbol%16))
		if symbol >= dictionarySymbols {
			sources[symbol] = 64
		}
	}
	d := new(dictionary)
	d.literals.fit(&literals)
	d.lengths.fit(&lengths)
	d.sources.fit(&sources)
	return d
})

func load64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8]) }

const prefixMask = 1<<(8*minMatch) - 1

// hashPrefix hashes the lowest minMatch bytes. Its high bits are the good ones.
func hashPrefix(bytes uint64) uint32 {
	return uint32(bytes << (64 - 8*minMatch) * 0x9e3779b185ebca87 >> 32)
}
