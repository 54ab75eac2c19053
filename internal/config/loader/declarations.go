package loader

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"ebb/internal/config"
)

// The directives that may be repeated, each for another user or command.
const (
	userDirective   = "user"
	renameDirective = "rename-command"
)

// tomlTables gives the directive that the entries of each TOML table stand for.
var tomlTables = map[string]string{"users": userDirective, "rename-command": renameDirective}

const usersHeader = "[users]"

// declare takes an assignment that is a user or a new name for a command, and reports whether it is one.
func (c *Result) declare(a assignment) (bool, error) {
	words := a.words
	if words == nil {
		words = strings.Fields(a.text)
	}
	switch name := config.Fold(a.name); {
	case name == userDirective && len(words) == 0:
		return true, errors.New("user needs a name")
	case name == userDirective:
		// A flag overrides the file, and the file what it includes. Within one file a name may come only once.
		c.Users = slices.DeleteFunc(c.Users, func(old config.User) bool {
			return old.Name == words[0] && fileOf(old.Where) != fileOf(a.where)
		})
		c.Users = append(c.Users, config.User{Name: words[0], Rules: words[1:], Where: a.where})
	case name == renameDirective && len(words) != 2:
		return true, errors.New(`rename-command takes a command and its new name, or "" for none`)
	case name == renameDirective:
		c.Renames = append(c.Renames, config.Rename{Name: words[0], NewName: words[1], Where: a.where})
	default:
		return false, nil
	}
	return true, nil
}

// fileOf strips the line from a place.
func fileOf(where string) string { return strings.TrimRight(where, "0123456789") }

// parseTableHeader returns the directive of the table that a line begins.
func parseTableHeader(line string) (string, error) {
	header, _, _ := strings.Cut(strings.TrimSpace(line), "#")
	header = strings.TrimSpace(header)
	if directive := tomlTables[config.Fold(strings.Trim(header, `[] "'`))]; directive != "" {
		return directive, nil
	}
	return "", fmt.Errorf("the table header %.60q would put the settings below it in a table, and ebb's settings "+
		"are flat but for [users] and [rename-command] (remove the header)", header)
}

// parseTableEntry reads the entry that lines begin with, and returns how many lines it takes.
func parseTableEntry(directive string, lines []string) (a assignment, length int, err error) {
	var entry map[string]any
	for length = 1; ; length++ {
		entry = nil
		_, err = toml.Decode(strings.Join(lines[:length], "\n"), &entry)
		if err == nil || length == min(len(lines), maxStatementLines) {
			break
		}
	}
	a = assignment{name: directive}
	for name, value := range entry {
		if config.Lookup(name) != nil && !looksLikeRules(directive, value) {
			return a, 0, fmt.Errorf("the setting %s is inside a table (move it above the table's header)", name)
		}
		if words, ok := tableWords(directive, value); ok {
			a.words = append([]string{name}, words...)
		}
	}
	if a.words == nil { // the library's own message may quote a password
		return a, 0, fmt.Errorf(`expected name = "text", as each entry of this table is a %s directive`, directive)
	}
	return a, length, nil
}

// looksLikeRules tells a user or a command that has a setting's name, such as save, from that setting.
func looksLikeRules(directive string, value any) bool {
	words, _ := tableWords(directive, value)
	if directive == renameDirective {
		return len(words) == 1 && !strings.Contains(words[0], " ")
	}
	return slices.Contains(words, "on") || slices.Contains(words, "off")
}

// tableWords takes a string or, for a user's rules, an array of strings.
func tableWords(directive string, value any) (words []string, ok bool) {
	if text, isText := value.(string); isText && directive == userDirective {
		return strings.Fields(text), true
	} else if isText {
		return []string{text}, true
	}
	items, ok := value.([]any)
	for _, item := range items {
		rule, isText := item.(string)
		if bytes, isArray := item.([]any); isArray {
			var err error
			rule, err = tomlBytes(bytes)
			isText = err == nil
		}
		words, ok = append(words, rule), ok && isText
	}
	return words, ok && directive == userDirective
}

func sameUsers(a, b []config.User) bool {
	byName := func(x, y config.User) int { return strings.Compare(x.Name, y.Name) }
	return slices.EqualFunc(slices.SortedFunc(slices.Values(a), byName), slices.SortedFunc(slices.Values(b), byName),
		func(x, y config.User) bool { return x.Name == y.Name && slices.Equal(x.Rules, y.Rules) })
}

// replaceUsers returns the file with the present users in place of those that it declares.
func (c *Result) replaceUsers(f *file) []byte {
	var lines []string
	at, next := -1, 0
	for _, a := range f.assignments {
		if config.Fold(a.name) == userDirective && a.first != a.end {
			lines, next = append(lines, f.lines[next:a.first]...), a.end
			at = len(lines)
		}
	}
	lines = append(lines, f.lines[next:]...)
	if f.source == fromTOML {
		at = 1 + slices.IndexFunc(lines, func(line string) bool {
			directive, _ := parseTableHeader(line)
			return isTableHeader(line) && directive == userDirective
		})
		if at == 0 {
			lines = append(lines, "", usersHeader)
			at = len(lines)
		}
	} else if at < 0 || f.includes {
		at = len(lines)
	}
	var declarations []string
	for _, user := range c.Users {
		declarations = append(declarations, userStatement(user, f.source))
	}
	return []byte(strings.Join(slices.Insert(lines, at, declarations...), f.newline) + f.newline)
}

func isTableHeader(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "[") }

func userStatement(user config.User, from source) string {
	quote := func(text string) string { return tomlLiteral(config.ShapeText, text) }
	if from != fromTOML {
		quote = confWord
	}
	rules := make([]string, len(user.Rules))
	for i, rule := range user.Rules {
		rules[i] = quote(rule)
	}
	if from == fromTOML {
		return quote(user.Name) + " = [" + strings.Join(rules, ", ") + "]"
	}
	return userDirective + " " + quote(user.Name) + " " + strings.Join(rules, " ")
}
