package acl

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Access is what a command needs of a key, or what a pattern grants. A command that needs neither, such as EXISTS,
// takes a pattern of any kind.
type Access uint8

// The kinds of access.
const (
	Read Access = 1 << iota
	Write
	ReadWrite = Read | Write
)

var errSyntax = errors.New("Syntax error")

func errAfterStar(flag, reset, things string) error {
	return fmt.Errorf("Adding a pattern after the * pattern (or the '%s' flag) is not valid and does not have any "+
		"effect. Try '%s' to start with an empty list of %s", flag, reset, things)
}

type keyPattern struct {
	pattern string
	access  Access
}

// A Selector allows some commands on some keys and channels. Once it is compiled it never changes.
type Selector struct {
	commandRules commandRules
	keyRules     []keyPattern
	channelRules []string
	allKeys      bool
	allChannels  bool

	commands commandSet
	keys     [ReadWrite + 1]patternSet // by the access that is needed
	channels patternSet
}

// draft returns a copy that rules can be applied to.
func (s *Selector) draft() *Selector {
	return &Selector{
		commandRules: commandRules{s.commandRules.fromAll, slices.Clone(s.commandRules.rules)},
		keyRules:     slices.Clone(s.keyRules),
		channelRules: slices.Clone(s.channelRules),
		allKeys:      s.allKeys,
		allChannels:  s.allChannels,
	}
}

func (s *Selector) apply(catalog *Catalog, rule string) error {
	switch lowerASCII(rule) {
	case "allkeys", "~*":
		s.allKeys, s.keyRules = true, nil
		return nil
	case "resetkeys":
		s.allKeys, s.keyRules = false, nil
		return nil
	case "allchannels", "&*":
		s.allChannels, s.channelRules = true, nil
		return nil
	case "resetchannels":
		s.allChannels, s.channelRules = false, nil
		return nil
	case "allcommands":
		rule = "+@all"
	case "nocommands":
		rule = "-@all"
	}
	switch rule[0] {
	case '+', '-':
		return s.commandRules.add(catalog, rule)
	case '~', '%':
		return s.addKeyPattern(rule)
	case '&':
		return s.addChannelPattern(rule[1:])
	}
	return errSyntax
}

// addKeyPattern takes ~pattern, or %R~pattern, %W~pattern or %RW~pattern.
func (s *Selector) addKeyPattern(rule string) error {
	if s.allKeys {
		return errAfterStar("allkeys", "resetkeys", "patterns")
	}
	letters, pattern, found := strings.Cut(lowerASCII(rule), "~")
	pattern = rule[len(rule)-len(pattern):]
	if !found || hasSeparator(pattern) || letters == "%" || letters != "" && strings.Trim(letters[1:], "rw") != "" {
		return errSyntax
	}
	access := ReadWrite
	if letters != "" && !strings.Contains(letters, "r") {
		access = Write
	} else if letters != "" && !strings.Contains(letters, "w") {
		access = Read
	}
	s.keyRules = append(s.keyRules, keyPattern{pattern, access})
	return nil
}

func (s *Selector) addChannelPattern(pattern string) error {
	if s.allChannels {
		return errAfterStar("allchannels", "resetchannels", "channels")
	}
	if hasSeparator(pattern) {
		return errSyntax
	}
	s.channelRules = append(s.channelRules, pattern)
	return nil
}

// hasSeparator reports whether text would not read back as one word of a line of an ACL file.
func hasSeparator(text string) bool { return strings.ContainsFunc(text, isSeparator) }

func isSeparator(r rune) bool { return r == ' ' || '\t' <= r && r <= '\r' || r == 0 }

// compile merges repeated rules, and builds what requests are checked against.
func (s *Selector) compile(catalog *Catalog) {
	s.commandRules.compact()
	s.commands = s.commandRules.compile(catalog)
	s.mergeKeyRules()
	for need := range ReadWrite + 1 {
		var patterns []string
		for _, rule := range s.keyRules {
			if rule.access&need == need {
				patterns = append(patterns, rule.pattern)
			}
		}
		if s.allKeys {
			patterns = []string{"*"}
		}
		s.keys[need] = newPatternSet(patterns)
	}
	s.channelRules = distinct(s.channelRules)
	s.channels = newPatternSet(s.channelRules)
}

func (s *Selector) mergeKeyRules() {
	places := map[string]int{}
	var merged []keyPattern
	for _, rule := range s.keyRules {
		if i, seen := places[rule.pattern]; seen {
			merged[i].access |= rule.access
			continue
		}
		places[rule.pattern] = len(merged)
		merged = append(merged, rule)
	}
	s.keyRules = merged
}

// distinct keeps the first of each item.
func distinct[T comparable](items []T) (kept []T) {
	seen := map[T]bool{}
	for _, item := range items {
		if !seen[item] {
			seen[item] = true
			kept = append(kept, item)
		}
	}
	return kept
}

// Commands returns the rules about commands, as ACL GETUSER shows them.
func (s *Selector) Commands() string { return s.commandRules.String() }

// Keys returns the key patterns, as ACL GETUSER shows them.
func (s *Selector) Keys() string {
	if s.allKeys {
		return "~*"
	}
	marks := [...]string{Read: "%R~", Write: "%W~", ReadWrite: "~"}
	words := make([]string, len(s.keyRules))
	for i, rule := range s.keyRules {
		words[i] = marks[rule.access] + rule.pattern
		if words[i] == "~*" && len(words) > 1 {
			words[i] = "%RW~*" // no pattern may follow a plain ~* when the rules are read back
		}
	}
	return strings.Join(words, " ")
}

// Channels returns the channel patterns, as ACL GETUSER shows them.
func (s *Selector) Channels() string {
	if s.allChannels {
		return "&*"
	}
	if len(s.channelRules) == 0 {
		return ""
	}
	return "&" + strings.Join(s.channelRules, " &")
}

// String returns rules that give this selector whatever acl-pubsub-default is.
func (s *Selector) String() string {
	reset := "resetchannels"
	if s.allChannels {
		reset = ""
	}
	parts := []string{s.Keys(), reset, s.Channels(), s.Commands()}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}
