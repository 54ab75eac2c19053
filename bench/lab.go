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
	"ebb/bench/internal/proc"
	"ebb/bench/internal/report"
	"ebb/internal/testkit/launch"
)

// A lab is what all benchmarks share: the servers to compare, a scratch directory, and the report.
type lab struct {
	ebb, redis contender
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

func newLab(flags *flag.FlagSet) *lab {
	l := &lab{ebb: contender{name: "ebb"}, redis: contender{name: "Redis"}, scale: 1, out: os.Stdout, begun: time.Now()}
	flags.StringVar(&l.ebb.binary, "ebb", "", "measure this `binary` instead of building the checkout")
	flags.StringVar(&l.redis.binary, "redis", "redis-server", "the `binary` to compare with")
	flags.StringVar(&l.jsonPath, "json", "", "also write the tables to this `file`")
	flags.StringVar(&l.chartDir, "charts", "", "draw SVG charts into this `directory`")
	flags.Func("run", "measure only the parts whose names match this `regexp`", func(pattern string) (err error) {
		l.filter, err = regexp.Compile(pattern)
		return err
	})
	flags.Func("scale", "multiply the amounts of data by this `factor`; the targets are meant for 1", func(text string) (err error) {
		l.scale, err = strconv.ParseFloat(text, 64)
		if err == nil && (l.scale < 0.001 || l.scale > 100) {
			err = errors.New("must be from 0.001 to 100")
		}
		return err
	})
	return l
}

// roundsFlag defines -rounds.
func roundsFlag(flags *flag.FlagSet, rounds *int) {
	flags.Func("rounds", fmt.Sprintf("take medians over this `number` of interleaved runs (default %d)", *rounds), func(text string) (err error) {
		*rounds, err = strconv.Atoi(text)
		if err == nil && *rounds < 1 {
			err = errors.New("must be at least 1")
		}
		return err
	})
}

func (l *lab) run(dir string, args []string, measure func(*lab) error) error {
	l.dir = dir
	l.report.Command = "go run ./bench"
	for _, arg := range args {
		if strings.ContainsAny(arg, " |^$()[]*?\\") {
			arg = "'" + arg + "'"
		}
		l.report.Command += " " + arg
	}
	// Go raises its own descriptor limit, but children inherit that only after an explicit call.
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil {
		_ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)
	}
	err := measure(l)
	err = errors.Join(append(l.failures, err)...)
	if len(l.report.Tables) == 0 {
		if err == nil && l.filter != nil {
			err = fmt.Errorf("nothing matches -run %q; docs/benchmarks.md lists the names", l.filter)
		}
		return err
	}
	fmt.Fprintf(l.out, "`%s` on %s. Rows that meet their targets: %d of %d.\n",
		l.report.Command, l.report.Setting, l.report.Met, l.report.Met+l.report.Missed)
	if l.jsonPath == "" {
		return err
	}
	text, jsonErr := json.MarshalIndent(l.report, "", " ")
	return errors.Join(err, jsonErr, writeFile(l.jsonPath, append(text, '\n')))
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}

// prepare finds redis-server and the other programs that a benchmark needs, and builds ebb.
func (l *lab) prepare(programs ...string) (err error) {
	if err := proc.Supported(); err != nil {
		return err
	}
	for _, program := range programs {
		if _, err := launch.Find(program); err != nil {
			return err
		}
	}
	l.redis.binary, err = launch.Find(l.redis.binary)
	if err != nil {
		return err
	}
	if l.ebb.binary == "" {
		l.progress("building ebb")
		l.ebb.binary, err = launch.Build(l.dir, "-trimpath")
	} else {
		l.ebb.binary, err = launch.Find(l.ebb.binary)
	}
	if err != nil {
		return err
	}
	l.report.Setting = fmt.Sprintf("%s, with %s and %s", proc.Machine(), l.ebb.version(), l.redis.version())
	return nil
}

// pair returns ebb and Redis. Every slice of servers or of their figures is in this order.
func (l *lab) pair() []contender { return []contender{l.ebb, l.redis} }

func (l *lab) wants(name string) bool { return l.filter == nil || l.filter.MatchString(name) }

// runPart measures a part if -run chooses it. A failure fails the benchmark, but only after the other parts have run.
func (l *lab) runPart(name string, measure func() error) {
	if !l.wants(name) {
		return
	}
	if err := measure(); err != nil {
		l.progress("%s failed", name)
		l.failures = append(l.failures, fmt.Errorf("%s: %w", name, err))
	}
}

func (l *lab) scaled(amount int) int { return max(1, int(float64(amount)*l.scale)) }

// progress goes to standard error, which leaves standard output fit for pasting.
func (l *lab) progress(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "[%4.0fs] %s\n", time.Since(l.begun).Seconds(), fmt.Sprintf(format, args...))
}

func (l *lab) print(table *report.Table) { l.report.Print(l.out, table) }

func (l *lab) draw(name string, c chart.Chart) error {
	if l.chartDir == "" || len(c.Groups) == 0 {
		return nil
	}
	return writeFile(filepath.Join(l.chartDir, name+".svg"), []byte(c.SVG()))
}

// newComparison returns a table for addComparison.
func newComparison(title string) *report.Table {
	return report.NewTable(title, "measure", "ebb", "Redis", "ebb / Redis", "target", "result")
}

// A comparison is one measure of ebb and of Redis.
type comparison struct {
	name     string
	figures  []float64
	decimals int
	unit     string
	// At most one of these is set.
	target      report.Target // for ebb's own figure
	ratioTarget report.Target // for ebb's figure over Redis's
}

func (c comparison) cell(server int) report.Cell {
	return report.Number(c.figures[server], c.decimals, c.unit)
}

func (l *lab) addComparison(table *report.Table, c comparison) {
	ratio := c.figures[0] / c.figures[1]
	target := c.target.Cell()
	if c.ratioTarget != (report.Target{}) {
		target = report.Text(c.ratioTarget.Cell().String() + " Redis")
	}
	verdict := l.report.Judge(report.Check{Figure: c.figures[0], Target: c.target}, report.Check{Figure: ratio, Target: c.ratioTarget})
	table.Add(c.name, c.cell(0), c.cell(1), report.Ratio(ratio), target, verdict)
	l.progress("%s: ebb %s, Redis %s", c.name, c.cell(0), c.cell(1))
}

// group draws the comparison as a pair of bars, with the given figure as the unit of length.
func (c comparison) group(label string, unit float64) chart.Group {
	group := chart.Group{Label: label}
	for server, figure := range c.figures {
		group.Bars = append(group.Bars, chart.Bar{Length: figure / unit, Text: c.cell(server).String(), Series: server})
	}
	return group
}
