package command

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"ebb/internal/config"
)

var update = flag.Bool("update", false, "rewrite docs/commands.md from the table")

func commandsPage() string {
	var page strings.Builder
	page.WriteString("# Commands\n\nReplies are those of Redis 7.0.15, and of RedisJSON for `JSON.*`; [compatibility.md](compatibility.md) lists the differences.\n" +
		"This page is generated from the command table: `go test ./keyspace/internal/command -update`.\n")
	all := slices.Clone(newTable().all)
	slices.SortFunc(all, func(a, b *command) int { return strings.Compare(a.group+" "+a.Name, b.group+" "+b.Name) })
	group := ""
	for _, cmd := range all {
		if cmd.group != group {
			group = cmd.group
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
		if err := os.WriteFile(path, []byte(commandsPage()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if page, err := os.ReadFile(path); err != nil || string(page) != commandsPage() {
		t.Errorf("%s is out of date (%v); run go test ./keyspace/internal/command -update", path, err)
	}
}

// hint prints arguments back as redis-cli would.
func hint(arguments []argument, separator string) string {
	var parts []string
	for _, a := range arguments {
		text := map[string]string{"key": a.name, "string": a.name, "block": hint(a.parts, " "), "oneof": hint(a.parts, "|")}[a.kind]
		if a.repeated {
			text += " [" + a.token + " " + text + " ...]"
		} else if a.multiple {
			text += " [" + text + " ...]"
		}
		text = strings.TrimSpace(a.token + " " + text)
		if a.optional {
			text = "[" + text + "]"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, separator)
}

func TestEverySyntaxSurvivesCommandDocs(t *testing.T) {
	for _, cmd := range newTable().all {
		want := strings.NewReplacer("<", "", ">", "").Replace(cmd.Syntax)
		if got := hint(parseSyntax(cmd.Syntax), " "); got != want {
			t.Errorf("%s: %q reads back as %q", cmd.Name, want, got)
		}
	}
}

func TestProtectedModeAdmitsStrangersOnlyWithAPassword(t *testing.T) {
	for _, test := range []struct {
		peer      Peer
		protected bool
		password  string
		admitted  bool
	}{
		{Peer{}, true, "", false}, {Peer{Loopback: true}, true, "", true}, {Peer{Unix: true}, true, "", true},
		{Peer{}, true, "secret", true}, {Peer{}, false, "", true},
	} {
		s := &Server{Config: config.Default()}
		s.Config.ProtectedMode, s.Config.RequirePass = test.protected, test.password
		if refusal := s.refuseConnection(test.peer); (refusal == "") != test.admitted {
			t.Errorf("%+v: refusal %q", test, refusal)
		}
	}
}
