package main

import (
	"errors"
	"strconv"
	"time"

	"ebb/bench/internal/report"
)

// fieldTTLs measures what deadlines of hash fields cost. Redis 7.0 has none.
func (h *harness) fieldTTLs() {
	table := report.NewTable("Deadlines of hash fields", "measure", "ebb", "target", "result")
	defer h.print(table)
	fields := h.scaled(1_000_000)
	for _, part := range []struct {
		name, label, unit string
		target            float64
		measure           func(*server) (float64, error)
	}{
		{"small", "memory that one adds, in hashes of 20 fields", " bytes", 8, deadlineBytes(fields, 20)},
		{"large", "the same in one hash of a million", " bytes", 20, deadlineBytes(fields, fields)},
		{"all-due", "worst PING while a million fall due at once", " ms", 10, allFieldsDue(fields)},
		{"few-due", "time to free 20,000 that are due among a million", " ms", 250, someFieldsDue(fields)},
	} {
		h.runPart("fields/"+part.name, func() error {
			figure, err := measureFresh(h, h.ebb, part.measure)
			target := report.AtMost(report.Number(part.target, 0, part.unit))
			if err == nil {
				table.Add(part.label, report.Number(figure, 1, part.unit), target.Cell(),
					h.report.Judge(report.Check{Figure: figure, Target: target}))
			}
			return err
		})
	}
}

// storeFields stores n fields in hashes of perHash.
func (s *server) storeFields(n, perHash int) error {
	return s.send(series(n, func(i int) []string { return []string{"HSET", key(i / perHash), key(i), value(i, 16)} }))
}

// expireFields gives every step-th of those fields the Unix milliseconds that at returns.
func (s *server) expireFields(n, perHash, step int, at func(i int) int64) error {
	return s.send(series(n/step, func(i int) []string {
		i *= step
		return []string{"HPEXPIREAT", key(i / perHash), strconv.FormatInt(at(i), 10), "FIELDS", "1", key(i)}
	}))
}

func withinADay(i int) int64 {
	const hour = 3_600_000
	return time.Now().UnixMilli() + hour + int64(hashInt(i)%(23*hour))
}

func deadlineBytes(n, perHash int) func(*server) (float64, error) {
	return func(s *server) (float64, error) {
		storeErr := s.storeFields(n, perHash)
		before, beforeErr := s.infoNumber("memory", "used_memory")
		expireErr := s.expireFields(n, perHash, 1, withinADay)
		after, err := s.infoNumber("memory", "used_memory")
		return (after - before) / float64(n), errors.Join(storeErr, beforeErr, expireErr, err)
	}
}

// prepareDue gives every step-th of n fields one deadline, and the others a late one. One more field has none.
func (s *server) prepareDue(n, step int) (deadline time.Time, err error) {
	err = errors.Join(s.storeFields(n, n), s.do([]string{"HSET", key(0), "kept", "v"}))
	begun := time.Now()
	err = errors.Join(err, s.expireFields(n, n, 1, withinADay))
	deadline = time.Now().Add(3*time.Since(begun)/time.Duration(step) + time.Second)
	err = errors.Join(err, s.expireFields(n, n, step, func(int) int64 { return deadline.UnixMilli() }))
	if err == nil && time.Until(deadline) < 50*time.Millisecond {
		err = errors.New("fields fell due before all were stored: the machine is too busy to measure on")
	}
	time.Sleep(time.Until(deadline) - 40*time.Millisecond)
	return deadline, err
}

func (s *server) awaitExpiredFields(n int) error {
	return s.await("stats", "expired_subkeys", func(expired float64) bool { return expired >= float64(n) })
}

func allFieldsDue(n int) func(*server) (float64, error) {
	return func(s *server) (float64, error) {
		if _, err := s.prepareDue(n, 1); err != nil {
			return 0, err
		}
		return worstPing(s, func() error { return s.awaitExpiredFields(n) })
	}
}

func someFieldsDue(n int) func(*server) (float64, error) {
	const step = 50
	return func(s *server) (float64, error) {
		deadline, err := s.prepareDue(n, step)
		if err == nil {
			err = s.awaitExpiredFields(n / step)
		}
		return time.Since(deadline).Seconds() * 1000, err
	}
}
