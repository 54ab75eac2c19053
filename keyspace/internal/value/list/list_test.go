package list

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

// A trial makes the same random changes to a list and to a slice.
type trial struct {
	*storetest.Key
	t       *testing.T
	r       *rand.Rand
	limits  Limits
	longest int
	model   [][]byte
}

func (tr *trial) item() []byte { return storetest.Item(tr.r, 40, tr.longest) }

// pause sometimes moves the list, as compaction may during a yield.
func (tr *trial) pause() {
	if tr.r.IntN(200) == 0 {
		tr.Store().RelocateHeld()
	}
}

func (tr *trial) add(burst int) {
	l, item := Of(&tr.Entry), tr.item()
	switch index := tr.r.IntN(len(tr.model) + 1); tr.r.IntN(4) {
	case 0:
		tr.Within(l.Growth(tr.limits, item), func() { l.Insert(index, item, tr.limits) })
		tr.model = slices.Insert(tr.model, index, item)
	case 1:
		if index < len(tr.model) {
			tr.Within(l.Growth(tr.limits, item), func() { l.Set(index, item, tr.limits) })
			tr.model[index] = item
		}
	default:
		end, items := End(tr.r.IntN(2)), [][]byte{item}
		for range tr.r.IntN(burst) {
			items = append(items, tr.item())
		}
		tr.Within(l.Growth(tr.limits, items...), func() {
			for _, item := range items {
				l.Push(end, item, tr.limits)
			}
		})
		if end == Front {
			slices.Reverse(items)
			tr.model = append(items, tr.model...)
		} else {
			tr.model = append(tr.model, items...)
		}
	}
}

func (tr *trial) remove(burst int) {
	l, end, n := Of(&tr.Entry), End(tr.r.IntN(2)), 1+tr.r.IntN(burst)
	if end == Back {
		slices.Reverse(tr.model)
		defer func() { slices.Reverse(tr.model) }()
	}
	if tr.r.IntN(3) == 0 {
		n = min(n, len(tr.model))
		tr.Within(0, func() { l.DropInSteps(end, n, tr.pause) })
		tr.model = tr.model[n:]
		return
	}
	item, found := tr.item(), 0
	l.Search(item, end, len(tr.model), func(index int) bool {
		if end == Back {
			index = len(tr.model) - 1 - index
		}
		if !bytes.Equal(tr.model[index], item) {
			tr.t.Fatalf("Search found %q where the model has %q", item, tr.model[index])
		}
		found++
		return found < n
	})
	removed, before := 0, len(tr.model)
	bound := 0
	if tr.limits.CompressDepth > 0 {
		bound = 512
	}
	tr.Within(bound, func() { removed = l.RemoveInSteps(item, end, n, tr.pause) })
	tr.model = slices.DeleteFunc(tr.model, func(other []byte) bool {
		if n == 0 || !bytes.Equal(other, item) {
			return false
		}
		n--
		return true
	})
	if want := before - len(tr.model); removed != want || found != want {
		tr.t.Fatalf("found %d and removed %d copies, not %d", found, removed, want)
	}
}

func (tr *trial) check(span int) {
	l := Of(&tr.Entry)
	if l.Len() != len(tr.model) {
		tr.t.Fatalf("the list has %d items and the model %d", l.Len(), len(tr.model))
	}
	if len(tr.model) == 0 {
		return
	}
	index := tr.r.IntN(len(tr.model) + 1)
	c := l.Seek(index)
	for i := index; i < min(index+span, len(tr.model)); i++ {
		tr.pause()
		if tr.r.IntN(20) == 0 {
			other := l.Seek(tr.r.IntN(len(tr.model)))
			other.Next()
		}
		if !bytes.Equal(c.Next(), tr.model[i]) {
			tr.t.Fatalf("going forwards from %d, item %d differs", index, i)
		}
	}
	c = l.Seek(index)
	for i := index - 1; i >= max(0, index-span); i-- {
		if !bytes.Equal(c.Leave(Back), tr.model[i]) {
			tr.t.Fatalf("going backwards from %d, item %d differs", index, i)
		}
	}
}

func TestListAgreesWithASlice(t *testing.T) {
	for _, c := range []struct {
		limits                Limits
		longest, burst, round int
	}{
		{Limits{RunSize: -2}, 20, 1, 40},
		{Limits{RunSize: -2}, 3000, 2, 30},
		{Limits{RunSize: 5}, 300, 3, 20},
		{Limits{RunSize: -1}, 1100, 60, 400},
		{Limits{RunSize: -5}, 5000, 400, 100},
		{Limits{RunSize: 1}, 8, 12, 600},
		{Limits{RunSize: 2}, 2000, 2, 1600},
		{Limits{RunSize: 6}, 0, 40, 400},
		{Limits{-1, 1}, 1100, 60, 200},
		{Limits{4, 2}, 2000, 4, 200},
		{Limits{-2, 1}, 40, 400, 60},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			tr := &trial{Key: storetest.NewKey(t, store.List), t: t, r: rand.New(rand.NewPCG(1, 1)), limits: c.limits,
				longest: c.longest}
			for step := range max(4*c.round, 1200) {
				if step%c.round == 0 && len(tr.model) < 10 {
					tr.Reset(store.List, 0)
					tr.model = nil
				}
				if growing := step/c.round%2 == 0; growing == (tr.r.IntN(8) > 0) {
					tr.add(c.burst)
				} else {
					tr.remove(c.burst)
				}
				tr.check(3)
				if step%199 == 0 {
					tr.ReplaceInSteps(CopyInSteps)
					tr.Compact()
					tr.check(len(tr.model))
				}
			}
		})
	}
}

func TestLargeListIsLeanAndShrinks(t *testing.T) {
	const n, itemBytes = 100000, len("item:100000")
	k := storetest.NewKey(t, store.List)
	l, limits := Of(&k.Entry), Limits{RunSize: -2}
	for i := range n {
		l.Push(End(i%2), []byte("item:"+strconv.Itoa(n+i)), limits)
		l.Push(End(i%2), []byte("unwanted"), limits)
	}
	if growth := l.Growth(limits, []byte("one")); growth > 12<<10 {
		t.Errorf("one small item reserves %d bytes", growth)
	}
	if size, want := k.Size(), n*(itemBytes+1+len("unwanted")+1); size > want+want/50 {
		t.Errorf("runs of %d bytes take %d", want, size)
	}
	l.Remove([]byte("unwanted"), Front, n)
	if size, want := k.Size(), n*(itemBytes+1); size > want+want/8 {
		t.Errorf("after a removal, runs of %d bytes take %d", want, size)
	}
	for l.Len() > 10 {
		l.Drop(End(l.Len()%2), 1)
	}
	if k.Size() > 600 {
		t.Errorf("ten items still take %d bytes", k.Size())
	}
}

func TestChargesCoverTheGoStructures(t *testing.T) {
	if d, c := reflect.TypeFor[deque]().Size(), reflect.TypeFor[segment]().Size(); d > dequeBytes || c > segmentBytes {
		t.Errorf("a deque takes %d bytes and a segment %d", d, c)
	}
}

func TestCompressionSavesMemoryAwayFromTheEnds(t *testing.T) {
	size := func(depth int) int {
		k := storetest.NewKey(t, store.List)
		for i := range 20000 {
			Of(&k.Entry).Push(End(i%2), fmt.Appendf(nil, `{"event":"page view","user":%d}`, i), Limits{-2, depth})
		}
		return k.Size()
	}
	if plain, compressed, shallow := size(0), size(1), size(1000); compressed > plain/3 || shallow != plain {
		t.Errorf("the list takes %d bytes, %d at depth 1 and %d at a depth that it never reaches", plain, compressed, shallow)
	}
}

func TestLongListPacksTextAndStillFindsIt(t *testing.T) {
	key, limits := storetest.NewKey(t, store.List), Limits{RunSize: -2}
	l, kinds := Of(&key.Entry), []string{"job:1234", "job:1235", "Mixed Case Text", "caf\xc3\xa9 au lait", "abc", ""}
	var model []string
	plainBytes := 0
	for i := range 20 * minTextItems {
		item := kinds[i%len(kinds)]
		if index := i / 2; i%100 == 0 {
			l.Insert(index, []byte(item), limits)
			model = slices.Insert(model, index, item)
		} else {
			l.Push(Back, []byte(item), limits)
			model = append(model, item)
		}
		plainBytes += 1 + len(item)
	}
	if key.Size() >= plainBytes {
		t.Errorf("the list takes %d bytes, and its items %d unpacked", key.Size(), plainBytes)
	}
	for _, kind := range kinds {
		c := l.Seek(0)
		for i, want := range model {
			if got := c.Next(); string(got) != want {
				t.Fatalf("item %d is %q, want %q", i, got, want)
			}
		}
		before, found := len(model), 0
		model = slices.DeleteFunc(model, func(item string) bool { return item == kind })
		l.Search([]byte(kind), Back, before, func(int) bool { found++; return true })
		if removed := l.Remove([]byte(kind), Front, before); found != before-len(model) || removed != found {
			t.Fatalf("%q: found %d and removed %d of %d", kind, found, removed, before-len(model))
		}
	}
}
