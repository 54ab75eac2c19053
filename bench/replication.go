package main

import (
	"errors"
	"flag"
	"fmt"
	"strconv"
	"time"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/respclient"
)

func init() {
	register("replication", "memory, stalls and time of a full copy, and the cost of a replica", defineReplication)
}

const (
	copiedValueBytes = 200
	// The steady load sends a pipeline every steadyInterval, whatever the server could take.
	steadyInterval = 10 * time.Millisecond
)

// A copyCost is what one full copy under a write load cost.
type copyCost struct {
	peakBefore, peak     float64 // resident memory over maxmemory
	pingBefore, pingThen float64 // the worst, in milliseconds
	seconds              float64
	keys                 float64
}

func defineReplication(flags *flag.FlagSet) func(*harness) error {
	r := runner{rounds: 3, duration: time.Second}
	r.defineFlags(flags)
	rate := flags.Uint("rate", 50_000, "the `writes` a second during a full copy")
	return func(h *harness) error {
		if err := h.prepare("redis-benchmark"); err != nil {
			return err
		}
		// Redis gets its quickest way of copying, and room enough that its replica is not dropped.
		for _, spec := range []*serverSpec{&h.ebb, &h.redis} {
			*spec = spec.with("--repl-diskless-sync-delay", "0", "--repl-diskless-load", "on-empty-db",
				"--client-output-buffer-limit", "replica 0 0 0", "--rdbcompression", "no")
		}
		limit := h.scaled(1 << 30)
		title := fmt.Sprintf("Replicating %d MB at the limit, under %d writes a second", limit>>20, *rate)
		table := newComparison(title)
		defer h.print(table)
		h.runPart("copy", func() error { return h.fullCopy(table, limit, int(*rate), r.rounds) })
		h.runPart("stream", func() error { return h.streamCost(table, r) })
		return nil
	}
}

func (h *harness) fullCopy(table *report.Table, limit, rate, rounds int) error {
	costs, err := interleave(rounds, 2, func(i int) (cost copyCost, err error) {
		spec := h.pair()[i].with("--maxmemory", strconv.Itoa(limit), "--maxmemory-policy", "allkeys-lru")
		err = h.withServers([]serverSpec{spec, spec}, func(servers []*server) error {
			cost, err = measureCopy(servers[0], servers[1], limit, rate)
			return servers[0].wrapError(err)
		})
		return cost, err
	})
	if err != nil {
		return err
	}
	for _, c := range []comparison{
		{name: "the primary's peak resident memory during a full copy, over maxmemory", decimals: 2, unit: "x",
			target:  report.AtMost(report.Ratio(1.10)),
			figures: medians(costs, func(c copyCost) float64 { return c.peak })},
		{name: "the same before it", decimals: 2, unit: "x",
			figures: medians(costs, func(c copyCost) float64 { return c.peakBefore })},
		{name: "a bystander's worst PING on the primary meanwhile", decimals: 1, unit: " ms", target: stallTarget,
			figures: medians(costs, func(c copyCost) float64 { return c.pingThen })},
		{name: "the same in the two seconds before it", decimals: 1, unit: " ms",
			figures: medians(costs, func(c copyCost) float64 { return c.pingBefore })},
		{name: "time until the replica is in step", decimals: 2, unit: " s",
			ratioTarget: report.AtMost(report.Ratio(1)),
			figures:     medians(costs, func(c copyCost) float64 { return c.seconds })},
		{name: "keys copied", figures: medians(costs, func(c copyCost) float64 { return c.keys })},
	} {
		h.addComparison(table, c)
	}
	return nil
}

func measureCopy(primary, replica *server, limit, rate int) (cost copyCost, err error) {
	keys := limit / copiedValueBytes // more than either server can hold
	if err := primary.setKeys(keys, copiedValueBytes); err != nil {
		return cost, err
	}
	stop, err := startSteadyWrites(primary, keys, rate)
	if err != nil {
		return cost, err
	}
	defer func() { err = errors.Join(err, stop()) }()
	cost.pingBefore, err = worstPing(primary, func() error { time.Sleep(2 * time.Second); return nil })
	before, residentErr := primary.resident()
	if err := errors.Join(err, residentErr); err != nil {
		return cost, err
	}

	var peak float64
	begun := time.Now()
	cost.pingThen, err = worstPing(primary, func() (err error) {
		peak, err = peakUntilInStep(primary, replica)
		return err
	})
	cost.seconds = time.Since(begun).Seconds()
	size, sizeErr := replica.Do("DBSIZE")
	cost.peakBefore, cost.peak, cost.keys = before/float64(limit), peak/float64(limit), float64(size.Int)
	return cost, errors.Join(err, sizeErr, wantCopies(primary, 1))
}

// startSteadyWrites sets random keys at a fixed rate, until stop is called.
func startSteadyWrites(s *server, keys, rate int) (stop func() error, err error) {
	steadyWrites := rate / int(time.Second/steadyInterval)
	writer, err := s.connect()
	if err != nil {
		return nil, err
	}
	stopped, finished := make(chan struct{}), make(chan error, 1)
	go func() {
		defer writer.Close()
		ticker := time.NewTicker(steadyInterval)
		defer ticker.Stop()
		for written := 0; ; written += steadyWrites {
			select {
			case <-stopped:
				finished <- nil
				return
			case <-ticker.C:
			}
			err := writer.send(series(steadyWrites, func(i int) []string {
				return []string{"SET", key(hashInt(written+i) % keys), value(written+i, copiedValueBytes)}
			}))
			if err != nil {
				finished <- fmt.Errorf("the write load: %w", err)
				return
			}
		}
	}()
	return func() error { close(stopped); return <-finished }, nil
}

// connect returns the server with another connection.
func (s *server) connect() (other *server, err error) {
	other = &server{Server: s.Server, name: s.name, dir: s.dir}
	other.Conn, err = respclient.Dial(s.Addr)
	return other, err
}

// peakUntilInStep starts the replica, and samples the primary's resident memory until the replica has caught up.
func peakUntilInStep(primary, replica *server) (peak float64, err error) {
	if _, err := replica.Do("REPLICAOF", "127.0.0.1", primary.port()); err != nil {
		return 0, err
	}
	// Reading a fork's private pages takes long, so that is done ten times a second.
	const sampleInterval, timeout = 100 * time.Millisecond, 5 * time.Minute
	begun := time.Now()
	for goal, sampled := 0.0, begun; time.Since(begun) < timeout; time.Sleep(20 * time.Millisecond) {
		if peak == 0 || time.Since(sampled) >= sampleInterval {
			resident, err := usage.ResidentWithChildren(primary.Pid(), usage.Children(primary.Pid()))
			if err != nil {
				return 0, err
			}
			peak, sampled = max(peak, resident), time.Now()
		}
		fields, err := replica.info("replication")
		if err != nil {
			return 0, err
		}
		if fields["master_link_status"] != "up" {
			continue
		}
		// It is in step once it has all that the primary had at the poll before.
		if applied, _ := strconv.ParseFloat(fields["slave_repl_offset"], 64); goal > 0 && applied >= goal {
			return peak, nil
		}
		goal, err = primary.infoNumber("replication", "master_repl_offset")
		if err != nil {
			return 0, err
		}
	}
	return 0, fmt.Errorf("the replica is not in step after %v", timeout)
}

func wantCopies(primary *server, want float64) error {
	copies, err := primary.infoNumber("stats", "sync_full")
	if err == nil && copies != want {
		err = fmt.Errorf("there were %.0f full copies:\n%s", copies, primary.Log())
	}
	return err
}

// streamCost measures the CPU time of a SET, on primaries that have a replica each.
func (h *harness) streamCost(table *report.Table, r runner) error {
	w := h.keyed("set", 64)
	return h.withServers(append(h.pair(), h.pair()...), func(servers []*server) error {
		primaries, replicas := servers[:2], servers[2:]
		for i, primary := range primaries {
			_, err := replicas[i].Do("REPLICAOF", "127.0.0.1", primary.port())
			// Options that a primary does not know count as errors, which would fail the load.
			err = errors.Join(err, awaitReplica(primary), primary.do([]string{"CONFIG", "RESETSTAT"}))
			if err != nil {
				return primary.wrapError(err)
			}
		}
		requests, err := r.prepareServers(primaries, w)
		if err != nil {
			return err
		}
		samples, err := interleave(r.rounds, 2, func(i int) (streamSample, error) {
			result, err := measureStream(primaries[i], replicas[i], func() error {
				_, err := r.once(primaries[i], w, requests)
				return err
			})
			return streamSample{result.primary / float64(requests), result.replica / float64(requests)}, err
		})
		if err != nil {
			return err
		}
		h.addComparison(table, comparison{
			name: "the primary's CPU for a SET at depth 64, with one replica", unit: " ns",
			figures:     medians(samples, func(s streamSample) float64 { return s.primary }),
			ratioTarget: report.AtMost(report.Ratio(0.5)),
		})
		h.addComparison(table, comparison{
			name: "the replica's CPU for it", unit: " ns",
			figures: medians(samples, func(s streamSample) float64 { return s.replica }),
		})
		return errors.Join(wantCopies(primaries[0], 0), wantCopies(primaries[1], 0))
	})
}

// A streamSample is the CPU time of both sides, in nanoseconds.
type streamSample struct{ primary, replica float64 }

// measureStream counts until the replica has all that work has written.
func measureStream(primary, replica *server, work func() error) (streamSample, error) {
	read := func() (streamSample, error) {
		err := awaitReplica(primary)
		first, firstErr := usage.CPU(primary.Pid())
		second, secondErr := usage.CPU(replica.Pid())
		return streamSample{float64(first), float64(second)}, errors.Join(err, firstErr, secondErr)
	}
	before, beforeErr := read()
	err := work()
	after, afterErr := read()
	return streamSample{after.primary - before.primary, after.replica - before.replica},
		primary.wrapError(errors.Join(beforeErr, err, afterErr))
}

// awaitReplica writes a key, since Redis's WAIT concerns only the connection's own writes.
func awaitReplica(primary *server) error {
	return primary.do([]string{"SET", "mark", "1"}, []string{"WAIT", "1", "0"})
}
