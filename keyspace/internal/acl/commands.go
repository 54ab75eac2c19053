package acl

import (
	"errors"
	"slices"
	"strings"
)

var (
	errUnknownName        = errors.New("Unknown command or category name in ACL")
	errSubcommandArgument = errors.New("Allowing first-arg of a subcommand is not supported")
)

// commandRules are a selector's rules about commands, as ACL LIST shows them. A rule leaves the list only when a
// later one overrides all of it, so that the list means the same on a server with more commands.
type commandRules struct {
	fromAll bool // they begin with +@all, not -@all
	rules   []string
}

// add takes a rule that begins with + or -.
func (r *commandRules) add(catalog *Catalog, rule string) error {
	rule = lowerASCII(rule)
	allow, name := rule[0] == '+', rule[1:]
	if name == "@all" {
		*r = commandRules{fromAll: allow}
		return nil
	}
	if _, known := catalog.members(name); !known {
		if err := checkFirstArgument(catalog, name, allow); err != nil {
			return err
		}
	}
	r.rules = append(r.rules, rule)
	return nil
}

// checkFirstArgument checks a rule such as +select|0, which allows a command with one first argument.
func checkFirstArgument(catalog *Catalog, name string, allow bool) error {
	bar := strings.LastIndexByte(name, '|')
	if bar < 0 || !allow {
		return errUnknownName
	}
	command, argument := name[:bar], name[bar+1:]
	switch {
	case catalog.named[command] == nil || catalog.hasSubcommands(command):
		return errUnknownName
	case strings.Contains(command, "|"):
		return errSubcommandArgument
	case argument == "" || hasSeparator(argument):
		return errSyntax
	}
	return nil
}

// compact drops each rule whose name, or whose parent command's name, comes again later.
func (r *commandRules) compact() {
	later := map[string]bool{}
	var kept []string
	for _, rule := range slices.Backward(r.rules) {
		name := rule[1:]
		parent, _, _ := strings.Cut(name, "|")
		if !later[name] && !later[parent] {
			kept = append(kept, rule)
		}
		later[name] = true
	}
	slices.Reverse(kept)
	r.rules = kept
}

func (r *commandRules) String() string {
	base := "-@all"
	if r.fromAll {
		base = "+@all"
	}
	return strings.Join(append([]string{base}, r.rules...), " ")
}

// A commandSet is what commandRules come to.
type commandSet struct {
	allowed        []bool           // by ID
	firstArguments map[int][]string // with which a command that is not allowed may run all the same
}

func (r *commandRules) compile(catalog *Catalog) commandSet {
	set := commandSet{allowed: slices.Repeat([]bool{r.fromAll}, catalog.size), firstArguments: map[int][]string{}}
	for _, rule := range r.rules {
		ids, known := catalog.members(rule[1:])
		if !known {
			command, argument, _ := strings.Cut(rule[1:], "|")
			id := catalog.named[command][0]
			set.firstArguments[id] = append(set.firstArguments[id], argument)
		}
		for _, id := range ids {
			set.allowed[id] = rule[0] == '+'
			delete(set.firstArguments, id)
		}
	}
	return set
}

func (s *commandSet) allowsFirstArgument(r *Request) bool {
	return len(r.Args) > 1 && slices.ContainsFunc(s.firstArguments[r.Command], func(argument string) bool {
		return len(argument) == len(r.Args[1]) && argument == lowerASCII(string(r.Args[1]))
	})
}

// lowerASCII leaves other bytes as they are, where strings.ToLower would replace those that are not UTF-8.
func lowerASCII(text string) string {
	lower := []byte(text)
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] = c + 'a' - 'A'
		}
	}
	return string(lower)
}
