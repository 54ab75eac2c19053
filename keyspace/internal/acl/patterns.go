package acl

import (
	"slices"
	"sort"
	"strings"

	"ebb/keyspace/internal/glob"
)

// fewPrefixes are quicker to try in turn than to search.
const fewPrefixes = 8

// A patternSet matches a name against glob patterns. Nearly all patterns are a plain name or a prefix with a star,
// and those are looked up, so that a request costs about the same however many a user has.
type patternSet struct {
	prefixes []string // sorted; none begins with another
	names    map[string]bool
	globs    [][]byte
}

func newPatternSet(patterns []string) (set patternSet) {
	var prefixes []string
	for _, pattern := range patterns {
		prefix, starred := strings.CutSuffix(pattern, "*")
		switch {
		case strings.ContainsAny(prefix, `*?[\`):
			set.globs = append(set.globs, []byte(pattern))
		case starred:
			prefixes = append(prefixes, prefix)
		case set.names == nil:
			set.names = map[string]bool{pattern: true}
		default:
			set.names[pattern] = true
		}
	}
	slices.Sort(prefixes)
	for _, prefix := range prefixes {
		if n := len(set.prefixes); n == 0 || !strings.HasPrefix(prefix, set.prefixes[n-1]) {
			set.prefixes = append(set.prefixes, prefix)
		}
	}
	return set
}

func (s *patternSet) matches(name []byte) bool {
	candidates := s.prefixes
	if len(candidates) > fewPrefixes {
		after := sort.Search(len(candidates), func(i int) bool { return s.prefixes[i] > string(name) })
		candidates = candidates[max(0, after-1):after]
	}
	for _, prefix := range candidates {
		// The first byte rules most prefixes out without a call.
		if prefix == "" || len(name) >= len(prefix) && name[0] == prefix[0] && string(name[:len(prefix)]) == prefix {
			return true
		}
	}
	if len(name) <= maxRuleBytes && s.names[string(name)] {
		return true
	}
	return slices.ContainsFunc(s.globs, func(pattern []byte) bool { return glob.Match(pattern, name) })
}

func (s *patternSet) matchesAll() bool { return len(s.prefixes) > 0 && s.prefixes[0] == "" }
