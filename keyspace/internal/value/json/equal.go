package json

// Equal reports whether two values are the same, whatever the order of their members. An Integer never
// equals a Float. Members are looked up in stored, so the other may be a parsed value of any size.
func Equal(stored, other Value) bool {
	var work int
	return EqualCounting(stored, other, &work)
}

// EqualCounting is Equal, and adds to work about the number of cells that it looks at.
func EqualCounting(stored, other Value, work *int) bool {
	kind := stored.Kind()
	*work++
	switch {
	case kind != other.Kind():
		return false
	case kind.IsNumber():
		return CompareNumbers(stored, other) == 0
	case kind == String:
		*work += min(stored.Len(), other.Len()) / 64
		return stored.Len() == other.Len() && CompareStrings(stored, other) == 0
	case !kind.IsContainer():
		return stored.cell[0] == other.cell[0]
	}
	*work += stored.SearchCost()
	left := stored.Len()
	return other.Each(func(it Item) bool {
		left--
		if left < 0 {
			return false
		}
		*work += stored.SearchCost()
		if kind == Array {
			return EqualCounting(stored.Child(it.Step), it.Value, work)
		}
		*work += it.Name().Len() / 64
		member, _, found := stored.Member(it.Name().Bytes())
		return found && EqualCounting(member, it.Value, work)
	}) && left == 0
}
