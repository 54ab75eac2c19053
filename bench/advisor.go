package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ebb/bench/internal/report"
	"ebb/bench/internal/trace"
)

var (
	advisedPolicies = []string{"allkeys-lru", "allkeys-lfu", "arc", "adaptive"}
	advisedFactors  = []float64{0.25, 0.5, 1, 2, 4}
)

// parseAdvice returns a policy's predicted hit ratios from the fields of INFO advisor, one for each advised factor.
func parseAdvice(fields map[string]string, policy string) ([]float64, error) {
	if state := fields["advisor_state"]; state != "ready" {
		return nil, fmt.Errorf("advisor_state is %q, not ready", state)
	}
	name := "advisor_" + strings.ReplaceAll(policy, "-", "_")
	bySize := map[string]string{}
	for pair := range strings.SplitSeq(fields[name], ",") {
		size, ratio, _ := strings.Cut(pair, "=")
		bySize[size] = ratio
	}
	var ratios []float64
	for _, factor := range advisedFactors {
		ratio, err := strconv.ParseFloat(bySize[fmt.Sprintf("%gx", factor)], 64)
		if err != nil {
			return nil, fmt.Errorf("%s has no figure for %gx: %q", name, factor, fields[name])
		}
		ratios = append(ratios, ratio)
	}
	return ratios, nil
}

func (r replayer) advisorError() error {
	const leastRequests = 500_000
	table := report.NewTable("The advisor's mean error in points, against real runs at 1/4 to 4 times the size",
		slices.Concat([]string{"trace", "keys"}, advisedPolicies, []string{"all", "worst", "target", "result"})...)
	defer r.print(table)
	total := hitColumns{}
	addRow := func(name string, capacity report.Cell, errs hitColumns, target report.Target) {
		cells, all := []report.Cell{capacity}, []float64(nil)
		for _, policy := range advisedPolicies {
			cells, all = append(cells, points(mean(errs[policy]))), append(all, errs[policy]...)
		}
		verdict := r.report.Judge(report.Check{Figure: mean(all), Target: target})
		table.Add(name, append(cells, points(mean(all)), points(slices.Max(all)), target.Cell(), verdict)...)
	}
	for _, t := range r.traces {
		if len(t.Requests) <= leastRequests {
			r.progress("leaving out %s for the advisor: it has no more than %d requests", t.Name, leastRequests)
			continue
		}
		for _, size := range t.Sizes {
			r.progress("the advisor on %s with room for %d keys", t.Name, size.Capacity)
			errs, err := r.adviceErrors(t, size.Capacity)
			if err != nil {
				return err
			}
			addRow(t.Name, report.Number(float64(size.Capacity), 0, ""), errs, report.Target{})
			for policy := range errs {
				total[policy] = append(total[policy], errs[policy]...)
			}
		}
	}
	if len(total) > 0 {
		addRow("mean", report.Cell{}, total, report.AtMost(points(2)))
	}
	return nil
}

// adviceErrors returns how far each prediction is from a real run, by policy.
func (r replayer) adviceErrors(t *trace.Trace, capacity int) (hitColumns, error) {
	advised := r.limitedTo("allkeys-lru", capacity).with("--memory-advisor", "yes")
	fields, err := measureFresh(r.harness, advised, func(s *server) (map[string]string, error) {
		if _, err := replayOn(s, t, oneByte); err != nil {
			return nil, err
		}
		return s.info("advisor")
	})
	if err != nil {
		return nil, err
	}
	errs := hitColumns{}
	for _, policy := range advisedPolicies {
		predicted, err := parseAdvice(fields, policy)
		if err != nil {
			return nil, fmt.Errorf("after %s: %w", t.Name, err)
		}
		actual := make([]float64, len(advisedFactors))
		for i, factor := range advisedFactors {
			actual[i], err = r.hitRatio(t, policy, max(1, int(factor*float64(capacity))))
			if err != nil {
				return nil, err
			}
		}
		errs[policy] = distances(predicted, actual)
	}
	return errs, nil
}

// advisorCost sets ebb with the advisor against ebb without, where requests are cheapest and its share largest.
func (h *harness) advisorCost(r runner) error {
	r, err := r.pinned()
	if err != nil {
		return err
	}
	table := report.NewTable("The advisor's cost", "workload", "req/s with", "req/s without", "throughput lost", "target",
		"CPU ns with", "CPU ns without", "resident memory added", "result")
	defer h.print(table)
	for _, w := range []workload{h.keyed("get", 64), h.evicting("allkeys-lru")} {
		h.progress("the advisor's cost on %s", w.name)
		ebb := w.specs(h.pair())[0]
		specs := []serverSpec{ebb.with("--memory-advisor", "yes"), ebb.with("--memory-advisor", "no")}
		err := h.withServers(r.applyPinning(specs), func(servers []*server) error {
			samples, err := r.run(servers, w)
			if err != nil {
				return err
			}
			resident, err := measureEach(servers, (*server).resident)
			if err != nil {
				return err
			}
			rates, cpus := medians(samples, sampleRate), medians(samples, sampleCPU)
			lost, target := 100*(1-rates[0]/rates[1]), report.AtMost(report.Number(3, 0, "%"))
			table.Add(w.label, report.Number(rates[0], 0, ""), report.Number(rates[1], 0, ""), report.Number(lost, 1, "%"),
				target.Cell(), report.Number(cpus[0], 0, ""), report.Number(cpus[1], 0, ""),
				report.Number(megabytes(resident[0]-resident[1]), 1, " MB"),
				h.report.Judge(report.Check{Figure: lost, Target: target}))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
