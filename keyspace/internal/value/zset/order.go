package zset

import (
	"bytes"
	"iter"
	"math/rand/v2"
	"sort"

	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/store"
)

// A Cursor walks over members in order. It is valid until the set changes, and lasts across compaction if the set's
// entry is held. A member that it returns does not.
type Cursor struct {
	items btree.Cursor // of a large set
	// A packed set is found again at each step.
	packed     *store.Entry
	rank, step int
}

// From returns a cursor whose first member has this rank, and which goes up from there, or down if reverse.
func (s Set) From(rank int, reverse bool) Cursor {
	if large, _ := s.parts(); large != nil {
		return Cursor{items: large.order.From(rank, reverse)}
	}
	c := Cursor{packed: s.entry, rank: rank, step: 1}
	if reverse {
		c.step = -1
	}
	return c
}

// Next returns the next member, which must exist.
func (c *Cursor) Next() (member []byte, score float64) {
	if c.packed == nil {
		return parseItem(c.items.Next())
	}
	item := btree.Leaf(c.packed.Bytes()).Item(c.rank)
	c.rank += c.step
	return parseItem(item)
}

// Prefetch starts loading, in the values that they are about to be looked up in, the next few members of at most left.
func (c Cursor) Prefetch(left int, in []*store.Entry) {
	var members [store.MemberWindow][]byte
	n := min(left, len(members))
	for i := range n {
		members[i], _ = c.Next()
	}
	for _, e := range in {
		e.PrefetchMembers(members[:n])
	}
}

// At returns the member of a rank, which must exist.
func (s Set) At(rank int) (member []byte, score float64) {
	large, leaf := s.parts()
	if large != nil {
		return parseItem(large.order.At(rank))
	}
	return parseItem(leaf.Item(rank))
}

// All yields the members in order.
func (s Set) All(yield func(member []byte, score float64) bool) {
	cursor := s.From(0, false)
	for range s.Len() {
		if !yield(cursor.Next()) {
			return
		}
	}
}

// A sample of up to 1/drawShare of the members is drawn, and a larger one picked on a walk over all.
const drawShare = 16

// SampleScratch returns the most memory that Sample takes on the Go heap.
func (s Set) SampleScratch(n int, repeats bool) int {
	const bytesPerDraw = 40
	if repeats || n > s.Len()/drawShare {
		return 0
	}
	return n * bytesPerDraw
}

// Sample yields n uniformly random members. Without repeats, the set must have that many.
func (s Set) Sample(n int, repeats bool) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		length := s.Len()
		if !repeats && n > length/drawShare {
			selection := dict.Selection{Wanted: n, Left: length}
			s.All(func(member []byte, score float64) bool { return !selection.Take() || yield(member, score) })
			return
		}
		taken := map[int]bool{}
		for left := n; left > 0; {
			rank := rand.IntN(length)
			if taken[rank] {
				continue
			}
			if !repeats {
				taken[rank] = true
			}
			left--
			if !yield(s.At(rank)) {
				return
			}
		}
	}
}

// Scan visits a few members and returns the cursor to go on from: 0 at the end. A scan from 0 meets every
// member that is there throughout.
func (s Set) Scan(cursor uint64, visit func(member []byte, score float64)) uint64 {
	if large, _ := s.parts(); large != nil {
		return large.scan(cursor, visit)
	}
	for member, score := range s.All {
		visit(member, score)
	}
	return 0
}

// Rank returns how many members come before this one.
func (s Set) Rank(member []byte) (rank int, found bool) {
	score, found := s.Score(member)
	if !found {
		return 0, false
	}
	var buffer itemBuffer
	return s.rank(appendItem(buffer[:0], member, score)), true
}

// CountBelowScore returns how many members have a lower score, or with orEqual, no higher.
func (s Set) CountBelowScore(score float64, orEqual bool) int {
	n := ordinal(score)
	if orEqual {
		n++
	}
	var buffer [maxScoreBytes]byte
	return s.rank(appendOrdinal(buffer[:0], n))
}

// CountBelowMember is CountBelowScore for members in byte order. It means something only if that is the order
// of the set, as when all scores are the same.
func (s Set) CountBelowMember(member []byte, orEqual bool) int {
	n := s.Len()
	if n == 0 {
		return 0
	}
	_, lowest := s.At(0)
	if _, highest := s.At(n - 1); lowest == highest {
		var buffer itemBuffer
		key := appendItem(buffer[:0], member, lowest)
		if orEqual {
			key = append(key, 0)
		}
		return s.rank(key)
	}
	return sort.Search(n, func(rank int) bool {
		other, _ := s.At(rank)
		order := bytes.Compare(other, member)
		return order > 0 || order == 0 && !orEqual
	})
}

func (s Set) rank(key []byte) int {
	large, leaf := s.parts()
	if large != nil {
		return large.order.Rank(key)
	}
	return leaf.Rank(key)
}
