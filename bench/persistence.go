package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ebb/bench/internal/proc"
	"ebb/bench/internal/report"
	"ebb/internal/testkit/launch"
)

// A saving is what one BGSAVE under a write load cost.
type saving struct {
	addedPercent         float64 // to resident memory
	pingBefore, pingThen float64 // the worst, in milliseconds
	seconds              float64
	writeRate            float64
}

func definePersistence(flags *flag.FlagSet) func(*lab) error {
	rounds := 3
	roundsFlag(flags, &rounds)
	return func(l *lab) error {
		if err := l.prepare("redis-benchmark"); err != nil {
			return err
		}
		keys := l.scaled(2_000_000)
		table := newComparison(fmt.Sprintf("Saving and loading %v keys", report.Number(float64(keys), 0, "")))
		defer l.print(table)
		l.runPart("save", func() error { return l.saveUnderLoad(table, keys, rounds) })
		l.runPart("load", func() error { return l.loadTimes(table, keys, rounds) })
		return nil
	}
}

func (l *lab) saveUnderLoad(table *report.Table, keys, rounds int) error {
	// Every save is a server's first, since a later one could reuse buffers that are already resident.
	savings, err := interleave(rounds, 2, func(i int) (saving, error) {
		return alone(l, l.pair()[i], func(s *server) (saving, error) { return measureSave(s, keys) })
	})
	if err != nil {
		return err
	}
	for _, c := range []comparison{
		{name: "resident memory that a save adds under a write load", decimals: 1, unit: "%", target: report.AtMost(report.Number(10, 0, "%")),
			figures: medians(savings, func(s saving) float64 { return s.addedPercent })},
		{name: "a bystander's worst PING during that save", decimals: 1, unit: " ms", target: stallTarget,
			figures: medians(savings, func(s saving) float64 { return s.pingThen })},
		{name: "the same in the second before it", decimals: 1, unit: " ms",
			figures: medians(savings, func(s saving) float64 { return s.pingBefore })},
		{name: "time to save", decimals: 2, unit: " s", figures: medians(savings, func(s saving) float64 { return s.seconds })},
		{name: "commands a second meanwhile", figures: medians(savings, func(s saving) float64 { return s.writeRate })},
	} {
		l.addComparison(table, c)
	}
	return nil
}

func measureSave(s *server, keys int) (result saving, err error) {
	if err := s.setKeys(keys, 32); err != nil {
		return result, err
	}
	writes := load{test: []string{"-t", "set"}, connections: 50, depth: 16, keys: keys, size: 32}
	writer, err := launch.Spawn(launch.Command(writes.redisBenchmark(s, 2_000_000_000)...))
	if err != nil {
		return result, err
	}
	defer writer.Kill()
	time.Sleep(settle)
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
	children := proc.Children(s.Pid()) // a fork precedes the reply
	var residentErr error
	err = s.await("persistence", "rdb_bgsave_in_progress", func(inProgress float64) bool {
		var resident float64
		resident, residentErr = proc.ResidentWithChildren(s.Pid(), children)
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

func (l *lab) loadTimes(table *report.Table, keys, rounds int) error {
	dirs, err := inTurn(l, nil, func(s *server) (string, error) {
		fillErr := s.setKeys(keys, 32)
		_, saveErr := s.Do("SAVE")
		dir, err := os.MkdirTemp(l.dir, "snapshot")
		if err := errors.Join(fillErr, saveErr, err); err != nil {
			return "", err
		}
		return dir, os.Rename(filepath.Join(s.dir, "dump.rdb"), filepath.Join(dir, "dump.rdb"))
	})
	if err != nil {
		return err
	}
	loaders := []contender{l.ebb.with("--dir", dirs[0]), l.redis.with("--dir", dirs[1]), l.ebb.with("--dir", dirs[1])}
	times, err := interleave(rounds, len(loaders), func(i int) (float64, error) {
		begun := time.Now()
		return alone(l, loaders[i], func(s *server) (float64, error) {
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
	rates := pluck(times, func(seconds []float64) float64 { return float64(keys) / median(seconds) })
	target := report.AtLeast(report.Ratio(1.5))
	l.addComparison(table, comparison{name: "keys loaded a second, each from its own snapshot", figures: rates[:2], ratioTarget: target})
	l.addComparison(table, comparison{name: "the same, both from Redis's snapshot", figures: []float64{rates[2], rates[1]}, ratioTarget: target})
	return nil
}
