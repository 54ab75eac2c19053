package main

import (
	"fmt"
	"strings"
)

// A scriptCase is a script, and how it is called. Its target is a multiple of Redis's requests a CPU second.
type scriptCase struct {
	name, label string
	target      float64
	keys        int
	args        []string             // from numkeys on
	fill        func(i int) []string // makes key i, once
	refill      func(i int) []string // makes key i, before each run
	source      string
}

// In an argument, redis-benchmark puts a random number below the number of keys for this.
const anyKey = "key:__rand_int__"

var scriptCases = []scriptCase{{
	name: "counter", label: "INCR and EXPIRE", target: 1.3, keys: 100_000, args: []string{"1", anyKey, "60"},
	source: `
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('EXPIRE', KEYS[1], ARGV[1]) end
return count`,
}, {
	name: "unlock", label: "compare and delete", target: 1.3, keys: 200_000, args: []string{"1", anyKey, value(0, 32)},
	refill: func(i int) []string { return []string{"SET", key(i), value(0, 32), "PX", "60000"} },
	source: `
if redis.call('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) end
return 0`,
}, {
	name: "bucket", label: "token bucket", target: 1.3, keys: 100_000, args: []string{"1", anyKey, "100", "2.5", "1"},
	source: `
local capacity, rate, cost = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local bucket = redis.call('HMGET', KEYS[1], 'tokens', 'at')
local tokens = tonumber(bucket[1]) or capacity
tokens = math.min(capacity, tokens + math.max(0, now - (tonumber(bucket[2]) or now)) * rate / 1000)
local allowed = tokens >= cost
if allowed then tokens = tokens - cost end
redis.call('HSET', KEYS[1], 'tokens', tokens, 'at', now)
redis.call('PEXPIRE', KEYS[1], math.ceil(capacity / rate * 1000))
return {allowed and 1 or 0, math.floor(tokens)}`,
}, {
	name: "window", label: "sliding window", target: 1.3, keys: 10_000,
	args: []string{"1", anyKey, "1000", "20", "request:__rand_int__"},
	source: `
local window, limit = tonumber(ARGV[1]), tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - window)
local count = redis.call('ZCARD', KEYS[1])
if count >= limit then return 0 end
redis.call('ZADD', KEYS[1], now, ARGV[3])
redis.call('PEXPIRE', KEYS[1], window)
return limit - count`,
}, {
	name: "queue", label: "a queue's move between lists and hashes", target: 1.3, keys: 10_000,
	args: []string{"2", "waiting", "active", "job:", "worker-7"},
	fill: func(i int) []string {
		const add = "redis.call('LPUSH', KEYS[1], ARGV[1]) " +
			"redis.call('HSET', 'job:' .. ARGV[1], 'name', 'resize', 'data', ARGV[2], 'attempts', 0)"
		return []string{"EVAL", add, "1", "waiting", numbered("", i), value(i, 48)}
	},
	source: `
local call = redis.call
local id = call('LMOVE', KEYS[1], KEYS[2], 'RIGHT', 'LEFT')
if not id then return false end
local job = ARGV[1] .. id
call('HSET', job, 'state', 'active', 'worker', ARGV[2])
call('HINCRBY', job, 'attempts', 1)
if call('LLEN', KEYS[2]) > 100 then -- the oldest job goes back, so that the queue never drains
  call('HSET', ARGV[1] .. call('LMOVE', KEYS[2], KEYS[1], 'RIGHT', 'LEFT'), 'state', 'waiting')
end
return {id, call('HGETALL', job)}`,
}, {
	name: "cjson", label: "cjson round trip of 1 KB", target: 1, keys: 1000, args: []string{"1", anyKey},
	fill: func(i int) []string { return []string{"SET", key(i), orderDocument(i, 11)} },
	source: `
local order = cjson.decode(redis.call('GET', KEYS[1]))
order.revision = order.revision + 1
return redis.call('SET', KEYS[1], cjson.encode(order))`,
}, {
	name: "cmsgpack", label: "cmsgpack round trip of 1 KB", target: 1, keys: 1000, args: []string{"1", anyKey},
	fill: func(i int) []string {
		const store = "redis.call('SET', KEYS[1], cmsgpack.pack(cjson.decode(ARGV[1])))"
		return []string{"EVAL", store, "1", key(i), orderDocument(i, 14)}
	},
	source: `
local order = cmsgpack.unpack(redis.call('GET', KEYS[1]))
order.revision = order.revision + 1
return redis.call('SET', KEYS[1], cmsgpack.pack(order))`,
}, {
	name: "strings", label: "string building", target: 1, keys: 100_000, args: []string{"0", "user:__rand_int__:profile"},
	source: `
local parts, line = {}, ''
for word in string.gmatch(ARGV[1], '[^:]+') do line = line .. word:upper() .. '/' end
for i = 1, 20 do
  parts[#parts + 1] = string.format('%s=%d', line:sub(1, i), i * 37) .. ';' .. i
end
return (table.concat(parts, ','):gsub('/', '-'))`,
}, {
	name: "arithmetic", label: "pure arithmetic", target: 0.5, keys: 100_000, args: []string{"0", "__rand_int__"},
	source: `
local hash, sum = tonumber(ARGV[1]), 0
for i = 1, 1000 do
  hash = (hash * 31 + i) % 1000003
  if hash % 2 == 0 then sum = sum + hash / 4 else sum = sum - i end
end
return sum`,
}, {
	name: "tables", label: "table loops", target: 0.5, keys: 100_000, args: []string{"0", "__rand_int__"},
	source: `
local seed, items, counts, total = tonumber(ARGV[1]), {}, {}, 0
for i = 1, 200 do table.insert(items, {id = i, weight = (seed + i * 7919) % 101}) end
for _, item in ipairs(items) do counts[item.weight] = (counts[item.weight] or 0) + 1 end
for weight, count in pairs(counts) do total = total + weight * count end
table.sort(items, function(a, b) return a.weight < b.weight end)
return {total, items[1].weight}`,
}}

// orderDocument returns a JSON object with so many lines of about 80 bytes.
func orderDocument(i, lines int) string {
	items := make([]string, lines)
	for n := range items {
		items[n] = fmt.Sprintf(`{"sku":%q,"title":%q,"quantity":%d,"price":%d.95,"gift":%t}`,
			value(i+n, 8), value(i-n+lines, 12), 1+n%3, hashInt(i+n)%100, n%4 == 0)
	}
	return fmt.Sprintf(`{"id":%d,"revision":1,"customer":{"name":%q,"email":"%s@example.com"},"items":[%s]}`,
		i, value(i, 16), value(i+1, 12), strings.Join(items, ","))
}
