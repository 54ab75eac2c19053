package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"testing"
)

func TestBarsAreToScaleAndTextStaysText(t *testing.T) {
	const label = `<a href="x"> & b`
	c := Chart{
		Title:  label,
		Groups: []Group{{Label: label, Bars: []Bar{{Length: 30, Text: "30"}, {Length: 10, Text: "10", Series: 1}}}},
	}
	var svg struct {
		Texts []string `xml:"text"`
		Bars  []struct {
			X     float64 `xml:"x,attr"`
			Width float64 `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := xml.Unmarshal([]byte(c.SVG()), &svg); err != nil || len(svg.Bars) != 2 {
		t.Fatalf("%v in\n%s", err, c.SVG())
	}
	long, short := svg.Bars[0], svg.Bars[1]
	if math.Abs(long.Width/short.Width-3) > 0.01 || long.X+long.Width+textWidth("30") > width {
		t.Errorf("bars %v", svg.Bars)
	}
	if !slices.Contains(svg.Texts, label) {
		t.Errorf("texts %q", svg.Texts)
	}
}
