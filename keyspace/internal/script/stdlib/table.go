package stdlib

import (
	"sort"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

func tableLibrary() *lua.LTable {
	return vm.Library(map[string]vm.Func{
		"concat": tableConcat, "insert": tableInsert, "remove": tableRemove, "sort": tableSort,
		"maxn": tableMaxN, "foreach": tableForEach, "foreachi": tableForEachItem,
		"getn": func(c vm.Call) int { return c.Return(lua.LNumber(vm.Length(c.Table(1)))) },
		"setn": func(c vm.Call) int { c.Table(1); c.Fail("'setn' is obsolete"); return 0 },
	})
}

func tableConcat(c vm.Call) int {
	separator, table := c.OptText(2, ""), c.Table(1)
	first, last := c.OptInt(3, 1), c.OptInt(4, vm.Length(table))
	out := c.NewBuffer()
	for i := first; i <= last; i++ {
		item := vm.Item(table, i)
		text, ok := vm.ToString(item)
		if !ok {
			c.Fail("invalid value (%s) at index %d in table for 'concat'", item.Type(), i)
		}
		out.Add(text)
		if i < last {
			out.Add(separator)
		}
	}
	return c.Return(out.Value())
}

func tableInsert(c vm.Call) int {
	table := c.Table(1)
	position := vm.Length(table) + 1
	switch c.Len() {
	case 2:
	case 3:
		end := position
		position = c.Int(2)
		for i := end; i > position; i-- {
			c.Step(1)
			c.SetItem(table, i, vm.Item(table, i-1))
		}
	default:
		c.Fail("wrong number of arguments to 'insert'")
	}
	c.SetItem(table, position, c.Arg(c.Len()))
	return 0
}

func tableRemove(c vm.Call) int {
	table := c.Table(1)
	last := vm.Length(table)
	position := c.OptInt(2, last)
	if position < 1 || position > last {
		return 0
	}
	removed := vm.Item(table, position)
	for i := position; i < last; i++ {
		c.Step(1)
		c.SetItem(table, i, vm.Item(table, i+1))
	}
	c.SetItem(table, last, lua.LNil)
	return c.Return(removed)
}

func tableSort(c vm.Call) int {
	table := c.Table(1)
	less := c.L.LessThan
	if c.Arg(2) != lua.LNil {
		order := c.Function(2)
		less = func(a, b lua.LValue) bool { return lua.LVAsBool(c.Apply(order, a, b)) }
	}
	count := vm.Length(table)
	c.Charge(16 * count)
	items := make([]lua.LValue, count)
	for i := range items {
		items[i] = vm.Item(table, i+1)
	}
	sort.Slice(items, func(i, j int) bool {
		c.Step(1)
		return less(items[i], items[j])
	})
	for i, item := range items {
		c.SetItem(table, i+1, item)
	}
	return 0
}

func tableMaxN(c vm.Call) int {
	var largest lua.LNumber
	for key := range c.Entries(c.Table(1)) {
		if number, ok := key.(lua.LNumber); ok {
			largest = max(largest, number)
		}
	}
	return c.Return(largest)
}

func tableForEach(c vm.Call) int {
	table, visit := c.Table(1), c.Function(2)
	for key, value := range c.Entries(table) {
		if result := c.Apply(visit, key, value); result != lua.LNil {
			return c.Return(result)
		}
	}
	return 0
}

func tableForEachItem(c vm.Call) int {
	table, visit := c.Table(1), c.Function(2)
	for i := range vm.Length(table) {
		c.Step(1)
		if result := c.Apply(visit, lua.LNumber(i+1), vm.Item(table, i+1)); result != lua.LNil {
			return c.Return(result)
		}
	}
	return 0
}
