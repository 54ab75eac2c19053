package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"ebb/bench/internal/report"
	"ebb/internal/testkit/respclient"
)

const (
	// Each trace gives at most so many requests, so that the longest do not drown the others.
	maxInterleavedRequests = 300_000
	// The requests are sent at a fixed rate, so that a TTL stands for a number of them.
	interleavedRate = 50_000
)

// The traces take turns at these mean sizes of a value, and at these TTLs, as shares of the replay's length.
var (
	interleavedSizes = []int{100, 400, 1600}
	interleavedTTLs  = []float64{0, 1.0 / 3, 1.0 / 10, 1.0 / 30}
)

// An interleavedRequest is for a key of one of the traces.
type interleavedRequest struct{ trace, id uint32 }

// interleaved shuffles the traces together, each in its own order.
func (r replayer) interleaved() (requests []interleavedRequest) {
	for i, t := range r.traces {
		n := min(len(t.Requests), maxInterleavedRequests)
		requests = append(requests, slices.Repeat([]interleavedRequest{{trace: uint32(i)}}, n)...)
	}
	random := rand.New(rand.NewPCG(1, 1))
	random.Shuffle(len(requests), func(i, j int) { requests[i], requests[j] = requests[j], requests[i] })
	next := make([]int, len(r.traces))
	for i, request := range requests {
		requests[i].id = r.traces[request.trace].Requests[next[request.trace]]
		next[request.trace]++
	}
	return requests
}

// An interleavedReplay is several applications in one cache, each with its own prefix, size of value and TTL.
type interleavedReplay struct {
	replayer
	requests []interleavedRequest
	rotation int // which trace gets which size and TTL
}

func (p interleavedReplay) command(request interleavedRequest) []string {
	t, turn := p.traces[request.trace], int(request.trace)+p.rotation
	size := interleavedSizes[turn%len(interleavedSizes)] * (50 + hashInt(int(request.id))%100) / 100
	args := []string{"SET", t.Name + ":" + t.Keys[request.id], value(int(request.id), size), "NX", "GET"}
	if share := interleavedTTLs[turn%len(interleavedTTLs)]; share > 0 {
		args = append(args, "PX", strconv.Itoa(1+int(share*1000*float64(len(p.requests))/interleavedRate)))
	}
	return args
}

// footprint returns the bytes of all keys and values.
func (p interleavedReplay) footprint() (bytes int) {
	seen := map[interleavedRequest]bool{}
	for _, request := range p.requests {
		if !seen[request] {
			seen[request] = true
			args := p.command(request)
			bytes += len(args[1]) + len(args[2])
		}
	}
	return bytes
}

func (p interleavedReplay) hitRatio(s *server) (float64, error) {
	const batch, maxDelay = 250, 500 * time.Millisecond
	hits, due := 0, time.Now()
	for requests := range slices.Chunk(p.requests, batch) {
		time.Sleep(time.Until(due))
		if time.Since(due) > maxDelay {
			return 0, fmt.Errorf("the machine is too busy for %d requests a second", interleavedRate)
		}
		due = due.Add(batch * time.Second / interleavedRate)
		commands := series(len(requests), func(i int) []string { return p.command(requests[i]) })
		err := s.Stream(commands, func(reply respclient.Reply) error {
			if !reply.Nil {
				hits++
			}
			return failOnError(reply)
		})
		if err != nil {
			return 0, err
		}
	}
	return 100 * float64(hits) / float64(len(p.requests)), nil
}

func (r replayer) interleavedTraces() error {
	specs := []serverSpec{r.ebb, r.ebb, r.baseline}
	policies := []string{"allkeys-lru", "adaptive", "adaptive"}
	if r.baseline.binary == "" {
		specs = specs[:2]
	}
	table := report.NewTable("Hit ratio in percent on the traces interleaved, each with a prefix, a size and a TTL",
		"`maxmemory`", "allkeys-lru", "adaptive", "baseline's adaptive", "gain", "target", "result")
	defer r.print(table)
	requests, ratios := r.interleaved(), make([][]float64, len(policies))
	for rotation, percent := range []int{1, 3, 10} {
		p := interleavedReplay{r, requests, rotation}
		limit := strconv.Itoa(p.footprint() * percent / 100)
		r.progress("the traces interleaved, in %s bytes", limit)
		cells := make([]report.Cell, len(table.Columns)-1)
		for i, c := range specs {
			ratio, err := measureFresh(r.harness, c.with("--maxmemory", limit, "--maxmemory-policy", policies[i]),
				p.hitRatio)
			if err != nil {
				return err
			}
			ratios[i], cells[i] = append(ratios[i], ratio), points(ratio)
		}
		table.Add(fmt.Sprintf("%d%% of the data", percent), cells...)
	}
	cells := make([]report.Cell, len(table.Columns)-1)
	cells[0], cells[1] = points(mean(ratios[0])), points(mean(ratios[1]))
	if r.baseline.binary != "" {
		gain := report.Check{Figure: mean(ratios[1]) - mean(ratios[2]), Target: report.AtLeast(points(1.5))}
		cells = append(
			cells[:2],
			points(mean(ratios[2])),
			points(gain.Figure),
			gain.Target.Cell(),
			r.report.Judge(gain),
		)
	}
	table.Add("mean", cells...)
	return nil
}

// againstBaseline shows whether a change to adaptive has cost any trace its hits.
func (r replayer) againstBaseline() error {
	if r.baseline.binary == "" {
		return nil
	}
	table := report.NewTable("`adaptive` against the baseline's: mean hit ratio in percent at equal numbers of keys",
		"trace", "ebb", "baseline", "gain", "target", "result")
	defer r.print(table)
	for _, t := range r.traces {
		var own, other []float64
		for _, size := range t.Sizes {
			ratio, err := r.hitRatio(t, "adaptive", size.Capacity)
			if err != nil {
				return err
			}
			spec := r.baseline.with("--maxkeys", strconv.Itoa(size.Capacity), "--maxmemory-policy", "adaptive")
			before, err := measureFresh(r.harness, spec, func(s *server) (float64, error) {
				return replayOn(s, t, oneByte)
			})
			if err != nil {
				return err
			}
			own, other = append(own, ratio), append(other, before)
		}
		gain := report.Check{Figure: mean(own) - mean(other), Target: report.AtLeast(points(-0.5))}
		table.Add(t.Name, points(mean(own)), points(mean(other)), points(gain.Figure), gain.Target.Cell(),
			r.report.Judge(gain))
	}
	return nil
}
