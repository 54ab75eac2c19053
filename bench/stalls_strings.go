package main

import (
	"math"
	"slices"
	"strconv"
)

func init() {
	// A long string has this many bytes for each item: 64 MB at full scale.
	const bytesPerItem = 64
	fixtures["string"] = func(s *server, key string, n int) error {
		return s.do([]string{"SET", key, value(0, n*bytesPerItem)})
	}
	fixtures["zeros"] = func(s *server, key string, n int) error {
		return s.do([]string{"SETRANGE", key, strconv.Itoa(n * bytesPerItem), "x"})
	}
	// LCS takes the product of two lengths.
	for i, name := range []string{"text", "other-text"} {
		fixtures[name] = func(s *server, key string, n int) error {
			return s.do([]string{"SET", key, value(i, 5*int(math.Sqrt(float64(n))))})
		}
	}
	argumentLists["value"] = func(n int) []string { return []string{value(0, n*bytesPerItem)} }
	argumentLists["offset"] = func(n int) []string { return []string{strconv.Itoa(n * bytesPerItem)} }
	argumentLists["bit-offset"] = func(n int) []string { return []string{strconv.Itoa(n * bytesPerItem * 8)} }
	argumentLists["bitfield-reads"] = repeated(func(i int) []string { return []string{"GET", "u8", strconv.Itoa(i)} })
	// A HyperLogLog has 16,384 registers.
	argumentLists["counters"] = func(n int) []string { return slices.Repeat([]string{"counter"}, 1+n/100) }

	registerFamily(family{
		name: "strings",
		cases: []string{
			"GET {string}",
			"GETEX {string} PERSIST",
			"GETDEL {copy:string}",
			"GETSET {copy:string} x",
			"GETRANGE {string} 1 -1",
			"SUBSTR {string} 1 -1",
			"SET out {value}",
			"SETNX out {value}",
			"SETEX out 1000 {value}",
			"PSETEX out 1000000 {value}",
			"APPEND {copy:string} {value}",
			"SETRANGE out {offset} x",
			"MSET {keys-and-values}",
			"MSETNX {keys-and-values}",
			"MSET {keys-and-values}; MGET {keys}",
			"LCS {text} {other-text} IDX",
			"BITCOUNT {string}",
			"BITPOS {zeros} 1",
			"BITOP XOR out {string} {zeros}",
			"SETBIT out {bit-offset} 1",
			"BITFIELD out SET u8 {bit-offset} 1",
			"BITFIELD_RO {string} {bitfield-reads}",
			"PFADD out {members}",
			"PFADD counter a; PFCOUNT {counters}",
			"PFADD counter a; PFMERGE out {counters}",
		},
		newerCases: []string{
			"MSETEX {n} {keys-and-values} EX 1000",
			"DIGEST {string}",
			"DELEX {copy:string} IFDNE 0123456789abcdef",
			"DELIFEQ {copy:string} {value}",
			"BITOP ONE out {string} {zeros}",
		},
		exempt: map[string]string{
			constantWork: "strlen incr incrby incrbyfloat increx decr decrby getbit",
		},
	})
}
