package vm

import (
	"iter"
	"maps"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua keeps every integer key below arrayLimit in a slice, however sparse, so t[n] = v can take
// n slots. Its own limit of 2^26 would make that a gigabyte. Its Len, RawGetInt and Next see only the slice,
// and the functions here stand in for them.
const (
	arrayLimit = 1 << 18
	slotSize   = 16
	readOnly   = "Attempt to modify a readonly table"
)

func init() { lua.MaxArrayIndex = arrayLimit }

// NewTable returns a table with room for the given numbers of items and of named fields.
func NewTable(items, fields int) *lua.LTable {
	return (*lua.LState)(nil).CreateTable(min(items, arrayLimit), fields)
}

// Field returns the table {name = value}.
func Field(name string, value lua.LValue) *lua.LTable {
	table := NewTable(0, 1)
	table.RawSetString(name, value)
	return table
}

// Library returns a table of functions.
func Library(functions map[string]Func) *lua.LTable {
	table := NewTable(0, len(functions))
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		table.RawSetString(name, NewFunction(functions[name]))
	}
	return table
}

// Item returns table[i].
func Item(table *lua.LTable, i int) lua.LValue {
	if 0 < i && i < arrayLimit {
		return table.RawGetInt(i)
	}
	return table.RawGetH(lua.LNumber(i))
}

// Length returns #table.
func Length(table *lua.LTable) int {
	present := table.Len()
	if present < arrayLimit-1 {
		return present
	}
	absent := present + 1
	for absent < 1<<52 && Item(table, absent) != lua.LNil {
		present, absent = absent, 2*absent
	}
	for absent-present > 1 {
		if middle := (present + absent) / 2; Item(table, middle) == lua.LNil {
			absent = middle
		} else {
			present = middle
		}
	}
	return present
}

// Next returns the entry after key, or nil at the end.
func Next(table *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	// Clearing the last item shortens the slice, and gopher-lua cannot go on from beyond its end.
	if i, ok := arrayIndex(key); ok && table.RawGetInt(i) == lua.LNil {
		if last := table.Len(); last == 0 {
			key = lua.LNil
		} else if last < i {
			key = lua.LNumber(last)
		}
	}
	return table.Next(key)
}

// Entries yields the keys and values of table.
func (m *Machine) Entries(table *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		for key, value := table.Next(lua.LNil); key != lua.LNil && yield(key, value); key, value = Next(table, key) {
			m.Step(1)
		}
	}
}

func arrayIndex(key lua.LValue) (int, bool) {
	number, ok := key.(lua.LNumber)
	if !ok || !(number >= 1 && number < arrayLimit) {
		return 0, false
	}
	return int(number), lua.LNumber(int(number)) == number
}

// Set does table[key] = value, without metamethods.
func (m *Machine) Set(table *lua.LTable, key, value lua.LValue) {
	if i, ok := arrayIndex(key); ok {
		m.SetItem(table, i, value)
		return
	}
	m.CheckWritable(table)
	if problem := keyProblem(key); problem != "" {
		Throw(lua.LString(problem))
	}
	m.Charge(8 * slotSize)
	table.RawSet(key, value)
}

func keyProblem(key lua.LValue) string {
	if key == lua.LNil {
		return "table index is nil"
	}
	if number, ok := key.(lua.LNumber); ok && math.IsNaN(float64(number)) {
		return "table index is NaN"
	}
	return ""
}

// SetItem does table[i] = value, without metamethods.
func (m *Machine) SetItem(table *lua.LTable, i int, value lua.LValue) {
	m.CheckWritable(table)
	switch {
	case i < 1 || i >= arrayLimit:
		m.Charge(8 * slotSize)
	case table.RawGetInt(i) != lua.LNil:
		// Len searches back from the end of the slice, so a stack must not leave nils there.
		if value == lua.LNil && table.RawGetInt(i+1) == lua.LNil && table.Len() == i {
			table.Remove(i)
			return
		}
	case value == lua.LNil:
		return
	case table.RawGetInt(i-1) == lua.LNil:
		m.Charge(i * slotSize)
	default:
		m.Charge(slotSize)
	}
	table.RawSetInt(i, value)
}

// Freeze makes table read-only, with its metatable and every table that they hold.
func (m *Machine) Freeze(table *lua.LTable) {
	if m.frozen[table] {
		return
	}
	m.frozen[table] = true
	if metatable, ok := table.Metatable.(*lua.LTable); ok {
		m.Freeze(metatable)
	} else {
		table.Metatable = m.seal // lets a write to a plain table skip the look-up
	}
	table.ForEach(func(_, value lua.LValue) {
		if inner, ok := value.(*lua.LTable); ok {
			m.Freeze(inner)
		}
	})
}

// Forget lets go of a frozen table that no code can reach any more, and of the tables in it.
func (m *Machine) Forget(table *lua.LTable) {
	if !m.frozen[table] || table == m.stringMethods {
		return
	}
	delete(m.frozen, table)
	if metatable := m.Metatable(table); metatable != nil {
		m.Forget(metatable)
	}
	table.ForEach(func(_, value lua.LValue) {
		if inner, ok := value.(*lua.LTable); ok {
			m.Forget(inner)
		}
	})
}

func (m *Machine) isFrozen(table *lua.LTable) bool {
	return table.Metatable != lua.LNil && m.frozen[table]
}

// CheckWritable raises an error if table is frozen.
func (m *Machine) CheckWritable(table *lua.LTable) {
	if m.isFrozen(table) {
		Throw(lua.LString(readOnly))
	}
}

// Metatable returns the metatable that Lua code may see of value, or nil.
func (m *Machine) Metatable(value lua.LValue) *lua.LTable {
	switch value := value.(type) {
	case lua.LString:
		return m.stringMeta
	case *lua.LTable:
		if metatable, ok := value.Metatable.(*lua.LTable); ok && metatable != m.seal {
			return metatable
		}
	}
	return nil
}

// Metamethod returns a field of value's metatable, or nil.
func (m *Machine) Metamethod(value lua.LValue, event string) lua.LValue {
	if metatable := m.Metatable(value); metatable != nil {
		return metatable.RawGetString(event)
	}
	return lua.LNil
}

// StringMethods returns the table in which strings are indexed, which build makes the first time.
func (m *Machine) StringMethods(build func() *lua.LTable) *lua.LTable {
	if m.stringMethods == nil {
		m.stringMethods = build()
		m.stringMeta = Field("__index", m.stringMethods)
		m.Freeze(m.stringMeta)
		metatable := basicMetatable()
		metatable.RawSetString("__index", m.stringMethods)
		m.shared.SetMetatable(lua.LString(""), metatable)
	}
	return m.stringMethods
}
