package main

import (
	"strconv"
)

func init() {
	scored := func(i int) []string { return append([]string{strconv.Itoa(hashInt(i) % 1_000_000)}, member(i)...) }
	argumentLists["scores"] = repeated(scored)
	fixtures["zset"] = collection("ZADD", scored)
	// Its scores are equal, and half of its members are in the first sorted set.
	fixtures["lexical"] = collection("ZADD", func(i int) []string { return append([]string{"0"}, member(2*i)...) })

	registerFamily(family{
		name: "zsets",
		cases: []string{
			"ZRANGE {zset} 0 -1 WITHSCORES",
			"ZREVRANGE {zset} 0 -1",
			"ZRANGEBYSCORE {zset} -inf +inf",
			"ZREVRANGEBYSCORE {zset} +inf -inf",
			"ZRANGEBYLEX {lexical} - +",
			"ZREVRANGEBYLEX {lexical} + -",
			"ZRANGESTORE out {zset} 0 -1",
			"ZSCAN {zset} 0 COUNT {n}",
			"ZRANDMEMBER {zset} {half} WITHSCORES",
			"ZMSCORE {zset} {members}",
			"ZADD out {scores}",
			"ZREM {copy:zset} {members}",
			"ZREMRANGEBYRANK {copy:zset} 1 -2",
			"ZREMRANGEBYSCORE {copy:zset} 1 +inf",
			"ZREMRANGEBYLEX {copy:lexical} (m:000000000000 +",
			"ZPOPMIN {copy:zset} {half}",
			"ZPOPMAX {copy:zset} {half}",
			"ZMPOP 1 {copy:zset} MIN COUNT {half}",
			"BZMPOP 0 1 {copy:zset} MAX COUNT {half}",
			"BZPOPMIN {keys} {copy:zset} 0",
			"BZPOPMAX {keys} {copy:zset} 0",
			"ZUNION 2 {zset} {lexical}",
			"ZINTER 2 {zset} {lexical}",
			"ZDIFF 2 {zset} {lexical}",
			"ZINTERCARD 2 {zset} {lexical}",
			"ZUNIONSTORE out 2 {zset} {lexical}",
			"ZINTERSTORE out 2 {zset} {lexical}",
			"ZDIFFSTORE out 2 {zset} {lexical}",
		},
		exempt: map[string]string{
			constantWork: "zcard zcount zlexcount zscore zincrby zrank zrevrank",
		},
	})
}
