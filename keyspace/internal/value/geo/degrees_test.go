package geo

import (
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func TestDegreesPrintAsStrconvPrintsThem(t *testing.T) {
	check := func(t rapid.TB, degrees float64) {
		want := strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(degrees, 'f', 17, 64), "0"), ".")
		if got := string(AppendDegrees(nil, degrees)); got != want {
			t.Fatalf("%v prints as %s, want %s", degrees, got, want)
		}
	}
	for _, degrees := range []float64{0, 180, -180, 100, 1.0 / (1 << 18), 3 + 1.0/(1<<18), 3 + 3.0/(1<<18), 1e-30, 181} {
		check(t, degrees)
	}
	rapid.Check(t, func(t *rapid.T) {
		check(t, rapid.Float64Range(-180, 180).Draw(t, "degrees"))
		p := PointOf(float64(rapid.Uint64Range(0, 1<<52-1).Draw(t, "score")))
		check(t, p.Longitude)
		check(t, p.Latitude)
	})
}
