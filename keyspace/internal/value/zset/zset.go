// Package zset is the sorted set.
//
// A small set is one [btree.Leaf] of items in its entry, searched from end to end for a member. A large one is
// a tree of the same items, and an index that says which leaf holds a member. So no member is stored twice.
package zset

import (
	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/store"
)

// Limits say how large a set may be and stay packed.
type Limits struct{ Members, MemberBytes int }

// maxPackedBytes bounds what one change moves, whatever the Limits.
const maxPackedBytes = 16 << 10

// A Set is a view of an entry. Members that it returns are good until it changes. No score may be NaN.
type Set struct{ entry *store.Entry }

// Of returns the sorted set in e. If e is nil, the set is empty and can only be read.
func Of(e *store.Entry) Set { return Set{e} }

// parts returns the spine of a large set, or else the leaf of a packed one.
func (s Set) parts() (*spine, btree.Leaf) {
	if s.entry == nil {
		return nil, nil
	}
	if large, ok := s.entry.Spine().(*spine); ok {
		return large, nil
	}
	return nil, s.entry.Bytes()
}

// Encoding returns the name of Redis's nearest encoding.
func (s Set) Encoding() string {
	if large, _ := s.parts(); large != nil {
		return "skiplist"
	}
	return "listpack"
}

// Len returns the number of members.
func (s Set) Len() int {
	large, leaf := s.parts()
	if large != nil {
		return large.order.Len()
	}
	return leaf.Len()
}

// Score returns a member's score.
func (s Set) Score(member []byte) (score float64, found bool) {
	large, leaf := s.parts()
	if large == nil {
		index, score := search(leaf, member)
		return score, index >= 0
	}
	d := large.digestOf(member)
	item, _ := large.find(member, &d)
	if item != nil {
		_, score = parseItem(item)
	}
	return score, item != nil
}

// search returns a member's index in a leaf, or -1, and its score.
func search(leaf btree.Leaf, member []byte) (int, float64) {
	for i := leaf.IndexSuffix(0, member); i >= 0; i = leaf.IndexSuffix(i+1, member) {
		if other, score := parseItem(leaf.Item(i)); len(other) == len(member) {
			return i, score
		}
	}
	return -1, 0
}

// Growth returns the most that adding or rescoring n members adds to the store's accounts. They take so many
// bytes in all, and none is longer than longest.
func (s Set) Growth(n, bytes, longest int, limits Limits) int {
	large, leaf := s.parts()
	bytes += n * maxScoreBytes
	if large != nil {
		return large.growth(n, bytes)
	}
	packedBytes := len(leaf) + btree.LeafBytes(n, bytes)
	switch {
	case !limits.allow(leaf.Len()+n, longest, packedBytes):
		packed := min(packedBytes, maxPackedBytes) // repeated members may leave it packed after all
		return max(2*packed, store.SpineBytes+spineBytes+new(spine).growth(leaf.Len()+n, len(leaf)+bytes))
	case s.entry == nil:
		return packedBytes
	}
	return s.entry.Growth(packedBytes)
}

func (l Limits) allow(members, longest, packedBytes int) bool {
	return members <= l.Members && longest <= l.MemberBytes && packedBytes <= maxPackedBytes
}

// Put gives a member a score, and reports whether the member is new.
func (s Set) Put(member []byte, score float64, limits Limits) bool {
	old, found := s.Score(member)
	if found {
		s.Rescore(member, old, score)
	} else {
		s.Add(member, score, limits)
	}
	return !found
}

// Add adds a member that the set does not have.
func (s Set) Add(member []byte, score float64, limits Limits) {
	var buffer itemBuffer
	item := appendItem(buffer[:0], member, score)
	large, leaf := s.parts()
	if large == nil {
		if limits.allow(leaf.Len()+1, len(member), len(leaf)+btree.LeafBytes(1, len(item))) {
			leaf.Insert(leaf.Rank(item), item, s.entry.Resize)
			return
		}
		large = newSpine(s.entry.Store())
		for i := range leaf.Len() {
			large.add(leaf.Item(i))
		}
		s.entry.SetSpine(large)
	}
	large.add(item)
}

// Rescore changes a member's score from old.
func (s Set) Rescore(member []byte, old, score float64) {
	if old == score {
		return
	}
	var before, after itemBuffer
	item := appendItem(after[:0], member, score)
	large, leaf := s.parts()
	if large != nil {
		large.replace(member, item)
		return
	}
	// Shrinking the entry between the two steps could move it twice for nothing.
	i := leaf.Rank(appendItem(before[:0], member, old))
	leaf.Delete(i, i+1, func(n int) []byte { leaf = leaf[:n]; return leaf })
	leaf.Insert(leaf.Rank(item), item, s.entry.Resize)
}

// Remove removes a member, and reports whether it was there.
func (s Set) Remove(member []byte) bool {
	large, leaf := s.parts()
	if large == nil {
		i, _ := search(leaf, member)
		if i >= 0 {
			leaf.Delete(i, i+1, s.entry.Resize)
		}
		return i >= 0
	}
	d := large.digestOf(member)
	item, handle := large.find(member, &d)
	if item == nil {
		return false
	}
	var buffer itemBuffer
	large.unindex(&d, leafIn(handle))
	large.order.Delete(append(buffer[:0], item...))
	return true
}

// RemoveRange removes the members whose ranks run from first up to but not including last.
func (s Set) RemoveRange(first, last int) {
	large, leaf := s.parts()
	switch {
	case first >= last:
	case last-first == s.Len():
		s.entry.Reset(store.ZSet, 0) // leaves a huge set to be freed in slices
	case large == nil:
		leaf.Delete(first, last, s.entry.Resize)
	default:
		large.removeRange(first, last)
		if last-first == 1 && large.index.WorthPrefetching() {
			s.prefetchNextPops(large, first)
		}
	}
}

// removalStep is how many members RemoveRangeInSteps removes between two pauses.
const removalStep = 4 * dict.Window

// RemoveRangeInSteps is RemoveRange with pauses. It always runs to its end.
func (s Set) RemoveRangeInSteps(first, last int, pause func()) {
	for ; last-first > removalStep && last-first < s.Len(); last -= removalStep {
		s.RemoveRange(last-removalStep, last)
		pause()
	}
	s.RemoveRange(first, last)
}

// prefetchNextPops is for a set that serves as a queue. If a member has just left at one end, it takes each of
// the next three a step further towards being loaded.
func (s Set) prefetchNextPops(large *spine, removed int) {
	if removed != 0 && removed != s.Len() {
		return
	}
	cursor := s.From(max(0, removed-1), removed != 0)
	probe := func() store.Probe {
		member, _ := cursor.Next()
		return large.PrefetchMember(member)
	}
	probe().LoadBytes()
	probe().LoadHandle()
	probe()
}

// CopyInSteps is Copy with pauses. If one fails, dst can only be freed.
func CopyInSteps(dst, src *store.Entry, pause func() error) error {
	from, leaf := Of(src).parts()
	if from == nil {
		copy(dst.Resize(len(leaf)), leaf)
		return nil
	}
	large := newSpine(dst.Store())
	dst.SetSpine(large)
	// The tree's watcher turns the copied index to the new leaves.
	if err := large.index.CopyInSteps(&from.index, pause); err != nil {
		return err
	}
	return large.order.CopyInSteps(&from.order, pause)
}
