package hash

import "ebb/keyspace/internal/container/dict"

// A Pair is the position of a field and its value. It lasts across compaction, for as long as the hash does not
// change. So the store may be compacted in every function that a walk calls, if the entry is held.
type Pair struct {
	h        Hash
	table    *dict.Table
	position dict.Position // in a table
	offset   int           // in a packed hash
	deadline int64
}

// Get returns the field and its value.
func (p Pair) Get() (field, value []byte) {
	if p.table != nil {
		return p.table.At(p.position)
	}
	field, value, _ = p.h.packed().pairAt(p.offset)
	return field, value
}

// Deadline returns the deadline of a field that Walk or WalkBucket gave, or NoDeadline.
func (p Pair) Deadline() int64 { return p.deadline }

// Walk visits every field. It calls pause once for each stored field, so also while it passes over due ones.
func (h Hash) Walk(pause func() error, visit func(Pair) error) error {
	step := func(p Pair) error {
		if err := pause(); err != nil || h.isDue(p.deadline) {
			return err
		}
		return visit(p)
	}
	if t, _ := h.table(); t != nil {
		return h.walkTable(t.Cursor(), step)
	}
	return h.walkPacked(step)
}

// WalkBucket is Walk for one step of a scan, as in [dict.Table.Scan]. It visits a packed hash whole.
func (h Hash) WalkBucket(cursor uint64, pause func() error, visit func(Pair) error) (next uint64, err error) {
	t, _ := h.table()
	if t == nil {
		return 0, h.Walk(pause, visit)
	}
	c, next := t.ScanCursor(cursor)
	return next, h.walkTable(c, func(p Pair) error {
		if err := pause(); err != nil || h.isDue(p.deadline) {
			return err
		}
		return visit(p)
	})
}

// walkTable visits the stored fields that a cursor leads to.
func (h Hash) walkTable(c dict.Cursor, visit func(Pair) error) error {
	t, expiring := h.table()
	for t.Advance(&c, 0) {
		p := Pair{table: t, position: c.Position}
		if expiring != nil {
			p.deadline = t.DeadlineAt(c.Position)
		}
		if err := visit(p); err != nil {
			return err
		}
	}
	return nil
}

// walkPacked visits the stored fields of a packed hash.
func (h Hash) walkPacked(visit func(Pair) error) error {
	var deadlines []int64
	if h.packed().hasHeader() {
		deadlines = h.packed().deadlines(new(deadlineRoom))
	}
	for offset, end := h.packed().start(), len(h.packed()); offset < end; {
		p := Pair{h: h, offset: offset}
		if len(deadlines) > 0 {
			p.deadline, deadlines = deadlines[0], deadlines[1:]
		}
		_, _, offset = h.packed().pairAt(offset)
		if err := visit(p); err != nil {
			return err
		}
	}
	return nil
}
