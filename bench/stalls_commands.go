package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"ebb/bench/internal/report"
	"ebb/internal/testkit/respclient"
)

// durationTarget bounds a long command's own time, as a multiple of Redis's.
var durationTarget = report.AtMost(report.Ratio(1.25))

// shortestJudged is the time, in milliseconds, below which a ratio of two single runs is only noise.
const shortestJudged = 2

// A caseResult is one run of a case on one server. Times are in milliseconds, and NaN if the server lacks the command.
type caseResult struct{ ping, duration, replyBytes float64 }

var notMeasured = caseResult{math.NaN(), math.NaN(), math.NaN()}

// A caseRow holds a case's medians, by server.
type caseRow struct {
	label            string
	pings, durations []float64
}

// commandStalls prints a table for each family, and one of each family's worst figures.
func (h *harness) commandStalls(rounds int) error {
	items := h.scaled(1_000_000)
	summary := report.NewTable(fmt.Sprintf("Long commands on %v items, by family", report.Count(items)),
		"family", "cases", "ebb's worst PING", "in", "Redis's worst PING", "median time, ebb / Redis")
	defer h.print(summary)
	for _, f := range families {
		cases := slices.DeleteFunc(f.allCases(), func(text string) bool { return !h.wants(f.caseName(text)) })
		if len(cases) == 0 {
			continue
		}
		// The last server is only there for MIGRATE to send to.
		err := h.withServers(append(h.compared(), h.redis), func(servers []*server) error {
			var measured []*caseServer
			for _, s := range servers[:len(servers)-1] {
				measured = append(measured, newCaseServer(s, items, servers[len(servers)-1].port()))
			}
			rows, err := h.measureFamily(f, cases, measured, rounds)
			h.printFamily(f.name, rows, summary)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// caseLabel returns the measured command of a case, without the braces of its operands.
func caseLabel(text string) string {
	measured := strings.TrimSpace(text[strings.LastIndex(text, ";")+1:])
	return strings.NewReplacer("{copy:", "", "{", "", "}", "").Replace(measured)
}

// caseName is what -run is matched with, such as "lists/lrange list 0 -1".
func (f family) caseName(text string) string { return f.name + "/" + strings.ToLower(caseLabel(text)) }

func (h *harness) measureFamily(f family, cases []string, servers []*caseServer, rounds int) ([]caseRow, error) {
	table, err := servers[0].commandTable()
	if err != nil {
		return nil, err
	}
	var rows []caseRow
	for _, text := range cases {
		if commandOf(text, table) == "" {
			h.progress("leaving out %s: this ebb lacks the command", f.caseName(text))
			continue
		}
		h.runPart(f.caseName(text), func() error {
			row, err := f.measureCase(text, servers, rounds)
			if err == nil {
				rows = append(rows, row)
				h.progress("%s: PING %.1f ms, own time %.1f ms", f.caseName(text), row.pings, row.durations)
			}
			return err
		})
	}
	return rows, nil
}

func (f family) measureCase(text string, servers []*caseServer, rounds int) (caseRow, error) {
	isNewer := slices.Contains(f.newerCases, text)
	results, err := interleave(rounds, len(servers), func(i int) (caseResult, error) {
		if i > 0 && slices.Contains(f.soloCases, text) {
			return notMeasured, nil
		}
		s := servers[i]
		result, err := s.runCase(text)
		if _, refused := errors.AsType[errorReply](err); refused && isNewer && i > 0 {
			result, err = notMeasured, nil
		}
		return result, s.wrapError(errors.Join(err, s.reset()))
	})
	if err != nil {
		return caseRow{}, err
	}
	sizes := medians(results, func(r caseResult) float64 { return r.replyBytes })
	if max(sizes[0], sizes[1]) > 4*min(sizes[0], sizes[1])+64<<10 {
		return caseRow{}, fmt.Errorf("the servers did different work: their replies have %.0f bytes", sizes)
	}
	return caseRow{
		label:     caseLabel(text),
		pings:     medians(results, func(r caseResult) float64 { return r.ping }),
		durations: medians(results, func(r caseResult) float64 { return r.duration }),
	}, nil
}

func (s *caseServer) runCase(text string) (result caseResult, err error) {
	commands, err := s.expand(text)
	if err != nil {
		return result, err
	}
	conn, err := respclient.Dial(s.Addr)
	if err != nil {
		return result, err
	}
	defer conn.Close()
	for _, args := range commands[:len(commands)-1] {
		if _, err := exchange(conn, newRequest(args)); err != nil {
			return result, err
		}
	}
	measured := newRequest(commands[len(commands)-1])
	runtime.GC() // a collection in this process would count as the server's stall
	result.ping, err = worstPing(s.server, func() error {
		begun := time.Now()
		replyBytes, err := exchange(conn, measured)
		result.duration, result.replyBytes = time.Since(begun).Seconds()*1000, float64(replyBytes)
		conn.Close()
		time.Sleep(10 * time.Millisecond) // cleaning up after the command or the client can stall others too
		return err
	})
	return result, err
}

func (h *harness) printFamily(name string, rows []caseRow, summary *report.Table) {
	if len(rows) == 0 {
		return
	}
	table := report.NewTable("Long commands, in milliseconds: "+name, "command",
		"ebb PING", "Redis PING", "baseline PING", "ebb time", "Redis time", "baseline time", "ratio", "result")
	var ratios []float64
	redisWorst := math.NaN()
	for _, row := range rows {
		ratio := row.durations[0] / row.durations[1]
		checks := []report.Check{{What: "PING", Figure: row.pings[0], Target: stallTarget}}
		if !math.IsNaN(ratio) {
			ratios = append(ratios, ratio)
			redisWorst = slices.MaxFunc([]float64{redisWorst, row.pings[1]}, cmp.Compare)
			if row.durations[0] > shortestJudged {
				checks = append(checks, report.Check{What: "time", Figure: ratio, Target: durationTarget})
			}
		}
		pings := comparison{figures: row.pings, decimals: 1}
		times := comparison{figures: row.durations, decimals: 1}
		table.Add(fmt.Sprintf("`%.40s`", row.label), pings.cell(0), pings.cell(1), pings.cell(2),
			times.cell(0), times.cell(1), times.cell(2), report.Ratio(ratio), h.report.Judge(checks...))
	}
	h.print(table)

	worst := slices.MaxFunc(rows, func(a, b caseRow) int { return cmp.Compare(a.pings[0], b.pings[0]) })
	summary.Add(name, report.Count(len(rows)), report.Number(worst.pings[0], 1, " ms"),
		report.Text(strings.Fields(worst.label)[0]), report.Number(redisWorst, 1, " ms"), report.Ratio(median(ratios)))
}
