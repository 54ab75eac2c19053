package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/launch"
)

func init() {
	register("persistence", "memory and stalls while saving, and loading time", definePersistence)
}

// A saving is what one BGSAVE under a write load cost.
type saveCost struct {
	addedPercent         float64 // to resident memory
	pingBefore, pingThen float64 // the worst, in milliseconds
	seconds              float64
	writeRate            float64
}

func definePersistence(flags *flag.FlagSet) func(*harness) error {
	rounds := 3
	roundsFlag(flags, &rounds)
	return func(h *harness) error {
		if err := h.prepare("redis-benchmark"); err != nil {
			return err
		}
		keys := h.scaled(2_000_000)
		table := newComparison(fmt.Sprintf("Saving and loading %v keys", report.Number(float64(keys), 0, "")))
		defer h.print(table)
		h.runPart("save", func() error { return h.saveUnderLoad(table, keys, rounds) })
		h.runPart("load", func() error { return h.loadTimes(table, keys, rounds) })
		return nil
	}
}

func (h *harness) saveUnderLoad(table *report.Table, keys, rounds int) error {
	// Every save is a server's first, since a later one could reuse buffers that are already resident.
	costs, err := interleave(rounds, 2, func(i int) (saveCost, error) {
		return measureFresh(h, h.pair()[i], func(s *server) (saveCost, error) { return measureSave(s, keys) })
	})
	if err != nil {
		return err
	}
	for _, c := range []comparison{
		{name: "resident memory that a save adds under a write load", decimals: 1, unit: "%",
			target:  report.AtMost(report.Number(10, 0, "%")),
			figures: medians(costs, func(s saveCost) float64 { return s.addedPercent })},
		{name: "a bystander's worst PING during that save", decimals: 1, unit: " ms", target: stallTarget,
			figures: medians(costs, func(s saveCost) float64 { return s.pingThen })},
		{name: "the same in the second before it", decimals: 1, unit: " ms",
			figures: medians(costs, func(s saveCost) float64 { return s.pingBefore })},
		{name: "time to save", decimals: 2, unit: " s",
			figures: medians(costs, func(s saveCost) float64 { return s.seconds })},
		{name: "commands a second meanwhile", figures: medians(costs, func(s saveCost) float64 { return s.writeRate })},
	} {
		h.addComparison(table, c)
	}
	return nil
}

func measureSave(s *server, keys int) (result saveCost, err error) {
	if err := s.setKeys(keys, 32); err != nil {
		return result, err
	}
	writes := load{test: []string{"-t", "set"}, connections: 50, depth: 16, keys: keys, size: 32}
	writer, err := launch.Spawn(launch.Command(writes.redisBenchmark(s, 2_000_000_000)...))
	if err != nil {
		return result, err
	}
	defer writer.Kill()
	time.Sleep(settleTime)
	result.pingBefore, err = worstPing(s, func() error { time.Sleep(time.Second); return nil })
	if err != nil {
		return result, err
	}

	base, baseErr := s.resident()
	commandsBefore, beforeErr := s.infoNumber("stats", "total_commands_processed")
	var peak float64
	begun := time.Now()
	result.pingThen, err = worstPing(s, func() (err error) {
		peak, err = peakWhileSaving(s)
		return err
	})
	result.seconds = time.Since(begun).Seconds()
	commandsAfter, afterErr := s.infoNumber("stats", "total_commands_processed")
	result.addedPercent, result.writeRate = 100*(max(peak, base)/base-1), (commandsAfter-commandsBefore)/result.seconds
	if writer.Exited() {
		err = errors.Join(err, fmt.Errorf("the write load ended early:\n%s", writer.Log()))
	}
	return result, errors.Join(baseErr, beforeErr, err, afterErr)
}

func peakWhileSaving(s *server) (peak float64, err error) {
	if _, err := s.Do("BGSAVE"); err != nil {
		return 0, err
	}
	children := usage.Children(s.Pid()) // a fork precedes the reply
	var residentErr error
	err = s.await("persistence", "rdb_bgsave_in_progress", func(inProgress float64) bool {
		var resident float64
		resident, residentErr = usage.ResidentWithChildren(s.Pid(), children)
		peak = max(peak, resident)
		return inProgress == 0 || residentErr != nil
	})
	fields, infoErr := s.info("persistence")
	if err := errors.Join(err, residentErr, infoErr); err != nil {
		return 0, err
	}
	if fields["rdb_last_bgsave_status"] != "ok" {
		return 0, fmt.Errorf("the save failed:\n%s", s.Log())
	}
	return peak, nil
}

func (h *harness) loadTimes(table *report.Table, keys, rounds int) error {
	dirs, err := measureBoth(h, nil, func(s *server) (string, error) {
		fillErr := s.setKeys(keys, 32)
		_, saveErr := s.Do("SAVE")
		dir, err := os.MkdirTemp(h.dir, "snapshot")
		if err := errors.Join(fillErr, saveErr, err); err != nil {
			return "", err
		}
		return dir, os.Rename(filepath.Join(s.dir, "dump.rdb"), filepath.Join(dir, "dump.rdb"))
	})
	if err != nil {
		return err
	}
	loaders := []serverSpec{h.ebb.with("--dir", dirs[0]), h.redis.with("--dir", dirs[1]), h.ebb.with("--dir", dirs[1])}
	times, err := interleave(rounds, len(loaders), func(i int) (float64, error) {
		begun := time.Now()
		return measureFresh(h, loaders[i], func(s *server) (float64, error) {
			size, err := s.Do("DBSIZE")
			if err == nil && int(size.Int) != keys {
				err = fmt.Errorf("loaded %d keys of %d", size.Int, keys)
			}
			return time.Since(begun).Seconds(), err
		})
	})
	if err != nil {
		return err
	}
	rates := mapFigures(times, func(seconds []float64) float64 { return float64(keys) / median(seconds) })
	target := report.AtLeast(report.Ratio(1.5))
	h.addComparison(table, comparison{name: "keys loaded a second, each from its own snapshot", figures: rates[:2],
		ratioTarget: target})
	h.addComparison(
		table,
		comparison{
			name:        "the same, both from Redis's snapshot",
			figures:     []float64{rates[2], rates[1]},
			ratioTarget: target,
		},
	)
	return nil
}
