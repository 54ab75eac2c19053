package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func newStore(t *testing.T) *Store {
	s := New(func(_, _ Ref) {})
	t.Cleanup(s.Close)
	return s
}

func find(t *Table, key string) (Entry, bool) {
	hash := t.store.Hash([]byte(key))
	if ref := t.Find([]byte(key), hash); ref != 0 {
		return t.store.Entry(ref, hash), true
	}
	return Entry{}, false
}

func put(t *Table, key string, size int) Entry {
	return t.Create([]byte(key), t.store.Hash([]byte(key)), String, size, false)
}

func audit(t *testing.T, s *Store) {
	t.Helper()
	if err := s.Audit(); err != nil {
		t.Fatal(err)
	}
}

func randomBytes(r *rand.Rand) []byte {
	limit := []int{8, 40, 300, 300, 5000}[r.IntN(5)]
	if r.IntN(100) == 0 {
		limit = 200_000
	}
	return bytes.Repeat([]byte{byte(r.Uint32()), byte(r.Uint32()), 7}, r.IntN(limit)/3)
}

func TestClassesWasteLittle(t *testing.T) {
	for n := minSlotBytes; n < 1<<20; n++ {
		if size := slotSize(n); size < n || size-n >= max(8, n/9) || size%4 != 0 || n%8 == 0 && size%8 != 0 {
			t.Fatalf("%d bytes get a slot of %d", n, size)
		}
	}
	if got := EntrySize(16, 32, false); got != 56 {
		t.Errorf("a 16-byte key with a 32-byte value takes %d bytes, want 56", got)
	}
}

func TestEntriesMatchModel(t *testing.T) {
	type value struct {
		bytes    []byte
		position uint32 // 0 is no deadline
	}
	r := rand.New(rand.NewPCG(1, 2))
	s := newStore(t)
	table, model := s.NewTable(), map[string]value{}
	for step := range 40_000 {
		n := r.IntN(1500)
		key := fmt.Sprint(n) + strings.Repeat("k", map[int]int{1: 300, 2: 70_000}[n%500])
		e, found := find(table, key)
		want, wantFound := model[key]
		if found != wantFound || found && (!bytes.Equal(e.Bytes(), want.bytes) || *e.Word() != uint32(n) ||
			e.HasDeadline() != (want.position != 0) || e.HasDeadline() && e.Position() != want.position) {
			t.Fatalf("step %d: key %d differs from the model", step, n)
		}
		data := randomBytes(r)
		switch op := r.IntN(5); {
		case !found:
			e = put(table, key, len(data))
			*e.Word() = uint32(n)
			copy(e.Bytes(), data)
			want.bytes = data
		case op == 0 || step/5000%2 == 1:
			e.Free()
			delete(model, key)
			continue
		case op == 1:
			copy(e.Reset(String, len(data)), data)
			want.bytes = data
		case op == 2:
			want.position = r.Uint32N(3)
			e.SetHasDeadline(want.position != 0)
			if want.position != 0 {
				*s.Position(e.Ref()) = want.position
			}
		default:
			offset := r.IntN(len(want.bytes) + 1)
			remove := r.IntN(len(want.bytes) - offset + 1)
			copy(e.Splice(offset, remove, len(data)), data)
			want.bytes = bytes.Join([][]byte{want.bytes[:offset], data, want.bytes[offset+remove:]}, nil)
		}
		model[key] = want
		if step%500 == 0 {
			s.Compact()
			s.Trim(step%1000 == 0)
			audit(t, s)
		}
	}
}

type testSpine struct {
	Blocks
	model map[Block][]byte
}

func TestBlocksSurviveCompactionAndGoWithTheirEntry(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	s := newStore(t)
	table := s.NewTable()
	spine := &testSpine{s.NewBlocks(), map[Block][]byte{}}
	e := put(table, "large", 0)
	e.SetSpine(spine)
	spine.Charge(1000)
	for range 10_000 {
		data := randomBytes(r)
		block := spine.Alloc(r.IntN(100))
		copy(spine.Resize(block, len(data)), data)
		copy(spine.Splice(block, 0, 0, 2), "ab")
		spine.model[block] = append([]byte("ab"), data...)
	}
	for block := range spine.model {
		if block%4 != 0 {
			spine.Free(block)
			delete(spine.model, block)
		}
	}
	if s.ReclaimableBytes() == 0 {
		t.Fatal("nothing to compact")
	}
	for s.Compact() > 0 {
		audit(t, s)
	}
	for block, want := range spine.model {
		if !bytes.Equal(spine.Bytes(block), want) {
			t.Fatalf("block %d changed", block)
		}
	}
	e, _ = find(table, "large")
	e.Free()
	for s.Collect() {
		audit(t, s)
	}
	for s.Trim(true) {
		audit(t, s)
	}
	if held := s.DataBytes() + s.IndexBytes() + s.SlackBytes() + s.SpareBytes(); held != 0 {
		t.Errorf("an empty store holds %d bytes", held)
	}
}

func TestScanMeetsEveryLastingKeyWhileTheTableChanges(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 30 {
		s := newStore(t)
		table, unseen, passing := s.NewTable(), map[string]bool{}, 0
		for i := range 1 + r.IntN(300) {
			put(table, fmt.Sprint("lasting", i), 0)
			unseen[fmt.Sprint("lasting", i)] = true
		}
		for cursor, step := uint64(0), 0; step == 0 || cursor != 0; step++ {
			goal := passing
			if step < 60 {
				goal = r.IntN(1 << r.IntN(12))
			}
			for ; passing < goal; passing++ {
				put(table, fmt.Sprint(passing), 0)
			}
			for ; passing > goal; passing-- {
				e, _ := find(table, fmt.Sprint(passing-1))
				e.Free()
			}
			var refs []Ref
			refs, cursor = table.Scan(nil, cursor)
			for _, ref := range refs {
				delete(unseen, string(s.Key(ref)))
			}
		}
		if len(unseen) > 0 {
			t.Fatalf("missed %v", unseen)
		}
		audit(t, s)
	}
}

func TestLargeTableSamplesEveryKeyAndShrinksToNothing(t *testing.T) {
	const keys = 500_000 // enough for a run on a huge page
	s := newStore(t)
	table := s.NewTable()
	for i := range keys {
		e := put(table, fmt.Sprint(i), 0)
		s.Mark(e.Ref())
	}
	if perKey := s.IndexBytes() / keys; perKey > 11 {
		t.Errorf("the index takes %d bytes a key", perKey)
	}
	s.Unmark()
	var refs [10]Ref
	for range keys / len(refs) {
		table.Sample(refs[:])
		for _, ref := range refs {
			if !s.Mark(ref) {
				t.Fatal("a key was sampled twice before all were sampled once")
			}
		}
	}
	for table.Len() > 0 {
		for _, ref := range table.Tail(nil) {
			e := s.Entry(ref, s.Hash(s.Key(ref)))
			e.Free()
		}
	}
	if s.IndexBytes() != 0 || s.DataBytes() != 0 {
		t.Errorf("an empty store counts %d bytes of index and %d of data", s.IndexBytes(), s.DataBytes())
	}
}

func TestRandomIsUniform(t *testing.T) {
	table, hits := newStore(t).NewTable(), map[Ref]int{}
	for i := range 200 {
		put(table, fmt.Sprint(i), 0)
	}
	for range 200 * 1000 {
		hits[table.Random()]++
	}
	for _, n := range hits {
		if len(hits) != 200 || n < 780 || n > 1220 { // seven standard deviations
			t.Fatalf("a key of %d drawn came up %d times, want about 1000", len(hits), n)
		}
	}
}

func TestSweepMeetsEveryEntryAboutEquallyAndNothingElse(t *testing.T) {
	s := newStore(t)
	table := s.NewTable()
	if s.CanSweep(0) {
		t.Fatal("an empty store can be swept")
	}
	const written = 100_000
	blocks := s.NewBlocks()
	for i := range written {
		put(table, fmt.Sprint("key:", i), 40+i%3*50)
		if i%7 == 0 {
			blocks.Alloc(48)
		}
	}
	met := map[Ref]int{}
	for i := range written {
		if e, _ := find(table, fmt.Sprint("key:", i)); i%5 == 0 {
			e.Free()
		} else {
			met[e.Ref()] = 0
		}
	}
	if !s.CanSweep(table.Len()) {
		t.Fatal("a dense store cannot be swept")
	}
	const laps = 20
	for range laps * table.Len() {
		ref, _ := s.Sweep()
		if _, live := met[ref]; !live {
			t.Fatalf("slot %x holds no entry", ref)
		}
		met[ref]++
	}
	for ref, n := range met {
		if n < laps*3/4 || n > laps*5/4 {
			t.Fatalf("entry %x was met %d times in %d laps", ref, n, laps)
		}
	}
}

func TestLargeValueChangesKeysWithoutASecondCopy(t *testing.T) {
	s := newStore(t)
	table := s.NewTable()
	value := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value)
	name := "first"
	e := put(table, name, len(value))
	copy(e.Bytes(), value)
	memory := e.head
	for i, next := range []string{"other", "a", strings.Repeat("long", 20_000), "short again"} {
		to := put(table, next, 0)
		*to.Word() = uint32(i)
		to.TakeValue(&e)
		if string(e.Key()) != name || string(to.Key()) != next || *to.Word() != uint32(i) {
			t.Fatalf("step %d mixed up the entries", i)
		}
		e.Free()
		audit(t, s)
		e, _ = find(table, next)
		if e.head != memory || !bytes.Equal(e.Bytes(), value) {
			t.Fatalf("step %d moved or damaged the value", i)
		}
		name = next
	}
}
