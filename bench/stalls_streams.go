package main

import (
	"errors"
	"strconv"
)

func init() {
	argumentLists["ids"] = repeated(func(i int) []string { return []string{strconv.Itoa(i + 1)} })
	fixtures["stream"] = fillStream
	fixtures["pending"] = func(s *server, key string, n int) error {
		fillErr := errors.Join(fillStream(s, key, n), s.do([]string{"XGROUP", "CREATE", key, "g", "0"}))
		_, err := exchange(s.Conn, newRequest([]string{"XREADGROUP", "GROUP", "g", "c", "STREAMS", key, ">"}))
		return errors.Join(fillErr, err)
	}
	fixtures["groups"] = func(s *server, key string, n int) error {
		return s.send(series(n, func(i int) []string {
			return []string{"XGROUP", "CREATE", key, numbered("g:", i), "0", "MKSTREAM"}
		}))
	}
	fixtures["consumers"] = func(s *server, key string, n int) error {
		createErr := s.do([]string{"XGROUP", "CREATE", key, "g", "0", "MKSTREAM"})
		return errors.Join(createErr, s.send(series(n, func(i int) []string {
			return []string{"XGROUP", "CREATECONSUMER", key, "g", numbered("c:", i)}
		})))
	}

	registerFamily(family{
		name: "streams",
		cases: []string{
			"XRANGE {stream} - +",
			"XREVRANGE {stream} + -",
			"XREAD STREAMS {stream} 0",
			"XADD out * {fields}",
			"XADD {copy:stream} MAXLEN 1 * f v",
			"XTRIM {copy:stream} MINID {n}",
			"XDEL {copy:stream} {ids}",
			"XGROUP CREATE {copy:stream} g 0; XREADGROUP GROUP g c STREAMS {copy:stream} >",
			"XREADGROUP GROUP g c STREAMS {copy:pending} 0",
			"XPENDING {pending} g - + {n}",
			"XPENDING {pending} g IDLE 99999999 - + 1",
			"XACK {copy:pending} g {ids}",
			"XCLAIM {copy:pending} g other 0 {ids}",
			"XAUTOCLAIM {copy:pending} g other 0 0 COUNT {n}",
			"XGROUP DELCONSUMER {copy:pending} g c",
			"XGROUP DESTROY {copy:pending} g",
			"XINFO STREAM {pending} FULL COUNT 0",
			"XINFO GROUPS {groups}",
			"XINFO CONSUMERS {consumers} g",
			"XGROUP CREATE {copy:groups} a 0",
			"XGROUP CREATECONSUMER {copy:consumers} g a",
		},
		newerCases: []string{
			"XDELEX {copy:pending} DELREF IDS {n} {ids}",
			"XACKDEL {copy:pending} g ACKED IDS {n} {ids}",
			"XNACK {copy:pending} g FAIL IDS {n} {ids}",
			"XTRIM {copy:pending} MAXLEN 0 DELREF",
			"XTRIM {copy:pending} MAXLEN 0 ACKED",
			"XREADGROUP GROUP g other CLAIM 0 STREAMS {copy:pending} >",
		},
		exempt: map[string]string{
			constantWork: "xlen xsetid xgroup|setid",
			unsupported:  "xcfgset xidmprecord",
		},
	})
}

func fillStream(s *server, key string, n int) error {
	return s.send(series(n, func(i int) []string {
		return []string{"XADD", key, strconv.Itoa(i + 1), "field", value(i, 16)}
	}))
}
