// Package geo places points of the Earth in sorted sets.
//
// A point's score is its geohash: the column and the row of its cell in a grid of 2^26 by 2^26, with their bits
// interleaved. Any cell of a coarser grid is thus a range of scores.
package geo

import "math"

// The grid ends where the Web Mercator projection does.
const (
	maxLongitude = 180
	maxLatitude  = 85.05112878

	gridBits = 26
	gridSize = 1 << gridBits
)

// A Point is a place, in degrees.
type Point struct{ Longitude, Latitude float64 }

// Valid reports whether the grid covers p.
func (p Point) Valid() bool {
	return math.Abs(p.Longitude) <= maxLongitude && math.Abs(p.Latitude) <= maxLatitude
}

// Score returns the geohash of a valid point.
func (p Point) Score() float64 {
	return float64(interleave(cellOf(p.Longitude, maxLongitude), cellOf(p.Latitude, maxLatitude)))
}

// PointOf returns the middle of the cell that a score names.
func PointOf(score float64) Point {
	hash := uint64(int64(score))
	return Point{middleOf(gather(hash>>1), maxLongitude), middleOf(gather(hash), maxLatitude)}
}

// AppendHash appends the standard geohash string, whose grid reaches the poles. Its 11th letter is always 0,
// since a score does not have that many bits.
func (p Point) AppendHash(dst []byte) []byte {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	hash := interleave(cellOf(p.Longitude, maxLongitude), cellOf(p.Latitude, 90))
	for shift := 2*gridBits - 5; shift >= 0; shift -= 5 {
		dst = append(dst, alphabet[hash>>shift&31])
	}
	return append(dst, '0')
}

// cellOf returns the column or row of degrees, on an axis from -limit to limit. The upper limit itself lies in
// one past the grid, as it does in Redis's scores.
func cellOf(degrees, limit float64) uint32 { return uint32((degrees + limit) / (2 * limit) * gridSize) }

func middleOf(cell uint32, limit float64) float64 {
	// The conversion rounds the product, so that machines which can fuse it with the sum get the same digits.
	edge := func(cell float64) float64 { return float64(cell/gridSize*(2*limit)) - limit }
	return min(limit, (edge(float64(cell))+edge(float64(cell)+1))/2)
}

func interleave(column, row uint32) uint64 { return spread(column)<<1 | spread(row) }

// runMasks[i] keeps every other run of 2^i bits.
var runMasks = [...]uint64{
	0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
	0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff,
}

// spread moves bit i to bit 2i.
func spread(n uint32) uint64 {
	wide := uint64(n)
	for i := 4; i >= 0; i-- {
		wide = (wide | wide<<(1<<i)) & runMasks[i]
	}
	return wide
}

// gather undoes spread, and ignores the odd bits.
func gather(wide uint64) uint32 {
	wide &= runMasks[0]
	for i := range 5 {
		wide = (wide | wide>>(1<<i)) & runMasks[i+1]
	}
	return uint32(wide)
}
