package geo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
	"ebb/keyspace/internal/value/zset"
)

func TestScoresAndHashesAreRedis(t *testing.T) {
	for _, want := range []struct {
		point        Point
		score        float64
		middle, hash string
	}{
		{Point{13.361389, 38.115556}, 3479099956230698, "13.36138933897018433 38.11555639549629859", "sqc8b49rny0"},
		{Point{180, 85.05112878}, 13510798882111488, "180.00000000000000000 85.05112877999999910", "bp05b5048p0"},
		{Point{-180, -85.05112878}, 0, "-179.99999731779098511 -85.05112751263942528", "00bh0hbj200"},
	} {
		score := want.point.Score()
		p := PointOf(score)
		if middle := fmt.Sprintf("%.17f %.17f", p.Longitude, p.Latitude); score != want.score ||
			middle != want.middle || string(p.AppendHash(nil)) != want.hash {
			t.Errorf("%v: score %f, middle %s, hash %s", want.point, score, middle, p.AppendHash(nil))
		}
	}
}

func TestSearchFindsWhatReadingEveryPointFinds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	// Most points lie near an edge of the grid, where areas wrap or are cut off.
	coordinate := func(limit float64) float64 {
		return math.Copysign(limit*(1-r.Float64()/math.Pow(10, float64(r.IntN(4)))*float64(min(1, r.IntN(20)))),
			r.NormFloat64())
	}
	point := func() Point { return Point{coordinate(maxLongitude), coordinate(maxLatitude)} }
	set := zset.Of(&storetest.NewKey(t, store.ZSet).Entry)
	for i := range 600 {
		set.Add(fmt.Append(nil, i), point().Score(), zset.Limits{})
	}
	found := 0
	for range 600 {
		area := Area{Center: point(), Box: r.IntN(2) == 0, HalfWidth: math.Pow(10, 2+6*r.Float64())}
		area.HalfHeight = area.HalfWidth
		if area.Box {
			area.HalfHeight = math.Pow(10, 2+6*r.Float64())
		}
		var got, want []string
		for match := range area.Search(set, func() {}) {
			member, _ := set.At(match.Rank)
			got = append(got, string(member))
		}
		for member, score := range set.All {
			if _, inside := area.distance(PointOf(score)); inside {
				want = append(want, string(member))
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		found += len(want)
		if !slices.Equal(got, want) {
			t.Fatalf("%+v: found %d members, want %d", area, len(got), len(want))
		}
	}
	if found < 1000 {
		t.Errorf("only %d matches were compared", found)
	}
}
