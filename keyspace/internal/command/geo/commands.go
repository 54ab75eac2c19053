// Package geo has the commands for places in sorted sets.
package geo

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "geoadd", Arity: -5, Run: geoadd,
		Flags: call.Write | call.DenyOOM | call.Accumulates, Categories: call.Geo,
		Keys:    call.Key(1, call.RW|call.Update),
		Syntax:  "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
		Summary: "Adds places to a sorted set.",
	}, {
		Name: "geopos", Arity: -2, Run: geopos,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [member [member ...]]", Summary: "Returns the coordinates of members.",
	}, {
		Name: "geohash", Arity: -2, Run: geohash,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [member [member ...]]", Summary: "Returns the geohash strings of members.",
	}, {
		Name: "geodist", Arity: -4, Run: geodist,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key member1 member2 [M|KM|FT|MI]", Summary: "Returns the distance between two members.",
	}, {
		Name: "geosearch", Arity: -7, Run: geosearch,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key <FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius <M|KM|FT|MI>|BYBOX " +
			"width height <M|KM|FT|MI>> [ASC|DESC] [COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
		Summary: "Returns the members in a circle or a box.",
	}, {
		Name: "geosearchstore", Arity: -8, Run: geosearchstore,
		Flags: call.Write | call.DenyOOM, Categories: call.Geo,
		Keys: slices.Concat(call.Key(1, call.OW|call.Update), call.Key(2, call.RO|call.Access)),
		Syntax: "destination source <FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius " +
			"<M|KM|FT|MI>|BYBOX width height <M|KM|FT|MI>> [ASC|DESC] [COUNT count [ANY]] [STOREDIST]",
		Summary: "Stores the members in a circle or a box.",
	}, {
		Name: "georadius", Arity: -6, Run: georadius,
		Flags: call.Write | call.DenyOOM, Categories: call.Geo,
		Keys: slices.Concat(
			call.Key(1, call.RO|call.Access),
			call.KeysAfter("STORE", 6, 0, 0, call.OW|call.Update),
			call.KeysAfter("STOREDIST", 6, 0, 0, call.OW|call.Update),
		),
		FindKeys: georadiusKeys,
		Syntax: "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [ASC|DESC] [COUNT " +
			"count [ANY]] [STORE key|STOREDIST key]",
		Summary: "Returns or stores the members near a point.",
	}, {
		Name: "georadius_ro", Arity: -6, Run: georadius,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [ASC|DESC] [COUNT " +
			"count [ANY]]",
		Summary: "Returns the members near a point.",
	}, {
		Name: "georadiusbymember", Arity: -5, Run: georadiusbymember,
		Flags: call.Write | call.DenyOOM, Categories: call.Geo,
		Keys: slices.Concat(
			call.Key(1, call.RO|call.Access),
			call.KeysAfter("STORE", 5, 0, 0, call.OW|call.Update),
			call.KeysAfter("STOREDIST", 5, 0, 0, call.OW|call.Update),
		),
		FindKeys: georadiusKeys,
		Syntax: "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [ASC|DESC] [COUNT count " +
			"[ANY]] [STORE key|STOREDIST key]",
		Summary: "Returns or stores the members near another.",
	}, {
		Name: "georadiusbymember_ro", Arity: -5, Run: georadiusbymember,
		Flags: call.ReadOnly, Categories: call.Geo, Keys: call.Key(1, call.RO|call.Access),
		Syntax:  "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [ASC|DESC] [COUNT count [ANY]]",
		Summary: "Returns the members near another.",
	}}
}
