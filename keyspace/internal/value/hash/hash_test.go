package hash

import (
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

// epoch is a time of day in milliseconds.
const epoch = 1_800_000_000_000

type modelField struct {
	value    string
	deadline int64
}

// A machine changes a hash and a map in step.
type machine struct {
	key     *storetest.Key
	stored  map[string]modelField
	limits  Limits
	longest int
	now     int64
}

func (m *machine) hash() Hash { return Of(&m.key.Entry).At(m.now) }

func (m *machine) live() map[string]modelField {
	live := maps.Clone(m.stored)
	maps.DeleteFunc(live, func(_ string, f modelField) bool { return f.deadline != NoDeadline && f.deadline < m.now })
	return live
}

func (m *machine) item(t *rapid.T, among int) []byte {
	return storetest.Item(rand.New(rand.NewPCG(rapid.Uint64Range(0, 999).Draw(t, "item"), 0)), among, m.longest)
}

func (m *machine) deadline(t *rapid.T) int64 {
	return rapid.OneOf(
		rapid.Just(NoDeadline), rapid.Int64Range(m.now, m.now+5), rapid.Int64Range(1, maxDeadline),
		rapid.Just[int64](maxDeadline),
	).Draw(t, "deadline")
}

func (m *machine) set(t *rapid.T) {
	var pairs [][]byte
	for range rapid.IntRange(1, 20).Draw(t, "fields") {
		pairs = append(pairs, m.item(t, 150), m.item(t, 1000))
	}
	deadline, deadlines := KeepDeadline, 0
	if rapid.Bool().Draw(t, "new deadline") {
		deadline = m.deadline(t)
	}
	if deadline > 0 {
		deadlines = len(pairs) / 2
	}
	m.key.Within(m.hash().GrowthWithDeadlines(m.limits, deadlines, pairs...), func() {
		for ; len(pairs) > 0; pairs = pairs[2:] {
			old, had := m.live()[string(pairs[0])]
			if m.hash().SetWithDeadline(pairs[0], pairs[1], deadline, m.limits) == had {
				t.Fatalf("setting %q is wrong about the field being new", pairs[0])
			}
			if deadline != KeepDeadline {
				old.deadline = deadline
			}
			m.stored[string(pairs[0])] = modelField{string(pairs[1]), old.deadline}
		}
	})
}

func (m *machine) setDeadlines(t *rapid.T) {
	deadline, bound := m.deadline(t), 0
	n := rapid.IntRange(1, 30).Draw(t, "fields")
	if deadline != NoDeadline {
		bound = m.hash().GrowthWithDeadlines(m.limits, n)
	}
	m.key.Within(bound, func() {
		for range n {
			field := m.item(t, 150)
			if f, found := m.stored[string(field)]; found {
				m.hash().SetDeadline(field, deadline)
				m.stored[string(field)] = modelField{f.value, deadline}
			}
		}
	})
}

func (m *machine) delete(t *rapid.T) {
	for range rapid.IntRange(1, 20).Draw(t, "fields") {
		field := m.item(t, 150)
		_, had := m.live()[string(field)]
		m.key.Within(0, func() {
			if m.hash().Delete(field) != had {
				t.Fatalf("Delete(%q) is wrong about the field being there", field)
			}
		})
		if had {
			delete(m.stored, string(field))
		}
	}
}

func (m *machine) removeDue(t *rapid.T) {
	live, left := m.live(), rapid.IntRange(1, 40).Draw(t, "limit")
	m.key.Within(0, func() {
		m.hash().RemoveDue(func(field []byte) bool {
			_, isLive := live[string(field)]
			if _, isStored := m.stored[string(field)]; isLive || !isStored {
				t.Fatalf("%q is removed but not due", field)
			}
			delete(m.stored, string(field))
			left--
			return left > 0
		})
		if m.hash().TracksDeadlines() && m.hash().Soonest() == NoDeadline {
			m.hash().StopTracking()
		}
	})
	if left < 0 || left > 0 && len(m.stored) != len(live) {
		t.Fatalf("%d removals were left, and %d due fields", left, len(m.stored)-len(live))
	}
}

func (m *machine) sample(t *rapid.T) {
	live := m.live()
	n, seen, visits := rapid.IntRange(0, len(live)).Draw(t, "count"), map[string]bool{}, 0
	visit := func(p Pair) error {
		field, value := p.Get()
		if f, found := live[string(field)]; !found || f.value != string(value) {
			t.Fatalf("the sample holds %q: %q", field, value)
		}
		seen[string(field)] = true
		visits++
		return nil
	}
	_ = m.hash().Choose(n, m.key.Pause, visit)
	distinct := len(seen)
	_ = m.hash().Draw(n, m.key.Pause, visit)
	if distinct != n || visits != 2*n {
		t.Fatalf("samples of %d have %d distinct fields and %d in all", n, distinct, visits)
	}
}

func (m *machine) check(t *rapid.T) {
	h, live := m.hash(), m.live()
	got, soonest := map[string]modelField{}, NoDeadline
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		cursor, _ = h.WalkBucket(cursor, store.NoPause, func(p Pair) error {
			field, value := p.Get()
			got[string(field)] = modelField{string(value), p.Deadline()}
			return nil
		})
	}
	if !maps.Equal(got, live) || h.Len() != len(live) || h.Empty() != (len(live) == 0) {
		t.Fatalf("the hash holds %v and counts %d, not %v", got, h.Len(), live)
	}
	for field, f := range m.stored {
		want, wantFound := live[field]
		value, found := h.Get([]byte(field))
		_, deadline, _ := h.GetWithDeadline([]byte(field))
		if found != wantFound || (modelField{string(value), deadline}) != want {
			t.Fatalf("%q is %q until %d, not %v", field, value, deadline, want)
		}
		if f.deadline != NoDeadline && (soonest == NoDeadline || f.deadline < soonest) {
			soonest = f.deadline
		}
	}
	if h.Soonest() != soonest || h.Due() != len(m.stored)-len(live) {
		t.Fatalf("the soonest deadline is %d, not %d, or %d fields are not due", h.Soonest(), soonest, h.Due())
	}
}

func TestHashAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{
			key: storetest.NewKey(t, store.Hash), stored: map[string]modelField{}, now: epoch,
			longest: rapid.SampledFrom([]int{0, 20, 400}).Draw(t, "longest"),
			limits: Limits{
				Fields: rapid.SampledFrom([]int{0, 40, 200}).Draw(t, "most fields"),
				Bytes:  rapid.SampledFrom([]int{64, 400}).Draw(t, "most bytes"),
			},
		}
		t.Repeat(map[string]func(*rapid.T){
			"": m.check, "set": m.set, "set deadlines": m.setDeadlines, "delete": m.delete,
			"remove due": m.removeDue, "sample": m.sample,
			"wait": func(t *rapid.T) { m.now += rapid.Int64Range(1, 4).Draw(t, "milliseconds") },
			"copy": func(*rapid.T) { m.key.ReplaceInSteps(CopyInSteps) },
		})
	})
}

func fill(h Hash, n int) (fields [][]byte) {
	for i := range n {
		fields = append(fields, strconv.AppendInt([]byte("field:"), int64(i), 10))
		h.Set(fields[i], []byte("some value"), Limits{Fields: 128, Bytes: 64})
	}
	return fields
}

// Among 300,000 fields about ten pairs share the 32 bits of their hash, and so the key of their item.
func TestFieldsThatShareADeadlineAreAllRemoved(t *testing.T) {
	h := Of(&storetest.NewKey(t, store.Hash).Entry)
	fields := fill(h, 300_000)
	for _, field := range fields[2:] {
		h.SetDeadline(field, epoch)
	}
	h = h.At(epoch + 1)
	drawn := map[string]int{}
	_ = h.Draw(200, store.NoPause, func(p Pair) error {
		field, _ := p.Get()
		drawn[string(field)]++
		return nil
	})
	if h.Len() != 2 || len(drawn) != 2 || drawn["field:0"]+drawn["field:1"] != 200 {
		t.Errorf("%d fields are left, and the draws are %v", h.Len(), drawn)
	}
	h.RemoveDue(func([]byte) bool { return true })
	if stored := h.At(0).Len(); stored != 2 || h.Soonest() != NoDeadline {
		t.Errorf("%d fields are still stored", stored)
	}
}

func TestDeadlinesCostLittleAndGiveItBack(t *testing.T) {
	for _, c := range []struct{ fields, mostBytes int }{{10, 8}, {100, 8}, {50_000, 20}} {
		for _, spread := range []int64{1, 86_400_000} {
			k := storetest.NewKey(t, store.Hash)
			h, r := Of(&k.Entry), rand.New(rand.NewPCG(1, 1))
			fields := fill(h, c.fields)
			before := k.Size()
			for _, field := range fields {
				h.SetDeadline(field, epoch+r.Int64N(spread))
			}
			if added := k.Size() - before; added > c.fields*c.mostBytes {
				t.Errorf("%d deadlines within %d ms take %d bytes", c.fields, spread, added)
			}
			for _, field := range fields {
				h.SetDeadline(field, NoDeadline)
			}
			h.StopTracking()
			if k.Size() != before {
				t.Errorf("%d fields take %d bytes, but took %d before they had deadlines", c.fields, k.Size(), before)
			}
		}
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
			t.Fatalf("they differ from the field %q on", field)
		}
	}
	if Of(&filled.Entry).Encoding() != "hashtable" {
		t.Error("the hash never outgrew its entry")
	}
}
