// Package report collects a benchmark's tables and verdicts, and writes them as Markdown and as JSON.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A Cell is a text, or a number and the way it is shown.
type Cell struct {
	text     string
	number   float64
	isNumber bool
}

// Text returns a cell that holds text.
func Text(text string) Cell { return Cell{text: text} }

// Number returns a cell that shows value with the given decimals and then unit. NaN stands for no value.
func Number(value float64, decimals int, unit string) Cell {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return Cell{}
	}
	digits := strconv.FormatFloat(math.Abs(value), 'f', decimals, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	if value < 0 && strings.Trim(digits, "0.") != "" {
		digits = "-" + digits
	}
	return Cell{text: digits + unit, number: value, isNumber: true}
}

// Count returns a cell for a whole number.
func Count(n int) Cell { return Number(float64(n), 0, "") }

// Ratio returns a cell for a multiple.
func Ratio(value float64) Cell { return Number(value, 2, "x") }

func (c Cell) String() string { return c.text }

// MarshalJSON gives a number at full precision, and null for an empty cell.
func (c Cell) MarshalJSON() ([]byte, error) {
	switch {
	case c.isNumber:
		return json.Marshal(c.number)
	case c.text == "":
		return []byte("null"), nil
	}
	return json.Marshal(c.text)
}

// A Target is a bound on a figure. The zero Target is none.
type Target struct {
	bound Cell
	upper bool
}

// AtLeast returns the target of reaching bound.
func AtLeast(bound Cell) Target { return Target{bound: bound} }

// AtMost returns the target of not passing bound.
func AtMost(bound Cell) Target { return Target{bound: bound, upper: true} }

// Cell shows the target.
func (t Target) Cell() Cell {
	switch {
	case !t.bound.isNumber:
		return Cell{}
	case t.upper:
		return Text("≤ " + t.bound.text)
	}
	return Text("≥ " + t.bound.text)
}

// A Check holds a figure against its target. What names it, where a row has several.
type Check struct {
	What   string
	Figure float64
	Target Target
}

func (c Check) met() bool {
	if c.Target.upper {
		return c.Figure <= c.Target.bound.number
	}
	return c.Figure >= c.Target.bound.number
}

// A Table is a titled grid of figures.
type Table struct {
	Title   string   `json:"title"`
	Columns []string `json:"columns"`
	Rows    [][]Cell `json:"rows"`
}

// NewTable returns a table without rows.
func NewTable(title string, columns ...string) *Table { return &Table{Title: title, Columns: columns} }

// Add appends a row, whose first cell is name.
func (t *Table) Add(name string, cells ...Cell) {
	t.Rows = append(t.Rows, append([]Cell{Text(name)}, cells...))
}

// Markdown lays the table out so that it also reads well as plain text. It leaves out empty columns.
func (t *Table) Markdown() string {
	lines := make([]string, len(t.Rows)+2)
	for column, heading := range t.Columns {
		texts, numeric := []string{heading, "---"}, false
		for _, row := range t.Rows {
			texts = append(texts, strings.ReplaceAll(row[column].text, "|", `\|`))
			numeric = numeric || row[column].isNumber
		}
		if strings.Join(texts[2:], "") == "" {
			continue
		}
		width := 0
		for _, text := range texts {
			width = max(width, utf8.RuneCountInString(text))
		}
		texts[1] = strings.Repeat("-", width)
		if numeric {
			texts[1] = texts[1][1:] + ":"
		} else {
			width = -width
		}
		for i, text := range texts {
			lines[i] += fmt.Sprintf("| %*s ", width, text)
		}
	}
	return "### " + t.Title + "\n\n" + strings.Join(lines, "|\n") + "|\n"
}

// A Report is the outcome of one benchmark.
type Report struct {
	Command string   `json:"command"`
	Setting string   `json:"setting"` // the machine and the servers' versions
	Tables  []*Table `json:"tables"`
	Met     int      `json:"rows_met"`
	Missed  int      `json:"rows_missed"`
}

// Judge returns a row's verdict and counts it. Figures are judged before rounding.
func (r *Report) Judge(checks ...Check) Cell {
	checks = slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return !c.Target.bound.isNumber })
	if len(checks) == 0 {
		return Cell{}
	}
	var missed []string
	for _, check := range checks {
		if !check.met() {
			missed = append(missed, check.What)
		}
	}
	if len(missed) == 0 {
		r.Met++
		return Text("met")
	}
	r.Missed++
	return Text(strings.TrimSpace("**missed** " + strings.Join(missed, ", ")))
}

// Print adds a finished table to the report and writes it to out, unless it has no rows.
func (r *Report) Print(out io.Writer, table *Table) {
	if len(table.Rows) > 0 {
		r.Tables = append(r.Tables, table)
		fmt.Fprintln(out, table.Markdown())
	}
}
