package hash

import (
	"maps"
	"math/rand/v2"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

func TestHashAgreesWithAMap(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	k := storetest.NewKey(t, store.Hash)
	h, encodings := Of(&k.Entry), map[string]int{}
	for range 300 {
		k.Reset(store.Hash, 0)
		model := map[string]string{}
		limits := Limits{Fields: r.IntN(80), Bytes: r.IntN(400)}
		longest, burst := r.IntN(400), 1+r.IntN(6)
		for range 60 {
			var pairs [][]byte
			for range 1 + r.IntN(burst) {
				pairs = append(pairs, storetest.Item(r, 70, longest), storetest.Item(r, 1000, longest))
			}
			k.Within(h.Growth(limits, pairs...), func() {
				for ; len(pairs) > 0; pairs = pairs[2:] {
					if _, had := model[string(pairs[0])]; h.Set(pairs[0], pairs[1], limits) == had {
						t.Fatalf("Set(%q) is wrong about the field being new", pairs[0])
					}
					model[string(pairs[0])] = string(pairs[1])
				}
			})
			field := storetest.Item(r, 70, longest)
			want, had := model[string(field)]
			if got, found := h.Get(field); found != had || string(got) != want {
				t.Fatalf("Get(%q) = %q, %v", field, got, found)
			}
			k.Within(0, func() {
				if h.Delete(field) != had {
					t.Fatalf("Delete(%q) is wrong about the field being there", field)
				}
			})
			delete(model, string(field))
		}
		k.Replace(Copy)
		k.Compact()
		got := map[string]string{}
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			cursor = h.Scan(cursor, func(field, value []byte) { got[string(field)] = string(value) })
		}
		if !maps.Equal(got, model) || h.Len() != len(model) || h.Empty() != (len(model) == 0) {
			t.Fatalf("the hash holds %q, not %q", got, model)
		}
		encodings[h.Encoding()]++
	}
	if len(encodings) != 2 {
		t.Errorf("met only %v", encodings)
	}
}

func TestFillerMakesWhatSetDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	filled, plain := storetest.NewKey(t, store.Hash), storetest.NewKey(t, store.Hash)
	limits := Limits{Fields: 300, Bytes: 64}
	var filler Filler
	for range 1500 {
		field, value := storetest.Item(r, 2000, 40), storetest.Item(r, 1000, 40)
		if filler.Set(&filled.Entry, field, value, limits) != Of(&plain.Entry).Set(field, value, limits) ||
			string(filled.Bytes()) != string(plain.Bytes()) {
			t.Fatalf("they part at the field %q", field)
		}
	}
	if Of(&filled.Entry).Encoding() != "hashtable" {
		t.Error("the hash never outgrew its entry")
	}
}
