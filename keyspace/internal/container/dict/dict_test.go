package dict

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"strconv"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

func newTable(t *testing.T) (*storetest.Key, *Table) {
	k := storetest.NewKey(t, store.Hash)
	k.SetSpine(NewSpine(k.Store()))
	return k, Of(&k.Entry)
}

func name(i int) []byte { return []byte("member:" + strconv.Itoa(i)) }

func TestTableAgreesWithAMap(t *testing.T) {
	for _, longest := range []int{8, 190, 3000} {
		r := rand.New(rand.NewPCG(1, uint64(longest)))
		k, table := newTable(t)
		model := map[string]string{}
		for step := range 12000 {
			key := storetest.Item(r, 3000, longest)
			want, had := model[string(key)]
			if got, found := table.Get(key); found != had || string(got) != want {
				t.Fatalf("Get(%q) = %q, %v", key, got, found)
			}
			if growing := step/3000%2 == 0; growing {
				value := storetest.Item(r, 1000, longest)
				k.Within(table.Growth(1, len(key)+len(value)), func() {
					if table.Set(key, value) == had {
						t.Fatalf("Set(%q) is wrong about the key being new", key)
					}
				})
				model[string(key)] = string(value)
			} else {
				if len(model) > 0 && step%4 > 0 {
					key, _ = table.Random()
					had = true
				}
				delete(model, string(key))
				k.Within(0, func() {
					if table.Delete(key) != had {
						t.Fatal("Delete is wrong about the key being there")
					}
				})
			}
			if step%500 == 0 {
				k.ReplaceInSteps(CopyInSteps)
				k.Compact()
				table = Of(&k.Entry)
				wantPairs(t, table, model)
			}
		}
	}
}

func wantPairs(t *testing.T, table *Table, model map[string]string) {
	t.Helper()
	got, visits := map[string]string{}, 0
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		cursor = table.Scan(cursor, func(key, value []byte) { got[string(key)] = string(value); visits++ })
	}
	if !maps.Equal(got, model) || visits != len(model) || table.Len() != len(model) {
		t.Fatalf("a scan met %d pairs of %d, and the model has %d or other ones", visits, table.Len(), len(model))
	}
}

func TestLargeTableIsLeanAndShrinks(t *testing.T) {
	const n = 60000
	k, table := newTable(t)
	bytes := 0
	for i := range n {
		bytes += len(name(i))
	}
	k.Within(table.Growth(n, bytes), func() {
		for i := range n {
			table.Set(name(i), nil)
		}
	})
	if overhead := (k.Size() - bytes) / n; overhead > 7 {
		t.Errorf("a pair costs %d bytes beyond its own", overhead)
	}
	if growth := table.Growth(1, 20); growth > 1024 {
		t.Errorf("one small pair reserves %d bytes", growth)
	}
	for i := 10; i < n; i++ {
		table.Delete(name(i))
	}
	if k.Size() > 600 {
		t.Errorf("ten pairs still take %d bytes", k.Size())
	}
}

func TestScanMeetsWhatStaysWhileTheTableGrowsAndShrinks(t *testing.T) {
	const stay = 300
	r := rand.New(rand.NewPCG(2, 2))
	_, table := newTable(t)
	for range 10 {
		met := map[string]bool{}
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			size := stay + r.IntN(1<<r.IntN(12))
			for table.Len() < size {
				table.Set(name(table.Len()), nil)
			}
			for table.Len() > size {
				table.Delete(name(table.Len() - 1))
			}
			cursor = table.Scan(cursor, func(key, _ []byte) { met[string(key)] = true })
		}
		for i := range stay {
			if !met[string(name(i))] {
				t.Fatalf("the scan missed %s", name(i))
			}
		}
	}
}

func TestRandomIsFair(t *testing.T) {
	const n, each = 150, 1000 // 13 buckets, so that some are split and some not
	_, table := newTable(t)
	for i := range n {
		table.Set(name(i), nil)
	}
	drawn := map[string]int{}
	for range n * each {
		key, _ := table.Random()
		drawn[string(key)]++
	}
	for i := range n {
		// Seven standard deviations.
		if got := drawn[string(name(i))]; got < each-220 || got > each+220 {
			t.Errorf("%s was drawn %d times, not about %d", name(i), got, each)
		}
	}
}

func TestChargesCoverTheGoStructures(t *testing.T) {
	if table, spine := reflect.TypeFor[Table]().Size(), reflect.TypeFor[Spine]().Size(); table > TableBytes ||
		spine > spineBytes {
		t.Errorf("a table takes %d bytes and a spine %d", table, spine)
	}
}

func TestSamplesAreDistinctAndFair(t *testing.T) {
	const n, each = 100, 300
	_, table := newTable(t)
	for i := range n {
		table.Set(name(i), nil)
	}
	for _, size := range []int{5, 50} { // by draws and by a walk
		drawn := map[string]int{}
		for range n * each / size {
			sample := map[string]bool{}
			table.Sample(size, func(key, _ []byte) { sample[string(key)] = true; drawn[string(key)]++ })
			if len(sample) != size {
				t.Fatalf("a sample of %d has %d distinct keys", size, len(sample))
			}
		}
		for i := range n {
			if got := drawn[string(name(i))]; got < each-120 || got > each+120 {
				t.Errorf("in samples of %d, %s was drawn %d times, not about %d", size, name(i), got, each)
			}
		}
	}
}
