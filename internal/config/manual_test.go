package config

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write config.toml and the tables of docs/configuration.md from the table of settings")

func wantFile(t *testing.T, name, want string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(name, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(name); err != nil || string(got) != want {
		t.Fatalf("%s is out of date (%v): run go test ./internal/config -update", name, err)
	}
}

func TestSampleFileShowsEverySettingAtItsDefault(t *testing.T) {
	want := `# Every setting of ebb, at its default. Start with: ebb --config config.toml
#
# A size is a number of bytes, or a string such as "512kb", "100 MB" or "1.5GiB". Variables such as
# EBB_MAXMEMORY override this file, and flags such as --maxmemory override both. See docs/configuration.md.
`
	for _, section := range table {
		want += "\n#### " + section.title + "\n"
		for _, s := range section.settings {
			want += fmt.Sprintf("\n%s%s = %s\n", wrap(s.about, "# "), s.name, tomlLiteral(s.kind.shape, s.initial))
		}
	}
	wantFile(t, "../../config.toml", want)

	c, err := Load([]string{"../../config.toml"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(c.Settings, Default().Settings) || len(c.origins) != len(settings) {
		t.Errorf("config.toml sets %d of %d settings, to\n%+v", len(c.origins), len(settings), c.Settings)
	}
}

func TestManualListsEverySetting(t *testing.T) {
	const name, marker = "../../docs/configuration.md", "<!-- The rest is written by: go test ./internal/config -update -->\n"
	manual, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(manual), marker)
	want := prose + marker
	code := func(text string) string { return "`" + quoteIfEmpty(text) + "`" }
	for _, section := range table {
		want += "\n### " + section.title + "\n\n| setting | default | CONFIG SET | meaning |\n|---|---|---|---|\n"
		for _, s := range section.settings {
			about := strings.NewReplacer("*", `\*`, "$", `\$`).Replace(s.about)
			if s.older != "" {
				about += " Also named " + code(s.older) + "."
			}
			want += fmt.Sprintf("| %s | %s | %s | %s |\n", code(s.name), code(s.initial), yesOrNo(s.access == changeable), about)
		}
	}
	want += "\n### Redis settings that ebb cannot vary\n\n| setting | accepted at | any other value in a redis.conf | reason |\n|---|---|---|---|\n"
	var names []string
	for i, f := range foreigners {
		if len(f.values) == 0 && !f.vital {
			continue
		}
		names = append(names, code(f.name))
		if next := foreigners[i+1]; next.reason == f.reason && reflect.DeepEqual(next.values, f.values) {
			continue
		}
		var values []string
		for _, v := range f.values {
			values = append(values, code(v))
		}
		fate := map[bool]string{true: "stops start-up", false: "is ignored"}[f.vital]
		want += fmt.Sprintf("| %s | %s | %s | %s |\n", strings.Join(names, ", "), strings.Join(values, ", "), fate, f.reason)
		names = nil
	}
	wantFile(t, name, want)
}
