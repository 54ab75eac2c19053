package call

import (
	"bytes"
	"math"
	"math/big"
)

// AddIntegers returns a + b, unless that overflows.
func AddIntegers(a, b int64) (int64, error) {
	if sum := a + b; sum > a == (b > 0) {
		return sum, nil
	}
	return 0, ErrOverflow
}

// Redis adds in the x87's extended precision, which is why 0.1 + 0.2 gives 0.3 there.
const (
	extendedBits     = 64
	extendedMaxExp   = 16384
	extendedMinExp   = -16444
	maxExtendedBytes = 5 << 10
	extendedDecimals = 17
)

// ParseExtended parses a number for INCRBYFLOAT or HINCRBYFLOAT.
func ParseExtended(text []byte) (*big.Float, bool) {
	if len(text) >= maxExtendedBytes {
		return nil, false
	}
	unsigned, base := bytes.TrimLeft(text, "+-"), 10
	if f, ok := ParseFloat(text); ok && math.IsInf(f, 0) {
		return big.NewFloat(f), true
	}
	if bytes.HasPrefix(bytes.ToLower(unsigned), []byte("0x")) {
		base = 0
	} else if bytes.ContainsAny(text, "pP") {
		return nil, false
	}
	f, _, err := big.ParseFloat(string(text), base, extendedBits, big.ToNearestEven)
	if err != nil || f.IsInf() || bytes.IndexByte(text, '_') >= 0 {
		return nil, false
	}
	if f.Sign() == 0 {
		_, ok := ParseFloat(text) // which knows a true zero from an underflow
		return f, ok
	}
	exp := f.MantExp(nil)
	return f, extendedMinExp <= exp && exp <= extendedMaxExp
}

// AddExtended returns a + b as text, with up to 17 decimals and no exponent.
func AddExtended(a, b *big.Float) ([]byte, error) {
	if a.IsInf() || b.IsInf() {
		return nil, ErrNotFinite
	}
	sum := new(big.Float).SetPrec(extendedBits).Add(a, b)
	if sum.MantExp(nil) > extendedMaxExp {
		return nil, ErrNotFinite
	}
	text := bytes.TrimSuffix(bytes.TrimRight(sum.Append(nil, 'f', extendedDecimals), "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return text, nil
}

// LargestExtended returns the largest finite number of that precision.
func LargestExtended() *big.Float {
	return new(big.Float).SetMantExp(new(big.Float).SetUint64(math.MaxUint64), extendedMaxExp-extendedBits)
}
