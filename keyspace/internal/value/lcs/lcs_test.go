package lcs

import (
	"math/rand/v2"
	"slices"
	"testing"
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

func TestMatchesAgreeWithTheFullTable(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		letters := 1 + r.IntN(256)>>r.IntN(8)
		random := func() []byte {
			s := make([]byte, r.IntN(200)>>r.IntN(3))
			for i := range s {
				s[i] = byte(r.IntN(letters))
			}
			return s
		}
		a, b := random(), random()
		matches, length := Matches(a, b)
		var got [][2]int
		for _, m := range matches {
			for k := m.Len - 1; k >= 0; k-- {
				got = append(got, [2]int{m.A + k, m.B + k})
			}
		}
		if want := textbook(a, b); !slices.Equal(got, want) || length != len(want) || Length(a, b) != length {
			t.Fatalf("%q and %q: length %d, pairs %v, want %v", a, b, length, got, want)
		}
	}
}
