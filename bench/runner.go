package main

import (
	"errors"
	"flag"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"

	"ebb/bench/internal/traffic"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/launch"
)

// A runner runs the same workload on several servers in interleaved rounds.
type runner struct {
	rounds         int
	duration       time.Duration
	server, client []string // the wrappers that pin each side to its core, if any
	clientCore     int
}

func (r *runner) defineFlags(flags *flag.FlagSet) {
	roundsFlag(flags, &r.rounds)
	flags.DurationVar(&r.duration, "duration", r.duration, "roughly how long each run of a load lasts")
}

// pinned returns the runner with the server on the last available core and the client on the first.
func (r runner) pinned() (runner, error) {
	taskset, err := launch.Find("taskset")
	if err != nil {
		return r, err
	}
	cores, err := usage.Cores()
	if err != nil {
		return r, err
	}
	if len(cores) < 2 {
		return r, errors.New("pinning server and client to a core each needs two cores")
	}
	r.server = []string{taskset, "-c", strconv.Itoa(cores[len(cores)-1])}
	r.client, r.clientCore = []string{taskset, "-c", strconv.Itoa(cores[0])}, cores[0]
	return r, nil
}

// applyPinning returns the specs with the wrapper that pins a server to its core.
func (r runner) applyPinning(specs []serverSpec) []serverSpec {
	specs = slices.Clone(specs)
	for i := range specs {
		specs[i].wrapper = r.server
	}
	return specs
}

// onFreshServers starts the servers, fills them, and returns each one's samples.
func (r runner) onFreshServers(h *harness, specs []serverSpec, w workload) (samples [][]sample, err error) {
	err = h.withServers(r.applyPinning(specs), func(servers []*server) error {
		samples, err = r.run(servers, w)
		return err
	})
	return samples, err
}

// run fills running servers for the workload and returns each one's samples.
func (r runner) run(servers []*server, w workload) ([][]sample, error) {
	if w.fill != nil {
		for _, s := range servers {
			if err := w.fill(s, w.load); err != nil {
				return nil, s.wrapError(err)
			}
		}
	}
	requests, err := r.calibrate(servers, w)
	if err != nil {
		return nil, err
	}
	return interleave(r.rounds, len(servers), func(i int) (sample, error) {
		result, err := r.once(servers[i], w, requests)
		return result, servers[i].wrapError(err)
	})
}

func (r runner) once(s *server, w workload, requests int) (sample, error) {
	if w.own != nil {
		return r.send(s, w, 0)
	}
	if w.refill != nil {
		if err := w.refill(s, requests); err != nil {
			return sample{}, err
		}
	}
	return w.run(s, r.client, runLength{requests: requests, seconds: max(1, int(math.Round(r.duration.Seconds())))})
}

// send runs a load from this process, at a fixed rate or with 0 as fast as it is answered.
func (r runner) send(s *server, w workload, rate float64) (sample, error) {
	if w.refill != nil {
		if err := w.refill(s, int(1.1*rate*r.duration.Seconds())); err != nil {
			return sample{}, err
		}
	}
	load := traffic.Load{
		Connections: w.connections, Depth: w.depth, Rate: rate, Duration: r.duration, Append: w.requests(),
	}
	var result traffic.Result
	port, _ := strconv.Atoi(s.port())
	before, beforeErr := usage.CPU(s.Pid())
	err := r.onClientCore(func() (err error) {
		result, err = load.Run(port)
		return err
	})
	after, afterErr := usage.CPU(s.Pid())
	requests := float64(result.Requests)
	return sample{
		requests: requests, rate: requests / result.Took.Seconds(), cpu: float64(after-before) / requests,
		p50: result.P50.Seconds() * 1000, p99: result.P99.Seconds() * 1000,
	}, errors.Join(err, beforeErr, afterErr)
}

// onClientCore runs work on a thread that is pinned as a client program would be.
func (r runner) onClientCore(work func() error) error {
	if r.client == nil {
		return work()
	}
	// The thread must not end, since the servers that it has started would end with it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	unpin, err := usage.PinThread(r.clientCore)
	if err != nil {
		return err
	}
	return errors.Join(work(), unpin())
}

// calibrate warms the servers up and picks the number of requests in a run. It is the same for all of them,
// so that a collection which the load grows is as large in one as in another.
func (r runner) calibrate(servers []*server, w workload) (int, error) {
	if w.batches > 0 || w.test == nil { // the other clients run by the clock
		return w.batches * w.inFlight(), nil
	}
	for batches := 2; ; {
		samples, err := measureEach(servers, func(s *server) (sample, error) {
			return r.once(s, w, batches*w.inFlight())
		})
		if err != nil {
			return 0, err
		}
		// redis-benchmark counts whole milliseconds, so a very short run may claim to have taken no time.
		typical := geometricMean(mapFigures(samples, func(s sample) float64 { return max(s.seconds(), 0.001) }))
		fitting := float64(batches) * r.duration.Seconds() / typical
		if typical >= r.duration.Seconds()/10 {
			return max(2, int(math.Round(fitting))) * w.inFlight(), nil
		}
		batches = max(2*batches, int(fitting/6))
	}
}
