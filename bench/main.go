// Bench measures ebb beside redis-server, from outside, and prints Markdown tables. docs/benchmarks.md gives the methods.
//
//	go run ./bench NAME [flags]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

type benchmark struct {
	name, summary string
	// define declares the benchmark's own flags and returns the function that runs it.
	define func(*flag.FlagSet) func(*lab) error
}

var benchmarks = []benchmark{
	{"speed", "throughput, latency and CPU time under redis-benchmark and memtier", defineSpeed},
	{"memory", "resident memory a key, at the limit and after deletes; prompt expiry", defineMemory},
	{"stalls", "a bystander's worst PING during heavy work", defineStalls},
	{"hits", "hit ratios on trace files, or on generated workloads; the advisor's error and cost", defineHits},
	{"persistence", "memory and stalls while saving, and loading time", definePersistence},
	{"soak", "a long mixed load that checks every value and watches for leaks", defineSoak},
	{"pgo", "record default.pgo, the profile that guides the compiler", definePGO},
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	usage := "usage: go run ./bench NAME [flags]; NAME -h lists the flags\n"
	for _, b := range benchmarks {
		if len(args) > 0 && args[0] == b.name {
			return b.run(args[1:])
		}
		usage += fmt.Sprintf("\n  %-12s %s", b.name, b.summary)
	}
	return errors.New(usage)
}

func (b benchmark) run(args []string) error {
	flags := flag.NewFlagSet(b.name, flag.ExitOnError)
	l := newLab(flags)
	measure := b.define(flags)
	// Flags may also follow file names, though the flag package stops at the first of those.
	for _ = flags.Parse(args); flags.NArg() > 0; _ = flags.Parse(flags.Args()[1:]) {
		l.files = append(l.files, flags.Arg(0))
	}
	if len(l.files) > 0 && b.name != "hits" {
		return fmt.Errorf("%s takes no argument such as %q; -run chooses what to measure", b.name, l.files[0])
	}
	dir, err := os.MkdirTemp("", "ebb-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)
	finished := make(chan error, 1)
	go func() { finished <- l.run(dir, append([]string{b.name}, args...), measure) }()
	select {
	case err := <-finished:
		return err
	case <-interrupted:
		return errors.New("interrupted")
	}
}
