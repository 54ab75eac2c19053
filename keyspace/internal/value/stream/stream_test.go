package stream

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

type record struct {
	id    ID
	items string
}

func records(s *Stream, first, last ID, reverse bool) []record {
	var all []record
	for e := range s.Range(first, last, reverse) {
		all = append(all, record{e.ID, fmt.Sprintf("%d%q", e.Len(), slices.Collect(e.Items))})
	}
	return all
}

func TestEntriesAgreeWithSlice(t *testing.T) {
	for _, limits := range []Limits{{100, 4096}, {1, 0}, {7, 0}, {}} {
		t.Run(fmt.Sprint(limits), func(t *testing.T) {
			key, r := storetest.NewKey(t, store.Stream), rand.New(rand.NewPCG(1, 2))
			var s *Stream
			key.Within(Size(), func() { s = Of(&key.Entry) })
			var model []record
			someID := func() ID { return ID{r.Uint64N(s.LastID.Ms + 2), r.Uint64N(2)} }
			for step := range 2000 {
				switch roll, id := r.IntN(100), someID(); {
				case roll < 70:
					id, _ = s.LastID.Next()
					if r.IntN(2) == 0 {
						id = ID{id.Ms + 1, 0}
					}
					items := [][]byte{{}, storetest.Item(r, 1000, 300), storetest.Item(r, 2, 9), {}}[:2+2*r.IntN(2)]
					key.Within(s.Growth(items, limits), func() { s.Add(id, items, limits) })
					model = append(model, record{id, fmt.Sprintf("%d%q", len(items), items)})
				case roll < 98:
					i := slices.IndexFunc(model, func(e record) bool { return e.id == id })
					key.Within(0, func() {
						if s.Delete(id) != (i >= 0) {
							t.Fatalf("step %d: Delete is wrong about %v", step, id)
						}
					})
					if i >= 0 {
						model = slices.Delete(model, i, i+1)
					}
				case roll == 98:
					keep := max(0, len(model)-r.IntN(30))
					key.Within(0, func() { s.Trim(Trim{MaxLen: keep}) })
					model = model[len(model)-keep:]
				default:
					id.Ms /= 3
					key.Within(0, func() { s.Trim(Trim{MinID: id, ByID: true}) })
					model = slices.DeleteFunc(model, func(e record) bool { return e.id.Less(id) })
				}
				if step%100 != 0 {
					continue
				}
				key.Replace(Copy)
				key.Compact()
				s = Of(&key.Entry)
				first, last := someID(), someID()
				want := slices.DeleteFunc(slices.Clone(model), func(e record) bool {
					return e.id.Less(first) || last.Less(e.id)
				})
				down := records(s, first, last, true)
				slices.Reverse(down)
				if s.Len() != len(model) || !slices.Equal(records(s, ID{}, MaxID, false), model) ||
					!slices.Equal(records(s, first, last, false), want) || !slices.Equal(down, want) {
					t.Fatalf("step %d: the entries differ from the model's", step)
				}
			}
		})
	}
}

func TestApproximateTrimRemovesWholeNodes(t *testing.T) {
	s := Of(&storetest.NewKey(t, store.Stream).Entry)
	for i := range uint64(100) {
		s.Add(ID{i + 1, 0}, [][]byte{{'f'}, {'v'}}, Limits{Entries: 10})
	}
	if n := s.Trim(Trim{MaxLen: 5, Approximate: true, Limit: 35}); n != 30 {
		t.Errorf("a limit of 35 removed %d entries", n)
	}
	s.Trim(Trim{MaxLen: 55, Approximate: true})
	if s.Len() != 60 || s.FirstID() != (ID{41, 0}) {
		t.Errorf("%d entries are left, from %v", s.Len(), s.FirstID())
	}
}

func TestPendingEntriesAgreeWithMap(t *testing.T) {
	key, r := storetest.NewKey(t, store.Stream), rand.New(rand.NewPCG(3, 4))
	s := Of(&key.Entry)
	empty := key.Size()
	g := s.AddGroup([]byte("g"), ID{}, Unknown)
	type delivery struct {
		consumer string
		at       int64
	}
	model := map[ID]delivery{}
	for step := range int64(4000) {
		name, id := fmt.Append(nil, r.IntN(5)), ID{r.Uint64N(30), r.Uint64N(30)}
		c := g.Consumer(name)
		switch roll := r.IntN(200); {
		case c == nil:
			key.Within(ConsumerSize(len(name)), func() { g.AddConsumer(name, step) })
		case roll == 0:
			key.Within(0, func() { g.DeleteConsumer(c) })
			maps.DeleteFunc(model, func(_ ID, d delivery) bool { return d.consumer == c.Name })
		case roll < 60:
			key.Within(0, func() { g.Acknowledge(id) })
			delete(model, id)
		default:
			key.Within(g.Growth(c, 1), func() { g.Assign(Pending{id, c, step, 1}) })
			model[id] = delivery{c.Name, step}
		}
		if step%200 != 0 {
			continue
		}
		key.Replace(Copy)
		key.Compact()
		s = Of(&key.Entry)
		g = s.Group([]byte("g"))
		got := map[ID]delivery{}
		for _, c := range g.Consumers() {
			for p := range g.PendingFrom(ID{}, c) {
				if p.Consumer == c {
					got[p.ID] = delivery{c.Name, p.DeliveredAt}
				}
			}
		}
		if !maps.Equal(got, model) || g.PendingLen() != len(model) {
			t.Fatalf("step %d: the pending entries differ from the model's", step)
		}
	}
	s.DeleteGroup(g)
	if key.Size() != empty {
		t.Errorf("%d bytes are left of the group", key.Size()-empty)
	}
}
