package list

import (
	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// A Cursor stands between two items. It is valid until the list changes, and lasts across compaction if the list's
// entry is held. An item that it returns is valid until the next step of any cursor of the list, or the next
// compaction.
type Cursor struct {
	list  List
	deque *deque
	place place
	gap   gap

	// The run at place is found again if the store has moved it, or another has taken the scratch block.
	run     run
	epoch   uint32
	decoded store.Block // the run's block, if it is compressed

	buffer pack.Text
}

// Seek returns a cursor that has index items before it, in a list that is not empty.
func (l List) Seek(index int) Cursor {
	c := Cursor{list: l, deque: l.deque()}
	var count int
	if c.deque == nil {
		_, count = l.packed()
	} else {
		c.place, index = c.deque.locate(index)
		count = c.deque.record(c.place).len()
	}
	c.load()
	c.gap = c.run.seek(index, count)
	return c
}

// load finds the run that the cursor is in.
func (c *Cursor) load() {
	c.epoch, c.decoded = c.list.e.Store().Epoch(), 0
	if c.deque == nil {
		c.run, _ = c.list.packed()
		return
	}
	rec := c.deque.record(c.place)
	c.run = c.deque.run(rec)
	if rec.compressed() {
		c.decoded = rec.block()
	}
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
	return c.run.item(g, next, c.deque, &c.buffer)
}

// step moves one item further from an end, and returns the gap before that item and the offset of the link after it.
func (c *Cursor) step(end End) (g gap, next int) {
	if c.epoch != c.list.e.Store().Epoch() || c.decoded != 0 && c.decoded != c.deque.decoded {
		c.load()
	}
	if end == Front {
		if c.gap.after == codeNone {
			c.place = c.deque.after(c.place)
			c.load()
			c.gap = c.run.first()
		}
		g, c.gap = c.gap, c.run.next(c.gap)
		return g, c.gap.at
	}
	if c.gap.before == codeNone {
		c.place = c.deque.before(c.place)
		c.load()
		c.gap = c.run.last()
	}
	next, c.gap = c.gap.at, c.run.previous(c.gap)
	return c.gap, next
}

// Search calls found with the index of each copy of item among the first limit items from one end, until it
// returns false.
func (l List) Search(item []byte, from End, limit int, found func(index int) bool) {
	_ = l.SearchInSteps(item, from, limit, found, store.NoPause)
}

// searchStep is how many items SearchInSteps compares between two pauses.
const searchStep = 256

// SearchInSteps is Search with pauses.
func (l List) SearchInSteps(item []byte, from End, limit int, found func(index int) bool, pause func() error) error {
	count := l.Len()
	if count == 0 {
		return nil
	}
	x, c := encodeForSearch(item), l.SeekEnd(from)
	for i := range min(limit, count) {
		if i%searchStep == searchStep-1 {
			if err := pause(); err != nil {
				return err
			}
		}
		g, next := c.step(from)
		if !c.run.holds(g, next, c.deque, &x) {
			continue
		}
		if from == Back {
			i = count - 1 - i
		}
		if !found(i) {
			break
		}
	}
	return nil
}
