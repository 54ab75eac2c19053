package main

func init() {
	fixtures["list"] = collection("RPUSH", func(i int) []string { return member(hashInt(i)) })
	fixtures["repeats"] = collection("RPUSH", func(i int) []string { return []string{"ab"[i%2:][:1]} })

	registerFamily(family{
		name: "lists",
		cases: []string{
			"LRANGE {list} 0 -1",
			"LINDEX {list} {half}",
			"LSET {copy:list} {half} x",
			"LPOS {list} none",
			"LINSERT {copy:list} BEFORE none x",
			"LREM {copy:list} 0 none",
			"LREM {copy:repeats} 0 a",
			"LTRIM {copy:list} 0 0",
			"LPUSH out {members}",
			"RPUSH out {members}",
			"LPUSHX {copy:list} {members}",
			"RPUSHX {copy:list} {members}",
			"LPOP {copy:list} {n}",
			"RPOP {copy:list} {n}",
			"LMPOP 1 {copy:list} LEFT COUNT {n}",
			"BLMPOP 0 1 {copy:list} LEFT COUNT {n}",
			"BLPOP {keys} {copy:list} 0",
			"BRPOP {keys} {copy:list} 0",
		},
		newerCases: []string{
			"LMOVEM {copy:list} out LEFT RIGHT COUNT {n} BULK",
			"BLMOVEM {copy:list} out LEFT RIGHT 0 COUNT {n} OBO",
		},
		exempt: map[string]string{
			constantWork: "llen lmove blmove rpoplpush brpoplpush",
		},
	})
}
