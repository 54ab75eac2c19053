package stream

import (
	"cmp"
	"iter"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

// A delivery is a Pending in the model, which lists them in the order of their last change.
type delivery struct {
	id       ID
	consumer string // empty if released
	at       int64
}

func compareIDs(a, b delivery) int {
	return cmp.Or(cmp.Compare(a.id.Ms, b.id.Ms), cmp.Compare(a.id.Seq, b.id.Seq))
}

func (s *testStream) deliveries(pending iter.Seq[Pending]) (all []delivery) {
	for p := range pending {
		d := delivery{id: p.ID, at: p.DeliveredAt}
		if p.Consumer != nil {
			d.consumer = p.Consumer.Name
		}
		all = append(all, d)
		if len(all)%16 == 1 {
			s.pause()
		}
	}
	return all
}

func TestPendingEntriesAgreeWithSlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := newTestStream(t)
		emptySize := s.key.Size()
		g := s.AddGroup([]byte("g"), ID{}, Unknown)
		var model []delivery
		only := func(keep func(delivery) bool) []delivery {
			return slices.DeleteFunc(slices.Clone(model), func(d delivery) bool { return !keep(d) })
		}
		someIDs := func() (ids []ID) {
			first := rapid.Uint64Range(0, 200).Draw(t, "first")
			for i := range rapid.Uint64Range(1, 60).Draw(t, "count") {
				ids = append(ids, ID{(first + i) / 3, (first + i) % 3})
			}
			model = only(func(d delivery) bool { return !slices.Contains(ids, d.id) })
			return ids
		}
		someConsumer := func() *Consumer {
			name := []byte(rapid.SampledFrom([]string{"c", "b", "a"}).Draw(t, "consumer"))
			if g.Consumer(name) == nil {
				s.key.Within(ConsumerSize(len(name)), func() { g.AddConsumer(name, 0) })
			}
			return g.Consumer(name)
		}
		want := func(what string, got iter.Seq[Pending], want []delivery) {
			if got := s.deliveries(got); !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, want %v", what, got, want)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"assign": func(t *rapid.T) {
				c, ids, at := someConsumer(), someIDs(), rapid.Int64Range(0, 9).Draw(t, "time")
				s.key.Within(g.AssignGrowth(c, len(ids), len(ids)), func() {
					for _, id := range ids {
						g.Assign(Pending{id, c, at, 1})
						model = append(model, delivery{id, c.Name, at})
					}
				})
			},
			"release": func(*rapid.T) {
				ids := someIDs()
				s.key.Within(g.ReleaseGrowth(len(ids), len(ids)), func() {
					for _, id := range slices.Backward(ids) {
						g.Assign(Pending{ID: id})
						model = append(model, delivery{id: id})
					}
				})
			},
			"acknowledge": func(*rapid.T) {
				for _, id := range someIDs() {
					s.key.Within(0, func() { g.Acknowledge(id) })
				}
			},
			"delete consumer": func(*rapid.T) {
				c := someConsumer()
				s.key.Within(0, func() { g.RemoveConsumer(c, s.pause) })
				model = only(func(d delivery) bool { return d.consumer != c.Name })
			},
			"copy": func(*rapid.T) {
				s.replaceByCopy()
				g = s.Group([]byte("g"))
			},
			"read by time": func(*rapid.T) {
				s.key.Within(g.IndexGrowth(), func() { g.IndexByTime(s.pause) })
				owned := only(func(d delivery) bool { return d.consumer != "" })
				slices.SortFunc(owned, func(a, b delivery) int {
					return cmp.Or(cmp.Compare(a.at, b.at), compareIDs(a, b))
				})
				want("by time", g.Oldest, owned)
			},
			"": func(t *rapid.T) {
				want("released", g.Released, only(func(d delivery) bool { return d.consumer == "" }))
				for _, c := range append(slices.Clone(g.Consumers()), nil) {
					own := only(func(d delivery) bool { return c == nil || d.consumer == c.Name })
					slices.SortFunc(own, compareIDs)
					want("by ID", g.PendingFrom(ID{}, c), own)
					if n := g.CountPending(ID{}, MaxID, c); n != len(own) {
						t.Fatalf("CountPending is %d, want %d", n, len(own))
					}
				}
			},
		})
		s.RemoveGroup(g, s.pause)
		if s.key.Size() != emptySize {
			t.Errorf("%d bytes are left of the group", s.key.Size()-emptySize)
		}
	})
}
