package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
	"slices"
)

// An Operator combines bitmaps bit by bit.
type Operator uint8

// The operators. The comments say which bits the result has.
const (
	OpAnd Operator = iota // those of all sources
	OpOr                  // those of any source
	OpXor                 // those of an odd number of sources
	OpNot                 // those that the only source lacks
	Diff                  // those of the first source that no other has
	Diff1                 // those of any other source that the first lacks
	AndOr                 // those of the first source that some other has
	One                   // those of exactly one source
)

// chunkBytes of the result stay in the processor's nearest cache while every source is applied to them.
const chunkBytes = 16 << 10

// A String holds a bitmap whose memory may move during a pause.
type String interface{ Bytes() []byte }

// Combine fills result, which is as long as the longest source and is none of them. A shorter source counts as padded
// with zeros. It pauses before each chunk of each source.
func Combine[S String](operator Operator, result S, sources []S, pause func() error) error {
	first, others := sources[0], slices.Clone(sources[1:])
	length := len(result.Bytes())
	var repeated []byte // the bits that more than one source has
	if operator == One {
		repeated = make([]byte, min(length, chunkBytes))
	}
	for at := 0; at < length; at += chunkBytes {
		if err := pause(); err != nil {
			return err
		}
		// Sources that have ended are dropped, so that many short ones beside a long one cost nothing.
		others = slices.DeleteFunc(others, func(s S) bool { return len(s.Bytes()) <= at })
		start := chunk(first, at)
		if operator == Diff1 || operator == AndOr || operator == OpAnd && len(others) < len(sources)-1 {
			start = nil
		}
		dst := chunk(result, at)
		clear(dst[copy(dst, start):])
		clear(repeated)
		for _, other := range others {
			if err := pause(); err != nil {
				return err
			}
			operator.apply(chunk(result, at), chunk(other, at), repeated)
		}
		operator.finish(chunk(result, at), chunk(first, at), repeated)
	}
	return nil
}

func chunk(s String, at int) []byte {
	b := s.Bytes()
	return b[min(at, len(b)):min(at+chunkBytes, len(b))]
}

// apply combines dst with a source other than the first.
func (o Operator) apply(dst, src, repeated []byte) {
	switch o {
	case OpAnd:
		And(dst, src)
	case OpXor:
		Xor(dst, src)
	case Diff:
		andNot(dst, src)
	case One:
		orBoth(repeated, dst, src)
		Or(dst, src)
	default:
		Or(dst, src)
	}
}

// finish completes dst after all sources were applied.
func (o Operator) finish(dst, first, repeated []byte) {
	switch o {
	case OpNot:
		Not(dst)
	case Diff1:
		andNot(dst, first)
	case AndOr:
		And(dst, first)
	case One:
		andNot(dst, repeated[:len(dst)])
	}
}

// The loops below take 32 bytes a turn, which needs one bounds check. In each, src is no longer than dst.

func putWord(b []byte, w uint64) { binary.NativeEndian.PutUint64(b, w) }

func And(dst, src []byte) {
	clear(dst[len(src):])
	for ; len(src) >= 32 && len(dst) >= 32; dst, src = dst[32:], src[32:] {
		putWord(dst, word(dst)&word(src))
		putWord(dst[8:], word(dst[8:])&word(src[8:]))
		putWord(dst[16:], word(dst[16:])&word(src[16:]))
		putWord(dst[24:], word(dst[24:])&word(src[24:]))
	}
	for i, c := range src {
		dst[i] &= c
	}
}

func Or(dst, src []byte) {
	for ; len(src) >= 32 && len(dst) >= 32; dst, src = dst[32:], src[32:] {
		putWord(dst, word(dst)|word(src))
		putWord(dst[8:], word(dst[8:])|word(src[8:]))
		putWord(dst[16:], word(dst[16:])|word(src[16:]))
		putWord(dst[24:], word(dst[24:])|word(src[24:]))
	}
	for i, c := range src {
		dst[i] |= c
	}
}

func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// andNot clears in dst the bits of src.
func andNot(dst, src []byte) {
	Or(dst, src)
	Xor(dst, src)
}

func Not(b []byte) {
	for ; len(b) >= 32; b = b[32:] {
		putWord(b, ^word(b))
		putWord(b[8:], ^word(b[8:]))
		putWord(b[16:], ^word(b[16:]))
		putWord(b[24:], ^word(b[24:]))
	}
	for i := range b {
		b[i] = ^b[i]
	}
}

// orBoth sets in dst the bits that are in both a and src.
func orBoth(dst, a, src []byte) {
	for ; len(src) >= 8; dst, a, src = dst[8:], a[8:], src[8:] {
		putWord(dst, word(dst)|word(a)&word(src))
	}
	for i, c := range src {
		dst[i] |= a[i] & c
	}
}
