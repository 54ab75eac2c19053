package main

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"ebb/internal/testkit/respclient"
)

// builtinCommands are what redis-benchmark's tests send. DATA stands for a value of the load's size.
var builtinCommands = map[string]string{
	"ping_inline": "PING", "ping_mbulk": "PING",
	"get": "GET key:__rand_int__", "set": "SET key:__rand_int__ DATA", "incr": "INCR counter:__rand_int__",
	"mset":  "MSET" + strings.Repeat(" key:__rand_int__ DATA", 10),
	"lpush": "LPUSH mylist DATA", "rpush": "RPUSH mylist DATA", "lpop": "LPOP mylist", "rpop": "RPOP mylist",
	"sadd": "SADD myset element:__rand_int__", "spop": "SPOP myset", "hset": "HSET myhash element:__rand_int__ DATA",
	"zadd": "ZADD myzset __rand_int__ element:__rand_int__", "zpopmin": "ZPOPMIN myzset",
}

// requests returns what appends the load's requests, the same ones each time that it is called.
func (ld load) requests() func([]byte) []byte {
	if ld.own != nil {
		return ld.own()
	}
	args := ld.test
	if args[0] == "-t" {
		args = strings.Fields(strings.ReplaceAll(builtinCommands[args[1]], "DATA", value(0, ld.size)))
	}
	parts := bytes.Split(respclient.AppendCommand(nil, args...), []byte("__rand_int__"))
	if ld.test[len(ld.test)-1] == "ping_inline" {
		parts = [][]byte{[]byte("PING\r\n")}
	}
	random := rand.New(rand.NewPCG(2, 2))
	return func(buffer []byte) []byte {
		buffer = append(buffer, parts[0]...)
		for _, part := range parts[1:] {
			buffer = append(appendTwelveDigits(buffer, random.IntN(ld.keys)), part...)
		}
		return buffer
	}
}

func appendTwelveDigits(buffer []byte, n int) []byte {
	buffer = append(buffer, "000000000000"...)
	for i := len(buffer) - 1; n > 0; i, n = i-1, n/10 {
		buffer[i] += byte(n % 10)
	}
	return buffer
}

// A cacheMix is traffic like a production cache's: skewed keys of 40 bytes, values of 100 bytes to 4 KB spread evenly
// on a logarithmic scale, nine reads to a write, and a TTL on every key.
type cacheMix struct{ keys int }

const cacheMixPrefix = "catalog:product-detail:v2:eu"

func (cacheMix) value(i int) string {
	const steps = 1000
	return value(i, int(100*math.Pow(4096.0/100, float64(hashInt(i)%steps)/steps)))
}

// fill stores the keys that are asked for most last, so that both servers begin with those.
func (m cacheMix) fill(s *server, _ load) error {
	return s.send(series(m.keys/2, func(i int) []string {
		i = m.keys/2 - 1 - i
		return []string{"SET", numbered(cacheMixPrefix, i), m.value(i), "EX", "3600"}
	}))
}

func (m cacheMix) requests() func([]byte) []byte {
	random := rand.New(rand.NewPCG(3, 3))
	return func(buffer []byte) []byte {
		// A rank that is even on a logarithmic scale follows Zipf's law.
		i, writes := int(math.Pow(float64(m.keys), random.Float64()))-1, random.IntN(10) == 0
		if !writes {
			buffer = append(buffer, "*2\r\n$3\r\nGET\r\n$40\r\n"+cacheMixPrefix...)
			return append(appendTwelveDigits(buffer, i), "\r\n"...)
		}
		text := m.value(i)
		buffer = appendTwelveDigits(append(buffer, "*5\r\n$3\r\nSET\r\n$40\r\n"+cacheMixPrefix...), i)
		buffer = strconv.AppendInt(append(buffer, "\r\n$"...), int64(len(text)), 10)
		return append(append(append(buffer, "\r\n"...), text...), "\r\n$2\r\nEX\r\n$4\r\n3600\r\n"...)
	}
}
