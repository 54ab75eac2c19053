package lua

// A decoder does not know how large a table will be, or cannot trust what it is told. So the first entries gather on
// the stack, and a small table is made once, at the size that adding them one by one would have given it.
const mostGathered = 64

// BuildSequence returns a table of the items that pushNext pushes, one a call, until it reports that there are no more.
func (m *Machine) BuildSequence(pushNext func() bool) Value {
	count, more := 0, pushNext()
	for more && count < mostGathered && !m.Top(1)[0].IsNil() {
		count++
		more = pushNext()
	}
	first := m.top - count
	if more {
		first--
	}
	t := m.NewSequence(count)
	copy(t.array, m.stack[first:first+count])
	if !more {
		m.top = first
		return t.Value()
	}
	m.replaceGathered(first, t, 1)
	for ; more; more = pushNext() {
		count++
		m.SetItem(t, count, m.Top(1)[0])
		m.top--
	}
	return m.Pop()
}

// BuildMap is BuildSequence for a pushNext that pushes a key and its value.
func (m *Machine) BuildMap(pushNext func() bool) Value {
	first := m.top
	count, more := 0, pushNext()
	for more && count < mostGathered && m.Top(2)[0].IsString() {
		count++
		more = pushNext()
	}
	t := m.NewTable(0, count)
	for i := range count {
		m.Set(t, m.stack[first+2*i], m.stack[first+2*i+1])
	}
	if !more {
		m.top = first
		return t.Value()
	}
	m.replaceGathered(first, t, 2)
	for ; more; more = pushNext() {
		m.Set(t, m.Top(2)[0], m.Top(2)[1])
		m.top -= 2
	}
	return m.Pop()
}

// replaceGathered puts t in place of the values from the slot first on, but for the last few, which t lacks so far.
func (m *Machine) replaceGathered(first int, t *Table, kept int) {
	var last [2]Value
	copy(last[:], m.Top(kept))
	m.top = first
	m.Push(t.Value())
	for _, v := range last[:kept] {
		m.Push(v)
	}
}

// NewSequence returns an empty table, with the array that appending so many items would give it.
func (m *Machine) NewSequence(items int) *Table { return m.NewTable(powerOfTwo(items), 0) }

// NewRecord returns the table {name = value}, for a name from Name.
func (m *Machine) NewRecord(name, value Value) *Table {
	t := m.NewTable(0, 1)
	t.link(name, value)
	return t
}
