package loader

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"ebb/internal/config"
)

var update = flag.Bool("update", false, "write config.toml and docs/configuration.md from the table of settings")

func wantFile(t *testing.T, name, want string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(name, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(name); err != nil || string(got) != want {
		t.Fatalf("%s is out of date (%v): run go test ./internal/config/loader -update", name, err)
	}
}

func TestSampleFileShowsEverySettingAtItsDefault(t *testing.T) {
	want := `# Every setting of ebb, at its default. Start with: ebb --config config.toml
#
# A size is a number of bytes, or a string such as "512kb", "100 MB" or "1.5GiB". Variables such as
# EBB_MAXMEMORY override this file, and flags such as --maxmemory override both. See docs/configuration.md.
`
	for _, section := range config.Sections {
		want += "\n#### " + section.Title + "\n"
		for _, s := range section.Settings {
			want += fmt.Sprintf("\n%s%s = %s\n", wrap(s.About, "# "), s.Name, tomlLiteral(s.Shape, s.Default))
		}
	}
	wantFile(t, "../../../config.toml", want)

	c, err := Load([]string{"../../../config.toml"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(c.Settings, defaults().Settings) {
		t.Errorf("config.toml gives\n%+v", c.Settings)
	}
	for _, s := range config.Table {
		if c.Origin(s).Where == "" {
			t.Errorf("config.toml does not set %s", s.Name)
		}
	}
}

func TestManualListsEverySetting(t *testing.T) {
	const name = "../../../docs/configuration.md"
	const marker = "<!-- The rest is written by: go test ./internal/config/loader -update -->\n"
	manual, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(manual), marker)
	want := prose + marker
	code := func(text string) string { return "`" + quoteIfEmpty(text) + "`" }
	item := func(text string) string { return "- " + strings.TrimLeft(wrap(text, "  "), " ") }
	for _, section := range config.Sections {
		want += "\n### " + section.Title + "\n\n"
		for _, s := range section.Settings {
			about := strings.NewReplacer("*", `\*`, "$", `\$`).Replace(s.About)
			if s.OlderName != "" {
				about += " Also named " + code(s.OlderName) + "."
			}
			if s.Access != config.Changeable {
				about += " Set at start-up only."
			}
			want += item(fmt.Sprintf("**%s** (%s). %s", code(s.Name), code(s.Default), about))
		}
	}
	want += "\n### Redis settings that ebb cannot vary\n\n"
	var names []string
	for i, f := range config.FixedSettings {
		if len(f.Values) == 0 && !f.Vital {
			continue
		}
		names = append(names, code(f.Name))
		if next := config.FixedSettings[i+1]; next.Reason == f.Reason && reflect.DeepEqual(next.Values, f.Values) {
			continue
		}
		var values []string
		for _, v := range f.Values {
			values = append(values, code(v))
		}
		text := strings.Join(names, ", ") + ": " + f.Reason + "."
		if len(values) > 0 {
			text += " Accepted at " + strings.Join(values, " or ") + "."
		}
		if f.Vital {
			text += " Never skipped."
		}
		want += item(text)
		names = nil
	}
	wantFile(t, name, want)
}
