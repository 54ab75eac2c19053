package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/launch"
)

const baselineName = "baseline"

// A harness holds what all benchmarks share: the servers to compare, a scratch directory, and the report.
type harness struct {
	ebb, redis serverSpec
	baseline   serverSpec // another ebb; its binary is empty without -baseline
	files      []string
	filter     *regexp.Regexp
	scale      float64
	jsonPath   string
	chartDir   string

	dir      string
	out      io.Writer
	begun    time.Time
	report   report.Report
	failures []error
}

func newHarness(flags *flag.FlagSet) *harness {
	h := &harness{
		ebb:   serverSpec{name: "ebb"},
		redis: serverSpec{name: "Redis"},
		scale: 1,
		out:   os.Stdout,
		begun: time.Now(),
	}
	flags.StringVar(&h.ebb.binary, "ebb", "", "measure this `binary` instead of building the checkout")
	flags.StringVar(&h.redis.binary, "redis", "redis-server", "the `binary` to compare with")
	flags.BoolFunc("compression", "run ebb with compression on", func(string) error {
		h.ebb = h.ebb.with("--compression", "yes")
		return nil
	})
	h.baseline.name = baselineName
	flags.StringVar(&h.baseline.binary, "baseline", "", "also measure this other ebb `binary`, in the same run")
	flags.StringVar(&h.jsonPath, "json", "", "also write the tables to this `file`")
	flags.StringVar(&h.chartDir, "charts", "", "draw SVG charts into this `directory`")
	flags.Func("run", "measure only the parts whose names match this `regexp`", func(pattern string) (err error) {
		h.filter, err = regexp.Compile(pattern)
		return err
	})
	flags.Func(
		"scale",
		"multiply the amounts of data by this `factor`; the targets are meant for 1",
		func(text string) (err error) {
			h.scale, err = strconv.ParseFloat(text, 64)
			if err == nil && (h.scale < 0.001 || h.scale > 100) {
				err = errors.New("must be from 0.001 to 100")
			}
			return err
		},
	)
	return h
}

// roundsFlag defines -rounds.
func roundsFlag(flags *flag.FlagSet, rounds *int) {
	flags.Func(
		"rounds",
		fmt.Sprintf("take medians over this `number` of interleaved runs (default %d)", *rounds),
		func(text string) (err error) {
			*rounds, err = strconv.Atoi(text)
			if err == nil && *rounds < 1 {
				err = errors.New("must be at least 1")
			}
			return err
		},
	)
}

func (h *harness) run(dir string, args []string, measure func(*harness) error) error {
	h.dir = dir
	h.report.Command = "go run ./bench"
	for _, arg := range args {
		if strings.ContainsAny(arg, " |^$()[]*?\\") {
			arg = "'" + arg + "'"
		}
		h.report.Command += " " + arg
	}
	// Go raises its own descriptor limit, but children inherit that only after an explicit call.
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil {
		_ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)
	}
	err := measure(h)
	err = errors.Join(append(h.failures, err)...)
	if len(h.report.Tables) == 0 {
		if err == nil && h.filter != nil {
			err = fmt.Errorf("nothing matches -run %q; docs/benchmarks.md lists the names", h.filter)
		}
		return err
	}
	fmt.Fprintf(h.out, "`%s` on %s. Rows that meet their targets: %d of %d.\n",
		h.report.Command, h.report.Setting, h.report.Met, h.report.Met+h.report.Missed)
	if h.jsonPath == "" {
		return err
	}
	text, jsonErr := json.MarshalIndent(h.report, "", " ")
	return errors.Join(err, jsonErr, writeFile(h.jsonPath, append(text, '\n')))
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}

// prepare finds redis-server and the other programs that a benchmark needs, and builds ebb.
func (h *harness) prepare(programs ...string) (err error) {
	if err := usage.Supported(); err != nil {
		return err
	}
	for _, program := range programs {
		if _, err := launch.Find(program); err != nil {
			return err
		}
	}
	h.redis.binary, err = launch.Find(h.redis.binary)
	if err != nil {
		return err
	}
	if h.ebb.binary == "" {
		h.progress("building ebb")
		h.ebb.binary, err = launch.Build(h.dir, "-trimpath")
	} else {
		h.ebb.binary, err = launch.Find(h.ebb.binary)
	}
	if err != nil {
		return err
	}
	h.report.Setting = fmt.Sprintf("%s, with %s and %s", usage.Machine(), h.ebb.version(), h.redis.version())
	if h.baseline.binary != "" {
		h.baseline.binary, err = launch.Find(h.baseline.binary)
	}
	return err
}

// pair returns ebb and Redis. Every slice of servers or of their figures is in this order.
func (h *harness) pair() []serverSpec { return []serverSpec{h.ebb, h.redis} }

// compared returns ebb, Redis and, if there is one, the baseline.
func (h *harness) compared() []serverSpec {
	if h.baseline.binary == "" {
		return h.pair()
	}
	return append(h.pair(), h.baseline)
}

// wants reports whether -run chooses the name.
func (h *harness) wants(name string) bool { return h.filter == nil || h.filter.MatchString(name) }

// runPart measures a part if -run chooses it. A failure fails the benchmark, but only after the other parts have run.
func (h *harness) runPart(name string, measure func() error) {
	if !h.wants(name) {
		return
	}
	if err := measure(); err != nil {
		h.progress("%s failed", name)
		h.failures = append(h.failures, fmt.Errorf("%s: %w", name, err))
	}
}

func (h *harness) scaled(amount int) int { return max(1, int(float64(amount)*h.scale)) }

// progress prints to standard error, so that standard output holds only the tables.
func (h *harness) progress(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "[%4.0fs] %s\n", time.Since(h.begun).Seconds(), fmt.Sprintf(format, args...))
}

func (h *harness) print(table *report.Table) { h.report.Print(h.out, table) }

func (h *harness) draw(name string, c chart.Chart) error {
	if h.chartDir == "" || len(c.Groups) == 0 {
		return nil
	}
	return writeFile(filepath.Join(h.chartDir, name+".svg"), []byte(c.SVG()))
}
