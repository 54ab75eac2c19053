package main

import (
	"errors"
	"flag"
	"fmt"
	"strconv"
	"time"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
)

func init() {
	register("compression", "keys held, CPU time, peak memory and stalls with compression on", defineCompression)
}

const (
	compressionLimit = 256 << 20
	// A fill writes this many times the limit, which is more than fits even compressed.
	compressionFills = 4
	steadyRate       = 25_000 // SETs a second
)

// A compressionBench measures with real values. Keys share them when there are too few, which gains nothing, because
// each value is compressed by itself.
type compressionBench struct {
	*harness
	records []string
	limit   int
	rounds  int
}

func defineCompression(flags *flag.FlagSet) func(*harness) error {
	path := flags.String("records", "", "take the values from the lines of this `file`, not from apt's package lists")
	b := compressionBench{rounds: 7}
	roundsFlag(flags, &b.rounds)
	return func(h *harness) (err error) {
		b.harness, b.limit = h, max(8<<20, h.scaled(compressionLimit))
		b.records, err = loadRecords(*path)
		if err != nil {
			return err
		}
		if err := h.prepare(); err != nil {
			return err
		}
		table := newComparison(fmt.Sprintf("Compression, in %d MB, with values of %d bytes on average",
			b.limit>>20, b.meanLength()))
		h.runPart("steady", func() error { return b.fillRows(table, steadyRate) })
		h.runPart("flood", func() error { return b.fillRows(table, 0) })
		h.runPart("get", func() error { return b.skewedGets(table) })
		h.print(table)
		h.runPart("random", b.randomValues)
		return nil
	}
}

func (b compressionBench) meanLength() int {
	total := 0
	for _, record := range b.records {
		total += len(record)
	}
	return total / len(b.records)
}

func (b compressionBench) record(i int) string { return b.records[i%len(b.records)] }

func (b compressionBench) limited(c serverSpec) serverSpec {
	return c.with("--maxmemory", strconv.Itoa(b.limit), "--maxmemory-policy", "allkeys-lru")
}

// entrants returns ebb with compression on, and Redis.
func (b compressionBench) entrants() []serverSpec {
	return []serverSpec{b.limited(b.ebb).with("--compression", "yes"), b.limited(b.redis)}
}

// setRecords writes keys with a TTL, at a rate a second, or as fast as it can if that is 0.
func (b compressionBench) setRecords(s *server, keys, rate int) error {
	const batch = 250
	begun := time.Now()
	for from := 0; from < keys; from += batch {
		if rate > 0 {
			time.Sleep(time.Until(begun.Add(time.Duration(from) * time.Second / time.Duration(rate))))
		}
		err := s.send(series(min(batch, keys-from), func(i int) []string {
			return []string{"SET", key(from + i), b.record(from + i), "EX", "3600"}
		}))
		if err != nil {
			return err
		}
	}
	return nil
}

type fillResult struct{ keys, peak, worstPing float64 }

func (b compressionBench) fill(s *server, rate int) (r fillResult, err error) {
	idle, err := s.resident()
	if err != nil {
		return r, err
	}
	keys := compressionFills * b.limit / b.meanLength()
	r.worstPing, err = worstPing(s, func() error { return b.setRecords(s, keys, rate) })
	if err != nil {
		return r, err
	}
	held, heldErr := s.Do("DBSIZE")
	peak, peakErr := usage.PeakResident(s.Pid())
	r.keys, r.peak = float64(held.Int), (peak-idle)/float64(b.limit)
	return r, errors.Join(heldErr, peakErr)
}

func (b compressionBench) fillRows(table *report.Table, rate int) error {
	var results []fillResult
	for _, c := range b.entrants() {
		result, err := measureFresh(b.harness, c, func(s *server) (fillResult, error) { return b.fill(s, rate) })
		if err != nil {
			return err
		}
		results = append(results, result)
	}
	// A flood outruns compression, so it has no target for the keys.
	keys := comparison{name: "keys held after a flood of SETs"}
	if rate > 0 {
		keys.name = fmt.Sprintf("keys held after %d SETs a second", rate)
		keys.ratioTarget = report.AtLeast(report.Ratio(2.2))
	}
	keys.figures = mapFigures(results, func(r fillResult) float64 { return r.keys })
	b.addComparison(table, keys)
	b.addComparison(table, comparison{
		name: "peak resident memory meanwhile, in `maxmemory`", decimals: 2, unit: "x",
		figures: mapFigures(results, func(r fillResult) float64 { return r.peak }),
		target:  report.AtMost(report.Ratio(1.10)),
	})
	b.addComparison(table, comparison{
		name: "worst PING meanwhile", decimals: 1, unit: " ms", target: stallTarget,
		figures: mapFigures(results, func(r fillResult) float64 { return r.worstPing }),
	})
	return nil
}
