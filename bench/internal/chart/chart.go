// Package chart draws horizontal bar charts as SVG.
//
// A chart has no background and uses mid-tones only, so the same file reads on light and on dark pages.
package chart

import (
	"fmt"
	"html"
	"slices"
	"strings"
	"unicode/utf8"
)

// A Chart is groups of bars that start at zero.
type Chart struct {
	Title, Subtitle string
	Series          []string // the legend; the first is ebb and the second what it is compared with
	Groups          []Group
}

// A Group is the bars beside one label.
type Group struct {
	Label string
	Bars  []Bar
}

// A Bar has a length in the chart's unit, a text at its end, and the colour of a series.
type Bar struct {
	Length float64
	Text   string
	Series int
}

const (
	width     = 760
	margin    = 8
	barHeight = 16
	barPitch  = 19
	groupGap  = 11
	charWidth = 7.6 // generous for 13-pixel text, since the reader's font is unknown
	ink       = "#747e8b"
)

var colours = []string{"#1796c4", "#9aa1ab", "#d9822b", "#9a6fd6", "#3aa568"}

func colour(series int) string { return colours[series%len(colours)] }

func textWidth(text string) float64 { return charWidth * float64(utf8.RuneCountInString(text)) }

// SVG draws the chart.
func (c Chart) SVG() string {
	var body strings.Builder
	text := func(x, y float64, attributes, content string) {
		fmt.Fprintf(&body, "<text x=\"%.1f\" y=\"%.1f\"%s>%s</text>\n", x, y, attributes, html.EscapeString(content))
	}
	box := func(x, y, w, h float64, fill string) {
		fmt.Fprintf(&body, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"2\" fill=\"%s\"/>\n",
			x, y, w, h, fill)
	}
	text(margin, 22, ` font-size="17" font-weight="bold"`, c.Title)
	text(margin, 42, "", c.Subtitle)

	left, scale := c.layout()
	x := left
	for i, name := range c.Series {
		box(x, 57, 12, 12, colour(i))
		text(x+17, 67.5, "", name)
		x += 34 + textWidth(name)
	}
	y := 84.0
	for _, group := range c.Groups {
		text(left-10, y+float64(len(group.Bars))*barPitch/2+3, ` text-anchor="end"`, group.Label)
		for _, bar := range group.Bars {
			length := max(1, bar.Length*scale)
			box(left, y, length, barHeight, colour(bar.Series))
			emphasis := ""
			if bar.Series == 0 {
				emphasis = ` font-weight="bold" fill="` + colour(0) + `"`
			}
			text(left+length+6, y+12.5, emphasis, bar.Text)
			y += barPitch
		}
		y += groupGap
	}
	return fmt.Sprintf(
		`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%.0[2]f" `+
			`viewBox="0 0 %[1]d %.0[2]f" role="img" `+
			`font-family="system-ui, Helvetica, Arial, sans-serif" font-size="13" fill="%[3]s">`+
			"\n<title>%[4]s</title>\n%[5]s</svg>\n",
		width,
		y,
		ink,
		html.EscapeString(c.Title),
		body.String(),
	)
}

// layout returns where the bars begin, and the most pixels a unit at which every bar and its text still fit.
func (c Chart) layout() (left, scale float64) {
	for _, group := range c.Groups {
		left = max(left, margin+10+textWidth(group.Label))
	}
	var scales []float64
	for _, group := range c.Groups {
		for _, bar := range group.Bars {
			if bar.Length > 0 {
				scales = append(scales, (width-margin-left-6-1.15*textWidth(bar.Text))/bar.Length)
			}
		}
	}
	if len(scales) == 0 {
		return left, 0
	}
	return left, slices.Min(scales)
}
