package dict

import (
	"math/bits"
	"math/rand/v2"
)

// A Position is where a pair is in a table. It holds no slice, so it stays good across compaction, for as long as
// the table does not change.
type Position struct {
	bucket uint32
	offset uint32
	size   uint8
}

// PositionBytes is the size of a Position.
const PositionBytes = 12

// At returns the pair at a position.
func (t *Table) At(p Position) (key, value []byte) { return t.open(t.pairAt(p)) }

// DeadlineAt returns the deadline of the pair at a position, or 0.
func (t *Table) DeadlineAt(p Position) int64 {
	deadline, _ := splitDeadline(t.pairAt(p))
	return deadline
}

func (t *Table) pairAt(p Position) []byte {
	return t.blocks.Bytes(t.bucket(p.bucket).block())[p.offset:][:p.size]
}

// A Cursor walks the positions of a run of buckets. It stays good for as long as a Position does.
type Cursor struct {
	Position
	slot int    // of the next pair
	end  uint32 // the first bucket past the run
}

// Cursor returns a cursor that stands before the first of all pairs.
func (t *Table) Cursor() Cursor { return Cursor{end: t.buckets} }

// ScanCursor is Scan for a caller that walks the bucket itself.
func (t *Table) ScanCursor(cursor uint64) (c Cursor, next uint64) {
	if t.count == 0 {
		return Cursor{}, 0
	}
	mask := t.mask(cursor)
	c.bucket = uint32(cursor & mask)
	c.end = c.bucket + 1
	return c, bits.Reverse64(bits.Reverse64(cursor|^mask) + 1)
}

// Advance passes over skip pairs and moves c to the one after them. It reports whether there is one.
func (t *Table) Advance(c *Cursor, skip int) bool {
	for c.bucket < c.end {
		b := t.bucket(c.bucket)
		left := b.len() - c.slot
		if skip >= left {
			skip -= left
			c.Position, c.slot = Position{bucket: c.bucket + 1}, 0
			continue
		}
		_, slots := t.parts(b)
		for range skip + 1 {
			c.offset += uint32(c.size)
			c.size = slots[c.slot*slotBytes+1]
			c.slot++
		}
		return true
	}
	return false
}

// RandomPosition is Random for a caller that wants the position.
func (t *Table) RandomPosition() Position {
	for limit := min(int(t.fullest), t.count); ; {
		i, slot := rand.Uint32N(t.buckets), rand.IntN(limit)
		if slot < t.bucket(i).len() {
			c := Cursor{Position: Position{bucket: i}, end: i + 1}
			t.Advance(&c, slot)
			return c.Position
		}
	}
}

const (
	// A sample of more than one pair in drawShare is quicker to take in a walk than by draws.
	drawShare = 64
	// seenBytes is the most that a Go map takes for each Position.
	seenBytes = 3 * PositionBytes
)

// SamplePositions visits n distinct random positions, of which there must be so many, and pauses before each.
func (t *Table) SamplePositions(n int, pause func() error, visit func(Position) error) error {
	if n <= t.count/drawShare {
		return t.drawDistinct(n, pause, visit)
	}
	c := t.Cursor()
	for selection := (Selection{Wanted: n, Left: t.count}); selection.Wanted > 0; {
		if err := pause(); err != nil {
			return err
		}
		skip := 0
		for !selection.Take() {
			skip++
		}
		t.Advance(&c, skip)
		if err := visit(c.Position); err != nil {
			return err
		}
	}
	return nil
}

// SampleScratch returns the most memory that SamplePositions takes on the Go heap.
func (t *Table) SampleScratch(n int) int {
	if n <= t.count/drawShare {
		return n * seenBytes
	}
	return 0
}

func (t *Table) drawDistinct(n int, pause func() error, visit func(Position) error) error {
	for seen := make(map[Position]struct{}, n); len(seen) < n; {
		if err := pause(); err != nil {
			return err
		}
		p := t.RandomPosition()
		if _, drawn := seen[p]; drawn {
			continue
		}
		seen[p] = struct{}{}
		if err := visit(p); err != nil {
			return err
		}
	}
	return nil
}
