package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, test := range []struct {
		pattern, text string
		want          bool
	}{
		{"*", "", true}, {"", "", true}, {"", "a", false}, {"a*b*c", "axxbxxbc", true}, {"a*b", "abc", false},
		{"h?llo", "hllo", false}, {"h[ae]llo", "hello", true}, {"h[^e]llo", "hello", false}, {"[c-a]", "b", true},
		{`\*`, "a", false}, {`\*`, "*", true}, {`[\]]`, "]", true}, {"[ab", "b", true}, {`a\`, `a\`, true},
		{strings.Repeat("a*", 5000) + "b", strings.Repeat("a", 100_000), false},
		{strings.Repeat("*?", 50_000), strings.Repeat("a", 50_000), true},
		{"*" + strings.Repeat("a", 1<<20) + "b", strings.Repeat("a", 2<<20), false},
	} {
		if got := Match([]byte(test.pattern), []byte(test.text)); got != test.want {
			t.Errorf("Match(%.30q, %.30q) = %v", test.pattern, test.text, got)
		}
	}
}

// matchAllWays tries every length for every star.
func matchAllWays(pattern, text []byte) bool {
	switch {
	case len(pattern) == 0:
		return len(text) == 0
	case pattern[0] == '*':
		return matchAllWays(pattern[1:], text) || len(text) > 0 && matchAllWays(pattern, text[1:])
	case len(text) == 0:
		return false
	}
	width, ok := matchByte(pattern, text[0])
	return ok && matchAllWays(pattern[width:], text[1:])
}

func FuzzMatch(f *testing.F) {
	f.Add([]byte("a*[b-c]?*\\*"), []byte("aabcx*"))
	f.Add([]byte("*ab*ac"), []byte("aabaabac"))
	f.Fuzz(func(t *testing.T, pattern, text []byte) {
		pattern, text = pattern[:min(len(pattern), 12)], text[:min(len(text), 12)]
		if got := Match(pattern, text); got != matchAllWays(pattern, text) {
			t.Errorf("Match(%q, %q) = %v", pattern, text, got)
		}
	})
}
