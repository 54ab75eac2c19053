package scratch

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/store"
)

var errFull = errors.New("full")

type budget struct{ used, limit, largest int }

func (b *budget) Check(bytes int) error {
	if b.used+bytes > b.limit {
		return errFull
	}
	return nil
}

func (b *budget) Reserve(bytes int) error {
	b.largest = max(b.largest, bytes)
	return b.Check(bytes)
}

func (b *budget) Charge(bytes int) { b.used += bytes }

func newSpace(t interface{ Cleanup(func()) }, limit int) (*Space, *budget) {
	s, b := store.New(nil), &budget{limit: limit}
	t.Cleanup(s.Close)
	return NewSpace(s, b), b
}

func noYield() {}

func TestSlicesAgreeWithGoSlices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space, b := newSpace(t, rapid.IntRange(0, 1<<20).Draw(t, "limit"))
		var models [3][]uint32
		got := [3]Slice[uint32]{New[uint32](space), New[uint32](space), New[uint32](space)}
		which, next := rapid.IntRange(0, 2), uint32(0)
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				i, items := which.Draw(t, "slice"), make([]uint32, rapid.IntRange(0, 20000).Draw(t, "n"))
				for j := range items {
					next++
					items[j] = next
				}
				if got[i].AppendAll(items) == nil {
					models[i] = append(models[i], items...)
				}
			},
			"free": func(t *rapid.T) {
				i := which.Draw(t, "slice")
				got[i].Free()
				models[i] = nil
			},
			"": func(t *rapid.T) {
				held := 0
				for i := range got {
					held += 4 * cap(got[i].Items)
					if !slices.Equal(got[i].Items, models[i]) {
						t.Fatalf("slice %d differs from its model", i)
					}
				}
				if b.used < held || b.used > b.limit+chunkBytes {
					t.Fatalf("%d bytes are charged for %d, under a limit of %d", b.used, held, b.limit)
				}
			},
		})
		space.Free()
		if b.used != 0 {
			t.Fatalf("%d bytes stay charged", b.used)
		}
	})
}

func TestLargeSliceGrowsInSmallStepsAndIsGivenBack(t *testing.T) {
	space, b := newSpace(t, 20<<20)
	s := New[int](space)
	for s.Append(len(s.Items)) == nil {
		if b.largest > 2*stepBytes {
			t.Fatalf("one step reserved %d bytes", b.largest)
		}
	}
	if len(s.Items)*8 < 19<<20 {
		t.Fatalf("refused after %d items", len(s.Items))
	}
	for i, item := range s.Items {
		if item != i {
			t.Fatalf("item %d is %d", i, item)
		}
	}
	mapped := space.store.MappedBytes()
	space.Free()
	for more := true; more; {
		more = space.store.Trim(true)
	}
	if freed := mapped - space.store.MappedBytes(); freed < 20<<20 {
		t.Fatalf("only %d bytes were unmapped", freed)
	}
}

func TestMakeZeroesReusedMemoryAndRefusesEarly(t *testing.T) {
	space, b := newSpace(t, 4<<20)
	for _, n := range []int{0, 10, 10, 300_000, 300_000} {
		items, err := Make[uint64](space, n, noYield)
		if err != nil || len(items) != n || slices.ContainsFunc(items, func(x uint64) bool { return x != 0 }) {
			t.Fatalf("Make(%d) gave %d items, not all zero, or %v", n, len(items), err)
		}
		for i := range items {
			items[i] = 1
		}
		space.Free()
	}
	b.largest = 0
	if _, err := Make[uint64](space, 1<<20, noYield); !errors.Is(err, errFull) || b.largest != 0 {
		t.Fatalf("got %v after reserving %d bytes", err, b.largest)
	}
	if _, err := Make[uint64](space, math.MaxInt, noYield); !errors.Is(err, ErrTooLarge) {
		t.Fatalf("got %v", err)
	}
}

func TestSmallSlicesNeedNoRoomAndNoGoMemory(t *testing.T) {
	space, _ := newSpace(t, 0)
	allocations := testing.AllocsPerRun(10, func() {
		s := New[int](space)
		for i := range 1000 {
			if err := s.Append(i); err != nil {
				t.Fatal(err)
			}
		}
		space.Free()
	})
	if allocations > 0 {
		t.Fatalf("%v allocations", allocations)
	}
}

func TestElementsWithPointersPanic(t *testing.T) {
	space, _ := newSpace(t, 1<<20)
	defer func() {
		if recover() == nil {
			t.Fatal("a slice of strings was allowed")
		}
	}()
	_, _ = Make[struct{ names [1]string }](space, 10000, noYield)
}

func compareKeyed(a, b Keyed[int]) int { return cmp.Or(cmp.Compare(a.Key, b.Key), a.Value-b.Value) }

func TestSortsAgreeWithTheStandardOneAndYield(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, mask := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.Uint64().Draw(t, "mask")
		items := make([]Keyed[int], rapid.IntRange(0, 5000).Draw(t, "n"))
		for i := range items {
			items[i] = Keyed[int]{r.Uint64() & mask >> r.IntN(3), r.IntN(100)}
		}
		want, other := slices.SortedFunc(slices.Values(items), compareKeyed), slices.Clone(items)
		var yields [2]int
		SortKeyed(items, cmp.Compare, func() { yields[0]++ })
		Sort(other, compareKeyed, func() { yields[1]++ })
		ordered := slices.Equal(items, want) && slices.Equal(other, want)
		if !ordered || min(yields[0], yields[1]) < len(items)/stepMoves {
			t.Fatalf("wrong order, or only %v yields", yields)
		}
	})
}

func TestKeysOrderAsTheirValues(t *testing.T) {
	floats := []float64{math.Inf(-1), -2, -1e-320, math.Copysign(0, -1), 0, 1e-320, 1, math.Inf(1)}
	for _, a := range floats {
		for _, b := range floats {
			if cmp.Compare(FloatKey(a), FloatKey(b)) != cmp.Compare(a, b) {
				t.Errorf("the keys of %v and %v are in the wrong order", a, b)
			}
		}
	}
	key := func(text string) uint64 { return PrefixKey([]byte(text)) }
	if key("ab") >= key("aba") || key("azzzzzzzzz") >= key("b") {
		t.Error("prefix keys are in the wrong order")
	}
}

func BenchmarkSortMillion(b *testing.B) {
	items := make([]Keyed[int], 1_000_000)
	for name, sort := range map[string]func(){
		"keyed":    func() { SortKeyed(items, cmp.Compare, noYield) },
		"compared": func() { Sort(items, compareKeyed, noYield) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for i := range items {
					items[i].Key = FloatKey(rand.Float64())
				}
				sort()
			}
		})
	}
}
