package list

import "ebb/keyspace/internal/container/pack"

// A Cursor stands between two items. It is good until the list changes or gets another cursor, or the store
// is compacted, and an item that it returns until it next moves.
type Cursor struct {
	deque  *deque
	place  place
	run    run
	gap    gap
	digits pack.Digits
}

// Seek returns a cursor that has index items before it, in a list that is not empty.
func (l List) Seek(index int) Cursor {
	d := l.deque()
	if d == nil {
		r, count := l.packed()
		return Cursor{run: r, gap: r.seek(index, count)}
	}
	p, before := d.locate(index)
	rec := d.record(p)
	r := d.run(rec)
	return Cursor{deque: d, place: p, run: r, gap: r.seek(before, rec.len())}
}

// SeekEnd returns a cursor at one end of a list that is not empty.
func (l List) SeekEnd(end End) Cursor {
	if end == Front {
		return l.Seek(0)
	}
	return l.Seek(l.Len())
}

// Next returns the item after the cursor, which must exist, and moves past it.
func (c *Cursor) Next() []byte { return c.Leave(Front) }

// Leave moves one item further from an end, and returns that item, which must exist.
func (c *Cursor) Leave(end End) []byte {
	g, next := c.step(end)
	return c.run.item(g, next, c.deque, &c.digits)
}

// step moves one item further from an end, and returns the gap before that item and the offset of the link after it.
func (c *Cursor) step(end End) (g gap, next int) {
	if end == Front {
		if c.gap.after == codeNone {
			c.place = c.deque.after(c.place)
			c.run = c.deque.run(c.deque.record(c.place))
			c.gap = c.run.first()
		}
		g, c.gap = c.gap, c.run.next(c.gap)
		return g, c.gap.at
	}
	if c.gap.before == codeNone {
		c.place = c.deque.before(c.place)
		c.run = c.deque.run(c.deque.record(c.place))
		c.gap = c.run.last()
	}
	next, c.gap = c.gap.at, c.run.previous(c.gap)
	return c.gap, next
}

// Search calls found with the index of each copy of item among the first limit items from one end, until it
// returns false.
func (l List) Search(item []byte, from End, limit int, found func(index int) bool) {
	count := l.Len()
	if count == 0 {
		return
	}
	x, c := encode(item), l.SeekEnd(from)
	for i := range min(limit, count) {
		if g, next := c.step(from); !c.run.holds(g, next, c.deque, &x) {
			continue
		}
		if from == Back {
			i = count - 1 - i
		}
		if !found(i) {
			return
		}
	}
}
