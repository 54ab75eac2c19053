// Package glob matches the patterns of KEYS, SCAN, PSUBSCRIBE and CONFIG GET.
package glob

import "bytes"

// stepsPerByte bounds the work of one match, beyond a fixed allowance, by the lengths of pattern and text.
const (
	freeSteps    = 1 << 20
	stepsPerByte = 64
)

// Match reports whether text matches pattern, in which * is any run of bytes, ? any byte, [a-c] or [^a-c] a
// class, and a backslash takes the next byte as it is.
//
// Only the last star is ever retried, so many stars cost no more than one. A long pattern that nearly
// matches all along a long text could still take the product of their lengths; past a million steps and 64
// a byte it counts as no match.
func Match(pattern, text []byte) bool {
	p, t := 0, 0
	afterStar, retryAt := -1, 0
	for steps := freeSteps + stepsPerByte*(len(pattern)+len(text)); t < len(text); {
		if p < len(pattern) && pattern[p] == '*' {
			p++
			if p == len(pattern) {
				return true
			}
			afterStar, retryAt = p, t
			continue
		}
		width, ok := 1, false
		if p < len(pattern) {
			width, ok = matchByte(pattern[p:], text[t])
		}
		steps -= width
		switch {
		case ok:
			p, t = p+width, t+1
		case afterStar < 0 || steps < 0:
			return false
		default:
			retryAt++
			p, t = afterStar, retryAt
		}
	}
	return len(bytes.TrimLeft(pattern[p:], "*")) == 0
}

// matchByte matches c against the element that begins pattern, and returns that element's length.
func matchByte(pattern []byte, c byte) (width int, ok bool) {
	switch {
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '[':
		return matchClass(pattern, c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	}
	return 1, pattern[0] == c
}

// matchClass takes a class that is never closed to run to the end of the pattern.
func matchClass(pattern []byte, c byte) (width int, ok bool) {
	i := 1
	negated := i < len(pattern) && pattern[i] == '^'
	if negated {
		i++
	}
	for i < len(pattern) && pattern[i] != ']' {
		low, high, n := pattern[i], pattern[i], 1
		if low == '\\' && i+1 < len(pattern) {
			low, high, n = pattern[i+1], pattern[i+1], 2
		} else if i+2 < len(pattern) && pattern[i+1] == '-' {
			low, high, n = min(low, pattern[i+2]), max(low, pattern[i+2]), 3
		}
		ok = ok || low <= c && c <= high
		i += n
	}
	return min(i+1, len(pattern)), ok != negated
}
