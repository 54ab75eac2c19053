package main

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"time"

	"ebb/bench/internal/report"
	"ebb/internal/testkit/launch"
)

// activeDefrag has Redis start defragmenting early, and spend up to three quarters of its time on it.
var activeDefrag = []string{
	"activedefrag", "yes", "active-defrag-ignore-bytes", "1mb", "active-defrag-threshold-lower", "5",
	"active-defrag-cycle-min", "25", "active-defrag-cycle-max", "75",
}

func (h *harness) memoryUnderChurn(defragBinary string) error {
	binary, err := launch.Find(cmp.Or(defragBinary, h.redis.binary))
	if err != nil {
		return err
	}
	defragmenting := serverSpec{name: "Redis with activedefrag", binary: binary}
	table := newComparison("Resident memory over idle under churn, and expiry")
	defer h.print(table)

	limit := max(8<<20, h.scaled(256<<20))
	h.runPart("churn/shift", func() error {
		return h.compareWithDefrag(table, defragmenting, comparison{
			name:   fmt.Sprintf("peak as value sizes shift, in `maxmemory` (%d MB)", limit>>20),
			target: report.AtMost(report.Ratio(1.10)),
		}, func(s *server) (float64, error) { return h.peakAsSizesShift(s, limit) })
	})
	h.runPart("churn/delete", func() error {
		return h.compareWithDefrag(table, defragmenting, comparison{
			name:   "10 s after deleting 9 keys in 10, in `used_memory`",
			target: report.AtMost(report.Ratio(1.25)),
		}, func(s *server) (float64, error) { return residentAfterDeletes(s, h.scaled(2_000_000)) })
	})
	h.runPart("churn/expiry", func() error { return h.promptExpiry(table) })
	return nil
}

// compareWithDefrag adds a row of ratios for Redis as it comes, and one for Redis with activedefrag.
func (h *harness) compareWithDefrag(
	table *report.Table, defragmenting serverSpec, c comparison, measure func(*server) (float64, error),
) (err error) {
	c.decimals, c.unit = 2, "x"
	c.figures, err = measureBoth(h, nil, measure)
	if err != nil {
		return err
	}
	h.addComparison(table, c)
	c.name, c.target = "the same, with `activedefrag` in "+defragmenting.version(), report.Target{}
	c.figures[1], err = measureFresh(h, defragmenting, func(s *server) (float64, error) {
		if _, err := s.Do(append([]string{"CONFIG", "SET"}, activeDefrag...)...); err != nil {
			return 0, errors.Join(errNoDefrag, err)
		}
		return measure(s)
	})
	if errors.Is(err, errNoDefrag) {
		h.progress("%v", errNoDefrag)
		return nil
	}
	if err == nil {
		h.addComparison(table, c)
	}
	return err
}

var errNoDefrag = errors.New("this Redis has no activedefrag; give -defrag-redis one built from Redis's source")

// shiftCommands writes about a limit's worth of values of each size in turn. One in 16 keys of the earlier sizes
// is read again and again, so that it stays and keeps its page from emptying.
func shiftCommands(limit int) iter.Seq[[]string] {
	const hotEvery, readsPerPhase, overhead = 16, 8, 64
	return func(yield func([]string) bool) {
		written := 0
		for _, size := range []int{100, 4 << 10, 500, 40 << 10} {
			earlier := written
			for range readsPerPhase {
				for range limit / (size + overhead) / readsPerPhase {
					if !yield([]string{"SET", key(written), value(written, size)}) {
						return
					}
					written++
				}
				for hot := 0; hot < earlier; hot += hotEvery {
					if !yield([]string{"GET", key(hot)}) {
						return
					}
				}
			}
		}
	}
}

// peakAsSizesShift returns the peak resident memory over idle, as a multiple of the limit.
// Redis 8 refuses some of the writes although it may evict, which keeps the limit too. ebb must take them all.
func (h *harness) peakAsSizesShift(s *server, limit int) (float64, error) {
	shift := peakLoad{policy: allkeysLRU, run: func(s *limitedServer) error { return s.send(shiftCommands(limit)) }}
	result, err := shift.measure(&limitedServer{server: s, limit: limit})
	if err == nil && result.refusals > 0 {
		if s.name == h.ebb.name {
			return 0, fmt.Errorf("%d writes got OOM", result.refusals)
		}
		h.progress("%s refused %d writes", s.name, result.refusals)
	}
	return result.peak, err
}

// residentAfterDeletes returns the resident memory over idle, as a multiple of used_memory.
func residentAfterDeletes(s *server, keys int) (float64, error) {
	idle, idleErr := s.resident()
	fillErr := s.setKeys(keys, 100)
	deleteErr := s.send(series(keys/10*9, func(i int) []string { return []string{"DEL", key(i + i/9 + 1)} }))
	time.Sleep(10 * time.Second)
	resident, residentErr := s.resident()
	used, err := s.infoNumber("memory", "used_memory")
	return (resident - idle) / used, errors.Join(idleErr, fillErr, deleteErr, residentErr, err)
}

func (h *harness) promptExpiry(table *report.Table) error {
	due := h.scaled(20_000)
	delays := []time.Duration{250 * time.Millisecond, 5 * time.Second}
	held, err := measureBoth(h, nil, func(s *server) ([]float64, error) {
		if err := s.setKeys(h.scaled(1_000_000), 32, "EX", "3600"); err != nil {
			return nil, err
		}
		deadline, err := s.setKeysDueTogether("due:", due)
		if err != nil {
			return nil, err
		}
		shares := make([]float64, len(delays))
		for i, delay := range delays {
			time.Sleep(time.Until(deadline.Add(delay)))
			expired, err := s.infoNumber("stats", "expired_keys")
			shares[i] = 100 * (1 - expired/float64(due))
			if err != nil || shares[i] == 0 {
				return shares, err
			}
		}
		return shares, nil
	})
	if err != nil {
		return err
	}
	for i, delay := range delays {
		c := comparison{
			name: fmt.Sprintf("still held %g s after %v keys fall due among long TTLs", delay.Seconds(),
				report.Count(due)),
			figures:  mapFigures(held, func(shares []float64) float64 { return shares[i] }),
			decimals: 1,
			unit:     "%",
		}
		if i == 0 {
			c.target = report.AtMost(report.Number(0, 0, "%"))
		}
		h.addComparison(table, c)
	}
	return nil
}

// setKeysDueTogether stores n keys with one deadline, which it returns, a little after the last is stored.
func (s *server) setKeysDueTogether(prefix string, n int) (time.Time, error) {
	store := func(n int, deadline time.Time) error {
		at := strconv.FormatInt(deadline.UnixMilli(), 10)
		return s.send(series(n, func(i int) []string {
			return []string{"SET", numbered(prefix, i), value(i, 32), "PXAT", at}
		}))
	}
	// A tenth of the keys, stored ahead, shows how long all will take.
	begun := time.Now()
	if err := store(n/10, begun.Add(time.Hour)); err != nil {
		return time.Time{}, err
	}
	deadline := time.Now().Add(20*time.Since(begun) + time.Second)
	if err := store(n, deadline); err != nil {
		return time.Time{}, err
	}
	if time.Until(deadline) < 50*time.Millisecond {
		return time.Time{}, errors.New("keys fell due before all were stored: the machine is too busy to measure on")
	}
	return deadline, nil
}
