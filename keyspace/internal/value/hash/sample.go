package hash

import (
	"math/rand/v2"

	"ebb/keyspace/internal/container/dict"
)

// minLiveShare: while at least one stored field in so many is not due, a random field is found by drawing again.
const minLiveShare = 16

// Choose visits n distinct random fields, of which there must be so many.
func (h Hash) Choose(n int, pause func() error, visit func(Pair) error) error {
	if t, _ := h.table(); t != nil && !h.HasDue() {
		return t.SamplePositions(n, pause, func(p dict.Position) error { return visit(Pair{table: t, position: p}) })
	}
	selection := dict.Selection{Wanted: n, Left: h.Len()}
	return h.Walk(pause, func(p Pair) error {
		if selection.Take() {
			return visit(p)
		}
		return nil
	})
}

// Draw visits n uniformly random fields, which may repeat. The hash must not be empty unless n is 0.
func (h Hash) Draw(n int, pause func() error, visit func(Pair) error) error {
	t, expiring := h.table()
	switch {
	case n == 0:
		return nil
	case t == nil:
		return h.drawPacked(n, pause, visit)
	case h.MostlyDue():
		return h.drawAmongDue(n, pause, visit)
	}
	for n > 0 {
		if err := pause(); err != nil {
			return err
		}
		position := t.RandomPosition()
		if expiring != nil && h.isDue(t.DeadlineAt(position)) {
			continue
		}
		if err := visit(Pair{table: t, position: position}); err != nil {
			return err
		}
		n--
	}
	return nil
}

// MostlyDue reports whether so many stored fields are due that Draw has to walk the whole table.
func (h Hash) MostlyDue() bool {
	_, expiring := h.table()
	return expiring != nil && h.Len()*minLiveShare < expiring.Table.Len()
}

// SampleScratch returns the most memory that Choose, or Draw if repeats, takes on the Go heap for n fields of a table.
func (h Hash) SampleScratch(n int, repeats bool) int {
	t, _ := h.table()
	switch {
	case t != nil && !repeats && !h.HasDue():
		return t.SampleScratch(n)
	case repeats && h.MostlyDue():
		return h.Len() * dict.PositionBytes
	}
	return 0
}

func (h Hash) drawAmongDue(n int, pause func() error, visit func(Pair) error) error {
	t, _ := h.table()
	live := make([]dict.Position, 0, h.Len())
	err := h.Walk(pause, func(p Pair) error {
		live = append(live, p.position)
		return nil
	})
	for ; n > 0 && err == nil; n-- {
		if err := pause(); err != nil {
			return err
		}
		err = visit(Pair{table: t, position: live[rand.IntN(len(live))]})
	}
	return err
}

func (h Hash) drawPacked(n int, pause func() error, visit func(Pair) error) error {
	offsets := make([]int, 0, 128)
	err := h.Walk(pause, func(p Pair) error {
		offsets = append(offsets, p.offset)
		return nil
	})
	for ; n > 0 && err == nil; n-- {
		if err := pause(); err != nil {
			return err
		}
		err = visit(Pair{h: h, offset: offsets[rand.IntN(len(offsets))]})
	}
	return err
}
