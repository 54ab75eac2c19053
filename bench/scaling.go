package main

import (
	"errors"
	"fmt"
	"time"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
)

// scaling measures how the CPU time of a GET grows with the keys and with the connections.
func (h *harness) scaling(r runner) error {
	base := h.keyed("get", 16)
	manyConnections, manyKeys := base, base
	// Runs are long enough for connecting to weigh little.
	manyConnections.name, manyConnections.connections = "scale-connections", min(5000, max(100, h.scaled(5000)))
	manyConnections.batches, manyConnections.fill = 15, nil
	manyConnections.label = fmt.Sprintf("%d to %d connections", base.connections, manyConnections.connections)
	manyKeys.name, manyKeys.keys = "scale-keys", 10*base.keys
	manyKeys.label = fmt.Sprintf(
		"%v to %v keys",
		report.Number(float64(base.keys), 0, ""),
		report.Number(float64(manyKeys.keys), 0, ""),
	)

	steps := h.runnable([]workload{manyConnections, manyKeys})
	if len(steps) == 0 {
		return nil
	}
	table := report.NewTable(
		"Growth of the CPU time of a GET at depth 16",
		"from, to",
		"ebb ns before",
		"ebb ns after",
		"ebb growth",
		"Redis ns before",
		"Redis ns after",
		"Redis growth",
		"target",
		"result",
	)
	defer h.print(table)
	return h.withServers(r.applyPinning(h.pair()), func(servers []*server) error {
		samples, err := r.run(servers, base)
		if err != nil {
			return err
		}
		before := medians(samples, sampleCPU)
		for _, w := range steps {
			h.progress("%s", w.name)
			r := r
			if w.batches > 0 {
				r.rounds = (r.rounds + 1) / 2 // redis-benchmark takes seconds to open so many connections
			}
			samples, err = r.run(servers, w)
			if err != nil {
				return err
			}
			after := medians(samples, sampleCPU)
			var cells []report.Cell
			for i := range servers {
				cells = append(
					cells,
					report.Number(before[i], 0, ""),
					report.Number(after[i], 0, ""),
					report.Ratio(after[i]/before[i]),
				)
			}
			target := report.AtMost(report.Ratio(after[1] / before[1]))
			table.Add(
				w.label,
				append(
					cells,
					target.Cell(),
					h.report.Judge(report.Check{Figure: after[0] / before[0], Target: target}),
				)...)
		}
		return nil
	})
}

// idle measures servers that hold nothing and are asked nothing.
func (h *harness) idle() error {
	const watch = 5 * time.Second
	cpu := func(s *server) (time.Duration, error) { return usage.CPU(s.Pid()) }
	return h.withServers(h.pair(), func(servers []*server) error {
		time.Sleep(settleTime)
		before, beforeErr := measureEach(servers, cpu)
		time.Sleep(watch)
		after, afterErr := measureEach(servers, cpu)
		resident, err := measureEach(servers, (*server).resident)
		if err := errors.Join(beforeErr, afterErr, err); err != nil {
			return err
		}
		share := func(i int) float64 { return 100 * (after[i] - before[i]).Seconds() / watch.Seconds() }
		table := newComparison("An idle server")
		h.addComparison(table, comparison{name: "share of a core", figures: []float64{share(0), share(1)},
			decimals: 2, unit: "%", target: report.AtMost(report.Number(0.5, 1, "%"))})
		h.addComparison(table, comparison{name: "resident memory", figures: mapFigures(resident, megabytes),
			decimals: 1, unit: " MB", target: report.AtMost(report.Number(20, 0, " MB"))})
		h.print(table)
		return nil
	})
}
