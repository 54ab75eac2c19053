package evict

// A Describer is a Cache that knows more of its entries than a policy needs. adaptive makes use of that.
type Describer interface {
	// Kind returns [KindOf] the entry's key.
	Kind(Ref) uint16
	// Expired reports whether the entry is past its deadline.
	Expired(Ref) bool
}

// maxPrefixBytes of a key decide its kind.
const maxPrefixBytes = 40

// KindOf returns a hash of a key's prefix, or 0 if it has none. A word is a run of letters and digits that some other
// byte ends. The prefix is the first word, and the second too if that has no digit: "session" in "session:8f3a:cart",
// and "shop", "page" in "shop:page:/about".
func KindOf(key []byte) (kind uint16) {
	hash, inWord := uint32(0), false
	for _, c := range key[:min(len(key), maxPrefixBytes)] {
		digit := c-'0' <= 9
		switch {
		case digit && kind != 0:
			return kind
		case digit || c|0x20-'a' < 26 || c >= 0x80:
			hash, inWord = (hash^uint32(c))*0x9e3779b1, true
		case inWord && kind != 0:
			return max(uint16(hash>>16), 1)
		case inWord:
			kind, inWord = max(uint16(hash>>16), 1), false
		}
	}
	return kind
}

const (
	maxGroups      = 8
	kindCandidates = 16
	// A kind gets a group once it has this many inserts, and twice as many as the group that it displaces.
	minGroupInserts = 32
	// The counts of inserts are halved after each turn's worth of them, but no more often than this.
	minCountWindow = 1 << 12
)

// A kindGroup is the keys of one kind, and what has been learnt of them. Group 0 takes all kinds that have none.
type kindGroup struct{ classes [classCount]class }

type kindCount struct {
	kind    uint16
	inserts int32
}

// groups gives the kinds that are inserted most often a group each.
type groups struct {
	all   [maxGroups]*kindGroup
	kinds [maxGroups]kindCount
	count int
	// Kinds without a group compete for these places, as in the frequent-items algorithm of Misra and Gries.
	candidates [kindCandidates]kindCount
	inWindow   int64
}

// newGroups lets group 0 stand in for those that do not exist yet, since words of an earlier policy may name them.
func newGroups() (g groups) {
	first := new(kindGroup)
	for i := range first.classes {
		first.classes[i].estimate(i)
	}
	for i := range g.all {
		g.all[i] = first
	}
	g.count = 1
	return g
}

// numberFor counts an insert, and returns the group of its kind.
func (g *groups) numberFor(kind uint16, turn int64) uint32 {
	if kind == 0 {
		return 0
	}
	g.inWindow++
	if g.inWindow > max(turn, minCountWindow) {
		g.halveCounts()
	}
	for i := 1; i < g.count; i++ {
		if g.kinds[i].kind == kind {
			g.kinds[i].inserts++
			return uint32(i)
		}
	}
	switch candidate := &g.candidates[kind%kindCandidates]; {
	case candidate.inserts == 0:
		*candidate = kindCount{kind, 1}
	case candidate.kind != kind:
		candidate.inserts--
	default:
		candidate.inserts++
		return g.admit(candidate)
	}
	return 0
}

func (g *groups) halveCounts() {
	g.inWindow = 0
	for i := range g.kinds {
		g.kinds[i].inserts /= 2
	}
	for i := range g.candidates {
		g.candidates[i].inserts /= 2
	}
}

// admit gives a candidate a group if it has earned one, and returns that, or 0.
func (g *groups) admit(candidate *kindCount) uint32 {
	if candidate.inserts < minGroupInserts {
		return 0
	}
	number := g.count
	if number < maxGroups {
		g.all[number] = new(kindGroup)
		g.count++
	} else {
		number = 1
		for i := 2; i < maxGroups; i++ {
			if g.kinds[i].inserts < g.kinds[number].inserts {
				number = i
			}
		}
		if candidate.inserts <= 2*g.kinds[number].inserts {
			return 0
		}
	}
	g.all[number].startFrom(g.all[0])
	g.kinds[number], *candidate = *candidate, kindCount{}
	return uint32(number)
}

// startFrom forgets all counts, and takes over another group's densities until its own are estimated.
func (g *kindGroup) startFrom(other *kindGroup) {
	for i := range g.classes {
		g.classes[i] = class{density: other.classes[i].density}
	}
}
