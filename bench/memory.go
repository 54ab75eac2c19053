package main

import (
	"errors"
	"flag"
	"fmt"
	"iter"
	"strconv"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
)

func init() {
	register("memory", "resident memory a key, at the limit and after deletes; prompt expiry", defineMemory)
}

// settleTime is how long a server is left alone before its memory is read.
const settleTime = 500 * time.Millisecond

func megabytes(bytes float64) float64 { return bytes / (1 << 20) }

// A shape is a kind of key whose cost in memory is measured.
type shape struct {
	name, label string
	keys        int
	target      float64 // of Redis
	fill        func(s *server, keys int) error
}

var shapes = []shape{
	{"string", "32-byte value", 1_000_000, 0.55, func(s *server, keys int) error { return s.setKeys(keys, 32) }},
	{
		"ttl",
		"32-byte value with a TTL",
		1_000_000,
		0.50,
		func(s *server, keys int) error { return s.setKeys(keys, 32, "EX", "3600") },
	},
	{"kilobyte", "value of 600 to 1500 bytes", 300_000, 0.90, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"SET", key(i), value(i, 600+hashInt(i)%901)}
		}))
	}},
	{"hash", "hash of 5 short fields", 500_000, 0.80, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"HSET", key(i), "name", value(i, 12), "email", value(i+1, 20), "city", value(i+2, 8),
				"visits", strconv.Itoa(i % 1000), "created", strconv.Itoa(1_700_000_000 + i)}
		}))
	}},
	{"zset", "sorted set of 1000 members", 1000, 0.60, func(s *server, keys int) error {
		return s.send(series(keys*1000, func(i int) []string {
			return []string{"ZADD", key(i / 1000), strconv.Itoa(hashInt(i) % 1_000_000), numbered("user", i)}
		}))
	}},
}

func defineMemory(*flag.FlagSet) func(*harness) error {
	return func(h *harness) error {
		if err := h.prepare(); err != nil {
			return err
		}
		if err := h.memoryPerKey(); err != nil {
			return err
		}
		table := newComparison("Memory under churn")
		defer h.print(table)
		h.runPart("shift", func() error { return h.shiftingSizes(table) })
		h.runPart("delete", func() error { return h.massDelete(table) })
		h.runPart("expiry", func() error { return h.promptExpiry(table) })
		return nil
	}
}

func (s *server) settledResident() (float64, error) {
	time.Sleep(settleTime)
	return s.resident()
}

func (h *harness) memoryPerKey() error {
	table := newComparison("Resident bytes a key, with 16-byte keys")
	defer h.print(table)
	bars := chart.Chart{Title: "Resident memory a key", Series: []string{"ebb", "Redis"},
		Subtitle: "Bytes, with 16-byte keys. Each bar is drawn relative to Redis's. Shorter is better."}
	for _, sh := range shapes {
		h.runPart(sh.name, func() error {
			keys := h.scaled(sh.keys)
			figures, err := measureBoth(h, nil, func(s *server) (float64, error) {
				idle, idleErr := s.resident()
				fillErr := sh.fill(s, keys)
				full, err := s.settledResident()
				return (full - idle) / float64(keys), errors.Join(idleErr, fillErr, err)
			})
			if err != nil {
				return err
			}
			c := comparison{name: sh.label, figures: figures, ratioTarget: report.AtMost(report.Ratio(sh.target))}
			h.addComparison(table, c)
			group := comparison{figures: figures[:2]}.group(sh.label, figures[1])
			group.Bars[0].Text += fmt.Sprintf(" (%.2fx)", figures[0]/figures[1])
			bars.Groups = append(bars.Groups, group)
			return nil
		})
	}
	return h.draw("memory", bars)
}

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

func (h *harness) shiftingSizes(table *report.Table) error {
	limit := max(8<<20, h.scaled(256<<20))
	flags := []string{"--maxmemory", strconv.Itoa(limit), "--maxmemory-policy", "allkeys-lru"}
	figures, err := measureBoth(h, flags, func(s *server) (float64, error) {
		idle, idleErr := s.resident()
		sendErr := s.send(shiftCommands(limit))
		peak, err := usage.PeakResident(s.Pid())
		return (peak - idle) / float64(limit), errors.Join(idleErr, sendErr, err)
	})
	if err != nil {
		return err
	}
	h.addComparison(table, comparison{
		name:    fmt.Sprintf("peak resident memory over idle as value sizes shift, in `maxmemory` (%d MB)", limit>>20),
		figures: figures, decimals: 2, unit: "x", target: report.AtMost(report.Ratio(1.10))})
	return nil
}

func (h *harness) massDelete(table *report.Table) error {
	const wait = 10 * time.Second
	keys := h.scaled(2_000_000)
	return h.withServers(h.pair(), func(servers []*server) error {
		// One server's wait overlaps the next one's work, so each is read when its own time is up.
		readings, err := measureEach(servers, func(s *server) (func() (float64, error), error) {
			idle, idleErr := s.resident()
			fillErr := s.setKeys(keys, 100)
			deleteErr := s.send(series(keys/10*9, func(i int) []string { return []string{"DEL", key(i + i/9 + 1)} }))
			var ratio float64
			done := make(chan error, 1)
			time.AfterFunc(wait, func() {
				resident, residentErr := s.resident()
				used, err := s.infoNumber("memory", "used_memory")
				ratio = (resident - idle) / used
				done <- errors.Join(residentErr, err)
			})
			return func() (float64, error) {
				err := <-done
				return ratio, err
			}, errors.Join(idleErr, fillErr, deleteErr)
		})
		if err != nil {
			return err
		}
		ebb, ebbErr := readings[0]()
		redis, redisErr := readings[1]()
		if err := errors.Join(ebbErr, redisErr); err != nil {
			return err
		}
		h.addComparison(table, comparison{
			name:    "resident memory over idle 10 s after deleting 9 keys in 10, in `used_memory`",
			figures: []float64{ebb, redis}, decimals: 2, unit: "x", target: report.AtMost(report.Ratio(1.25))})
		return nil
	})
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
			name: fmt.Sprintf("keys still held %g s after %v fall due among long TTLs", delay.Seconds(),
				report.Number(float64(due), 0, "")),
			figures:  []float64{held[0][i], held[1][i]},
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
