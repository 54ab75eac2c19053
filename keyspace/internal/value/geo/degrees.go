package geo

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"
)

// AppendDegrees appends a coordinate with 17 decimal places, less the zeros at their end.
//
// Package strconv takes its slow path for so many digits. A coordinate is at most 180, so times 10^17 it fits 64 bits.
func AppendDegrees(dst []byte, degrees float64) []byte {
	const places, scale = 17, 1e17
	fraction, exponent := math.Frexp(math.Abs(degrees))
	shift := 53 - exponent
	if shift < 64 && math.Abs(degrees) <= maxLongitude {
		high, low := bits.Mul64(uint64(fraction*(1<<53)), scale)
		scaled, rest, half := high<<(64-shift)|low>>shift, low&(1<<shift-1), uint64(1)<<(shift-1)
		if rest > half || rest == half && scaled%2 == 1 {
			scaled++
		}
		if math.Signbit(degrees) {
			dst = append(dst, '-')
		}
		dst = strconv.AppendUint(dst, scaled/scale, 10)
		dst = strconv.AppendUint(dst, scale+scaled%scale, 10) // its leading 1 keeps the zeros, and becomes the point
		dst[len(dst)-places-1] = '.'
	} else {
		dst = strconv.AppendFloat(dst, degrees, 'f', places, 64)
	}
	return bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte("."))
}
