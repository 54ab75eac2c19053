package lcs

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

// textbook returns the pairs of positions that the full table leads to, last first.
func textbook(a, b []byte) (pairs [][2]int) {
	table := make([][]int, len(a)+1)
	for i := range table {
		table[i] = make([]int, len(b)+1)
		for j := 1; i > 0 && j <= len(b); j++ {
			table[i][j] = max(table[i-1][j], table[i][j-1])
			if a[i-1] == b[j-1] {
				table[i][j] = table[i-1][j-1] + 1
			}
		}
	}
	for i, j := len(a), len(b); i > 0 && j > 0; {
		switch {
		case a[i-1] == b[j-1]:
			i, j = i-1, j-1
			pairs = append(pairs, [2]int{i, j})
		case table[i-1][j] > table[i][j-1]:
			i--
		default:
			j--
		}
	}
	return pairs
}

// A movingWorkspace moves its scratch space at each pause, and spoils the old.
type movingWorkspace struct {
	a, b    []byte
	scratch []uint64
}

func (w *movingWorkspace) Strings() (a, b []byte) { return w.a, w.b }
func (w *movingWorkspace) Scratch() []uint64      { return w.scratch }

func (w *movingWorkspace) Pause() error {
	old := w.scratch
	w.scratch = slices.Clone(old)
	clear(old)
	return nil
}

func newWorkspace(a, b []byte, matches bool) Workspace {
	return &movingWorkspace{a, b, slices.Repeat([]uint64{0xdead}, ScratchWords(a, b, matches))}
}

func TestMatchesAgreeWithTheFullTable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		letters := rapid.IntRange(1, 256).Draw(t, "letters")
		random := func(n int) []byte {
			s := make([]byte, n)
			for i := range s {
				s[i] = byte(r.IntN(letters))
			}
			return s
		}
		// The longest string takes several steps a row.
		lengths := rapid.SampledFrom([][2]int{{200, 200}, {200, 200}, {70, 1000}, {3, 140_000}}).Draw(t, "lengths")
		a, b := random(r.IntN(lengths[0]+1)), random(r.IntN(lengths[1]+1))
		if rapid.Bool().Draw(t, "swap") {
			a, b = b, a
		}
		matches, length, _ := FindMatches(newWorkspace(a, b, true))
		alone, _ := FindLength(newWorkspace(a, b, false))
		var got [][2]int
		for _, m := range matches {
			for k := m.Len - 1; k >= 0; k-- {
				got = append(got, [2]int{m.A + k, m.B + k})
			}
		}
		if want := textbook(a, b); !slices.Equal(got, want) || length != len(want) || alone != length {
			t.Fatalf("%q and %q: length %d, pairs %v, want %v", a, b, length, got, want)
		}
	})
}
