package main

import (
	"errors"
	"strconv"
)

func init() {
	field := func(i int) []string { return append(member(i), value(i, 16)) }
	argumentLists["fields"] = repeated(field)
	fixtures["hash"] = collection("HSET", field)
	fixtures["expiring-hash"] = func(s *server, key string, n int) error {
		expire := append([]string{"HEXPIRE", key, "100000", "FIELDS", strconv.Itoa(n)}, repeated(member)(n)...)
		return errors.Join(fixtures["hash"](s, key, n), s.do(expire))
	}

	registerFamily(family{
		name: "hashes",
		cases: []string{
			"HGETALL {hash}",
			"HKEYS {hash}",
			"HVALS {hash}",
			"HSCAN {hash} 0 COUNT {n}",
			"HRANDFIELD {hash} {half} WITHVALUES",
			"HMGET {hash} {members}",
			"HSET out {fields}",
			"HMSET out {fields}",
			"HDEL {copy:hash} {members}",
		},
		newerCases: []string{
			"HEXPIRE {copy:hash} 1000 FIELDS {n} {members}",
			"HPEXPIRE {copy:hash} 1000000 FIELDS {n} {members}",
			"HEXPIREAT {copy:hash} 4000000000 FIELDS {n} {members}",
			"HPEXPIREAT {copy:hash} 4000000000000 FIELDS {n} {members}",
			"HGETEX {copy:hash} EX 1000 FIELDS {n} {members}",
			"HTTL {expiring-hash} FIELDS {n} {members}",
			"HPTTL {expiring-hash} FIELDS {n} {members}",
			"HEXPIRETIME {expiring-hash} FIELDS {n} {members}",
			"HPEXPIRETIME {expiring-hash} FIELDS {n} {members}",
			"HPERSIST {copy:expiring-hash} FIELDS {n} {members}",
			"HGETDEL {copy:hash} FIELDS {n} {members}",
			"HSETEX out EX 1000 FIELDS {n} {fields}",
		},
		exempt: map[string]string{
			constantWork: "hget hexists hlen hstrlen hsetnx hincrby hincrbyfloat",
			unsupported:  "himport|*",
		},
	})
}
