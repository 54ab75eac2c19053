package main

import (
	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
)

// newComparison returns a table for addComparison.
func newComparison(title string) *report.Table {
	return report.NewTable(title, "measure", "ebb", "Redis", "ebb / Redis", "baseline", "target", "result")
}

// A comparison is one measure of ebb, of Redis and, if it has a third figure, of the baseline.
type comparison struct {
	name        string
	figures     []float64
	decimals    int
	unit        string
	target      report.Target // for ebb's own figure
	ratioTarget report.Target // for ebb's figure over Redis's
}

func (c comparison) cell(server int) report.Cell {
	if server >= len(c.figures) {
		return report.Cell{}
	}
	return report.Number(c.figures[server], c.decimals, c.unit)
}

// addComparison judges a comparison by its target and adds it to the table.
func (h *harness) addComparison(table *report.Table, c comparison) {
	ratio := c.figures[0] / c.figures[1]
	target := c.target.Cell()
	if c.ratioTarget != (report.Target{}) {
		text := c.ratioTarget.Cell().String() + " Redis"
		if c.target != (report.Target{}) {
			text = c.target.Cell().String() + " and " + text
		}
		target = report.Text(text)
	}
	verdict := h.report.Judge(report.Check{Figure: c.figures[0], Target: c.target},
		report.Check{Figure: ratio, Target: c.ratioTarget})
	table.Add(c.name, c.cell(0), c.cell(1), report.Ratio(ratio), c.cell(2), target, verdict)
	h.progress("%s: ebb %s, Redis %s", c.name, c.cell(0), c.cell(1))
}

func (c comparison) withoutBaseline() comparison {
	c.figures = c.figures[:2]
	return c
}

// group draws the comparison as a pair of bars, with the given figure as the unit of length.
func (c comparison) group(label string, unit float64) chart.Group {
	group := chart.Group{Label: label}
	for server, figure := range c.figures {
		group.Bars = append(group.Bars, chart.Bar{Length: figure / unit, Text: c.cell(server).String(), Series: server})
	}
	return group
}
