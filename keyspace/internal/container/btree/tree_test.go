package btree

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ebb/keyspace/internal/store"
)

func newTree(t *testing.T) (*Tree, *store.Store) {
	s := store.New(func(_, _ store.Ref) {})
	t.Cleanup(s.Close)
	blocks := s.NewBlocks()
	tree := New(&blocks)
	return &tree, s
}

func TestTreeAgreesWithSortedSlice(t *testing.T) {
	shapes := map[string]func(r *rand.Rand, step int) string{
		"random":     func(r *rand.Rand, _ int) string { return fmt.Sprint(r.Uint32() >> r.IntN(24)) },
		"ascending":  func(_ *rand.Rand, step int) string { return fmt.Sprintf("%090d", step) },
		"descending": func(_ *rand.Rand, step int) string { return fmt.Sprintf("%-90d", 9_000_000-step) },
		"mixed sizes": func(r *rand.Rand, _ int) string {
			return fmt.Sprint(r.Uint32()) + strings.Repeat("\x00", r.IntN(1<<r.IntN(13)))
		},
	}
	for name, shape := range shapes {
		t.Run(name, func(t *testing.T) {
			tree, s := newTree(t)
			r := rand.New(rand.NewPCG(1, 2))
			var model []string
			const growing = 2500
			for step := 0; step < growing || len(model) > 0; step++ {
				before, allowed := s.DataBytes(), 0
				switch roll := r.IntN(10); {
				case step < growing && roll < 7 || len(model) == 0:
					batch, size := make([]string, 1+r.IntN(50)/49*r.IntN(200)), 0
					for i := range batch {
						batch[i] = shape(r, step*200+i)
						size += len(batch[i])
					}
					allowed = tree.Growth(len(batch), size)
					for _, item := range batch {
						if i, found := slices.BinarySearch(model, item); !found {
							model = slices.Insert(model, i, item)
							tree.Insert([]byte(item))
						}
					}
				case roll < 9:
					i := r.IntN(len(model))
					if !tree.Delete([]byte(model[i])) {
						t.Fatalf("step %d: item %d is missing", step, i)
					}
					model = slices.Delete(model, i, i+1)
				default:
					first := r.IntN(len(model))
					last := min(len(model), first+r.IntN(1<<r.IntN(7)))
					tree.DeleteRange(first, last)
					model = slices.Delete(model, first, last)
				}
				if grown := s.DataBytes() - before; grown > int64(allowed) {
					t.Fatalf("step %d: grew by %d bytes, allowed %d", step, grown, allowed)
				}
				probe := shape(r, r.IntN(growing*200))
				if want, _ := slices.BinarySearch(model, probe); tree.Rank([]byte(probe)) != want || tree.Len() != len(model) {
					t.Fatalf("step %d: rank %d of %d, want %d of %d", step, tree.Rank([]byte(probe)), tree.Len(), want, len(model))
				}
				if step%250 == 0 {
					s.Compact()
					wantItems(t, tree, model)
				}
			}
			if s.DataBytes() != 0 || tree.leaves != 0 {
				t.Fatalf("an empty tree holds %d bytes in %d leaves", s.DataBytes(), tree.leaves)
			}
		})
	}
}

func wantItems(t *testing.T, tree *Tree, model []string) {
	t.Helper()
	up, down := tree.From(0, false), tree.From(len(model)-1, true)
	for i, want := range model {
		if string(up.Next()) != want || string(down.Next()) != model[len(model)-1-i] ||
			string(tree.Find([]byte(want))) != want {
			t.Fatalf("item %d of %d is wrong", i, len(model))
		}
	}
	if up.Next() != nil || down.Next() != nil {
		t.Fatal("a cursor runs past the end")
	}
}

func TestSmallItemsBesideHugeOneShareLeaves(t *testing.T) {
	tree, _ := newTree(t)
	huge := bytes.Repeat([]byte("a"), 1<<20)
	tree.Insert(huge)
	address := &tree.At(0)[0]
	for i := 9999; i >= 9000; i-- {
		tree.Insert(fmt.Appendf(nil, "b%d", i))
	}
	if tree.leaves > 16 || &tree.At(0)[0] != address || !bytes.Equal(tree.At(0), huge) {
		t.Fatalf("%d leaves; the huge item moved: %v", tree.leaves, &tree.At(0)[0] != address)
	}
}

func TestThinnedTreeGivesBackLeaves(t *testing.T) {
	tree, _ := newTree(t)
	for i := range 20000 {
		tree.Insert(fmt.Appendf(nil, "%018d", i))
	}
	if growth := tree.Growth(1, 18); growth > 2000 {
		t.Errorf("one item reserves %d bytes", growth)
	}
	for i := range 20000 {
		if i%50 != 0 {
			tree.Delete(fmt.Appendf(nil, "%018d", i))
		}
	}
	if tree.leaves > 40 {
		t.Errorf("400 items are left in %d leaves", tree.leaves)
	}
}
