package main

import (
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
	"ebb/internal/testkit/launch"
)

func init() {
	register("speed", "throughput, latency and CPU time under redis-benchmark and memtier", defineSpeed)
}

func defineSpeed(flags *flag.FlagSet) func(*harness) error {
	unpinned := runner{rounds: 5, duration: 400 * time.Millisecond}
	unpinned.defineFlags(flags)
	pin := flags.Bool("pin", true, "pin server and client to a core each")
	var peers []serverSpec
	flags.Func(
		"peer",
		"also measure this `binary`, which must take redis-server's flags; may be repeated",
		func(path string) error {
			binary, err := launch.Find(path)
			peers = append(peers, serverSpec{name: filepath.Base(path), binary: binary})
			return err
		},
	)
	return func(h *harness) (err error) {
		if err := h.prepare("redis-benchmark"); err != nil {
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
		specs := append(h.compared(), peers...)
		results := h.speedTable(title, usual, specs, h.workloads())
		if *pin {
			h.speedTable("Speed, not pinned", unpinned, specs, h.unpinnedWorkloads())
		}
		err = h.scaling(usual)
		h.usersAndTLS(usual)
		h.runPart("idle", h.idle)
		return errors.Join(err, h.drawSpeed(specs, results))
	}
}

func (h *harness) unpinnedWorkloads() []workload {
	all := h.getAndSet()
	for i := range all {
		w := &all[i]
		w.name = "unpinned-" + w.name
		w.throughput, w.efficiency, w.p99 = report.AtLeast(report.Ratio(1)), report.Target{}, report.Target{}
	}
	return all
}

// A speedResult holds a workload's medians, by server.
type speedResult struct {
	workload
	rates, cpus, p50s, p99s []float64
}

// speedTable measures the workloads, and prints a table for ebb and one for each peer.
func (h *harness) speedTable(title string, r runner, specs []serverSpec, workloads []workload) []speedResult {
	var results []speedResult
	for _, w := range h.runnable(workloads) {
		h.runPart(w.name, func() error {
			samples, err := r.onFreshServers(h, w.specs(specs), w)
			if err == nil {
				results = append(results, h.summarize(w, samples))
			}
			return err
		})
	}
	for i, c := range specs {
		if i != 1 {
			h.printSpeed(title, c.name, i, results)
		}
	}
	return results
}

func (h *harness) summarize(w workload, samples [][]sample) speedResult {
	result := speedResult{
		workload: w, rates: medians(samples, sampleRate), cpus: medians(samples, sampleCPU),
		p50s: medians(samples, func(s sample) float64 { return s.p50 }),
		p99s: medians(samples, func(s sample) float64 { return s.p99 }),
	}
	var rounds []string
	for round := range samples[0] {
		rounds = append(rounds, fmt.Sprintf("%.2f", samples[0][round].rate/samples[1][round].rate))
	}
	h.progress("%-18s throughput %.2fx (by round %s), CPU a request %.0f ns against %.0f",
		w.name, result.rates[0]/result.rates[1], strings.Join(rounds, " "), result.cpus[0], result.cpus[1])
	return result
}

// runnable keeps the workloads that were asked for and whose client is installed.
func (h *harness) runnable(workloads []workload) []workload {
	_, noMemtier := launch.Find(memtier)
	return slices.DeleteFunc(workloads, func(w workload) bool {
		if h.wants(w.name) && w.test == nil && noMemtier != nil {
			h.progress(
				"leaving out %s: %v (it is built from github.com/RedisLabs/memtier_benchmark)",
				w.name,
				noMemtier,
			)
			return true
		}
		return !h.wants(w.name)
	})
}

func (h *harness) printSpeed(title, name string, i int, results []speedResult) {
	if i > 0 {
		title += ": " + name
	}
	table := report.NewTable(title, "workload",
		name+" req/s", "Redis req/s", "throughput", "target",
		name+" CPU ns", "Redis CPU ns", "requests a CPU second", "target",
		name+" p50 ms", "Redis p50 ms", name+" p99 ms", "Redis p99 ms", "result")
	for _, r := range results {
		if i > 0 {
			r.throughput, r.efficiency, r.p99 = report.Target{}, report.Target{}, report.Target{}
		}
		throughput, efficiency := r.rates[i]/r.rates[1], r.cpus[1]/r.cpus[i]
		verdict := h.report.Judge(
			report.Check{What: "throughput", Figure: throughput, Target: r.throughput},
			report.Check{What: "CPU", Figure: efficiency, Target: r.efficiency},
			report.Check{What: "p99", Figure: r.p99s[i] / r.p99s[1], Target: r.p99})
		table.Add(
			r.label,
			report.Number(
				r.rates[i],
				0,
				"",
			),
			report.Number(r.rates[1], 0, ""),
			report.Ratio(throughput),
			r.throughput.Cell(),
			report.Number(
				r.cpus[i],
				0,
				"",
			),
			report.Number(r.cpus[1], 0, ""),
			report.Ratio(efficiency),
			r.efficiency.Cell(),
			report.Number(
				r.p50s[i],
				2,
				"",
			),
			report.Number(r.p50s[1], 2, ""),
			report.Number(r.p99s[i], 2, ""),
			report.Number(r.p99s[1], 2, ""),
			verdict,
		)
	}
	h.print(table)
}

func (h *harness) drawSpeed(specs []serverSpec, results []speedResult) error {
	var names []string
	for _, c := range specs {
		names = append(names, c.name)
	}
	throughput := chart.Chart{Title: "Throughput", Series: names, Subtitle: fmt.Sprintf(
		"Thousand requests a second; 50 connections, %v keys, 32-byte values. Longer is better.",
		report.Number(float64(h.scaled(1_000_000)), 0, ""),
	)}
	cost := chart.Chart{
		Title:    "Server CPU time a request",
		Series:   names,
		Subtitle: "Each bar is drawn relative to Redis's. Shorter is better.",
	}
	for _, r := range results {
		cost.Groups = append(cost.Groups, comparison{figures: r.cpus, unit: " ns"}.group(r.label, r.cpus[1]))
		if r.headline {
			group := comparison{
				figures: mapFigures(r.rates, func(rate float64) float64 { return rate / 1000 }),
			}.group(
				r.label,
				1,
			)
			group.Bars[0].Text += fmt.Sprintf(" (%.2fx)", r.rates[0]/r.rates[1])
			throughput.Groups = append(throughput.Groups, group)
		}
	}
	if err := h.draw("speed", throughput); err != nil {
		return err
	}
	return h.draw("speed-cpu", cost)
}
