package expire

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"ebb/internal/words"
)

func TestIndexMatchesModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	model, positions := map[uint32]int64{}, map[uint32]uint32{}
	x := NewIndex(words.Heap{}, func(ref, position uint32) { positions[ref] = position })
	for step := range 20_000 {
		ref, deadline := 1+r.Uint32N(300), r.Int64N(1<<40)
		switch _, held := model[ref]; {
		case !held:
			x.Add(ref, deadline)
			model[ref] = deadline
		case r.IntN(2) == 0 && step/2000%2 == 0:
			x.Update(positions[ref], deadline)
			model[ref] = deadline
		default:
			x.Remove(positions[ref])
			delete(model, ref)
		}
		skip := func(ref uint32) bool { return ref%3 != 0 }
		soonest, soonestKept := int64(math.MaxInt64), uint32(0)
		for ref, deadline := range model {
			if x.Deadline(positions[ref]) != deadline || x.Ref(positions[ref]) != ref {
				t.Fatalf("step %d: the record of %d is wrong", step, ref)
			}
			soonest = min(soonest, deadline)
			if !skip(ref) && (soonestKept == 0 || deadline < model[soonestKept]) {
				soonestKept = ref
			}
		}
		if x.Due(soonest) || len(model) > 0 && !x.Due(soonest+1) || x.Soonest(skip) != soonestKept || x.Bytes() != int64(12*len(model)) {
			t.Fatalf("step %d: the index differs from the model", step)
		}
	}
}

type fakeSource struct {
	elapsed time.Duration
	step    time.Duration
}

func (f *fakeSource) Elapsed() time.Duration { return f.elapsed }
func (f *fakeSource) Wall() time.Time        { return time.Unix(1_800_000_000, 0).Add(f.elapsed + f.step) }

func TestOnlyAStepOfTheWallClockMovesTheOffset(t *testing.T) {
	source := &fakeSource{}
	c := NewClock(source)
	const unix = 1_800_000_123_456
	deadline := c.FromUnix(unix)
	for _, test := range []struct {
		step time.Duration
		want int64
	}{{3 * time.Millisecond, unix}, {time.Hour, unix + 3_600_000}, {-time.Hour, unix - 3_600_000}} {
		source.step = test.step
		c.FollowWall()
		c.Advance()
		if got := c.ToUnix(deadline); got != test.want || deadline-c.Now() != 123_456 || c.ToUnix(c.FromUnix(unix)) != unix {
			t.Errorf("after a step of %v the deadline is at %d, in %d ms", test.step, got, deadline-c.Now())
		}
	}
}
