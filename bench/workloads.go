package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ebb/bench/internal/report"
)

// A workload is a load, the state that it needs, and its targets.
type workload struct {
	load
	name, label string
	policy      string                              // if set, ebb evicts by it, and Redis by allkeys-lru
	flags       []string                            // for every server
	fill        func(s *server, ld load) error      // runs once
	refill      func(s *server, requests int) error // runs before each run that uses items up
	batches     int                                 // if set, the length of a run whatever the duration
	headline    bool
	unpinned    bool

	// The targets: requests a second and a CPU second as multiples of Redis's, and the first as a share of the limit's.
	throughput, efficiency, ofLimit report.Target
	// nearLimitWillDo waives the target for efficiency if ebb has nearLimit of the limit's.
	nearLimitWillDo bool
}

const nearLimit = 0.9

func atLeast(ratio float64) report.Target { return report.AtLeast(report.Ratio(ratio)) }

const evictingLimit = "32mb"

// specs gives each server the workload's flags and limit. The first is ebb.
func (w workload) specs(all []serverSpec) []serverSpec {
	all = slices.Clone(all)
	for i, spec := range all {
		policy := "allkeys-lru"
		if i == ebbAt || spec.name == baselineName {
			policy = w.policy
		}
		all[i] = spec.with(w.flags...)
		if w.policy != "" {
			all[i] = all[i].with("--maxmemory", evictingLimit, "--maxmemory-policy", policy)
		}
	}
	return all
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
	w.name, w.label, w.policy = "evict-"+policy, "SET, depth 64, "+policy, policy
	return w
}

func (h *harness) getAndSet() []workload {
	var all []workload
	for _, depth := range []int{1, 16, 64} {
		for _, test := range []string{"get", "set"} {
			w := h.keyed(test, depth)
			w.headline = true
			switch depth {
			case 1:
				w.throughput, w.efficiency = atLeast(0.97), atLeast(1)
			case 16:
				w.ofLimit, w.efficiency = atLeast(0.95), atLeast(2)
			default:
				w.throughput, w.ofLimit = atLeast(4), atLeast(nearLimit)
			}
			all = append(all, w)
		}
	}
	return all
}

func (h *harness) unpinnedWorkloads() []workload {
	all := h.getAndSet()
	for i := range all {
		w := &all[i]
		w.name, w.unpinned = "unpinned-"+w.name, true
		w.throughput, w.efficiency, w.ofLimit = atLeast(1), report.Target{}, report.Target{}
	}
	return all
}

// workloads returns the main table's rows.
func (h *harness) workloads() []workload {
	withTTL := h.builtin("set", 64)
	withTTL.name, withTTL.label, withTTL.headline = "ttl-p64", "SET with a TTL, depth 64", true
	withTTL.test = []string{"SET", "key:__rand_int__", value(0, withTTL.size), "EX", "3600"}
	withTTL.throughput = atLeast(2.5)
	withTTL.fill = func(s *server, ld load) error { return s.setKeys(ld.keys, ld.size, "EX", "3600") }

	all := slices.Concat([]workload{h.cacheMix(1), h.cacheMix(8)}, h.getAndSet(), []workload{withTTL})
	for _, policy := range []string{"allkeys-lru", "adaptive", "lru", "lfu", "arc", "lfru"} {
		w := h.evicting(policy)
		w.throughput = atLeast(cmp.Or(map[string]float64{"allkeys-lru": 3.5, "adaptive": 3}[policy], 2.5))
		w.headline = policy == "allkeys-lru"
		all = append(all, w)
	}
	const others = "ping_inline ping_mbulk incr lpush rpush lpop rpop sadd hset spop zadd zpopmin"
	for _, w := range h.otherDefaultTests(16, others) {
		w.efficiency, w.nearLimitWillDo = atLeast(1.3), true
		all = append(all, w)
	}
	for _, w := range append(h.listRanges(), h.keyed("mset", 16)) {
		w.efficiency, w.nearLimitWillDo = atLeast(1.3), true
		all = append(all, w)
	}
	for _, w := range h.otherDefaultTests(64, "zadd spop hset") {
		w.efficiency = atLeast(2.5)
		all = append(all, w)
	}
	return slices.Concat(all, h.largeValues(), []workload{
		h.reconnecting(), h.logged(),
		h.memtierMix("memtier", "", ""), h.memtierMix("memtier-evict", ", evicting", "allkeys-lru"),
	})
}

func (h *harness) cacheMix(depth int) workload {
	w, mix := h.builtin("mix", depth), cacheMix{keys: h.scaled(200_000)}
	w.label = strings.Replace(w.label, "MIX", "a cache's mix", 1)
	w.test, w.own, w.fill, w.policy, w.headline = nil, mix.requests, mix.fill, "allkeys-lru", true
	w.throughput = atLeast(1)
	return w
}

func (h *harness) reconnecting() workload {
	w := h.keyed("get", 1)
	w.name, w.label, w.reconnects, w.throughput = "reconnect", "GET, a connection each", true, atLeast(1)
	return w
}

func (h *harness) logged() workload {
	w := h.keyed("set", 16)
	w.name, w.label, w.efficiency = "logged-p16", "SET, depth 16, with the log", atLeast(1.7)
	w.flags = []string{"--appendonly", "yes", "--auto-aof-rewrite-percentage", "0"}
	return w
}

func fillWith(command, key string, item func(i int) []string) func(*server, int) error {
	return func(s *server, n int) error { return s.addItems([]string{command, key}, n, item) }
}

var fillList = fillWith("RPUSH", "mylist", func(i int) []string { return []string{value(i, 32)} })

func (h *harness) otherDefaultTests(depth int, tests string) []workload {
	// Without these the pops would mostly measure an empty key.
	refills := map[string]func(*server, int) error{
		"lpop": fillList, "rpop": fillList,
		"spop": fillWith("SADD", "myset", func(i int) []string { return []string{numbered("element:", i)} }),
		"zpopmin": fillWith("ZADD", "myzset", func(i int) []string {
			return []string{strconv.Itoa(hashInt(i) % 1_000_000), numbered("element:", i)}
		}),
	}
	var all []workload
	for test := range strings.FieldsSeq(tests) {
		w := h.builtin(test, depth)
		w.refill = refills[test]
		all = append(all, w)
	}
	return all
}

func (h *harness) listRanges() []workload {
	var all []workload
	for _, length := range []int{100, 300, 500, 600} {
		// redis-benchmark's own LRANGE tests begin with a run of LPUSH, whose CPU time would be counted too.
		w := h.builtin("lrange_"+strconv.Itoa(length), 16)
		w.test = []string{"LRANGE", "mylist", "0", strconv.Itoa(length - 1)}
		w.fill = func(s *server, _ load) error { return fillList(s, 10_000) }
		all = append(all, w)
	}
	return all
}

func (h *harness) largeValues() []workload {
	var all []workload
	for _, kilobytes := range []int{4, 256} {
		for _, test := range []string{"get", "set"} {
			w := h.keyed(test, 16)
			w.name, w.label = fmt.Sprintf("%s-%dk", test, kilobytes), fmt.Sprintf("%s, %d KB", w.label, kilobytes)
			w.size, w.keys = kilobytes<<10, h.scaled(256<<10/kilobytes)
			w.efficiency = atLeast(1.2)
			all = append(all, w)
		}
	}
	return all
}

func (h *harness) memtierMix(name, remark, policy string) workload {
	w := h.builtin("", 16)
	w.throughput, w.efficiency = atLeast(0.97), atLeast(1.5)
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
