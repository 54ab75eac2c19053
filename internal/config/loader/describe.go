package loader

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"ebb/internal/config"
)

// Usage returns the text of --help.
func Usage() string {
	var b strings.Builder
	b.WriteString(`ebb is a Redis-compatible server that holds its memory limit.

Usage:
  ebb [FILE] [--SETTING VALUE...]...

  --config FILE      read settings from a TOML file or a redis.conf, as FILE does
  --check-config     print each setting with where it came from, and exit
  --health-check     exit with status 0 if the server that has these settings answers
  --cpuprofile FILE  record a CPU profile until the server stops, for go tool pprof
  --version          print the version, and exit
  --help             print this, and exit

Examples:
  ebb --config config.toml
  ebb --port 7000 --maxmemory 1gb --maxmemory-policy adaptive --save ''
  EBB_MAXMEMORY=75% ebb /etc/redis/redis.conf --check-config

A flag overrides a variable such as EBB_MAXMEMORY_POLICY, which overrides the file.
`)
	for _, section := range config.Sections {
		fmt.Fprintf(&b, "\n%s, with defaults:\n", section.Title)
		for _, s := range section.Settings {
			fmt.Fprintf(&b, "  --%s %s\n%s", s.Name, quoteIfEmpty(s.Default), wrap(s.About, "        "))
		}
	}
	return b.String()
}

// wrap breaks text into lines that begin with prefix.
func wrap(text, prefix string) string {
	const width = 100
	var b strings.Builder
	line := prefix
	for word := range strings.FieldsSeq(text) {
		if len(line)+len(word) > width {
			b.WriteString(strings.TrimRight(line, " ") + "\n")
			line = prefix
		}
		line += word + " "
	}
	return b.String() + strings.TrimRight(line, " ") + "\n"
}

// Describe writes each setting with its value and where that came from, then the directives that were
// ignored. The password is hidden.
func (c *Result) Describe(w io.Writer) error {
	var b strings.Builder
	columns := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "SETTING\tFROM\tVALUE")
	for _, s := range config.Table {
		value := quoteIfEmpty(printable(c.Display(s)))
		if bytes := s.Format(&c.Settings); s.Shape == config.ShapeSize && bytes != value {
			value += " (" + bytes + ")"
		} else if s.Shape == config.ShapeSecret && bytes != "" {
			value = "(hidden)"
		}
		fmt.Fprintf(columns, "%s\t%s\t%s\n", s.Name, c.where(s), value)
	}
	if err := columns.Flush(); err != nil {
		return err
	}
	for _, d := range c.Ignored {
		fmt.Fprintf(&b, "ignored: %s: %s: %s\n", d.Where, d.Name, d.Reason)
	}
	for _, warning := range c.Warnings {
		fmt.Fprintf(&b, "warning: %s\n", warning)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func quoteIfEmpty(text string) string {
	if text == "" {
		return `""`
	}
	return text
}

// printable quotes text that could break a line or steer a terminal.
func printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return text
	}
	return strconv.Quote(text)
}
