package main

import (
	"errors"
	"fmt"
	"strings"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
)

func (h *harness) printSpeed(title string, results []speedResult) {
	table := report.NewTable(title, "workload", "ebb req/s", "over Redis", "of the limit",
		"ebb CPU ns", "CPU, over Redis", "CPU, of the limit", "result")
	for _, r := range results {
		throughput, ofLimit := r.rates[ebbAt]/r.rates[redisAt], r.rates[ebbAt]/r.rates[limitAt]
		efficiency, efficiencyOfLimit := r.cpus[redisAt]/r.cpus[ebbAt], r.cpus[limitAt]/r.cpus[ebbAt]
		cpu := report.Check{What: "CPU", Figure: efficiency, Target: r.efficiency}
		if r.nearLimitWillDo && efficiencyOfLimit >= nearLimit {
			cpu.Figure, cpu.Target = efficiencyOfLimit, atLeast(nearLimit)
		}
		verdict := h.report.Judge(cpu,
			report.Check{What: "rate", Figure: throughput, Target: r.throughput},
			report.Check{What: "limit", Figure: ofLimit, Target: r.ofLimit})
		table.Add(r.label, report.Number(r.rates[ebbAt], 0, ""), report.Ratio(throughput), report.Ratio(ofLimit),
			report.Number(r.cpus[ebbAt], 0, ""), report.Ratio(efficiency), report.Ratio(efficiencyOfLimit), verdict)
	}
	h.print(table)
}

func (h *harness) printLatency(title string, results []speedResult) {
	table := report.NewTable(strings.Replace(title, "Speed", "Milliseconds at a fixed rate", 1),
		"workload", "req/s", "ebb p50", "Redis p50", "ebb p99", "Redis p99", "result")
	for _, r := range results {
		if r.fixedRate == 0 {
			continue
		}
		p50s, p99s := comparison{figures: r.p50s, decimals: 3}, comparison{figures: r.p99s, decimals: 3}
		check := report.Check{Figure: r.p99s[ebbAt] / r.p99s[redisAt], Target: report.AtMost(report.Ratio(1))}
		table.Add(r.label, report.Number(r.fixedRate, 0, ""), p50s.cell(ebbAt), p50s.cell(redisAt),
			p99s.cell(ebbAt), p99s.cell(redisAt), h.report.Judge(check))
	}
	h.print(table)
}

// printOther sets ebb beside the baseline or a peer, which is server i.
func (h *harness) printOther(title, name string, i int, results []speedResult) {
	table := report.NewTable(title+": ebb over "+name, "workload", "requests a second", "requests a CPU second")
	for _, r := range results {
		table.Add(r.label, report.Ratio(r.rates[ebbAt]/r.rates[i]), report.Ratio(r.cpus[i]/r.cpus[ebbAt]))
	}
	h.print(table)
}

func (h *harness) drawSpeed(results []speedResult) error {
	names := []string{h.ebb.name, h.redis.name}
	throughput := chart.Chart{
		Title: "Throughput", Series: names,
		Subtitle: "Thousand requests a second from 50 connections, on one core. Longer is better.",
	}
	cost := chart.Chart{
		Title: "Server CPU time a request", Series: names,
		Subtitle: "Each bar is drawn relative to Redis's. Shorter is better.",
	}
	for _, r := range results {
		cpus := comparison{figures: r.cpus[:limitAt], unit: " ns"}
		cost.Groups = append(cost.Groups, cpus.group(r.label, r.cpus[redisAt]))
		if r.headline {
			thousands := mapFigures(r.rates[:limitAt], func(rate float64) float64 { return rate / 1000 })
			group := comparison{figures: thousands}.group(r.label, 1)
			group.Bars[ebbAt].Text += fmt.Sprintf(" (%.2fx)", r.rates[ebbAt]/r.rates[redisAt])
			throughput.Groups = append(throughput.Groups, group)
		}
	}
	return errors.Join(h.draw("speed", throughput), h.draw("speed-cpu", cost))
}
