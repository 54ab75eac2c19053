package dict

import "math/rand/v2"

// Random returns a uniformly random pair of a table that is not empty.
func (t *Table) Random() (key, value []byte) { return t.At(t.RandomPosition()) }

// walkShare is the share of a table from which a sample is quicker to take in a walk than by draws.
const walkShare = 16

// Sample visits n distinct random pairs, of which there must be so many. visit must not change the table,
// but the store may be compacted in it.
func (t *Table) Sample(n int, visit func(key, value []byte)) {
	if n > t.count/walkShare {
		selection := Selection{Wanted: n, Left: t.count}
		for key, value := range t.All {
			if selection.Take() {
				visit(key, value)
			}
		}
		return
	}
	for seen := make(map[Position]bool, n); len(seen) < n; {
		if p := t.RandomPosition(); !seen[p] {
			seen[p] = true
			visit(t.At(p))
		}
	}
}

// A Selection picks Wanted of the Left items that a walk has yet to meet, every choice being as likely.
type Selection struct{ Wanted, Left int }

// Take reports whether the next item is picked.
func (s *Selection) Take() bool {
	take := rand.IntN(s.Left) < s.Wanted
	s.Left--
	if take {
		s.Wanted--
	}
	return take
}
