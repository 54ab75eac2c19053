package zset

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

var defaults = Limits{Members: 128, MemberBytes: 64}

func randomScore(r *rand.Rand) float64 {
	switch r.IntN(8) {
	case 0:
		return []float64{math.Inf(1), math.Inf(-1), 0, math.MaxFloat64, 5e-324, -5e-324}[r.IntN(6)]
	case 1, 2:
		return r.NormFloat64()
	}
	return float64(int64(r.Uint64()) >> (20 + r.IntN(44)))
}

func TestItemsOrderAsScoresDo(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		a, b := randomScore(r), randomScore(r)
		x, y := appendItem(nil, []byte{0xff}, a), appendItem(nil, []byte{0xff}, b)
		if member, score := parseItem(x); score != a || string(member) != "\xff" ||
			slices.Compare(x, y) != cmp.Compare(a, b) {
			t.Fatalf("%v is %x and reads as %v; %v is %x", a, x, score, b, y)
		}
	}
	if ordinal(math.Copysign(0, -1)) != ordinal(0) {
		t.Error("-0 and 0 differ")
	}
}

type scored struct {
	member string
	score  float64
}

func TestSetAgreesWithSortedSlice(t *testing.T) {
	for _, shape := range []struct {
		members, longest int
		limits           Limits
	}{{40, 20, defaults}, {300, 60, defaults}, {1500, 3000, defaults}, {900, 200, Limits{1000, 1000}}, {9, 9, Limits{}}} {
		t.Run(fmt.Sprint(shape), func(t *testing.T) {
			key, r := storetest.NewKey(t, store.ZSet), rand.New(rand.NewPCG(3, 4))
			set := Of(&key.Entry)
			var model []scored
			indexOf := func(member []byte) int {
				return slices.IndexFunc(model, func(s scored) bool { return s.member == string(member) })
			}
			for step := range 3000 {
				member, score := storetest.Item(r, shape.members, shape.longest), randomScore(r)
				i := indexOf(member)
				if rank, found := set.Rank(member); found != (i >= 0) || found && rank != i {
					t.Fatalf("step %d: rank %d, %v; want %d", step, rank, found, i)
				}
				switch roll := r.IntN(100); {
				case roll < 75:
					key.Within(set.Growth(1, len(member), len(member), shape.limits), func() {
						if set.Put(member, score, shape.limits) != (i < 0) {
							t.Fatalf("step %d: Put is wrong about a new member", step)
						}
					})
					if i >= 0 {
						model = slices.Delete(model, i, i+1)
					}
					at, _ := slices.BinarySearchFunc(model, scored{string(member), score}, func(a, b scored) int {
						return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
					})
					model = slices.Insert(model, at, scored{string(member), score})
				case roll < 97:
					key.Within(0, func() { set.Remove(member) })
					if i >= 0 {
						model = slices.Delete(model, i, i+1)
					}
				default:
					first := r.IntN(len(model) + 1)
					last := min(len(model), first+r.IntN(20))
					key.Within(0, func() { set.RemoveRange(first, last) })
					model = slices.Delete(model, first, last)
				}
				below, _ := slices.BinarySearchFunc(model, score, func(a scored, b float64) int { return cmp.Compare(a.score, b) })
				if got := set.CountBelowScore(score, false); got != below {
					t.Fatalf("step %d: %d members below %v, want %d", step, got, score, below)
				}
				if step%200 == 0 {
					key.ReplaceInSteps(CopyInSteps)
					key.Compact()
					wantMembers(t, set, model)
				}
			}
		})
	}
}

func wantMembers(t *testing.T, set Set, model []scored) {
	t.Helper()
	var got []scored
	for member, score := range set.All {
		got = append(got, scored{string(member), score})
	}
	scanned := map[scored]bool{}
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		cursor = set.Scan(cursor, func(member []byte, score float64) { scanned[scored{string(member), score}] = true })
	}
	if !slices.Equal(got, model) || len(scanned) != len(model) ||
		slices.ContainsFunc(model, func(s scored) bool { return !scanned[s] }) {
		t.Fatalf("the %d members walked, or the %d scanned, are not the model's %d", len(got), len(scanned), len(model))
	}
}

func TestBulkAddStaysWithinItsGrowth(t *testing.T) {
	for _, n := range []int{1, 100, 129, 5000} {
		key, r := storetest.NewKey(t, store.ZSet), rand.New(rand.NewPCG(5, 6))
		set := Of(&key.Entry)
		for round := range 3 {
			key.Within(set.Growth(n, n*16, 16, defaults), func() {
				for i := range n {
					set.Add(fmt.Appendf(nil, "%08d%08d", round, i), r.Float64(), defaults)
				}
			})
		}
		t.Logf("%d members take %d bytes each", 3*n, key.Size()/(3*n))
	}
}

func TestChangesAllocateNothing(t *testing.T) {
	for _, n := range []int{10, 1000} {
		set := Of(&storetest.NewKey(t, store.ZSet).Entry)
		for i := range n {
			set.Add(fmt.Append(nil, i), float64(i), defaults)
		}
		member := []byte("member")
		if allocations := testing.AllocsPerRun(100, func() {
			set.Growth(1, len(member), len(member), defaults)
			set.Put(member, 5, defaults)
			set.Put(member, -1, defaults)
			set.RemoveRange(0, 1)
		}); allocations != 0 {
			t.Errorf("%d members: %v allocations", n, allocations)
		}
	}
}

func TestMembersWithOneDigestStayApart(t *testing.T) {
	key := storetest.NewKey(t, store.ZSet)
	set, hasher := Of(&key.Entry), &spine{Blocks: key.Store().NewBlocks()}
	var twins [2]string
	for i, seen := 0, map[digest]string{}; twins[0] == ""; i++ {
		member := fmt.Sprint(i, "x")
		d := hasher.digestOf([]byte(member))
		twins, seen[d] = [2]string{seen[d], member}, member
	}
	scores := map[string]float64{}
	check := func() {
		t.Helper()
		var model []scored
		for member, want := range scores {
			if got, found := set.Score([]byte(member)); !found || got != want {
				t.Fatalf("%q has score %v, %v; want %v", member, got, found, want)
			}
			model = append(model, scored{member, want})
		}
		slices.SortFunc(model, func(a, b scored) int {
			return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
		})
		wantMembers(t, set, model)
	}
	r := rand.New(rand.NewPCG(7, 8))
	for step := range 600 {
		// The twins share a leaf at times, while their neighbours make it split and merge.
		member := []string{twins[0], twins[1], "", fmt.Sprintf("%0200d", r.IntN(12)),
			fmt.Sprintf("%0200d", r.IntN(12))}[r.IntN(5)]
		if step%3 == 2 {
			set.Remove([]byte(member))
			delete(scores, member)
		} else {
			scores[member] = float64(r.IntN(4))
			set.Put([]byte(member), scores[member], Limits{})
		}
		if step%50 == 0 {
			key.ReplaceInSteps(CopyInSteps)
		}
		check()
	}
}
