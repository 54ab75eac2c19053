package main

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"strings"

	"ebb/bench/internal/report"
	"ebb/bench/internal/usage"
	"ebb/internal/testkit/respclient"
)

// A peakLoad tries to take a server past its limit.
type peakLoad struct {
	name, label string
	policy      string
	isNewer     bool // Redis 7.0 lacks its commands
	run         func(*limitedServer) error
}

// A limitedServer is a server under a peakLoad. Its methods accept a refusal, which keeps the limit too.
type limitedServer struct {
	*server
	limit          int
	scale          float64 // for amounts that do not depend on the limit
	refusals       int
	largestRequest int
}

func (s *limitedServer) noteRequest(args []string) {
	size := 0
	for _, arg := range args {
		size += len(arg)
	}
	s.largestRequest = max(s.largestRequest, size)
}

func (s *limitedServer) noteError(text string) error {
	if !strings.Contains(text, "OOM") && !strings.Contains(text, "reply would exceed") {
		return errorReply(text)
	}
	s.refusals++
	return nil
}

// send pipelines commands.
func (s *limitedServer) send(commands iter.Seq[[]string]) error {
	noted := func(yield func([]string) bool) {
		for args := range commands {
			s.noteRequest(args)
			if !yield(args) {
				return
			}
		}
	}
	return s.Stream(noted, func(reply respclient.Reply) error {
		if reply.IsError() {
			return s.noteError(reply.Text)
		}
		return nil
	})
}

// run sends one command whose reply may be very large.
func (s *limitedServer) run(args ...string) error {
	s.noteRequest(args)
	_, err := exchange(s.Conn, newRequest(args))
	if refusal, refused := errors.AsType[errorReply](err); refused {
		return s.noteError(string(refusal))
	}
	return err
}

// write sends command(0), command(1) and so on, until their arguments add up to so many times the limit.
func (s *limitedServer) write(limits float64, command func(i int) []string) error {
	return s.send(func(yield func([]string) bool) {
		for i, sent := 0, 0; float64(sent) < limits*float64(s.limit); i++ {
			args := command(i)
			for _, arg := range args {
				sent += len(arg)
			}
			if !yield(args) {
				return
			}
		}
	})
}

// fillTo sends command(0), command(1) and so on, until used_memory has reached a share of the limit.
// Each server is then equally full, however compactly it stores the data.
func (s *limitedServer) fillTo(share float64, command func(i int) []string) error {
	const batch = 8
	for sent, refusals := 0, s.refusals; s.refusals == refusals; sent += batch {
		used, err := s.infoNumber("memory", "used_memory")
		if err != nil || used >= share*float64(s.limit) {
			return err
		}
		if err := s.send(series(batch, func(i int) []string { return command(sent + i) })); err != nil {
			return err
		}
	}
	return nil
}

// fillCache fills the server with strings that it may evict.
func (s *limitedServer) fillCache() error {
	return s.write(1, func(i int) []string { return []string{"SET", key(i), value(i, 4000)} })
}

// A peakResult holds multiples of the limit.
type peakResult struct {
	peak, largestRequest float64
	refusals             int
}

// peakMemory prints the table for one limit, which -run knows by its name.
func (h *harness) peakMemory(name string, limit int, target float64) {
	limit = max(8<<20, h.scaled(limit))
	table := report.NewTable(fmt.Sprintf("Peak resident memory over idle, in `maxmemory` (%d MB)", limit>>20),
		"load", "ebb", "Redis", "baseline", "ebb's refusals", "target", "result")
	defer h.print(table)
	for _, load := range peakLoads {
		h.runPart(name+"/"+load.name, func() error {
			results, err := measureBoth(h, nil, func(s *server) (peakResult, error) {
				result, err := load.measure(&limitedServer{server: s, limit: limit, scale: h.scale})
				if _, refused := errors.AsType[errorReply](err); refused && load.isNewer && s.name != h.ebb.name {
					return peakResult{peak: math.NaN()}, nil
				}
				return result, err
			})
			if err != nil {
				return err
			}
			ebb := results[0]
			peaks := comparison{decimals: 2, unit: "x"}
			peaks.figures = mapFigures(results, func(r peakResult) float64 { return r.peak })
			check := report.Check{Figure: ebb.peak, Target: report.AtMost(report.Ratio(target + ebb.largestRequest))}
			table.Add(load.label, peaks.cell(0), peaks.cell(1), peaks.cell(2), report.Count(ebb.refusals),
				check.Target.Cell(), h.report.Judge(check))
			h.progress("%s/%s: %.2f", name, load.name, peaks.figures)
			return nil
		})
	}
}

func (load peakLoad) measure(s *limitedServer) (peakResult, error) {
	limitErr := s.setLimit(s.limit, load.policy)
	idle, idleErr := s.resident()
	if err := errors.Join(limitErr, idleErr, load.run(s)); err != nil {
		return peakResult{}, err
	}
	peak, err := usage.PeakResident(s.Pid())
	limit := float64(s.limit)
	return peakResult{(peak - idle) / limit, float64(s.largestRequest) / limit, s.refusals}, err
}
