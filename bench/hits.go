package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
	"ebb/bench/internal/trace"
	"ebb/internal/testkit/respclient"
)

func init() {
	register("hits", "hit ratios on trace files, or on generated workloads; the advisor's error and cost", defineHits)
}

var exactPolicies = []string{"lru", "lfu", "lfru", "arc"}

// A replayer measures hit ratios, and remembers those that several tables need.
type replayer struct {
	*harness
	traces []*trace.Trace
	known  map[replay]float64
}

type replay struct {
	trace    *trace.Trace
	policy   string
	capacity int
}

func defineHits(flags *flag.FlagSet) func(*harness) error {
	policies := flags.String(
		"policies",
		"lru,lfu,lfru,arc,allkeys-lru,allkeys-lfu,adaptive",
		"the `list` of policies to compare at equal numbers of keys",
	)
	var sizes []trace.Size
	flags.Func(
		"capacity",
		"replay at this number of `keys` instead of 3, 10 and 30% of a trace's; may be repeated",
		func(text string) error {
			capacity, err := strconv.Atoi(text)
			sizes = append(sizes, trace.Size{Capacity: capacity})
			if err != nil || capacity < 1 {
				return errors.New("must be a positive integer")
			}
			return nil
		},
	)
	cost := runner{rounds: 9, duration: 400 * time.Millisecond}
	cost.defineFlags(flags)
	return func(h *harness) error {
		r := replayer{harness: h, known: map[replay]float64{}}
		for _, path := range h.files {
			traces, err := trace.Load(path)
			if err != nil {
				return err
			}
			r.traces = append(r.traces, traces...)
		}
		if len(h.files) == 0 {
			r.traces = trace.Generate(h.scaled(1_000_000))
		}
		for _, t := range r.traces {
			if sizes != nil {
				t.Sizes = sizes
			}
		}
		if err := h.prepare("redis-benchmark"); err != nil {
			return err
		}
		h.runPart("policies", func() error { return r.equalKeys(strings.Split(*policies, ",")) })
		h.runPart("baseline", r.againstBaseline)
		h.runPart("interleaved", r.interleavedTraces)
		h.runPart("equal-memory", r.equalMemory)
		h.runPart("advisor-error", r.advisorError)
		h.runPart("advisor-cost", func() error { return h.advisorCost(cost) })
		return nil
	}
}

// replayOn sends a trace to a cache, where a miss stores the key, and returns the percentage of hits.
func replayOn(s *server, t *trace.Trace, valueSize func(id int) int) (float64, error) {
	args, hits := []string{"SET", "", "", "NX", "GET"}, 0
	err := s.Stream(series(len(t.Requests), func(i int) []string {
		id := int(t.Requests[i])
		args[1], args[2] = t.Keys[id], value(id, valueSize(id))
		return args
	}), func(reply respclient.Reply) error {
		if !reply.Nil {
			hits++
		}
		return failOnError(reply)
	})
	return 100 * float64(hits) / float64(len(t.Requests)), err
}

func oneByte(int) int { return 1 }

// mixedSize is spread evenly on a logarithmic scale from 16 to 2048 bytes, whatever a key's popularity.
func mixedSize(id int) int { return int(16 * math.Exp2(7*float64(hashInt(id)%1000)/1000)) }

func (r replayer) limitedTo(policy string, capacity int) serverSpec {
	return r.ebb.with("--maxkeys", strconv.Itoa(capacity), "--maxmemory-policy", policy)
}

func (r replayer) hitRatio(t *trace.Trace, policy string, capacity int) (float64, error) {
	if ratio, ok := r.known[replay{t, policy, capacity}]; ok {
		return ratio, nil
	}
	ratio, err := measureFresh(
		r.harness,
		r.limitedTo(policy, capacity),
		func(s *server) (float64, error) { return replayOn(s, t, oneByte) },
	)
	r.known[replay{t, policy, capacity}] = ratio
	return ratio, err
}

func points(value float64) report.Cell { return report.Number(value, 2, "") }

// simulated are the columns of a reference.tsv that are shown beside ebb's policies.
var simulated = []struct{ column, label string }{{"s3fifo", "S3-FIFO"}, {"belady", "the optimum"}}

// hitColumns holds hit ratios by policy, a value for each row.
type hitColumns map[string][]float64

// reference returns the column of reference.tsv, with NaN in the rows that lack it.
func (r replayer) reference(column string) []float64 {
	var ratios []float64
	for _, t := range r.traces {
		for _, size := range t.Sizes {
			ratio, ok := size.Reference[column]
			if !ok {
				ratio = math.NaN()
			}
			ratios = append(ratios, ratio)
		}
	}
	return ratios
}

func (r replayer) equalKeys(policies []string) error {
	columns, measured := slices.Clone(policies), hitColumns{}
	for _, s := range simulated {
		heading := s.label + " (simulated)"
		columns, measured[heading] = append(columns, heading), r.reference(s.column)
	}
	table := report.NewTable(
		"Hit ratio in percent at equal numbers of keys",
		append([]string{"trace", "keys"}, columns...)...)
	for _, t := range r.traces {
		for _, size := range t.Sizes {
			r.progress("%s with room for %d keys", t.Name, size.Capacity)
			for _, policy := range policies {
				ratio, err := r.hitRatio(t, policy, size.Capacity)
				if err != nil {
					return err
				}
				measured[policy] = append(measured[policy], ratio)
			}
			cells := []report.Cell{report.Number(float64(size.Capacity), 0, "")}
			for _, column := range columns {
				cells = append(cells, points(measured[column][len(table.Rows)]))
			}
			table.Add(t.Name, cells...)
		}
	}
	bars := chart.Chart{Title: "Hit ratio by eviction policy", Series: []string{"ebb"},
		Subtitle: fmt.Sprintf(
			"Mean of %d replays of %d traces, at equal numbers of keys. Longer is better.",
			len(table.Rows),
			len(r.traces),
		)}
	means := []report.Cell{{}}
	for i, column := range columns {
		average := mean(measured[column])
		means = append(means, points(average))
		if bar := (chart.Bar{Length: average, Text: fmt.Sprintf("%.1f%%", average)}); !math.IsNaN(average) {
			if i >= len(policies) {
				bar.Series, bars.Series = 1, []string{"ebb", "for comparison"}
			}
			bars.Groups = append(bars.Groups, chart.Group{Label: column, Bars: []chart.Bar{bar}})
		}
	}
	table.Add("mean", means...)
	r.print(table)
	r.judgeHits(measured)
	slices.SortStableFunc(
		bars.Groups,
		func(a, b chart.Group) int { return cmp.Compare(b.Bars[0].Length, a.Bars[0].Length) },
	)
	return r.draw("hits", bars)
}

func (r replayer) judgeHits(measured hitColumns) {
	table := report.NewTable("Hit ratios against the reference", "measure", "points", "target", "result")
	add := func(name string, figure float64, target report.Target) {
		if !math.IsNaN(figure) { // else the policy was not run, or the traces came without a reference
			table.Add(name, points(figure), target.Cell(), r.report.Judge(report.Check{Figure: figure, Target: target}))
		}
	}
	for _, policy := range exactPolicies {
		if ratios := measured[policy]; ratios != nil {
			add(
				"`"+policy+"`: largest difference in a row",
				slices.Max(distances(ratios, r.reference(policy))),
				report.AtMost(points(0.5)),
			)
		}
	}
	add(
		"`allkeys-lru`: mean over exact LRU's",
		mean(measured["allkeys-lru"])-mean(r.reference("lru")),
		report.AtLeast(points(-0.5)),
	)
	// On the public traces of docs/benchmarks.md, this lead is a mean of 51.8.
	add(
		"`adaptive`: mean over S3-FIFO's",
		mean(measured["adaptive"])-mean(r.reference("s3fifo")),
		report.AtLeast(points(2.64)),
	)
	r.print(table)
}

func (r replayer) equalMemory() error {
	// Redis counts about a megabyte of its own against the limit, which a smaller one would make unfair.
	const leastLimit = 4 << 20
	entrants := []struct {
		serverSpec
		policy string
	}{{r.ebb, "adaptive"}, {r.ebb, "allkeys-lru"}, {r.ebb, "allkeys-lfu"}, {r.redis, "allkeys-lru"},
		{r.redis, "allkeys-lfu"}}
	table := report.NewTable(
		"Hit ratio in percent at equal `maxmemory`, with values of 16 to 2048 bytes",
		"trace",
		"`maxmemory`",
	)
	for _, e := range entrants {
		table.Columns = append(table.Columns, e.name+" "+e.policy)
	}
	defer r.print(table)
	for _, t := range r.traces {
		footprint := 0
		for id, name := range t.Keys {
			footprint += len(name) + mixedSize(id)
		}
		limit := max(leastLimit, footprint/10)
		if footprint < limit*3/2 {
			r.progress("leaving out %s at equal memory: nearly all of it fits in %d MB", t.Name, leastLimit>>20)
			continue
		}
		r.progress("%s at equal memory", t.Name)
		cells := []report.Cell{report.Number(megabytes(float64(limit)), 1, " MB")}
		for _, e := range entrants {
			ratio, err := measureFresh(
				r.harness,
				e.with("--maxmemory", strconv.Itoa(limit), "--maxmemory-policy", e.policy),
				func(s *server) (float64, error) { return replayOn(s, t, mixedSize) },
			)
			if err != nil {
				return err
			}
			cells = append(cells, points(ratio))
		}
		table.Add(t.Name, cells...)
	}
	return nil
}
