package main

import (
	"errors"
	"flag"
	"time"

	"ebb/bench/internal/report"
	"ebb/internal/testkit/respclient"
)

func init() {
	register("stalls", "a bystander's worst PING during heavy work, and during every long command", defineStalls)
}

var stallTarget = report.AtMost(report.Number(10, 0, " ms"))

// redisLazyFreeing has Redis free in the background whatever it drops by itself, which is its best case.
var redisLazyFreeing = []string{
	"--lazyfree-lazy-eviction", "yes", "--lazyfree-lazy-expire", "yes", "--lazyfree-lazy-server-del", "yes",
}

func defineStalls(flags *flag.FlagSet) func(*harness) error {
	rounds := 1
	roundsFlag(flags, &rounds)
	return func(h *harness) error {
		if err := h.prepare(); err != nil {
			return err
		}
		h.redis = h.redis.with(redisLazyFreeing...)
		if _, err := measureFresh(h, h.ebb, checkStallCoverage); err != nil {
			h.failures = append(h.failures, err)
		}
		return errors.Join(h.scenarioStalls(rounds), h.commandStalls(rounds))
	}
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
