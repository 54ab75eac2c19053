package set

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

func drawMembers(t *rapid.T, most, longest int) (members [][]byte) {
	for _, seed := range rapid.SliceOfN(rapid.Uint64Range(0, 999), 0, most).Draw(t, "members") {
		members = append(members, storetest.Item(rand.New(rand.NewPCG(seed, 0)), 200, longest))
	}
	return members
}

// collect returns what a walk visits, and fails if a member comes twice.
func collect(t *rapid.T, walk func(visit func(Member) error) error) map[string]bool {
	got := map[string]bool{}
	_ = walk(func(m Member) error {
		member := string(m.Bytes(new(pack.Digits)))
		if got[member] {
			t.Fatalf("%q comes twice", member)
		}
		got[member] = true
		return nil
	})
	return got
}

func TestSetAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := storetest.NewKey(t, store.Set)
		s, model := Of(&k.Entry), map[string]bool{}
		limits, longest := Limits{Integers: rapid.IntRange(0, 150).Draw(t, "most integers")}, 0
		limits.Strings = rapid.IntRange(0, 150).Draw(t, "most strings")
		limits.StringBytes = rapid.SampledFrom([]int{10, 64, 400}).Draw(t, "longest string")
		remove := func(t *rapid.T, member []byte, had bool) {
			delete(model, string(member))
			k.Within(0, func() {
				if s.Has(member) != had || s.Remove(member) != had {
					t.Fatal("Has or Remove is wrong about a member being there")
				}
			})
		}
		t.Repeat(map[string]func(*rapid.T){
			"allow strings": func(t *rapid.T) { longest = rapid.SampledFrom([]int{0, 0, 60, 300}).Draw(t, "longest") },
			"add": func(t *rapid.T) {
				members := drawMembers(t, 60, longest)
				k.Within(s.Growth(limits, members...), func() {
					for _, member := range members {
						if s.Add(member, limits) == model[string(member)] {
							t.Fatalf("Add(%q) is wrong about the member being new", member)
						}
						model[string(member)] = true
					}
				})
			},
			"remove": func(t *rapid.T) {
				for _, member := range drawMembers(t, 10, longest) {
					remove(t, member, model[string(member)])
				}
			},
			"pop": func(t *rapid.T) {
				if len(model) > 0 {
					remove(t, s.Random(new(pack.Digits)), true)
				}
			},
			"choose": func(t *rapid.T) {
				n := rapid.IntRange(0, len(model)).Draw(t, "count")
				chosen := collect(t, func(visit func(Member) error) error { return s.Choose(n, k.Pause, visit) })
				maps.DeleteFunc(chosen, func(member string, _ bool) bool { return !model[member] })
				if len(chosen) != n {
					t.Fatalf("a sample of %d has %d members of the set", n, len(chosen))
				}
			},
			"copy": func(*rapid.T) { k.ReplaceInSteps(CopyInSteps) },
			"": func(t *rapid.T) {
				got := collect(t, func(visit func(Member) error) error {
					for cursor, more := uint64(0), true; more; more = cursor != 0 {
						cursor, _ = s.WalkBucket(cursor, store.NoPause, visit)
					}
					return nil
				})
				if !maps.Equal(got, model) || s.Len() != len(model) {
					t.Fatalf("the set holds %v, not %v", got, model)
				}
			},
		})
	})
}

func TestCombinationsAgreeWithMaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		operator := rapid.SampledFrom([]Operator{Unite, Intersect, Subtract}).Draw(t, "operator")
		keys := make([]*storetest.Key, rapid.SampledFrom([]int{1, 2, 3, 12}).Draw(t, "sets"))
		sets, first, counts := make([]Set, len(keys)), map[string]bool{}, map[string]int{}
		for i := range keys {
			keys[i] = storetest.NewKey(t, store.Set)
			sets[i] = Of(&keys[i].Entry)
			members := drawMembers(t, 100, rapid.SampledFrom([]int{0, 60, 300}).Draw(t, "longest"))
			if i == 0 && rapid.Bool().Draw(t, "large") {
				for n := range 150 {
					members = append(members, strconv.AppendInt(nil, int64(n), 10))
				}
			}
			for _, member := range members {
				if sets[i].Add(member, Limits{100, 64, 64}) {
					counts[string(member)]++
					first[string(member)] = first[string(member)] || i == 0
				}
			}
		}
		want := map[string]bool{}
		for member, n := range counts {
			if operator == Unite || operator == Intersect && n == len(sets) ||
				operator == Subtract && first[member] && n == 1 {
				want[member] = true
			}
		}
		pauses := 0
		pause := func() error {
			pauses++
			return keys[pauses%len(keys)].Pause()
		}
		c := Combine(operator, sets)
		walked := collect(t, func(visit func(Member) error) error { return c.Walk(pause, visit) })

		// The result shares a store with the set that may be copied, as in the server.
		owner := sets[0].e.Store()
		draft, allowed := owner.Draft(store.Set), 0
		defer draft.Free()
		defer owner.Hold(func(yield func(*store.Entry) bool) { yield(&draft) })()
		_ = c.Build(Of(&draft), Limits{100, 64, 64}, pause, func(bytes int) error {
			if allowed > 0 && draft.Size() > allowed {
				t.Fatalf("the result takes %d bytes, and %d were reserved", draft.Size(), allowed)
			}
			allowed = draft.Size() + bytes + store.EntrySize(0, 0, false)
			return nil
		})
		built := collect(t, func(visit func(Member) error) error { return Of(&draft).Walk(store.NoPause, visit) })
		if !maps.Equal(walked, want) || !maps.Equal(built, want) {
			t.Fatalf("the walk gives %v and the built set holds %v, not %v", walked, built, want)
		}
	})
}

func TestIntegersComeBackSortedAcrossWidths(t *testing.T) {
	s := Of(&storetest.NewKey(t, store.Set).Entry)
	want := []string{"-9223372036854775808", "-70000", "-1", "5", "128", "9223372036854775807"}
	for _, i := range []int{3, 2, 4, 1, 5, 0} {
		s.Add([]byte(want[i]), Limits{512, 64, 64})
	}
	var got []string
	for member := range s.All {
		got = append(got, string(member))
	}
	if !slices.Equal(got, want) || s.Encoding() != "intset" {
		t.Errorf("got %q in a %s", got, s.Encoding())
	}
	if s.Has([]byte("05")) || !s.Add([]byte("05"), Limits{512, 64, 64}) || s.Encoding() != "hashtable" {
		t.Error("05 was taken for 5")
	}
}
