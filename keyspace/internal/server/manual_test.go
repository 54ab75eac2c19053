package server

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"ebb/keyspace/internal/table"
)

var update = flag.Bool("update", false, "rewrite docs/commands.md from the table")

func commandsPage(t *testing.T) string {
	var page strings.Builder
	page.WriteString("# Commands\n\nReplies are those of Redis, and of RedisJSON for `JSON.*`.\n" +
		"[compatibility.md](compatibility.md) lists the differences.\n" +
		"This page is generated from the command table: `go test ./keyspace/internal/server -update`.\n")
	all := slices.Clone(newServer(t).Commands())
	slices.SortFunc(all, func(a, b *table.Command) int { return strings.Compare(a.Group+" "+a.Name, b.Group+" "+b.Name) })
	group := ""
	for _, cmd := range all {
		if cmd.Group != group {
			group = cmd.Group
			fmt.Fprintf(&page, "\n## %s\n\n| command | what it does |\n|---|---|\n", group)
		}
		if cmd.Run != nil {
			usage := strings.TrimSpace(strings.ToUpper(strings.ReplaceAll(cmd.Name, "|", " ")) + " " + cmd.Syntax)
			fmt.Fprintf(&page, "| `%s` | %s |\n", strings.ReplaceAll(usage, "|", `\|`), cmd.Summary)
		}
	}
	return page.String()
}

func TestCommandsPageIsCurrent(t *testing.T) {
	const path = "../../../docs/commands.md"
	if *update {
		if err := os.WriteFile(path, []byte(commandsPage(t)), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if page, err := os.ReadFile(path); err != nil || string(page) != commandsPage(t) {
		t.Errorf("%s is out of date (%v); run go test ./keyspace/internal/server -update", path, err)
	}
}

// hint prints arguments back as redis-cli would.
func hint(arguments []table.Argument, separator string) string {
	var parts []string
	for _, a := range arguments {
		text := map[string]string{"key": a.Name, "string": a.Name, "block": hint(a.Parts, " "),
			"oneof": hint(a.Parts, "|")}[a.Kind]
		if a.Repeated {
			text += " [" + a.Token + " " + text + " ...]"
		} else if a.Multiple {
			text += " [" + text + " ...]"
		}
		text = strings.TrimSpace(a.Token + " " + text)
		if a.Optional {
			text = "[" + text + "]"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, separator)
}

func TestEverySyntaxSurvivesCommandDocs(t *testing.T) {
	for _, cmd := range newServer(t).Commands() {
		want := strings.NewReplacer("<", "", ">", "").Replace(cmd.Syntax)
		if got := hint(table.ParseSyntax(cmd.Syntax), " "); got != want {
			t.Errorf("%s: %q reads back as %q", cmd.Name, want, got)
		}
	}
}
