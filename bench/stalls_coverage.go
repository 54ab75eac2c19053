package main

import (
	"fmt"
	"slices"
	"strings"
)

// A family is what `bench stalls` knows about a group of commands. Each lies in a file stalls_NAME.go.
// Every command of ebb's table must be the last command of a case, or be exempt.
type family struct {
	name string

	// A case is commands with semicolons between them. The last is measured, and the others prepare for it.
	// It runs on a new connection, in an empty database. The operands in stalls_operands.go stand for its data.
	cases []string

	// newerCases use an option or a command that Redis 7.0 lacks. Only ebb has to accept them.
	newerCases []string

	// soloCases are run on ebb alone, since Redis's work is of another size.
	soloCases []string

	// exempt lists, under the reason, the commands that need no case. "name|*" is every subcommand.
	exempt map[string]string
}

// Reasons for an exemption that several families give.
const (
	constantWork = "its work is constant, or grows with the logarithm of the data"
	unsupported  = "ebb refuses it"
)

var families []family

func registerFamily(f family) { families = append(families, f) }

func (f family) allCases() []string { return slices.Concat(f.cases, f.newerCases, f.soloCases) }

// commandOf returns the name in the table of the command that a case measures, or "" if the table lacks it.
func commandOf(text string, table []string) string {
	words := strings.Fields(strings.ToLower(text[strings.LastIndex(text, ";")+1:]))
	for n := min(2, len(words)); n > 0; n-- {
		if name := strings.Join(words[:n], "|"); slices.Contains(table, name) {
			return name
		}
	}
	return ""
}

// uncoveredCommands returns the commands of a table that have neither a case nor an exemption.
func uncoveredCommands(table []string) []string {
	covered := map[string]bool{}
	for _, f := range families {
		for _, text := range f.allCases() {
			covered[commandOf(text, table)] = true
		}
		for _, names := range f.exempt {
			for name := range strings.FieldsSeq(names) {
				covered[name] = true
			}
		}
	}
	for _, name := range table {
		// A command that has subcommands only dispatches to them.
		if parent, _, isSubcommand := strings.Cut(name, "|"); isSubcommand {
			covered[parent], covered[parent+"|help"] = true, true
		}
	}
	return slices.DeleteFunc(slices.Sorted(slices.Values(table)), func(name string) bool {
		parent, _, _ := strings.Cut(name, "|")
		return covered[name] || covered[parent+"|*"]
	})
}

func (s *server) commandTable() ([]string, error) {
	reply, err := s.Do("COMMAND", "LIST")
	return reply.Strings(), err
}

// checkStallCoverage returns a server's command table, and an error if the families leave out a command.
func checkStallCoverage(s *server) ([]string, error) {
	table, err := s.commandTable()
	if uncovered := uncoveredCommands(table); len(uncovered) > 0 {
		err = fmt.Errorf("give these commands a case or an exemption in bench/stalls_FAMILY.go: %s",
			strings.Join(uncovered, " "))
	}
	return table, err
}
