package main

import (
	"fmt"
	"strconv"
	"strings"

	"ebb/bench/internal/report"
)

// A workload is a load, the state that it needs, and its targets as multiples of Redis.
type workload struct {
	load
	name, label string
	policy      string                              // if set, ebb evicts by it, and Redis by allkeys-lru
	fill        func(s *server, ld load) error      // runs once
	refill      func(s *server, requests int) error // runs before each run that uses items up
	batches     int                                 // if set, the length of a run whatever the duration
	headline    bool

	throughput, efficiency report.Target
	p99                    report.Target
}

const evictingLimit = "32mb"

func (w workload) withTargets(throughput, efficiency float64) workload {
	w.throughput, w.efficiency = report.AtLeast(report.Ratio(throughput)), report.AtLeast(report.Ratio(efficiency))
	return w
}

// specs gives each server the workload's limit. The first is ebb.
func (w workload) specs(all []serverSpec) []serverSpec {
	if w.policy == "" {
		return all
	}
	limited := []serverSpec{all[0].with("--maxmemory", evictingLimit, "--maxmemory-policy", w.policy)}
	for _, other := range all[1:] {
		policy := "allkeys-lru"
		if other.name == baselineName {
			policy = w.policy
		}
		limited = append(limited, other.with("--maxmemory", evictingLimit, "--maxmemory-policy", policy))
	}
	return limited
}

func fillKeys(s *server, ld load) error { return s.setKeys(ld.keys, ld.size) }

// builtin returns one of redis-benchmark's own tests, under the standard conditions.
func (h *harness) builtin(test string, depth int) workload {
	pipelining := fmt.Sprintf("depth %d", depth)
	if depth == 1 {
		pipelining = "no pipeline"
	}
	return workload{
		load:  load{test: []string{"-t", test}, connections: 50, depth: depth, keys: h.scaled(1_000_000), size: 32},
		name:  fmt.Sprintf("%s-p%d", test, depth),
		label: strings.ToUpper(test) + ", " + pipelining,
	}
}

// keyed is builtin for a test that finds its keys already there.
func (h *harness) keyed(test string, depth int) workload {
	w := h.builtin(test, depth)
	w.fill = fillKeys
	return w
}

func (h *harness) evicting(policy string) workload {
	w := h.keyed("set", 64)
	w.name, w.label, w.policy = "evict-"+policy, "SET, depth 64, evicting: "+policy, policy
	return w
}

func (h *harness) getAndSet() []workload {
	var all []workload
	for _, aim := range []struct {
		depth                  int
		throughput, efficiency float64
	}{{1, 0.97, 1}, {16, 1.35, 1.6}, {64, 3, 3}} {
		for _, test := range []string{"get", "set"} {
			w := h.keyed(test, aim.depth).withTargets(aim.throughput, aim.efficiency)
			w.headline = true
			if aim.depth == 1 {
				w.p99 = report.AtMost(report.Ratio(1))
			}
			all = append(all, w)
		}
	}
	return all
}

// workloads returns the main table's rows.
func (h *harness) workloads() []workload {
	withTTL := h.builtin("set", 64).withTargets(2.5, 2.5)
	withTTL.name, withTTL.label, withTTL.headline = "ttl-p64", "SET with a TTL, depth 64", true
	withTTL.test = []string{"SET", "key:__rand_int__", value(0, withTTL.size), "EX", "3600"}
	withTTL.fill = func(s *server, ld load) error { return s.setKeys(ld.keys, ld.size, "EX", "3600") }

	sampled := h.evicting("allkeys-lru").withTargets(3, 3)
	sampled.label, sampled.headline = "SET, depth 64, evicting", true

	all := append(h.getAndSet(), withTTL, sampled)
	for _, policy := range []string{"adaptive", "lru", "lfu", "arc", "lfru"} {
		all = append(all, h.evicting(policy).withTargets(2, 2))
	}
	for _, w := range append(h.otherDefaultTests(), h.largeValues()...) {
		all = append(all, w.withTargets(0.97, 1.2))
	}
	return append(all, h.memtierMix("memtier", "", ""), h.memtierMix("memtier-evict", ", evicting", "allkeys-lru"))
}

func (h *harness) otherDefaultTests() []workload {
	listItem := func(i int) []string { return []string{value(i, 32)} }
	fillWith := func(command, key string, item func(i int) []string) func(*server, int) error {
		return func(s *server, n int) error { return s.addItems([]string{command, key}, n, item) }
	}
	// Without these the pops would mostly measure an empty key.
	refills := map[string]func(*server, int) error{
		"lpop": fillWith("RPUSH", "mylist", listItem),
		"rpop": fillWith("RPUSH", "mylist", listItem),
		"spop": fillWith("SADD", "myset", func(i int) []string { return []string{numbered("element:", i)} }),
		"zpopmin": fillWith("ZADD", "myzset", func(i int) []string {
			return []string{strconv.Itoa(hashInt(i) % 1_000_000), numbered("element:", i)}
		}),
	}
	var all []workload
	const tests = "ping_inline ping_mbulk incr lpush rpush lpop rpop sadd hset spop zadd zpopmin"
	for test := range strings.FieldsSeq(tests) {
		w := h.builtin(test, 16)
		w.refill = refills[test]
		all = append(all, w)
	}
	for _, length := range []int{100, 300, 500, 600} {
		// redis-benchmark's own LRANGE tests begin with a run of LPUSH, whose CPU time would be counted too.
		w := h.builtin("lrange_"+strconv.Itoa(length), 16)
		w.test = []string{"LRANGE", "mylist", "0", strconv.Itoa(length - 1)}
		w.fill = func(s *server, _ load) error { return fillWith("RPUSH", "mylist", listItem)(s, 10_000) }
		all = append(all, w)
	}
	return append(all, h.keyed("mset", 16))
}

func (h *harness) largeValues() []workload {
	var all []workload
	for _, kilobytes := range []int{4, 256} {
		for _, test := range []string{"get", "set"} {
			w := h.keyed(test, 16)
			w.name, w.label = fmt.Sprintf("%s-%dk", test, kilobytes), fmt.Sprintf("%s, %d KB", w.label, kilobytes)
			w.size, w.keys = kilobytes<<10, h.scaled(256<<10/kilobytes)
			all = append(all, w)
		}
	}
	return all
}

func (h *harness) memtierMix(name, remark, policy string) workload {
	w := h.builtin("", 16).withTargets(0.97, 1.5)
	w.name, w.label, w.policy, w.test = name, "memtier 1:10, depth 16"+remark, policy, nil
	w.fill = func(s *server, ld load) error {
		return s.send(
			series(
				ld.keys,
				func(i int) []string { return []string{"SET", "memtier-" + strconv.Itoa(i+1), value(i, ld.size)} },
			),
		)
	}
	return w
}
