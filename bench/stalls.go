package main

import (
	"errors"
	"flag"
	"fmt"
	"strconv"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
	"ebb/internal/testkit/respclient"
)

func init() {
	register("stalls", "a bystander's worst PING during heavy work", defineStalls)
}

var stallTarget = report.AtMost(report.Number(10, 0, " ms"))

// A stallCase is heavy work. Its prepare fills a server and returns what sets the work off and waits for its end.
type stallCase struct {
	name, label string
	prepare     func(s *server, keys int) (work func() error, err error)
}

var stallCases = []stallCase{
	{"halve", "the limit is halved", func(s *server, keys int) (func() error, error) {
		return func() error { return halveLimit(s) }, s.setKeys(keys, 32)
	}},
	{"expire", "all keys expire at once", func(s *server, keys int) (func() error, error) {
		deadline, err := s.setKeysDueTogether("key:", keys)
		time.Sleep(time.Until(deadline) - 40*time.Millisecond)
		return func() error {
			return s.await("stats", "expired_keys", func(expired float64) bool { return expired >= float64(keys) })
		}, err
	}},
	{"del", "DEL of a set that size", func(s *server, keys int) (func() error, error) {
		return freeing(s, func() error {
			return s.addItems([]string{"SADD", "set"}, keys, func(i int) []string { return []string{key(i)} })
		}, "DEL", "set")
	}},
	{"flushall", "FLUSHALL", func(s *server, keys int) (func() error, error) {
		return freeing(s, func() error { return s.setKeys(keys, 32) }, "FLUSHALL")
	}},
}

// quiet shows the stalls that the machine causes by itself.
var quiet = stallCase{"quiet", "nothing: an empty server", func(*server, int) (func() error, error) {
	return func() error { time.Sleep(time.Second); return nil }, nil
}}

func halveLimit(s *server) error {
	used, err := s.infoNumber("memory", "used_memory")
	if err != nil {
		return err
	}
	if _, err := s.Do("CONFIG", "SET", "maxmemory", strconv.Itoa(int(used/2))); err != nil {
		return err
	}
	// Redis counts the buffers of this very question, and so hovers a little above its limit.
	return s.await("memory", "used_memory", func(now float64) bool { return now <= used/2+128<<10 })
}

// freeing returns work that sends a command and waits until nine tenths of what fill stored are free again.
func freeing(s *server, fill func() error, command ...string) (func() error, error) {
	empty, emptyErr := s.infoNumber("memory", "used_memory")
	fillErr := fill()
	full, err := s.infoNumber("memory", "used_memory")
	return func() error {
		if _, err := s.Do(command...); err != nil {
			return err
		}
		return s.await("memory", "used_memory", func(used float64) bool {
			return used <= empty+(full-empty)/10+256<<10
		})
	}, errors.Join(emptyErr, fillErr, err)
}

// worstPing returns, in milliseconds, the longest that another client waits for a PING while work runs.
func worstPing(s *server, work func() error) (float64, error) {
	bystander, err := respclient.Dial(s.Addr)
	if err != nil {
		return 0, err
	}
	defer bystander.Close()
	if _, err := bystander.Do("PING"); err != nil {
		return 0, err
	}
	finished := make(chan error, 1)
	go func() { finished <- work() }()
	var worst time.Duration
	for {
		begun := time.Now()
		if _, err := bystander.Do("PING"); err != nil {
			return 0, errors.Join(err, <-finished)
		}
		worst = max(worst, time.Since(begun))
		select {
		case err := <-finished:
			return worst.Seconds() * 1000, err
		case <-time.After(200 * time.Microsecond):
		}
	}
}

func defineStalls(flags *flag.FlagSet) func(*harness) error {
	rounds := 1
	roundsFlag(flags, &rounds)
	return func(h *harness) error {
		if err := h.prepare(); err != nil {
			return err
		}
		keys := h.scaled(2_000_000)
		title := fmt.Sprintf("A bystander's worst PING, with %v keys", report.Number(float64(keys), 0, ""))
		table := newComparison(title)
		defer h.print(table)
		bars := chart.Chart{
			Title:    title,
			Subtitle: "While another client sets off heavy work. Shorter is better.",
			Series:   []string{"ebb", "Redis"},
		}
		for _, u := range append([]stallCase{quiet}, stallCases...) {
			h.runPart(u.name, func() error {
				worst, err := interleave(rounds, 2, func(i int) (float64, error) {
					return measureFresh(h, h.pair()[i].with("--maxmemory-policy", "allkeys-lru"),
						func(s *server) (float64, error) { return u.measure(s, keys) })
				})
				if err != nil {
					return err
				}
				c := comparison{name: u.label, figures: mapFigures(worst, median), decimals: 1, unit: " ms"}
				if u.name != quiet.name {
					c.target = stallTarget
					bars.Groups = append(bars.Groups, c.group(u.label, 1))
				}
				h.addComparison(table, c)
				return nil
			})
		}
		return h.draw("stalls", bars)
	}
}

func (u stallCase) measure(s *server, keys int) (float64, error) {
	work, err := u.prepare(s, keys)
	if err != nil {
		return 0, err
	}
	return worstPing(s, func() error {
		defer time.Sleep(time.Second) // work put off until later, such as returning pages, stalls clients just the same
		return work()
	})
}
