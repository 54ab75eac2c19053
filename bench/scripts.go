package main

import (
	"crypto/sha1"
	"errors"
	"flag"
	"fmt"
	"time"

	"ebb/bench/internal/report"
)

func init() {
	register("scripts", "CPU time of typical Lua scripts, and the memory of cached ones", defineScripts)
}

func defineScripts(flags *flag.FlagSet) func(*harness) error {
	r := runner{rounds: 5, duration: 400 * time.Millisecond}
	r.defineFlags(flags)
	pin := flags.Bool("pin", true, "pin server and client to a core each")
	return func(h *harness) (err error) {
		if err := h.prepare("redis-benchmark"); err != nil {
			return err
		}
		if *pin {
			r, err = r.pinned()
			if err != nil {
				return fmt.Errorf("%w (-pin=false does without)", err)
			}
		}
		h.scriptSpeed(r)
		h.runPart("cached", h.cachedScriptMemory)
		return nil
	}
}

// scriptWorkloads returns an EVALSHA at depth 16 of each script.
func (h *harness) scriptWorkloads() []workload {
	var all []workload
	for _, sc := range scriptCases {
		w := h.builtin(sc.name, 16)
		w.label, w.keys, w.efficiency = sc.label, h.scaled(sc.keys), report.AtLeast(report.Ratio(sc.target))
		w.test = append([]string{"EVALSHA", fmt.Sprintf("%x", sha1.Sum([]byte(sc.source)))}, sc.args...)
		w.fill = func(s *server, ld load) error {
			err := s.do([]string{"SCRIPT", "LOAD", sc.source})
			if err != nil || sc.fill == nil {
				return err
			}
			return s.send(series(ld.keys, sc.fill))
		}
		if sc.refill != nil {
			w.refill = func(s *server, _ int) error { return s.send(series(w.keys, sc.refill)) }
		}
		all = append(all, w)
	}
	return all
}

func (h *harness) scriptSpeed(r runner) {
	table := newComparison("Scripts: thousand requests a CPU second, at depth 16")
	defer h.print(table)
	for _, w := range h.scriptWorkloads() {
		h.runPart(w.name, func() error {
			samples, err := r.onFreshServers(h, h.compared(), w)
			if err != nil {
				return err
			}
			rates := mapFigures(medians(samples, sampleCPU), func(nanoseconds float64) float64 { return 1e6 / nanoseconds })
			h.addComparison(table, comparison{name: w.label, figures: rates, decimals: 1, ratioTarget: w.efficiency})
			return nil
		})
	}
}

func (h *harness) cachedScriptMemory() error {
	scripts := h.scaled(200_000)
	figures, err := measureBoth(h, nil, func(s *server) (float64, error) {
		warmErr := s.do([]string{"EVAL", "return 1", "0"})
		idle, idleErr := s.resident()
		loadErr := s.send(series(scripts, func(i int) []string {
			return []string{"SCRIPT", "LOAD", fmt.Sprintf("return redis.call('GET', KEYS[1]) or %d", i)}
		}))
		time.Sleep(time.Second)
		full, fullErr := s.resident()
		return (full - idle) / float64(scripts), errors.Join(warmErr, idleErr, loadErr, fullErr)
	})
	if err != nil {
		return err
	}
	table := newComparison("Scripts: resident bytes")
	h.addComparison(table, comparison{
		name: "a cached one-line script", figures: figures, ratioTarget: report.AtMost(report.Ratio(1)),
	})
	h.print(table)
	return nil
}
