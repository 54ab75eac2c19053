// Bench measures ebb beside redis-server, from outside, and prints Markdown tables.
// docs/benchmarks.md gives the methods.
//
//	go run ./bench NAME [flags]
//
// A benchmark is a file that calls register from its init function. persistence.go is a short example.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"ebb/bench/internal/nostore"
)

type benchmark struct {
	name, summary string
	// define declares the benchmark's own flags and returns the function that runs it.
	define func(*flag.FlagSet) func(*harness) error
}

// benchmarks is sorted by name.
var benchmarks []benchmark

func register(name, summary string, define func(*flag.FlagSet) func(*harness) error) {
	benchmarks = append(benchmarks, benchmark{name, summary, define})
	slices.SortFunc(benchmarks, func(a, b benchmark) int { return strings.Compare(a.name, b.name) })
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) > 0 && args[0] == limitCommand {
		return nostore.Serve(args[1:])
	}
	help := "usage: go run ./bench NAME [flags]; NAME -h lists the flags\n"
	for _, b := range benchmarks {
		if len(args) > 0 && args[0] == b.name {
			return b.run(args[1:])
		}
		help += fmt.Sprintf("\n  %-12s %s", b.name, b.summary)
	}
	return errors.New(help)
}

func (b benchmark) run(args []string) error {
	flags := flag.NewFlagSet(b.name, flag.ExitOnError)
	h := newHarness(flags)
	measure := b.define(flags)
	// Flags may also follow file names, though the flag package stops at the first of those.
	for _ = flags.Parse(args); flags.NArg() > 0; _ = flags.Parse(flags.Args()[1:]) {
		h.files = append(h.files, flags.Arg(0))
	}
	if len(h.files) > 0 && b.name != "hits" {
		return fmt.Errorf("%s takes no argument such as %q; -run chooses what to measure", b.name, h.files[0])
	}
	dir, err := os.MkdirTemp("", "ebb-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)
	finished := make(chan error, 1)
	go func() { finished <- h.run(dir, append([]string{b.name}, args...), measure) }()
	select {
	case err := <-finished:
		return err
	case <-interrupted:
		return errors.New("interrupted")
	}
}
