// Package lcs finds the longest common subsequence of two strings.
//
// It fills the usual table of prefix lengths 64 cells at a time (Crochemore, Iliopoulos, Pinzon and Reid, 2001),
// with the longer string along the bits. To find the way back it keeps one bit a cell: whether the length
// falls when the last byte of b is dropped.
package lcs

import "math/bits"

// maxCells is the largest table that Redis takes on by default. Here that is 16 MB and two million steps.
const maxCells = 128 << 20

// Feasible reports whether strings of these lengths are short enough to compare.
func Feasible(a, b int) bool { return a == 0 || b == 0 || (a+1)*(b+1) <= maxCells }

// A Match is a run of bytes that two strings share, from A in the one and from B in the other.
type Match struct{ A, B, Len int }

// Length returns the length of the longest common subsequence.
func Length(a, b []byte) int { return fill(a, b, nil) }

// Matches returns the runs of a longest common subsequence, last first, and its length. Of several it finds
// the one that Redis does.
func Matches(a, b []byte) (matches []Match, length int) {
	words := wordsFor(a, b)
	needsB := make([]uint64, words*min(len(a), len(b)))
	length = fill(a, b, needsB)
	for i, j, left := len(a)-1, len(b)-1, length; left > 0; {
		row, bit := i, j
		if len(a) > len(b) {
			row, bit = j, i
		}
		switch {
		case a[i] == b[j]:
			if n := len(matches); n > 0 && matches[n-1].A == i+1 && matches[n-1].B == j+1 {
				matches[n-1] = Match{i, j, matches[n-1].Len + 1}
			} else {
				matches = append(matches, Match{i, j, 1})
			}
			i, j, left = i-1, j-1, left-1
		case needsB[row*words+bit/64]>>(bit%64)&1 != 0:
			i--
		default:
			j--
		}
	}
	return matches, length
}

func wordsFor(a, b []byte) int { return (max(len(a), len(b)) + 63) / 64 }

// fill returns the length, and writes the bits for the way back into needsB unless that is nil.
func fill(a, b []byte, needsB []uint64) (length int) {
	short, long := a, b
	if len(a) > len(b) {
		short, long = b, a
	}
	if len(short) == 0 {
		return 0
	}
	words := wordsFor(a, b)
	var places [256][]uint64 // of each byte of short, in long
	for _, c := range short {
		if places[c] == nil {
			places[c] = make([]uint64, words)
		}
	}
	for i, c := range long {
		if p := places[c]; p != nil {
			p[i/64] |= 1 << (i % 64)
		}
	}
	// A bit of rises is set where the length rises along the row. The carries mark where it rises from the row above.
	rises := make([]uint64, words)
	for row, c := range short {
		var carry uint64
		for w, place := range places[c] {
			level := ^rises[w]
			var sum uint64
			sum, carry = bits.Add64(level, level&place, carry)
			rises[w] = ^(sum | level&^place)
			switch {
			case needsB == nil:
			case len(a) > len(b):
				needsB[row*words+w] = level & (place | ^sum)
			default:
				needsB[row*words+w] = rises[w]
			}
		}
		length += int(carry)
	}
	return length
}
