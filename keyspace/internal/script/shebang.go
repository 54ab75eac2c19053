package script

import (
	"bytes"
	"slices"
	"strings"

	"ebb/resp"
)

// Flags are what a program declares about itself.
type Flags uint8

// The flags, in the order of flagNames.
const (
	NoWrites Flags = 1 << iota
	AllowOOM
	AllowStale
	NoCluster
	AllowCrossSlotKeys
)

var flagNames = []string{"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"}

// Names returns the names of the flags that are set.
func (f Flags) Names() []string {
	var names []string
	for i, name := range flagNames {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

func (f *Flags) set(name string) (known bool) {
	i := slices.Index(flagNames, name)
	if i >= 0 {
		*f |= 1 << i
	}
	return i >= 0
}

// cutShebang returns the words of source's first line, or none if its quotes are unbalanced. The body keeps
// the line's end, so that its lines keep their numbers.
func cutShebang(source string) (words []string, body string, ended bool) {
	end := strings.IndexByte(source, '\n')
	if end < 0 {
		return nil, "", false
	}
	var parser resp.Parser
	if parts, _, err := parser.Next([]byte(source[:end+1]), nil); err == nil {
		for _, part := range parts {
			words = append(words, string(part))
		}
	}
	return words, source[end:], true
}

// readShebang sets a script's flags from its shebang, if it has one, and returns its code.
func (p *Program) readShebang(source string) (string, error) {
	p.Declared = strings.HasPrefix(source, "#!")
	if !p.Declared {
		return source, nil
	}
	words, body, ended := cutShebang(source)
	switch {
	case !ended:
		return "", resp.Error("ERR Invalid script shebang")
	case words == nil:
		return "", resp.Error("ERR Invalid engine in script shebang")
	case words[0] != "#!lua":
		return "", resp.Error("ERR Unexpected engine in script shebang: " + words[0])
	}
	for _, option := range words[1:] {
		names, ok := strings.CutPrefix(option, "flags=")
		if !ok {
			return "", resp.Error("ERR Unknown lua shebang option: " + option)
		}
		for name := range strings.SplitSeq(names, ",") {
			if names != "" && !p.Flags.set(name) {
				return "", resp.Error("ERR Unexpected flag in script shebang: " + name)
			}
		}
	}
	return body, nil
}

// Declaration returns a program with only what a script's shebang declares, or nil if that is malformed.
func Declaration(source []byte) *Program {
	p := new(Program)
	if _, err := p.readShebang(string(source[:bytes.IndexByte(source, '\n')+1])); err != nil {
		return nil
	}
	return p
}

// readShebang sets a library's name from its shebang, and returns its code.
func (l *Library) readShebang() (string, error) {
	if !strings.HasPrefix(l.Source, "#!") {
		return "", resp.Error("ERR Missing library metadata")
	}
	words, body, _ := cutShebang(l.Source)
	if words == nil {
		return "", resp.Error("ERR Invalid library metadata")
	}
	named := false
	for _, option := range words[1:] {
		key, value, ok := strings.Cut(option, "=")
		switch {
		case !ok || !strings.EqualFold(key, "name"):
			return "", resp.Error("ERR Invalid metadata value given: " + option)
		case named:
			return "", resp.Error("ERR Invalid metadata value, name argument was given multiple times")
		}
		l.Name, named = value, true
	}
	switch engine := words[0][len("#!"):]; {
	case !named:
		return "", resp.Error("ERR Library name was not given")
	case !isName(l.Name):
		return "", errBadName
	case !strings.EqualFold(engine, "lua"):
		return "", resp.Error("ERR Engine '" + engine + "' not found")
	}
	return body, nil
}

const errBadName = resp.Error(
	"ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long")

func isName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return r != '_' && (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z')
	})
}
