package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"ebb/internal/testkit/launch"
)

func init() {
	register("speed", "throughput, latency and CPU time, beside Redis and a server without a store", defineSpeed)
}

// The limit is this program, run as a server without a store.
const limitName, limitCommand = "the limit", "serve-without-a-store"

func defineSpeed(flags *flag.FlagSet) func(*harness) error {
	unpinned := runner{rounds: 5, duration: 400 * time.Millisecond}
	unpinned.defineFlags(flags)
	pin := flags.Bool("pin", true, "pin server and client to a core each")
	var peers []serverSpec
	flags.Func("peer", "also measure this `binary`, which must take redis-server's flags; may be repeated",
		func(path string) error {
			binary, err := launch.Find(path)
			peers = append(peers, serverSpec{name: filepath.Base(path), binary: binary})
			return err
		})
	return func(h *harness) error {
		self, err := os.Executable()
		if err := errors.Join(err, h.prepare("redis-benchmark")); err != nil {
			return err
		}
		usual, title := unpinned, "Speed, not pinned"
		if *pin {
			title = "Speed, server and client on a core each"
			usual, err = unpinned.pinned()
			if err != nil {
				return fmt.Errorf("%w (-pin=false does without)", err)
			}
		}
		limit := serverSpec{name: limitName, binary: self, command: []string{limitCommand}}
		specs := slices.Concat(h.pair(), []serverSpec{limit}, h.compared()[2:], peers)
		results := h.speedTables(title, usual, specs, h.workloads())
		if *pin {
			h.speedTables("Speed, not pinned", unpinned, specs, h.unpinnedWorkloads())
		}
		err = h.scaling(usual)
		h.usersAndTLS(usual)
		h.runPart("idle", h.idle)
		return errors.Join(err, h.drawSpeed(results))
	}
}

// The places of the servers in a speedResult. Any baseline and peers follow.
const (
	ebbAt = iota
	redisAt
	limitAt
)

// A speedResult holds a workload's medians, by server.
type speedResult struct {
	workload
	rates, cpus []float64
	// fixedRate is the load under which ebb's and Redis's latencies were taken, or 0.
	fixedRate  float64
	p50s, p99s []float64
}

// speedTables measures the workloads and prints the tables.
func (h *harness) speedTables(title string, r runner, specs []serverSpec, workloads []workload) []speedResult {
	var results []speedResult
	for _, w := range h.runnable(workloads) {
		h.runPart(w.name, func() error {
			return h.withServers(r.applyPinning(w.specs(specs)), func(servers []*server) error {
				result, err := h.measureSpeed(r, servers, w)
				if err == nil {
					results = append(results, result)
				}
				return err
			})
		})
	}
	h.printSpeed(title, results)
	h.printLatency(title, results)
	for i := limitAt + 1; i < len(specs); i++ {
		h.printOther(title, specs[i].name, i, results)
	}
	return results
}

// loadShare of the slower server's highest rate is one that both can hold.
const loadShare = 0.4

func (h *harness) measureSpeed(r runner, servers []*server, w workload) (speedResult, error) {
	samples, err := r.run(servers, w)
	if err != nil {
		return speedResult{}, err
	}
	result := speedResult{workload: w, rates: medians(samples, sampleRate), cpus: medians(samples, sampleCPU)}
	h.progress("%-18s requests a second %.0f, CPU ns %.0f", w.name, result.rates, result.cpus)
	if w.needsMemtier() || w.reconnects || w.unpinned {
		return result, nil
	}
	result.fixedRate = loadShare * min(result.rates[ebbAt], result.rates[redisAt])
	samples, err = interleave(r.rounds, limitAt, func(i int) (sample, error) {
		paced, err := r.send(servers[i], w, result.fixedRate)
		return paced, servers[i].wrapError(err)
	})
	if err != nil {
		return speedResult{}, err
	}
	result.p50s = medians(samples, func(s sample) float64 { return s.p50 })
	result.p99s = medians(samples, func(s sample) float64 { return s.p99 })
	h.progress("%-18s at %.0f a second: p50 %.3f, p99 %.3f", w.name, result.fixedRate, result.p50s, result.p99s)
	return result, nil
}

// runnable keeps the workloads that were asked for and whose client is installed.
func (h *harness) runnable(workloads []workload) []workload {
	_, noMemtier := launch.Find(memtier)
	return slices.DeleteFunc(workloads, func(w workload) bool {
		if h.wants(w.name) && w.needsMemtier() && noMemtier != nil {
			h.progress("leaving out %s: %v", w.name, noMemtier)
			return true
		}
		return !h.wants(w.name)
	})
}
