package lua

import (
	"unsafe"

	"ebb/keyspace/internal/script/lua/code"
)

// A mark says which census last counted an object.
type mark uint8

const (
	unmarked mark = 0
	// permanent is the mark of libraries and names, which no run pays for.
	permanent mark = 255
)

// A census adds up the memory that can be reached from some values.
type census struct {
	machine *Machine
	mark    mark
	pending []Value // counted, but not yet looked into
	bytes   int
	mutable bool // it has met something that Lua code can change
}

func (m *Machine) newCensus() census {
	m.lastMark = m.lastMark%(permanent-1) + 1
	return census{machine: m, mark: m.lastMark}
}

// Collect counts what the run can still reach, and forgets the rest.
func (m *Machine) Collect() {
	c := m.newCensus()
	c.thread(&m.thread)
	for _, anchor := range m.Anchors {
		c.add(anchor)
	}
	if m.running != nil {
		c.add(m.running.Value())
	}
	c.finish()
	m.used = c.bytes + m.held + cap(m.scratch) - keptScratch
}

// Measure returns how many bytes can be reached from the values, and whether running them could change any.
// Call it between runs.
func (m *Machine) Measure(values []Value) (bytes int, mutable bool) {
	c := m.newCensus()
	for _, v := range values {
		c.add(v)
	}
	c.finish()
	return c.bytes, c.mutable
}

// first marks an object, and reports whether this census had not met it.
func (c *census) first(m *mark) bool {
	if *m == c.mark || *m == permanent {
		return false
	}
	*m = c.mark
	return true
}

func (c *census) add(v Value) {
	var m *mark
	switch v.Kind() {
	case KindString:
		if c.first(v.stringMark()) {
			c.bytes += HeapSize(1 + v.length())
		}
		return
	case KindTable:
		m = &v.Table().mark
	case KindFunction:
		m = &v.Function().mark
	case KindThread:
		m = &v.Coroutine().mark
	default:
		return
	}
	if c.first(m) {
		c.pending = append(c.pending, v)
	}
}

func (c *census) finish() {
	for last := len(c.pending) - 1; last >= 0; last = len(c.pending) - 1 {
		v := c.pending[last]
		c.pending = c.pending[:last]
		switch v.Kind() {
		case KindTable:
			c.table(v.Table())
		case KindFunction:
			c.function(v.Function())
		default:
			c.coroutine(v.Coroutine())
		}
	}
}

func (c *census) table(t *Table) {
	c.machine.Step(4 + len(t.array) + len(t.nodes))
	c.bytes += tableSize + len(t.array)*valueSize + len(t.nodes)*nodeSize
	c.mutable = true
	if t.metatable != nil {
		c.add(t.metatable.Value())
	}
	for _, v := range t.array {
		c.add(v)
	}
	for i := range t.nodes {
		c.add(t.nodes[i].key)
		c.add(t.nodes[i].value)
	}
}

func (c *census) function(f *Function) {
	c.machine.Step(4 + len(f.upvalues))
	c.bytes += functionSize + len(f.upvalues)*pointerSize
	for _, u := range f.upvalues {
		if c.first(&u.mark) {
			c.bytes += upvalueSize
			c.add(*u.value)
			if u.owner != nil {
				c.add(u.owner.Value())
			}
		}
	}
	if f.proto == nil {
		c.mutable = true
	} else if !f.proto.Chunk.Cached {
		c.proto(f.proto)
	}
}

func (c *census) proto(p *Proto) {
	if !c.first(&p.mark) {
		return
	}
	c.bytes += p.ownSize()
	if c.first(&p.Chunk.mark) {
		c.bytes += p.Chunk.size()
	}
	for _, in := range p.Code {
		c.mutable = c.mutable || in.Op == code.SetUpvalue
	}
	for _, constant := range p.Constants {
		c.add(constant)
	}
	for _, inner := range p.Inner {
		c.proto(inner)
	}
}

func (c *census) coroutine(co *Coroutine) {
	c.bytes += int(unsafe.Sizeof(*co))
	c.mutable = true
	c.thread(&co.thread)
	if co.resumer != nil {
		c.add(co.resumer.Value())
	}
}

func (c *census) thread(t *thread) {
	c.machine.Step(len(t.stack))
	c.bytes += len(t.stack)*valueSize + len(t.frames)*frameSize
	clear(t.stack[t.top:]) // so that Go can free what is not counted
	for _, v := range t.stack[:t.top] {
		c.add(v)
	}
}
