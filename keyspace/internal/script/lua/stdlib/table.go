package stdlib

import "ebb/keyspace/internal/script/lua"

func tableLibrary(m *lua.Machine) *lua.Table {
	return m.Library(map[string]lua.Func{
		"concat": tableConcat, "insert": tableInsert, "remove": tableRemove, "sort": tableSort,
		"maxn": tableMaxN, "foreach": tableForEach, "foreachi": tableForEachItem,
		"getn": func(c lua.Call) int { return c.Return(lua.Int(c.Table(1).Len())) },
		"setn": func(c lua.Call) int { c.Table(1); c.Fail("'setn' is obsolete"); return 0 },
	})
}

func tableConcat(c lua.Call) int {
	separator, table := c.OptText(2, ""), c.Table(1)
	first, last := c.OptInt(3, 1), lastArg(c, 4, table)
	out := c.NewBuffer()
	for i := first; i <= last; i++ {
		c.Step(4)
		item := table.Item(i)
		if !item.IsText() {
			c.Fail("invalid value (%s) at index %d in table for 'concat'", item.Kind(), i)
		}
		out.AddValue(item)
		if i < last {
			out.Add(separator)
		}
	}
	return c.Return(out.Finish())
}

func tableInsert(c lua.Call) int {
	table := c.Table(1)
	position := table.Len() + 1
	switch c.Len() {
	case 2:
	case 3:
		end := position
		position = c.Int(2)
		for i := end; i > position; i-- {
			c.Step(1)
			c.SetItem(table, i, table.Item(i-1))
		}
	default:
		c.Fail("wrong number of arguments to 'insert'")
	}
	c.SetItem(table, position, c.Arg(c.Len()))
	return 0
}

func tableRemove(c lua.Call) int {
	table := c.Table(1)
	last := table.Len()
	position := c.OptInt(2, last)
	if position < 1 || position > last {
		return 0
	}
	c.Push(table.Item(position))
	for i := position; i < last; i++ {
		c.Step(1)
		c.SetItem(table, i, table.Item(i+1))
	}
	c.SetItem(table, last, lua.Nil)
	return 1
}

func tableMaxN(c lua.Call) int {
	largest := 0.0
	for key := range c.Entries(c.Table(1)) {
		if key.IsNumber() {
			largest = max(largest, key.Float())
		}
	}
	return c.Return(lua.Number(largest))
}

func tableForEach(c lua.Call) int {
	table, visit := c.Table(1), c.Function(2)
	for key, value := c.Next(table, lua.Nil); !key.IsNil(); key, value = c.Next(table, key) {
		if result := c.Apply(visit, key, value); !result.IsNil() {
			return c.Return(result)
		}
	}
	return 0
}

func tableForEachItem(c lua.Call) int {
	table, visit := c.Table(1), c.Function(2)
	for i := range table.Len() {
		if result := c.Apply(visit, lua.Int(i+1), table.Item(i+1)); !result.IsNil() {
			return c.Return(result)
		}
	}
	return 0
}
