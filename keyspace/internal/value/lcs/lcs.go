// Package lcs finds the longest common subsequence of two strings.
//
// It fills the usual table of prefix lengths 64 cells at a time (Crochemore, Iliopoulos, Pinzon and Reid, 2001). The
// table has a row for each byte of the shorter string, and a bit in each row for each byte of the longer. To trace the
// subsequence back, it keeps one bit a cell: whether the length falls when the last byte of b is dropped.
//
// The scratch space holds rows of 64-bit words:
//
//	| the current row | for each distinct byte of the shorter string, where the longer has it | the trace's rows |
package lcs

import "math/bits"

const (
	// maxCells is the largest table that Redis takes on by default.
	maxCells = 128 << 20
	// stepUnits words, or bytes, are handled between two pauses.
	stepUnits = 1024
)

// Feasible reports whether strings of these lengths are short enough to compare.
func Feasible(a, b int) bool { return a == 0 || b == 0 || (a+1)*(b+1) <= maxCells }

// A Workspace holds the two strings and the scratch space. All three may move during a pause.
type Workspace interface {
	Strings() (a, b []byte)
	// Scratch returns at least ScratchWords words, which are arbitrary at first.
	Scratch() []uint64
	Pause() error
}

// A Match is a run of bytes that two strings share, from A in the one and from B in the other.
type Match struct{ A, B, Len int }

// A table describes the layout of the scratch space.
type table struct {
	w          Workspace
	aIsLonger  bool
	rows       int
	columns    int
	rowWords   int
	positionAt [256]int // the offset of each byte's row of positions, or 0 if the shorter string lacks that byte
	traceAt    int
}

func newTable(w Workspace, a, b []byte) *table {
	t := &table{w: w, aIsLonger: len(a) > len(b), rows: min(len(a), len(b)), columns: max(len(a), len(b))}
	if t.rows == 0 {
		t.columns = 0
	}
	t.rowWords = (t.columns + 63) / 64
	t.traceAt = t.rowWords
	shorter, _ := t.order(a, b)
	for _, c := range shorter {
		if t.positionAt[c] == 0 {
			t.positionAt[c] = t.traceAt
			t.traceAt += t.rowWords
		}
	}
	return t
}

func (t *table) order(a, b []byte) (shorter, longer []byte) {
	if t.aIsLonger {
		return b, a
	}
	return a, b
}

// ScratchWords returns the scratch space that FindMatches, or else FindLength, needs for two feasible strings.
func ScratchWords(a, b []byte, matches bool) int {
	t := newTable(nil, a, b)
	if matches {
		return t.traceAt + t.rows*t.rowWords
	}
	return t.traceAt
}

// FindLength returns the length of the longest common subsequence.
func FindLength(w Workspace) (int, error) {
	a, b := w.Strings()
	return newTable(w, a, b).fill(false)
}

// FindMatches returns the runs of a longest common subsequence, last first, and its length. Of several it finds
// the one that Redis does.
func FindMatches(w Workspace) (matches []Match, length int, err error) {
	a, b := w.Strings()
	t := newTable(w, a, b)
	length, err = t.fill(true)
	if err != nil {
		return nil, 0, err
	}
	var trace []uint64
	for i, j, left, step := len(a)-1, len(b)-1, length, 0; left > 0; step++ {
		if step%stepUnits == 0 {
			if err := w.Pause(); err != nil {
				return nil, 0, err
			}
			a, b = w.Strings()
			trace = w.Scratch()[t.traceAt:]
		}
		row, column := i, j
		if t.aIsLonger {
			row, column = j, i
		}
		switch {
		case a[i] == b[j]:
			matches = extend(matches, i, j)
			i, j, left = i-1, j-1, left-1
		case trace[row*t.rowWords+column/64]>>(column%64)&1 != 0:
			i--
		default:
			j--
		}
	}
	return matches, length, nil
}

// extend adds a pair of equal bytes to the last match if it lies just before it, and else as a new match.
func extend(matches []Match, i, j int) []Match {
	if n := len(matches); n > 0 && matches[n-1].A == i+1 && matches[n-1].B == j+1 {
		matches[n-1] = Match{i, j, matches[n-1].Len + 1}
		return matches
	}
	return append(matches, Match{i, j, 1})
}

// inSteps calls step for each stretch of 0 to n, and pauses before each.
func (t *table) inSteps(n int, step func(from, to int)) error {
	for from := 0; from < n; from += stepUnits {
		if err := t.w.Pause(); err != nil {
			return err
		}
		step(from, min(n, from+stepUnits))
	}
	return nil
}

// fill returns the length, and writes the trace's rows if asked to.
func (t *table) fill(traced bool) (length int, err error) {
	err = t.inSteps(t.traceAt, func(from, to int) { clear(t.w.Scratch()[from:to]) })
	if err == nil {
		err = t.inSteps(t.columns, t.markPositions)
	}
	for row := 0; row < t.rows && err == nil; row++ {
		// A carry out of the last word says that the length rises from the row above.
		var carry uint64
		err = t.inSteps(t.rowWords, func(from, to int) { carry = t.fillWords(row, from, to, carry, traced) })
		length += int(carry)
	}
	return length, err
}

func (t *table) markPositions(from, to int) {
	_, longer := t.order(t.w.Strings())
	scratch := t.w.Scratch()
	for i := from; i < to; i++ {
		if at := t.positionAt[longer[i]]; at != 0 {
			scratch[at+i/64] |= 1 << (i % 64)
		}
	}
}

// fillWords computes some words of a row. A bit of the row is set where the length rises along it.
func (t *table) fillWords(row, from, to int, carry uint64, traced bool) uint64 {
	shorter, _ := t.order(t.w.Strings())
	scratch := t.w.Scratch()
	positions, traceAt := scratch[t.positionAt[shorter[row]]:], t.traceAt+row*t.rowWords
	for i := from; i < to; i++ {
		flat, equal := ^scratch[i], positions[i]
		var sum uint64
		sum, carry = bits.Add64(flat, flat&equal, carry)
		scratch[i] = ^(sum | flat&^equal)
		switch {
		case !traced:
		case t.aIsLonger:
			scratch[traceAt+i] = flat & (equal | ^sum)
		default:
			scratch[traceAt+i] = scratch[i]
		}
	}
	return carry
}
