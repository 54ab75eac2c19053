package store

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

func TestHeldEntriesAndDraftsFollowCompaction(t *testing.T) {
	s := newStore(t)
	table := s.NewTable()
	var held []*Entry
	for i := range 20_000 {
		e := put(table, fmt.Sprintf("%08d", i), 40)
		if i%1000 == 500 {
			e = s.Draft(String)
			e.Resize(48)
		}
		if i%500 == 0 {
			copy(e.Bytes(), fmt.Sprintf("%08d", len(held)))
			held = append(held, &e)
		}
	}
	for i := range 20_000 {
		if e, _ := find(table, fmt.Sprintf("%08d", i)); i%1000 != 0 {
			e.Free()
		}
	}
	twin, absent := *held[0], Entry{}
	defer s.Hold(slices.Values(held))()
	defer s.Hold(slices.Values([]*Entry{&twin, &absent}))()
	epoch := s.Epoch()
	for s.Compact() > 0 {
		audit(t, s)
	}
	s.RelocateHeld()
	audit(t, s)
	for i, e := range held {
		if got, want := string(e.Bytes()[:8]), fmt.Sprintf("%08d", i); got != want {
			t.Fatalf("held entry %s reads %q", want, got)
		}
	}
	if twin != *held[0] || s.Epoch() == epoch {
		t.Errorf("two holders of a key have %v and %v, at epoch %d", twin, *held[0], s.Epoch())
	}
}

func TestRelocateHeldPoisonsOldSlices(t *testing.T) {
	s := newStore(t)
	e, spine := put(s.NewTable(), "key", 0), &testSpine{Blocks: s.NewBlocks()}
	e.SetSpine(spine)
	block, value := spine.Alloc(20), bytes.Repeat([]byte("v"), 20)
	stale := spine.Bytes(block)
	copy(stale, value)
	s.Hold(slices.Values([]*Entry{&e}))
	s.RelocateHeld()
	if bytes.Equal(stale, value) || !bytes.Equal(spine.Bytes(block), value) {
		t.Errorf("the old slice reads %q and the block %q", stale, spine.Bytes(block))
	}
}

// doubler is a Decoder for values that stand for themselves twice.
type doubler struct{ released int }

func (*doubler) Original(e *Entry) []byte      { return bytes.Repeat(e.Stored(), 2) }
func (*doubler) OriginalLen(stored []byte) int { return 2 * len(stored) }
func (d *doubler) Release([]byte)              { d.released++ }

func TestCompressedMarkGoesWithTheValue(t *testing.T) {
	s, decoder := newStore(t), new(doubler)
	s.SetDecoder(decoder)
	table := s.NewTable()
	from, to := put(table, "from", 100), put(table, "to", 0)
	from.Compress([]byte("ab"))
	from.SetHasDeadline(true)
	to.TakeValue(&from)
	from.Free()
	if string(to.Bytes()) != "abab" || to.Len() != 4 || !s.Compressed(to.Ref()) || decoder.released != 0 {
		t.Error("the mark did not move with the value")
	}
	to.Reset(String, 100)
	if to.Compressed() || to.Type() != String || decoder.released != 1 {
		t.Error("a new value kept the mark")
	}
}
