package words

import (
	"math/rand/v2"
	"testing"
)

type countingSource struct{ held int }

func (s *countingSource) TakeSegment() *Segment  { s.held++; return new(Segment) }
func (s *countingSource) ReturnSegment(*Segment) { s.held-- }

func TestArrayMatchesSliceAndHoldsLittleMore(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	source := &countingSource{}
	a, model := NewArray(source, 4), []uint32{}
	for range 200 {
		for range r.IntN(10_000) {
			model = append(model, r.Uint32())
			a.Push()[3] = model[len(model)-1]
		}
		model = model[:r.IntN(len(model)+1)]
		a.Truncate(uint32(len(model)))
		for i, want := range model {
			if a.At(uint32(i))[3] != want {
				t.Fatalf("record %d changed", i)
			}
		}
		if most := len(model)*4/SegmentWords + 2; source.held > most {
			t.Fatalf("%d records hold %d segments", len(model), source.held)
		}
	}
	a.Truncate(0)
	if source.held != 0 {
		t.Errorf("an empty array holds %d segments", source.held)
	}
}
