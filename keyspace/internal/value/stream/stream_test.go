package stream

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

type record struct {
	id    ID
	items string
}

// A testStream is a stream whose blocks move at every pause.
type testStream struct {
	*Stream
	key *storetest.Key
}

func newTestStream(t storetest.TB) *testStream {
	s := &testStream{key: storetest.NewKey(t, store.Stream)}
	s.key.Within(Size(), func() { s.Stream = Of(&s.key.Entry) })
	return s
}

func (s *testStream) pause() { _ = s.key.Pause() }

func (s *testStream) replaceByCopy() {
	s.key.ReplaceInSteps(CopyInSteps)
	s.key.Compact()
	s.Stream = Of(&s.key.Entry)
}

func (s *testStream) record(e Entry) record {
	var items [][]byte
	for item := range e.All {
		items = append(items, bytes.Clone(item.Bytes()))
	}
	return record{e.ID, fmt.Sprintf("%d%s", e.CountItems(s.pause), bytes.Join(items, []byte(",")))}
}

func (s *testStream) records(first, last ID, reverse bool) []record {
	var all []record
	for e := range s.Range(first, last, reverse) {
		s.pause()
		all = append(all, s.record(e))
	}
	if reverse {
		slices.Reverse(all)
	}
	return all
}

func drawItems(t *rapid.T) [][]byte {
	value := bytes.Repeat([]byte("v"), rapid.SampledFrom([]int{0, 1, 5, 300, 2 * bytesPerPause}).Draw(t, "size"))
	name := rapid.SampledFrom([]string{"", "a", "b"}).Draw(t, "name")
	return [][]byte{{}, value, []byte(name), {}}[:rapid.SampledFrom([]int{2, 4}).Draw(t, "items")]
}

func TestEntriesAgreeWithSlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits := rapid.SampledFrom([]Limits{{100, 4096}, {1, 0}, {7, 0}, {}}).Draw(t, "limits")
		s := newTestStream(t)
		var model []record
		someID := func() ID {
			return ID{rapid.Uint64Range(0, s.LastID.Ms+1).Draw(t, "ms"), rapid.Uint64Range(0, 2).Draw(t, "seq")}
		}
		indexOf := func(id ID) int { return slices.IndexFunc(model, func(e record) bool { return e.id == id }) }
		trim := func(trim Trim) {
			s.key.Within(0, func() { s.RemoveOldest(s.Excess(trim, s.pause), s.pause) })
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				for range rapid.IntRange(1, 10).Draw(t, "entries") {
					id, _ := s.LastID.Next()
					if rapid.Bool().Draw(t, "new millisecond") {
						id = ID{id.Ms + 1, 0}
					}
					items := drawItems(t)
					fields := NewFields(items, s.pause)
					s.key.Within(s.AppendGrowth(fields, limits), func() { s.Append(id, fields, limits, s.pause) })
					model = append(model, record{id, fmt.Sprintf("%d%s", len(items), bytes.Join(items, []byte(",")))})
				}
			},
			"delete": func(t *rapid.T) {
				id := someID()
				i := indexOf(id)
				s.key.Within(0, func() {
					if s.Delete(id) != (i >= 0) {
						t.Fatalf("Delete is wrong about %v", id)
					}
				})
				if i >= 0 {
					model = slices.Delete(model, i, i+1)
				}
			},
			"trim by length": func(t *rapid.T) {
				keep := max(0, len(model)-rapid.IntRange(0, 9).Draw(t, "excess"))
				trim(Trim{MaxLen: keep})
				model = model[len(model)-keep:]
			},
			"trim by ID": func(*rapid.T) {
				id := someID()
				trim(Trim{MinID: id, ByID: true})
				model = slices.DeleteFunc(model, func(e record) bool { return e.id.Less(id) })
			},
			"copy": func(*rapid.T) { s.replaceByCopy() },
			"find": func(t *rapid.T) {
				finder := s.NewFinder()
				for range 8 {
					id := someID()
					e, found := finder.Get(id)
					s.pause()
					if i := indexOf(id); found != (i >= 0) || found != s.Has(id) || found && s.record(e) != model[i] {
						t.Fatalf("the finder is wrong about %v", id)
					}
				}
			},
			"range": func(t *rapid.T) {
				first, last, most := someID(), someID(), rapid.IntRange(1, 50).Draw(t, "most")
				want := slices.DeleteFunc(slices.Clone(model), func(e record) bool {
					return e.id.Less(first) || last.Less(e.id)
				})
				up, down := s.records(first, last, false), s.records(first, last, true)
				if !slices.Equal(up, want) || !slices.Equal(down, want) {
					t.Fatalf("the entries from %v to %v differ from the model's", first, last)
				}
				if n := s.Count(first, last, most, s.pause); n != min(most, len(want)) {
					t.Fatalf("Count is %d of %d", n, len(want))
				}
			},
			"": func(t *rapid.T) {
				if s.Len() != len(model) || s.Count(ID{}, MaxID, math.MaxInt, NoPause) != len(model) {
					t.Fatalf("there are %d entries, want %d", s.Len(), len(model))
				}
				if n := len(model); n > 0 && (s.FirstID() != model[0].id || s.TopID() != model[n-1].id) {
					t.Fatalf("the entries run from %v to %v", s.FirstID(), s.TopID())
				}
			},
		})
		if !slices.Equal(s.records(ID{}, MaxID, false), model) {
			t.Fatalf("the entries differ from the model's")
		}
	})
}

func TestApproximateTrimRemovesWholeNodes(t *testing.T) {
	s := newTestStream(t)
	for i := range uint64(100) {
		s.Append(ID{i + 1, 0}, NewFields([][]byte{{'f'}, {'v'}}, NoPause), Limits{Entries: 10}, NoPause)
	}
	if n := s.Excess(Trim{MaxLen: 5, Approximate: true, Limit: 35}, s.pause); n != 30 {
		t.Errorf("a limit of 35 removes %d entries", n)
	}
	s.RemoveOldest(s.Excess(Trim{MaxLen: 55, Approximate: true}, s.pause), s.pause)
	if s.Len() != 60 || s.FirstID() != (ID{41, 0}) {
		t.Errorf("%d entries are left, from %v", s.Len(), s.FirstID())
	}
}
