package loader

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"ebb/internal/config"
	"ebb/resp"
)

// maxIncludes bounds the files that one redis.conf brings in, and so ends a cycle.
const maxIncludes = 100

// A directive is a line of a redis.conf, or a flag.
type directive struct {
	name  string
	words []string
	where string
}

// A confReader turns directives into assignments, and follows includes.
type confReader struct {
	top      *file // gets the assignments
	included int
	password string // the last requirepass so far
}

func parseRedisConf(name string, f *file) error {
	r := confReader{top: f}
	return r.read(name, f)
}

// parseFlags reads flags as further lines of a redis.conf. password is what the weaker sources set requirepass to.
func parseFlags(flags []directive, password string) (*file, error) {
	r := confReader{top: &file{source: fromFlags}, password: password}
	for _, flag := range flags {
		if err := r.add(flag, lineRange{}); err != nil {
			return nil, err
		}
	}
	return r.top, nil
}

func (r *confReader) read(name string, f *file) error {
	for i, line := range f.lines {
		if isBlankOrComment(line) {
			continue
		}
		words, err := splitWords(strings.TrimSpace(line))
		if err != nil {
			return fmt.Errorf("%s: %w", place(name, i), err)
		}
		var lines lineRange
		if f == r.top {
			lines = lineRange{i, i + 1}
		}
		if err := r.add(directive{name: words[0], words: words[1:], where: place(name, i)}, lines); err != nil {
			return err
		}
	}
	return nil
}

func (r *confReader) add(d directive, lines lineRange) error {
	switch config.Fold(d.name) {
	case "include":
		if len(d.words) != 1 {
			return fmt.Errorf("%s: include takes the name of one file", d.where)
		}
		return r.include(d.where, d.words[0])
	case "user":
		if password, ok := r.defaultUserPassword(d.words); ok {
			d.name, d.words = "requirepass", []string{password}
		}
	}
	text, err := joinWords(d.name, d.words)
	if err != nil {
		return fmt.Errorf("%s: %w", d.where, err)
	}
	if config.Fold(d.name) == "requirepass" {
		r.password = text
	}
	a := assignment{name: d.name, text: text, words: d.words, where: d.where, lineRange: lines}
	r.top.assignments = append(r.top.assignments, a)
	return nil
}

func (r *confReader) include(where, pattern string) (err error) {
	r.top.includes = true
	names := []string{pattern}
	if strings.ContainsAny(pattern, "*?[") {
		names, err = filepath.Glob(pattern)
		if err != nil {
			return fmt.Errorf("%s: include %q: %w", where, pattern, err)
		}
	}
	for _, name := range names {
		r.included++
		if r.included > maxIncludes {
			return fmt.Errorf("%s: more than %d files are included (does one include itself?)", where, maxIncludes)
		}
		data, err := readBounded(name)
		if err != nil {
			return fmt.Errorf("%s: include %w", where, err)
		}
		f, err := splitFile(name, data)
		if err != nil {
			return err
		}
		r.top.noteLinesNotUTF8(name, f.lines, "its bytes were taken as they are")
		if err := r.read(name, f); err != nil {
			return err
		}
	}
	return nil
}

// defaultUserPassword understands the one user directive that says no more than requirepass does: a default
// user who may do everything. Redis's CONFIG REWRITE adds that to every file.
func (r *confReader) defaultUserPassword(words []string) (password string, ok bool) {
	if len(words) == 0 || words[0] != "default" {
		return "", false
	}
	digest := sha256.Sum256([]byte(r.password))
	var on, keys, channels, commands bool
	var passwords []string
	for _, rule := range words[1:] {
		switch lower := strings.ToLower(rule); {
		case lower == "on":
			on = true
		case lower == "~*" || lower == "allkeys":
			keys = true
		case lower == "&*" || lower == "allchannels":
			channels = true
		case lower == "+@all" || lower == "allcommands":
			commands = true
		case lower == "sanitize-payload":
		case lower == "nopass", r.password != "" && lower == "#"+hex.EncodeToString(digest[:]):
			passwords = append(passwords, r.password)
		case len(rule) > 1 && rule[0] == '>':
			passwords = append(passwords, rule[1:])
		default:
			return "", false
		}
	}
	if !on || !keys || !channels || !commands || len(passwords) != 1 {
		return "", false
	}
	return passwords[0], true
}

// splitWords splits a line that is not blank. A redis.conf has the quotes and escapes of an inline request.
func splitWords(line string) ([]string, error) {
	if len(line)+len(" \n") > resp.MaxLineBytes {
		return nil, fmt.Errorf("a line may be at most %s", config.FormatSize(resp.MaxLineBytes))
	}
	var parser resp.Parser
	args, _, err := parser.Next([]byte(" "+line+"\n"), nil) // after a space, a * begins no array
	if err != nil {
		return nil, errors.New("unbalanced quotes")
	}
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	return words, nil
}

// confWord writes text as one word of a redis.conf.
func confWord(text string) string {
	var b strings.Builder
	for _, c := range []byte(text) {
		switch {
		case c == '"' || c == '\\':
			b.Write([]byte{'\\', c})
		case c < ' ' || c > '~':
			fmt.Fprintf(&b, `\x%02x`, c)
		default:
			b.WriteByte(c)
		}
	}
	if text != "" && b.Len() == len(text) && !strings.ContainsAny(text, " '=") {
		return text
	}
	return `"` + b.String() + `"`
}
