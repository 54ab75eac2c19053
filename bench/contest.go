package main

import (
	"errors"
	"flag"
	"math"
	"slices"
	"strconv"
	"time"

	"ebb/bench/internal/proc"
	"ebb/internal/testkit/launch"
)

// A contest runs the same workload on several servers in interleaved rounds.
type contest struct {
	rounds         int
	duration       time.Duration
	server, client []string // the wrappers that pin each side to its core, if any
}

func (c *contest) defineFlags(flags *flag.FlagSet) {
	roundsFlag(flags, &c.rounds)
	flags.DurationVar(&c.duration, "duration", c.duration, "roughly how long each run of a load lasts")
}

// pinned returns the contest with the server on the last core in reach and the client on the first.
func (c contest) pinned() (contest, error) {
	taskset, err := launch.Find("taskset")
	if err != nil {
		return c, err
	}
	cores, err := proc.Cores()
	if err != nil {
		return c, err
	}
	if len(cores) < 2 {
		return c, errors.New("pinning server and client to a core each needs two cores")
	}
	c.server = []string{taskset, "-c", strconv.Itoa(cores[len(cores)-1])}
	c.client = []string{taskset, "-c", strconv.Itoa(cores[0])}
	return c, nil
}

func (c contest) place(contenders []contender) []contender {
	contenders = slices.Clone(contenders)
	for i := range contenders {
		contenders[i].wrapper = c.server
	}
	return contenders
}

// onFreshServers starts the contenders, fills them, and returns each one's samples.
func (c contest) onFreshServers(l *lab, contenders []contender, w workload) (samples [][]sample, err error) {
	err = l.withServers(c.place(contenders), func(servers []*server) error {
		samples, err = c.run(servers, w)
		return err
	})
	return samples, err
}

// run fills running servers for the workload and returns each one's samples.
func (c contest) run(servers []*server, w workload) ([][]sample, error) {
	if w.fill != nil {
		for _, s := range servers {
			if err := w.fill(s, w.load); err != nil {
				return nil, s.blame(err)
			}
		}
	}
	requests, err := c.calibrate(servers, w)
	if err != nil {
		return nil, err
	}
	return interleave(c.rounds, len(servers), func(i int) (sample, error) {
		result, err := c.once(servers[i], w, requests)
		return result, servers[i].blame(err)
	})
}

func (c contest) once(s *server, w workload, requests int) (sample, error) {
	if w.restock != nil {
		if err := w.restock(s, requests); err != nil {
			return sample{}, err
		}
	}
	return w.run(s, c.client, extent{requests: requests, seconds: max(1, int(math.Round(c.duration.Seconds())))})
}

// calibrate warms the servers up and picks the number of requests in a run. It is the same for all of them,
// so that a collection which the load grows is as large in one as in another.
func (c contest) calibrate(servers []*server, w workload) (int, error) {
	if w.waves > 0 || w.test == nil { // memtier runs by the clock
		return w.waves * w.wave(), nil
	}
	for waves := 2; ; {
		samples, err := each(servers, func(s *server) (sample, error) { return c.once(s, w, waves*w.wave()) })
		if err != nil {
			return 0, err
		}
		// redis-benchmark counts whole milliseconds, so a very short run may claim to have taken no time.
		typical := geometricMean(pluck(samples, func(s sample) float64 { return max(s.seconds(), 0.001) }))
		fitting := float64(waves) * c.duration.Seconds() / typical
		if typical >= c.duration.Seconds()/10 {
			return max(2, int(math.Round(fitting))) * w.wave(), nil
		}
		waves = max(2*waves, int(fitting/6))
	}
}
