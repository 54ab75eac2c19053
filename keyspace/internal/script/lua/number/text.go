// Package number prints, parses and computes numbers as the C library does for Lua.
package number

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

const (
	// Digits is how many significant digits Lua prints of a number.
	Digits = 14
	// Longest is the most bytes that Append writes.
	Longest = 32
	// Spaces are the bytes that C counts as white space.
	Spaces = " \t\n\v\f\r"
)

// Append appends x as C's %.*g prints it.
func Append(dst []byte, x float64, digits int) []byte {
	if whole := int64(x); float64(whole) == x && digits >= Digits && whole != 0 && math.Abs(x) < 1e14 {
		return strconv.AppendInt(dst, whole, 10)
	}
	if !math.IsNaN(x) && !math.IsInf(x, 0) {
		return strconv.AppendFloat(dst, x, 'g', digits, 64)
	}
	if math.Signbit(x) {
		dst = append(dst, '-')
	}
	if math.IsNaN(x) {
		return append(dst, "nan"...)
	}
	return append(dst, "inf"...)
}

// Parse reads a numeral as C's strtod does, with white space around it. The text ends at its first NUL.
func Parse(text string) (float64, bool) {
	if x, ok := ParseShort(text); ok {
		return x, true
	}
	text, _, _ = strings.Cut(text, "\x00")
	text = strings.Trim(text, Spaces)
	switch {
	case strings.Contains(text, "_"):
		return 0, false
	case strings.EqualFold(text, "nan"), strings.EqualFold(text, "+nan"):
		return nan(), true
	case strings.EqualFold(text, "-nan"):
		return Invalid(), true
	case strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP"):
		text += "p0"
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil || errors.Is(err, strconv.ErrRange)
}

// ParseShort reads the commonest numerals: up to 15 digits, perhaps with a minus sign and a point between two of them.
// The digits and the power of ten are both exact, so their quotient is correctly rounded.
func ParseShort(text string) (float64, bool) {
	text, negative := strings.CutPrefix(text, "-")
	if text == "" || len(text) > 15 {
		return 0, false
	}
	var digits int64
	decimals := 0
	for i := range len(text) {
		switch digit := text[i] - '0'; {
		case digit <= 9:
			digits = 10*digits + int64(digit)
		case text[i] == '.' && decimals == 0 && 0 < i && i < len(text)-1:
			decimals = len(text) - 1 - i
		default:
			return 0, false
		}
	}
	x := float64(digits)
	if decimals > 0 {
		x /= math.Pow10(decimals)
	}
	if negative {
		x = -x
	}
	return x, true
}

// Invalid returns the result of an invalid operation on amd64, which prints as -nan.
func Invalid() float64 { return math.Copysign(nan(), -1) }

// nan returns C's NaN. Go's has other bits, which cmsgpack and struct would show.
func nan() float64 { return math.Float64frombits(0x7ff8 << 48) }

// Truncate converts x to an integer. Go leaves the result out of range to the processor; this is amd64's.
func Truncate(x float64) int64 {
	if x >= -(1<<63) && x < 1<<63 {
		return int64(x)
	}
	return math.MinInt64
}

// Unsigned converts x to the bits of an unsigned integer, a negative one as its two's complement.
func Unsigned(x float64) uint64 {
	switch {
	case x >= 1<<64:
		return 0
	case x >= 1<<63:
		return uint64(x)
	}
	return uint64(Truncate(x))
}
