package main

func init() {
	// The points lie within one degree of each other.
	point := func(i int) []string {
		longitude, latitude := numbered("10.", hashInt(i)*465), numbered("50.", hashInt(-i)*465)
		return append([]string{longitude, latitude}, member(i)...)
	}
	argumentLists["points"] = repeated(point)
	fixtures["places"] = collection("GEOADD", point)

	registerFamily(family{
		name: "geo",
		cases: []string{
			"GEOADD out {points}",
			"GEOPOS {places} {members}",
			"GEOHASH {places} {members}",
			"GEOSEARCH {places} FROMLONLAT 10 50 BYRADIUS 500 km ASC WITHDIST",
			"GEOSEARCHSTORE out {places} FROMLONLAT 10 50 BYBOX 999 999 km STOREDIST",
			"GEORADIUS {places} 10 50 500 km STORE out",
			"GEORADIUS_RO {places} 10 50 500 km COUNT 10",
			"GEORADIUSBYMEMBER {places} m:000000000000 500 km",
			"GEORADIUSBYMEMBER_RO {places} m:000000000000 500 km DESC",
		},
		exempt: map[string]string{
			constantWork: "geodist",
		},
	})
}
