package set

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

func TestSetAgreesWithAMap(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	k := storetest.NewKey(t, store.Set)
	s := Of(&k.Entry)
	for range 400 {
		k.Reset(store.Set, 0)
		model := map[string]bool{}
		maxIntegers, longest, burst, stringsFrom := r.IntN(150), r.IntN(100), 1+r.IntN(8), r.IntN(80)
		for step := range 60 {
			item := func() []byte { return storetest.Item(r, 200, longest*min(1, step/(stringsFrom+1))) }
			var members [][]byte
			for range 1 + r.IntN(burst) {
				members = append(members, item())
			}
			k.Within(s.Growth(maxIntegers, members...), func() {
				for _, member := range members {
					if s.Add(member, maxIntegers) == model[string(member)] {
						t.Fatalf("Add(%q) is wrong about the member being new", member)
					}
					model[string(member)] = true
				}
			})
			member := item()
			had := model[string(member)]
			if step%4 == 0 {
				member, had = s.Random(new(pack.Digits)), true
			}
			delete(model, string(member))
			k.Within(0, func() {
				if s.Has(member) != had || s.Remove(member) != had {
					t.Fatal("Has or Remove is wrong about a member being there")
				}
			})
		}
		k.Replace(Copy)
		k.Compact()
		got := map[string]bool{}
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			cursor = s.Scan(cursor, func(member []byte) { got[string(member)] = true })
		}
		if !maps.Equal(got, model) || s.Len() != len(model) {
			t.Fatalf("the set holds %v, not %v", got, model)
		}
	}
}

func TestIntegersComeBackSortedAcrossWidths(t *testing.T) {
	s := Of(&storetest.NewKey(t, store.Set).Entry)
	want := []string{"-9223372036854775808", "-70000", "-1", "5", "128", "9223372036854775807"}
	for _, i := range []int{3, 2, 4, 1, 5, 0} {
		s.Add([]byte(want[i]), 512)
	}
	var got []string
	for member := range s.All {
		got = append(got, string(member))
	}
	if !slices.Equal(got, want) || s.Encoding() != "intset" {
		t.Errorf("got %q in a %s", got, s.Encoding())
	}
	if s.Has([]byte("05")) || !s.Add([]byte("05"), 512) || s.Encoding() != "hashtable" {
		t.Error("05 was taken for 5")
	}
}
