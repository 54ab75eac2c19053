package geo

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"ebb/keyspace/internal/value/zset"
)

const (
	earthRadius      = 6372797.560856 // metres: the sphere on which Redis measures
	radiansPerDegree = math.Pi / 180

	// maxCells balances the searches of the tree, one a cell, against the points read outside the area.
	maxCells = 16
)

func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

// Distance returns the metres between two points along a great circle, by the haversine formula.
func Distance(a, b Point) float64 {
	from, to := radians(a.Latitude), radians(b.Latitude)
	east := math.Sin((radians(b.Longitude) - radians(a.Longitude)) / 2)
	if east == 0 {
		return earthRadius * math.Abs(to-from)
	}
	north := math.Sin((to - from) / 2)
	return 2 * earthRadius * math.Asin(min(1, math.Sqrt(north*north+math.Cos(from)*math.Cos(to)*east*east)))
}

// An Area is a circle or a box around a point.
type Area struct {
	Center                Point
	Box                   bool
	HalfWidth, HalfHeight float64 // metres; of a circle, both are the radius
}

// distance returns how far p is from the centre, if the area holds it. A box's width is measured at p's latitude.
func (a Area) distance(p Point) (metres float64, inside bool) {
	corner := Point{a.Center.Longitude, p.Latitude}
	if a.Box && (Distance(a.Center, corner) > a.HalfHeight || Distance(p, corner) > a.HalfWidth) {
		return 0, false
	}
	metres = Distance(a.Center, p)
	return metres, a.Box || metres <= a.HalfWidth
}

// A span is a run of columns or rows, both ends included.
type span struct{ first, last uint32 }

func spanOf(from, to, limit float64) span {
	return span{cellOf(max(from, -limit), limit), cellOf(min(to, limit), limit)}
}

func (s span) coarsen(bits int) span { return span{s.first >> bits, s.last >> bits} }

func (s span) len() int { return int(s.last-s.first) + 1 }

// bounds returns the rows and columns that hold the area. It has two runs of columns if it crosses longitude 180.
func (a Area) bounds() (rows span, columns []span) {
	const margin = 1e-6 // degrees, against rounding
	height := a.HalfHeight/earthRadius/radiansPerDegree + margin
	rows = spanOf(a.Center.Latitude-height, a.Center.Latitude+height, maxLatitude)

	// The area is widest, in degrees, where it is nearest to a pole.
	nearest := radians(min(maxLatitude, math.Abs(a.Center.Latitude)+height))
	sine := math.Sin(min(math.Pi/2, a.HalfWidth/earthRadius/2)) / math.Cos(nearest)
	width := 2*math.Asin(min(1, sine))/radiansPerDegree + margin
	west, east := a.Center.Longitude-width, a.Center.Longitude+width
	columns = append(columns, spanOf(west, east, maxLongitude))
	if west < -maxLongitude {
		columns = append(columns, spanOf(west+360, maxLongitude, maxLongitude))
	}
	if east > maxLongitude {
		columns = append(columns, spanOf(-maxLongitude, east-360, maxLongitude))
	}
	return rows, columns
}

// cover returns the cells that hold the area in the finest grid where they are few, and how many bits that
// grid drops from each coordinate. They are in order, but begin with the 4 by 4 around the centre, so that
// a search that stops early finds near points.
func (a Area) cover() (cells []uint64, bits int) {
	rows, columns := a.bounds()
	for ; ; bits++ {
		across := 0
		for _, run := range columns {
			across += run.coarsen(bits).len()
		}
		if across*rows.coarsen(bits).len() <= maxCells {
			break
		}
	}
	rows = rows.coarsen(bits)
	for _, run := range columns {
		run = run.coarsen(bits)
		for column := run.first; column <= run.last; column++ {
			for row := rows.first; row <= rows.last; row++ {
				cells = append(cells, interleave(column, row))
			}
		}
	}
	first := uint64(a.Center.Score()) >> (2 * bits) &^ (4*4 - 1)
	slices.SortFunc(cells, func(x, y uint64) int { return cmp.Compare(x-first, y-first) })
	return slices.Compact(cells), bits
}

// A Match is a member that lies in an area.
type Match struct {
	Rank     int
	Distance float64 // metres from the centre
}

// Search yields the members of a set that lie in the area. It calls pause before it looks at each.
func (a Area) Search(set zset.Set, pause func()) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		cells, bits := a.cover()
		for _, cell := range cells {
			first := set.CountBelowScore(float64(cell<<(2*bits)), false)
			end := set.CountBelowScore(float64((cell+1)<<(2*bits)), false)
			cursor := set.From(first, false)
			for rank := first; rank < end; rank++ {
				pause()
				_, score := cursor.Next()
				if metres, inside := a.distance(PointOf(score)); inside && !yield(Match{rank, metres}) {
					return
				}
			}
		}
	}
}
