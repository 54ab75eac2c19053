package main

func init() {
	fixtures["set"] = collection("SADD", member)
	// Half of its members are in the first set.
	fixtures["other-set"] = collection("SADD", func(i int) []string { return member(2 * i) })

	registerFamily(family{
		name: "sets",
		cases: []string{
			"SMEMBERS {set}",
			"SSCAN {set} 0 COUNT {n}",
			"SRANDMEMBER {set} {half}",
			"SPOP {copy:set} {half}",
			"SADD out {members}",
			"SREM {copy:set} {members}",
			"SMISMEMBER {set} {members}",
			"SUNION {set} {other-set}",
			"SINTER {set} {other-set}",
			"SDIFF {set} {other-set}",
			"SINTERCARD 2 {set} {other-set}",
			"SUNIONSTORE out {set} {other-set}",
			"SINTERSTORE out {set} {other-set}",
			"SDIFFSTORE out {set} {other-set}",
		},
		newerCases: []string{
			"SUNIONCARD 2 {set} {other-set}",
			"SDIFFCARD 2 {set} {other-set}",
		},
		exempt: map[string]string{
			constantWork: "scard sismember smove",
		},
	})
}
