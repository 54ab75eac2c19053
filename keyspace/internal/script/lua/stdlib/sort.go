package stdlib

import "ebb/keyspace/internal/script/lua"

// A sorter sorts a table in place. The sort is not stable, so where ties end up depends on the method. This is the
// one that Lua uses, Sedgewick's quicksort with the median of three, and it leaves them where Lua does.
type sorter struct {
	lua.Call
	table *lua.Table
	order lua.Value // nil for <
}

func tableSort(c lua.Call) int {
	s := sorter{Call: c, table: c.Table(1)}
	if !c.Arg(2).IsNil() {
		s.order = c.Function(2)
	}
	s.sort(1, s.table.Len())
	return 0
}

func (s *sorter) less(a, b lua.Value) bool {
	s.Step(2)
	if s.order.IsNil() {
		return s.Less(a, b)
	}
	return s.Apply(s.order, a, b).IsTrue()
}

func (s *sorter) swap(i, j int) {
	a, b := s.table.Item(i), s.table.Item(j)
	s.SetItem(s.table, i, b)
	s.SetItem(s.table, j, a)
}

// arrange swaps the items at i and j if the later is less, and reports whether it did.
func (s *sorter) arrange(i, j int) bool {
	inverted := s.less(s.table.Item(j), s.table.Item(i))
	if inverted {
		s.swap(i, j)
	}
	return inverted
}

// sort recurses into the smaller side only, so its depth is logarithmic.
func (s *sorter) sort(first, last int) {
	for first < last {
		middle := (first + last) / 2
		s.arrange(first, last)
		if middle != first && !s.arrange(first, middle) {
			s.arrange(middle, last)
		}
		if last-first < 3 {
			return
		}
		if split := s.partition(first, middle, last); split-first < last-split {
			s.sort(first, split-1)
			first = split + 1
		} else {
			s.sort(split+1, last)
			last = split - 1
		}
	}
}

// partition moves the item at middle to its place, with none greater before it and none less after, and returns that.
// The items at first and last stop the scans, unless the order contradicts itself.
func (s *sorter) partition(first, middle, last int) int {
	pivot := s.table.Item(middle)
	s.swap(middle, last-1)
	for up, down := first+1, last-2; ; up, down = up+1, down-1 {
		for ; s.less(s.table.Item(up), pivot); up++ {
			s.checkOrder(up <= last)
		}
		for ; s.less(pivot, s.table.Item(down)); down-- {
			s.checkOrder(down >= first)
		}
		if down < up {
			s.swap(last-1, up)
			return up
		}
		s.swap(up, down)
	}
}

func (s *sorter) checkOrder(consistent bool) {
	if !consistent {
		s.Fail("invalid order function for sorting")
	}
}
