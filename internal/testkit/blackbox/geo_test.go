package blackbox

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ebb/internal/testkit/servertest"
)

// geoAnyOrder hides the order of matches, which is a server's own unless the command asks for one.
func geoAnyOrder(args []string, reply servertest.Reply) servertest.Reply {
	if !slices.Contains(args, "ASC") && !slices.Contains(args, "DESC") {
		reply.Elems = slices.SortedFunc(slices.Values(reply.Elems), func(a, b servertest.Reply) int {
			return strings.Compare(a.String(), b.String())
		})
	}
	return reply
}

func TestGeoCommandsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	around := func(middle, spread float64) servertest.Word {
		return servertest.Mostly(
			func(r *rand.Rand) string { return fmt.Sprintf("%.6f", middle+spread*(2*r.Float64()-1)) },
			func(r *rand.Rand) string {
				odd := []string{"x", "181", "-inf", fmt.Sprint(r.Float64() * 60), fmt.Sprint(r.Float64() * -60)}
				return odd[r.IntN(5)]
			})
	}
	const options = " [WITHCOORD] [WITHDIST] [WITHHASH] [ASC|DESC] [COUNT <count>]"
	servertest.Sequence{
		Flags: []string{"--zset-max-listpack-entries", "20"},
		Setup: "SET text x",
		Words: map[string]servertest.Word{
			"key":  servertest.Mostly(servertest.OneOf("g1", "g2"), servertest.OneOf("none", "text")),
			"lon":  around(13, 2),
			"lat":  around(52, 2),
			"size": servertest.Mostly(servertest.IntIn(1, 400), servertest.OneOf("0", "-1", "x", "20000")),
			"unit": servertest.Mostly(servertest.OneOf("km", "KM", "mi"), servertest.OneOf("m", "ft", "yd")),
		},
		Normalize: map[string]servertest.Normalizer{
			"GEOSEARCH": geoAnyOrder, "GEORADIUS": geoAnyOrder, "GEORADIUS_RO": geoAnyOrder,
			"GEORADIUSBYMEMBER": geoAnyOrder, "GEORADIUSBYMEMBER_RO": geoAnyOrder,
		},
		Templates: []string{
			"GEOADD g1|g2|text [NX] [XX] [CH] (<lon> <lat> <member>)...",
			"GEOADD g1|g2 (<lon> <lat> <member>)... [<lon>]",
			"GEOPOS|GEOHASH <key> [<member>...]", "GEODIST <key> <member> <member> [<unit>]",
			"GEORADIUS|GEORADIUS_RO <key> <lon> <lat> <size> <unit>" + options,
			"GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO <key> <member> <size> <unit>" + options,
			"GEOSEARCH <key> (FROMMEMBER <member>)|(FROMLONLAT <lon> <lat>) " +
				"(BYRADIUS <size>)|(BYBOX <size> <size>) <unit>" + options,
			"GEOSEARCH <key> [FROMMEMBER a] [FROMLONLAT 13 52] [BYRADIUS 90 km] [BYBOX 90 90 km] [ANY|STOREDIST] ASC",
			"GEOSEARCHSTORE found <key> FROMLONLAT <lon> <lat> BYBOX <size> <size> <unit> " +
				"[DESC] [COUNT <count>] [WITHDIST]",
			"GEORADIUS|GEORADIUS_RO <key> <lon> <lat> <size> <unit> STORE found [WITHHASH]",
			"ZRANGE found 0 -1 WITHSCORES",
		},
	}.Run(t)
}

func TestGeoSearchCrossesTheDateLine(t *testing.T) {
	t.Parallel()
	c := servertest.Start(t).Client()
	c.Want(4, "GEOADD", "g", 179.9, 0, "west", 180, 0, "on", -179.8, 0, "east", 0, 0, "far")
	c.Want([]string{"west", "on", "east"}, "GEOSEARCH", "g", "FROMMEMBER", "west", "BYRADIUS", 50, "km", "ASC")
	c.Want(2, "GEOSEARCHSTORE", "d", "g", "FROMMEMBER", "east", "BYBOX", 50, 50, "km", "STOREDIST")
	c.Want([]string{"on"}, "ZRANGE", "d", 22.24, 22.25, "BYSCORE")
	c.Want(1, "GEOSEARCHSTORE", "d", "g", "FROMLONLAT", 0, 0, "BYRADIUS", "inf", "m", "COUNT", 1, "ANY")
}
