package main

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
)

// A scenario is heavy work on a whole server. Its prepare fills a fresh server, and returns a function that starts
// the work and waits for its end.
type scenario struct {
	name, label string
	prepare     func(s *server, keys int) (work func() error, err error)
}

var scenarios = []scenario{
	idleScenario,
	{"halve", "the limit is halved", func(s *server, keys int) (func() error, error) {
		return func() error { return halveLimit(s) }, s.setKeys(keys, 32)
	}},
	{"expire", "all keys expire at once", prepareExpiry},
	{"del", "DEL of a set that size", freeing(fillSet, "DEL", "set")},
	{"unlink", "UNLINK of a set that size", freeing(fillSet, "UNLINK", "set")},
	{"flushall", "FLUSHALL", freeing(fillStrings, "FLUSHALL")},
	{"flushall-async", "FLUSHALL ASYNC", freeing(fillStrings, "FLUSHALL", "ASYNC")},
	{"backlog", "a client writes 1.5 GETs a key, and only then reads", prepareBacklog},
	{"bgsave", "BGSAVE", inBackground("BGSAVE", "rdb_bgsave_in_progress")},
	{"bgrewriteaof", "BGREWRITEAOF", inBackground("BGREWRITEAOF", "aof_rewrite_in_progress")},
}

// idleScenario shows the stalls that the machine causes by itself.
var idleScenario = scenario{"quiet", "nothing: an empty server", func(*server, int) (func() error, error) {
	return func() error { return nil }, nil
}}

func fillStrings(s *server, keys int) error {
	return s.addItems([]string{"MSET"}, keys, func(i int) []string { return []string{key(i), value(i, 32)} })
}

func fillSet(s *server, members int) error {
	return s.addItems([]string{"SADD", "set"}, members, func(i int) []string { return []string{key(i)} })
}

func halveLimit(s *server) error {
	used, err := s.infoNumber("memory", "used_memory")
	if err != nil {
		return err
	}
	limit := max(used/2, 2<<20) // an empty Redis uses a megabyte
	if _, err := s.Do("CONFIG", "SET", "maxmemory", strconv.Itoa(int(limit))); err != nil {
		return err
	}
	// Redis counts the buffers of the INFO that asks, and so stays a little above its limit.
	return s.await("memory", "used_memory", func(now float64) bool { return now <= limit+128<<10 })
}

func prepareExpiry(s *server, keys int) (func() error, error) {
	deadline, err := s.setKeysDueTogether("key:", keys)
	time.Sleep(time.Until(deadline) - 40*time.Millisecond)
	return func() error {
		return s.await("stats", "expired_keys", func(expired float64) bool { return expired >= float64(keys) })
	}, err
}

func prepareBacklog(s *server, keys int) (func() error, error) {
	gets := bytes.Repeat(newRequest([]string{"GET", key(0)}), keys*3/2)
	return func() error {
		_, err := exchange(s.Conn, gets)
		return err
	}, s.setKeys(1, 32)
}

// freeing prepares work that sends a command and waits until nine tenths of what fill stored are free again.
func freeing(fill func(*server, int) error, command ...string) func(*server, int) (func() error, error) {
	return func(s *server, keys int) (func() error, error) {
		empty, emptyErr := s.infoNumber("memory", "used_memory")
		fillErr := fill(s, keys)
		full, err := s.infoNumber("memory", "used_memory")
		freed := func(used float64) bool { return used <= empty+(full-empty)/10+256<<10 }
		return func() error {
			if _, err := s.Do(command...); err != nil {
				return err
			}
			return s.await("memory", "used_memory", freed)
		}, errors.Join(emptyErr, fillErr, err)
	}
}

// inBackground prepares work that sends a command and waits until a field of INFO says that it has ended.
func inBackground(command, inProgress string) func(*server, int) (func() error, error) {
	return func(s *server, keys int) (func() error, error) {
		return func() error {
			if _, err := s.Do(command); err != nil {
				return err
			}
			return s.await("persistence", inProgress, isZero)
		}, fillStrings(s, keys)
	}
}

func isZero(number float64) bool { return number == 0 }

func (h *harness) scenarioStalls(rounds int) error {
	keys := h.scaled(2_000_000)
	title := fmt.Sprintf("A bystander's worst PING, with %v keys", report.Count(keys))
	table := newComparison(title)
	defer h.print(table)
	bars := chart.Chart{
		Title:    title,
		Subtitle: "While another client starts heavy work. Shorter is better.",
		Series:   []string{"ebb", "Redis"},
	}
	specs := h.compared()
	for _, sc := range scenarios {
		h.runPart("server/"+sc.name, func() error {
			measure := func(s *server) (float64, error) { return sc.measure(s, keys) }
			worst, err := interleave(rounds, len(specs), func(i int) (float64, error) {
				return measureFresh(h, specs[i].with("--maxmemory-policy", "allkeys-lru"), measure)
			})
			if err != nil {
				return err
			}
			c := comparison{name: sc.label, figures: mapFigures(worst, median), decimals: 1, unit: " ms"}
			if sc.name != idleScenario.name {
				c.target = stallTarget
				bars.Groups = append(bars.Groups, c.withoutBaseline().group(sc.label, 1))
			}
			h.addComparison(table, c)
			return nil
		})
	}
	return h.draw("stalls", bars)
}

func (sc scenario) measure(s *server, keys int) (float64, error) {
	work, err := sc.prepare(s, keys)
	if err != nil {
		return 0, err
	}
	return worstPing(s, func() error {
		defer time.Sleep(time.Second) // deferred work, such as returning pages, can stall clients too
		return work()
	})
}
