package jsonpath

// Repeats is [Finder.Repeats] without pauses.
func Repeats(matches []Match) []bool {
	repeats, _ := new(Finder).Repeats(matches)
	return repeats
}

// Distinct is [Finder.Distinct] without pauses.
func Distinct(matches []Match) []Match { return new(Finder).Distinct(matches) }

// Outermost is [Finder.Outermost] without pauses.
func Outermost(matches []Match) []Match { return new(Finder).Outermost(matches) }
