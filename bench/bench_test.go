package main

import (
	"flag"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"ebb/bench/internal/trace"
	"ebb/internal/testkit/servertest"
)

func TestStatistics(t *testing.T) {
	for name, test := range map[string]struct{ got, want float64 }{
		"odd median":     {median([]float64{9, 1, 4}), 4},
		"even median":    {median([]float64{9, 1, 4, 2}), 3},
		"mean":           {mean([]float64{1, 2, 6}), 3},
		"geometric mean": {geometricMean([]float64{2, 8}), 4},
		"mean distance":  {mean(distances([]float64{1, 5}, []float64{2, 2})), 2},
	} {
		if !(math.Abs(test.got-test.want) < 1e-9) {
			t.Errorf("%s is %v, want %v", name, test.got, test.want)
		}
	}
	if second, last := quarters([]float64{99, 99, 1, 3, 99, 99, 5, 7}); second != 2 || last != 6 {
		t.Errorf("quarters are %v and %v", second, last)
	}
}

func TestInterleaveRotatesWhoGoesFirst(t *testing.T) {
	var order []int
	results, err := interleave(3, 2, func(i int) (float64, error) {
		order = append(order, i)
		return float64(len(order)), nil
	})
	if err != nil || !slices.Equal(order, []int{0, 1, 1, 0, 0, 1}) ||
		!slices.Equal(mapFigures(results, median), []float64{4, 3}) {
		t.Errorf("order %v, results %v, error %v", order, results, err)
	}
}

func TestParsesLoadGenerators(t *testing.T) {
	const heading = `"test","rps","avg_latency_ms","min_latency_ms","p50_latency_ms",` +
		`"p95_latency_ms","p99_latency_ms","max_latency_ms"` + "\n"
	const row = `"SET a,b","1000.50","9","9","0.25","9","1.5","9"` + "\n"
	length := runLength{requests: 2001, seconds: 2}
	want := sample{requests: 2001, rate: 1000.5, p50: 0.25, p99: 1.5}
	if got, err := parseRedisBenchmark([]byte(heading+row), length); got != want || err != nil {
		t.Errorf("redis-benchmark: got %v, %v", got, err)
	}
	const totals = `{"ALL STATS": {"Sets": {"Count": 9}, "Totals": {"Count": 2001, "Ops/sec": 0,
		"Percentile Latencies": {"p50.00": 0.25, "p99.00": 1.5}}}}`
	if got, err := parseMemtier([]byte(totals), length); got != want || err != nil {
		t.Errorf("memtier: got %v, %v", got, err)
	}
	notANumber := heading + strings.Replace(row, "1.5", "x", 1)
	for _, bad := range []string{"", "{}", heading, heading + row + row, "a,b\n1,2\n", notANumber} {
		_, csvErr := parseRedisBenchmark([]byte(bad), length)
		if _, jsonErr := parseMemtier([]byte(bad), length); csvErr == nil || jsonErr == nil {
			t.Errorf("%q gave errors %v and %v", bad, csvErr, jsonErr)
		}
	}
}

func TestParseAdviceWantsEveryFigure(t *testing.T) {
	fields := map[string]string{
		"advisor_state":       "ready",
		"advisor_allkeys_lru": "0.25x=1.5,0.5x=2,1x=3,2x=4,4x=5",
		"advisor_arc":         "1x=3",
	}
	if got, err := parseAdvice(fields, "allkeys-lru"); err != nil || !slices.Equal(got, []float64{1.5, 2, 3, 4, 5}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := parseAdvice(fields, "arc"); err == nil {
		t.Error("accepted a policy with figures missing")
	}
	fields["advisor_state"] = "warming"
	if _, err := parseAdvice(fields, "allkeys-lru"); err == nil {
		t.Error("accepted an advisor that is not ready")
	}
}

func withRedis(t *testing.T, test func(s *server), flags ...string) {
	t.Helper()
	h := newHarness(flag.NewFlagSet("", flag.PanicOnError))
	h.dir, h.out, h.redis.binary = t.TempDir(), io.Discard, servertest.Need(t, "redis-server")
	if _, err := measureFresh(h, h.redis.with(flags...), func(s *server) (bool, error) {
		test(s)
		return true, nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestErrorRepliesFailALoad(t *testing.T) {
	servertest.Need(t, "redis-benchmark")
	withRedis(t, func(s *server) {
		writes := load{test: []string{"-t", "set"}, connections: 2, depth: 1, keys: 10, size: 1}
		if _, err := writes.run(s, nil, runLength{requests: 10}); err == nil || !strings.Contains(err.Error(), "OOM") {
			t.Errorf("the load gave error %v", err)
		}
		if err := s.setKeys(100_000, 1); err == nil || !strings.Contains(err.Error(), "OOM") {
			t.Errorf("filling gave error %v", err)
		}
	}, "--maxmemory", "1")
}

func TestReplayCountsRepeatsAsHits(t *testing.T) {
	withRedis(t, func(s *server) {
		repeats := &trace.Trace{Keys: []string{"a", "b", "c"}, Requests: []uint32{0, 1, 0, 2, 1}}
		if ratio, err := replayOn(s, repeats, mixedSize); ratio != 40 || err != nil {
			t.Errorf("got %v, %v", ratio, err)
		}
	})
}

func TestCheckerNoticesWrongData(t *testing.T) {
	for want, damage := range map[string]string{
		"items, want": "for _, k in ipairs(redis.call('KEYS', 'set:*')) do redis.call('SADD', k, 'x') end",
		"at place":    "for _, k in ipairs(redis.call('KEYS', 'list:*')) do redis.call('LSET', k, -1, 'x') end",
		"has gone":    "redis.call('FLUSHALL')",
	} {
		withRedis(t, func(s *server) {
			c := newChecker(0, s)
			c.models = c.models[:12]
			c.models[0].permanent = true
			steps := func() (err error) {
				for i := 0; i < 100 && err == nil; i++ {
					err = c.step(s.Conn)
				}
				return err
			}
			if err := steps(); err != nil {
				t.Fatal(err)
			}
			if _, err := s.Do("EVAL", damage, "0"); err != nil {
				t.Fatal(err)
			}
			if err := steps(); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("want an error with %q, got %v", want, err)
			}
		})
	}
	overdue := model{end: 1, goneBy: time.Now()}
	if overdue.advance(0, 2, true, overdue.goneBy.Add(time.Millisecond)) == nil {
		t.Error("a key outlived its deadline unnoticed")
	}
}
