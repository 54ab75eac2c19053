package expire

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/internal/words"
)

// An indexModel is a map beside an Index.
type indexModel struct {
	index     *Index
	deadlines map[uint32]int64
	positions map[uint32]uint32
	now       int64
	timeKnown bool
}

func (m *indexModel) set(t *rapid.T) {
	const day = 24 * 3600 * 1000
	for range rapid.IntRange(1, 20).Draw(t, "keys") {
		ref := rapid.Uint32Range(1, 300).Draw(t, "ref")
		deadline := m.now + rapid.OneOf(
			rapid.Int64Range(-day, 100*day), rapid.Int64Range(1<<32-2, 1<<32+2), rapid.Int64Range(0, 1<<62),
		).Draw(t, "ttl")
		if _, held := m.deadlines[ref]; held {
			m.index.Update(m.positions[ref], deadline)
		} else {
			m.index.Add(ref, deadline)
		}
		m.deadlines[ref] = deadline
	}
}

func (m *indexModel) remove(t *rapid.T) {
	for range rapid.IntRange(0, min(20, len(m.deadlines))).Draw(t, "keys") {
		position := m.index.Position(rapid.Uint32Range(0, m.index.Len()-1).Draw(t, "record"))
		delete(m.deadlines, m.index.Ref(position))
		m.index.Remove(position)
	}
}

func (m *indexModel) wait(t *rapid.T) {
	m.now += rapid.Int64Range(0, 1<<33).Draw(t, "ms")
	m.index.SetTime(m.now)
	m.timeKnown = true
}

func (m *indexModel) check(t *rapid.T) {
	x, skip := m.index, func(ref uint32) bool { return ref%3 != 0 }
	soonest, soonestKept, bytes := int64(math.MaxInt64), int64(0), 0
	for ref, deadline := range m.deadlines {
		if x.Deadline(m.positions[ref]) != deadline || x.Ref(m.positions[ref]) != ref {
			t.Fatalf("the record of %d is wrong", ref)
		}
		bytes += x.BytesAt(m.positions[ref])
		soonest = min(soonest, deadline)
		if !skip(ref) && (soonestKept == 0 || deadline < soonestKept) {
			soonestKept = deadline
		}
	}
	if x.Due(soonest) || len(m.deadlines) > 0 && !x.Due(soonest+1) || m.deadlines[x.Soonest(skip)] != soonestKept {
		t.Fatal("the index is wrong about the nearest deadline")
	}
	if x.Bytes() != int64(bytes) || !m.timeKnown && bytes != 12*len(m.deadlines) {
		t.Fatalf("%d records of %d bytes count as %d", len(m.deadlines), bytes, x.Bytes())
	}
}

func TestIndexMatchesModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &indexModel{deadlines: map[uint32]int64{}, positions: map[uint32]uint32{}, now: 1_800_000_000_000}
		m.index = NewIndex(words.Heap{}, func(ref, position uint32) { m.positions[ref] = position })
		t.Repeat(map[string]func(*rapid.T){"set": m.set, "remove": m.remove, "wait": m.wait, "": m.check})
	})
}

func TestDeadlinesOfTheNext49DaysTakeEightBytes(t *testing.T) {
	const now, day = 1_800_000_000_000, 24 * 3600 * 1000
	x := NewIndex(words.Heap{}, func(_, _ uint32) {})
	x.SetTime(now)
	x.Add(1, now+3650*day)
	x.Add(2, now+49*day)
	x.SetTime(now + 40*day)
	x.Add(3, now+89*day)
	if x.Bytes() != 12+8+8 {
		t.Errorf("one far and two near deadlines take %d bytes", x.Bytes())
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
		got := c.ToUnix(deadline)
		if got != test.want || deadline-c.Now() != 123_456 || c.ToUnix(c.FromUnix(unix)) != unix {
			t.Errorf("after a step of %v the deadline is at %d, in %d ms", test.step, got, deadline-c.Now())
		}
	}
}
