package report

import (
	"encoding/json"
	"math"
	"testing"
)

func TestNumbersAreGroupedByThousands(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0.0", 999.96: "1,000.0", 1234567: "1,234,567.0", -123: "-123.0", -0.01: "0.0", math.Inf(1): "",
	} {
		if got := Number(value, 1, "").String(); got != want {
			t.Errorf("%v shows as %q, want %q", value, got, want)
		}
	}
}

func TestJudgeDoesNotRoundInAFiguresFavour(t *testing.T) {
	var r Report
	floor, ceiling := AtLeast(Ratio(3)), AtMost(Ratio(1))
	for _, test := range []struct {
		want   string
		checks []Check
	}{
		{"met", []Check{{"", 3, floor}, {"", 1, ceiling}}},
		{"**missed** a, c", []Check{{"a", 2.999, floor}, {"b", 0, ceiling}, {"c", 1.001, ceiling}}},
		{"**missed**", []Check{{"", math.NaN(), ceiling}}},
		{"", []Check{{"", 1, Target{}}}},
	} {
		if got := r.Judge(test.checks...).String(); got != test.want {
			t.Errorf("%v: got %q, want %q", test.checks, got, test.want)
		}
	}
	if r.Met != 1 || r.Missed != 2 {
		t.Errorf("counted %d met and %d missed", r.Met, r.Missed)
	}
}

func TestTableAsMarkdownAndJSON(t *testing.T) {
	table := NewTable("T", "name", "unused", "ratio")
	table.Add("a|b", Cell{}, Ratio(1.234))
	if got, want := table.Markdown(), "### T\n\n| name | ratio |\n| ---- | ----: |\n| a\\|b | 1.23x |\n"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if got, err := json.Marshal(table.Rows); err != nil || string(got) != `[["a|b",null,1.234]]` {
		t.Errorf("got %s, %v", got, err)
	}
}
