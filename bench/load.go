package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"ebb/bench/internal/usage"
	"ebb/internal/testkit/launch"
)

const memtier = "memtier_benchmark"

// A load is the traffic of one workload.
type load struct {
	test []string // redis-benchmark's "-t NAME" or a command
	// own, without a test, makes the requests for this program to send. With neither, memtier sends its own.
	own                            func() func([]byte) []byte
	reconnects                     bool // for each request
	connections, depth, keys, size int
}

// A sample is the outcome of one run of a load.
type sample struct {
	requests float64
	rate     float64 // requests a second
	p50, p99 float64 // milliseconds
	cpu      float64 // the server's nanoseconds a request
}

func (s sample) seconds() float64 { return s.requests / s.rate }

func sampleRate(s sample) float64 { return s.rate }
func sampleCPU(s sample) float64  { return s.cpu }

func (ld load) needsMemtier() bool { return ld.test == nil && ld.own == nil }

// inFlight is the number of requests that are sent at once. A run is a multiple of it, so that every connection does
// the same work.
func (ld load) inFlight() int { return ld.connections * ld.depth }

func (ld load) redisBenchmark(s *server, requests int) []string {
	n := strconv.Itoa
	keepAlive := "1"
	if ld.reconnects {
		keepAlive = "0"
	}
	return append([]string{
		"redis-benchmark", "-h", "127.0.0.1", "-p", s.port(), "--csv", "-k", keepAlive,
		"-c", n(ld.connections), "-P", n(ld.depth), "-r", n(ld.keys), "-d", n(ld.size), "-n", n(requests),
	}, ld.test...)
}

// A runLength says when a run ends: redis-benchmark stops after so many requests, and memtier after so many seconds.
type runLength struct{ requests, seconds int }

func (ld load) memtier(s *server, seconds int, output string) []string {
	n := strconv.Itoa
	return []string{
		memtier, "-s", "127.0.0.1", "-p", s.port(), "--hide-histogram", "--json-out-file", output,
		"-t", "1", "-c", n(ld.connections), "--pipeline", n(ld.depth), "-d", n(ld.size), "--test-time", n(seconds),
		"--ratio", "1:10", "--key-minimum", "1", "--key-maximum", n(ld.keys), "--distinct-client-seed", "--randomize",
	}
}

// run sends the load from a client that runs under wrapper. Any error reply fails it.
func (ld load) run(s *server, wrapper []string, length runLength) (sample, error) {
	argv, resultFile := ld.redisBenchmark(s, length.requests), filepath.Join(s.dir, "memtier.json")
	if ld.test == nil {
		argv = ld.memtier(s, length.seconds, resultFile)
	}
	var stderr bytes.Buffer
	client := launch.Command(slices.Concat(wrapper, argv)...)
	client.Stderr = &stderr

	before, beforeErr := usage.CPU(s.Pid())
	output, err := client.Output()
	after, afterErr := usage.CPU(s.Pid())
	if err != nil {
		return sample{}, fmt.Errorf("%s: %w\n%.1000s", argv[0], err, &stderr)
	}
	stats, err := s.info("stats")
	if err := errors.Join(beforeErr, afterErr, err); err != nil {
		return sample{}, err
	}
	if count := stats["total_error_replies"]; count != "" && count != "0" {
		return sample{}, fmt.Errorf("%s error replies\n%.1000s", count, &stderr)
	}

	parse := parseRedisBenchmark
	if ld.test == nil {
		parse = parseMemtier
		output, err = os.ReadFile(resultFile)
		if err != nil {
			return sample{}, err
		}
	}
	result, err := parse(output, length)
	result.cpu = float64(after-before) / result.requests
	return result, err
}

func parseRedisBenchmark(output []byte, length runLength) (sample, error) {
	output = output[max(0, bytes.IndexByte(output, '"')):] // after any warning
	rows, err := csv.NewReader(bytes.NewReader(output)).ReadAll()
	if err != nil || len(rows) != 2 {
		return sample{}, fmt.Errorf("want a heading and one row from redis-benchmark, got %.300q", output)
	}
	result := sample{requests: float64(length.requests)}
	columns := map[string]*float64{"rps": &result.rate, "p50_latency_ms": &result.p50, "p99_latency_ms": &result.p99}
	for name, figure := range columns {
		column := slices.Index(rows[0], name)
		if column < 0 {
			return sample{}, fmt.Errorf("redis-benchmark reports no %s among %s", name, strings.Join(rows[0], ", "))
		}
		*figure, err = strconv.ParseFloat(rows[1][column], 64)
		if err != nil {
			return sample{}, fmt.Errorf("redis-benchmark's %s: %w", name, err)
		}
	}
	return result, nil
}

// parseMemtier ignores memtier's own rate, whose duration is up to a second out when connections end in different
// seconds of the clock.
func parseMemtier(output []byte, length runLength) (sample, error) {
	var parsed struct {
		All struct {
			Totals struct {
				Count     float64
				Latencies struct {
					P50 float64 `json:"p50.00"`
					P99 float64 `json:"p99.00"`
				} `json:"Percentile Latencies"`
			}
		} `json:"ALL STATS"`
	}
	if err := json.Unmarshal(output, &parsed); err != nil {
		return sample{}, fmt.Errorf("memtier's results: %w", err)
	}
	totals := parsed.All.Totals
	if totals.Count <= 0 {
		return sample{}, errors.New("memtier's results count no requests")
	}
	return sample{
		requests: totals.Count,
		rate:     totals.Count / float64(length.seconds),
		p50:      totals.Latencies.P50,
		p99:      totals.Latencies.P99,
	}, nil
}
