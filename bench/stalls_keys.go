package main

func init() {
	argumentLists["keys"] = repeated(func(i int) []string { return []string{key(i)} })
	argumentLists["keys-and-values"] = repeated(func(i int) []string { return []string{key(i), value(i, 32)} })

	registerFamily(family{
		name: "keys",
		cases: []string{
			"MSET {keys-and-values}; KEYS *",
			"MSET {keys-and-values}; KEYS *none*",
			"MSET {keys-and-values}; EXISTS {keys}",
			"MSET {keys-and-values}; TOUCH {keys}",
			"MSET {keys-and-values}; DEL {keys}",
			"MSET {keys-and-values}; UNLINK {keys}",
			"MSET {keys-and-values}; FLUSHDB ASYNC",
			"MSET {keys-and-values}; SAVE",
			"SORT {list} ALPHA",
			"SORT {list} ALPHA STORE out",
			"SORT_RO {set} BY weight:* GET value:*",
			"MIGRATE 127.0.0.1 {port} {zset} 0 60000 COPY REPLACE",
			"COPY {string} out",
			"DUMP {string}",
			"RESTORE out 0 {dump:string}",
			"COPY {list} out",
			"DUMP {list}",
			"RESTORE out 0 {dump:list}",
			"COPY {hash} out",
			"DUMP {hash}",
			"RESTORE out 0 {dump:hash}",
			"COPY {set} out",
			"DUMP {set}",
			"RESTORE out 0 {dump:set}",
			"COPY {zset} out",
			"DUMP {zset}",
			"RESTORE out 0 {dump:zset}",
			"COPY {stream} out",
			"DUMP {stream}",
			"RESTORE out 0 {dump:stream}",
			"RESTORE-ASKING out 0 {dump:list}",
			"MEMORY USAGE {hash} SAMPLES 0",
		},
		newerCases: []string{
			"COPY {document} out",
			"DUMP {document}",
			"RESTORE out 0 {dump:document}",
		},
		soloCases: []string{
			"MSET {keys-and-values}; SCAN 0 COUNT {n}", // ebb returns a part
			"WATCH {keys}", // Redis takes time in the square of their number
			"WATCH {keys}; UNWATCH",
		},
		exempt: map[string]string{
			constantWork: `
				expire expireat pexpire pexpireat expiretime pexpiretime ttl pttl persist type move rename renamenx
				randomkey dbsize swapdb select object|encoding object|freq object|idletime object|refcount memusage`,
		},
	})
}
