package stream

// Len is CountItems without pauses.
func (e *Entry) Len() int { return e.CountItems(NoPause) }

// Items is All for a caller that does not pause.
func (e *Entry) Items(yield func([]byte) bool) {
	e.All(func(it Item) bool { return yield(it.Bytes()) })
}

// Growth is AppendGrowth without pauses.
func (s *Stream) Growth(items [][]byte, limits Limits) int {
	return s.AppendGrowth(NewFields(items, NoPause), limits)
}

// Add is Append without pauses.
func (s *Stream) Add(id ID, items [][]byte, limits Limits) {
	s.Append(id, NewFields(items, NoPause), limits, NoPause)
}

// Trim removes a trim's Excess without pauses, and returns it.
func (s *Stream) Trim(t Trim) int {
	n := s.Excess(t, NoPause)
	s.RemoveOldest(n, NoPause)
	return n
}

// DeleteGroup is RemoveGroup without pauses.
func (s *Stream) DeleteGroup(g *Group) { s.RemoveGroup(g, NoPause) }

// DeleteConsumer is RemoveConsumer without pauses.
func (g *Group) DeleteConsumer(c *Consumer) { g.RemoveConsumer(c, NoPause) }

// Growth is AssignGrowth for entries that may all be new.
func (g *Group) Growth(c *Consumer, n int) int { return g.AssignGrowth(c, n, n) }
