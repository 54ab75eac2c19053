package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"ebb/internal/testkit/respclient"
)

const allkeysLRU, noEviction = "allkeys-lru", "noeviction"

var peakLoads = []peakLoad{
	{"strings", "strings of 16 bytes to 8 KB, with TTLs", allkeysLRU, false, manyKeys(stringWithTTL)},
	{"large", "values of 1 to 12 MB, written and read", allkeysLRU, false, writeAndReadLargeValues},
	{"append", "APPEND to many strings", allkeysLRU, false, appendToStrings},
	{"bitmaps", "SETBIT in many bitmaps", allkeysLRU, false, growBitmaps},
	{"lists", "many lists", allkeysLRU, false, manyCollections("RPUSH", plainItem)},
	{"hashes", "many hashes", allkeysLRU, false, manyCollections("HSET", hashItem)},
	{"field-ttls", "many hashes with field TTLs", allkeysLRU, true, manyKeys(hashWithTTLs)},
	{"sets", "many sets", allkeysLRU, false, manyCollections("SADD", plainItem)},
	{"zsets", "many sorted sets", allkeysLRU, false, manyCollections("ZADD", zsetItem)},
	{"streams", "many streams", allkeysLRU, false, manyKeys(func(i int) []string { return streamEntry(key(i/20), i) })},
	{"json", "many JSON documents", allkeysLRU, true, manyKeys(jsonDocument)},
	{"one-list", "one list that outgrows the limit", allkeysLRU, false, manyKeys(oneCollection("RPUSH", plainItem))},

	{"lrange", "LRANGE and DUMP of a list of 78%", noEviction, false,
		onOneKey(0.78, oneCollection("RPUSH", plainItem), "LRANGE big 0 -1", "DUMP big")},
	{"hgetall", "HGETALL and DUMP of a hash of 78%", noEviction, false,
		onOneKey(0.78, oneCollection("HSET", hashItem), "HGETALL big", "DUMP big")},
	{"sunionstore", "SUNIONSTORE and SUNION of a set of 45%", noEviction, false,
		onOneKey(0.45, oneCollection("SADD", plainItem), "SUNIONSTORE out big big", "SUNION big out")},
	{"sort", "SORT ... STORE of a list of 45%", noEviction, false,
		onOneKey(0.45, oneCollection("RPUSH", plainItem), "SORT big ALPHA STORE out", "SORT big ALPHA")},
	{"zunionstore", "ZUNIONSTORE and ZRANGE of a sorted set of 45%", noEviction, false,
		onOneKey(0.45, oneCollection("ZADD", zsetItem), "ZUNIONSTORE out 2 big big", "ZRANGE big 0 -1 WITHSCORES")},
	{"xrange", "XRANGE and XREADGROUP of a stream of 78%", noEviction, false,
		onOneKey(0.78, func(i int) []string { return streamEntry("big", i) },
			"XRANGE big - +", "XGROUP CREATE big g 0", "XREADGROUP GROUP g c STREAMS big >")},
	{"json-get", "reads and edits of a JSON document of 45%", noEviction, true,
		onOneKey(0.45, growDocument, "JSON.GET big", "JSON.RESP big", "JSON.NUMINCRBY big $..id 1")},

	{"evals", "different EVAL bodies, 100,000 for each 64 MB", allkeysLRU, false, differentScripts},
	{"long-evals", "different EVAL bodies of 20 KB", allkeysLRU, false, differentLongScripts},
	{"script-loads", "SCRIPT LOAD without end", allkeysLRU, false, loadScripts},
	{"libraries", "FUNCTION LOAD without end", allkeysLRU, false, loadLibraries},
	{"script-writes", "a script that deletes a key and then writes", noEviction, false, scriptThatDeletesFirst},
	{"tracking", "a tracking client reads absent keys", allkeysLRU, false, trackAbsentKeys},
	{"slowlog", "a long slow log", allkeysLRU, false, fillSlowLog},
	{"publish", "SETs of 300 KB, then a PUBLISH to 1,500 clients", allkeysLRU, false, publishAfterLargeValues},
}

// itemBytes is about the size of a collection's item. A gigabyte of them can be written in seconds.
const itemBytes = 200

func plainItem(i int) []string { return []string{numbered("", i) + value(i, hashInt(i)%(2*itemBytes))} }
func hashItem(i int) []string  { return append(member(i), plainItem(i)...) }
func zsetItem(i int) []string  { return append([]string{strconv.Itoa(hashInt(i))}, plainItem(i)...) }

func withItems(head []string, first, n int, item func(int) []string) []string {
	for i := range n {
		head = append(head, item(first+i)...)
	}
	return head
}

func stringWithTTL(i int) []string {
	return []string{"SET", key(i), value(i, 16+hashInt(i)%(8192>>(i%6))), "EX", "3600"}
}

func hashWithTTLs(i int) []string {
	return withItems([]string{"HSETEX", key(i), "EX", "3600", "FIELDS", "20"}, 20*i, 20, hashItem)
}

func streamEntry(key string, i int) []string {
	return withItems([]string{"XADD", key, "*"}, 8*i, 8, hashItem)
}

func jsonDocument(i int) []string {
	return []string{"JSON.SET", key(i), "$", documentText(8 + hashInt(i)%400)}
}

func growDocument(i int) []string {
	if i == 0 {
		return []string{"JSON.SET", "big", "$", "[]"}
	}
	return []string{"JSON.ARRAPPEND", "big", "$", documentText(2000)}
}

func oneCollection(command string, item func(int) []string) func(int) []string {
	return func(i int) []string { return withItems([]string{command, "big"}, 100*i, 100, item) }
}

// manyKeys writes one and a half times the limit.
func manyKeys(command func(int) []string) func(*limitedServer) error {
	return func(s *limitedServer) error { return s.write(1.5, command) }
}

func manyCollections(command string, item func(int) []string) func(*limitedServer) error {
	const mostItems = 300
	return manyKeys(func(i int) []string {
		return withItems([]string{command, key(i)}, mostItems*i, 1+hashInt(i)%mostItems, item)
	})
}

// onOneKey grows one key to a share of the limit, and then runs the commands.
func onOneKey(share float64, grow func(int) []string, commands ...string) func(*limitedServer) error {
	return func(s *limitedServer) error {
		err := s.fillTo(share, grow)
		for _, command := range commands {
			if err == nil {
				err = s.run(strings.Fields(command)...)
			}
		}
		return err
	}
}

func writeAndReadLargeValues(s *limitedServer) error {
	largest := min(12<<20, s.limit/5)
	for i, written := 0, 0; written < 2*s.limit; i++ {
		size := largest/12 + hashInt(i)%(largest-largest/12)
		if err := errors.Join(s.run("SET", key(i), value(i, size)), s.run("GET", key(i))); err != nil {
			return err
		}
		written += size
	}
	return nil
}

func appendToStrings(s *limitedServer) error {
	keys := s.limit / 8000
	return s.write(2, func(i int) []string { return []string{"APPEND", key(hashInt(i) % keys), value(i, 1000)} })
}

func growBitmaps(s *limitedServer) error {
	const steps, bitsPerStep = 16, 8 * 4000
	keys := 2 * s.limit / (steps * bitsPerStep / 8)
	return s.send(series(keys*steps, func(i int) []string {
		return []string{"SETBIT", key(i % keys), strconv.Itoa((1 + i/keys) * bitsPerStep), "1"}
	}))
}

func differentScripts(s *limitedServer) error {
	return errors.Join(s.fillCache(), s.send(series(s.limit/(64<<20/100_000), func(i int) []string {
		return []string{"EVAL", fmt.Sprintf("return redis.call('GET', KEYS[1]) or %d", i), "1", "absent"}
	})))
}

func differentLongScripts(s *limitedServer) error {
	code := strings.Repeat("if ARGV[1] then redis.call('SET', KEYS[1], 1) end\n", 400)
	return errors.Join(s.fillCache(), s.write(1, func(i int) []string {
		return []string{"EVAL", code + "return " + strconv.Itoa(i), "0"}
	}))
}

func loadScripts(s *limitedServer) error {
	return errors.Join(s.fillCache(), s.write(0.4, func(i int) []string {
		return []string{"SCRIPT", "LOAD", fmt.Sprintf("return redis.call('GET', KEYS[1]) or %d", i)}
	}))
}

func loadLibraries(s *limitedServer) error {
	const library = "#!lua name=l%d\nredis.register_function('f%[1]d', function(k) return redis.call('GET', k[1]) end)"
	return errors.Join(s.fillCache(), s.write(0.15, func(i int) []string {
		return []string{"FUNCTION", "LOAD", fmt.Sprintf(library, i)}
	}))
}

func scriptThatDeletesFirst(s *limitedServer) error {
	const script = "redis.call('DEL', KEYS[1]) return redis.call('SET', KEYS[2], ARGV[1])"
	return s.write(3, func(i int) []string {
		return []string{"EVAL", script, "2", "absent", key(i), value(i, 20_000)}
	})
}

func trackAbsentKeys(s *limitedServer) error {
	// Only RESP3 delivers invalidations on the same connection, so this client gets none.
	return errors.Join(s.fillCache(), s.run("CLIENT", "TRACKING", "ON"), s.write(0.5, func(i int) []string {
		return withItems([]string{"MGET"}, 100*i, 100, plainItem)
	}))
}

func fillSlowLog(s *limitedServer) error {
	settings := []string{"CONFIG", "SET", "slowlog-log-slower-than", "0", "slowlog-max-len", "100000000"}
	return errors.Join(s.fillCache(), s.run(settings...), s.write(0.5, func(i int) []string {
		return withItems([]string{"EXISTS"}, 30*i, 30, plainItem)
	}))
}

func publishAfterLargeValues(s *limitedServer) error {
	// bytebufferpool chooses a new size for its buffers after 42,000 uses.
	sets, subscribers := int(45_000*min(1, s.scale)), int(1500*min(1, s.scale))
	err := s.send(series(sets, func(i int) []string { return []string{"SET", key(i), value(i, 300<<10)} }))
	if err != nil {
		return err
	}
	var conns []*respclient.Conn
	for range subscribers {
		conn, err := respclient.Dial(s.Addr)
		if err != nil {
			return err
		}
		defer conn.Close()
		if _, err := conn.Do("SUBSCRIBE", "news"); err != nil {
			return err
		}
		conns = append(conns, conn)
	}
	if err := s.run("PUBLISH", "news", "hello"); err != nil {
		return err
	}
	for _, conn := range conns {
		if _, err := conn.Receive(); err != nil {
			return err
		}
	}
	return nil
}
