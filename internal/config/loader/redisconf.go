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

// A confReader gathers the assignments of a redis.conf and of the files that it includes.
type confReader struct {
	top      *file
	included int
	password string // the last requirepass so far
}

func parseRedisConf(name string, f *file) error {
	r := confReader{top: f}
	return r.read(name, f)
}

func (r *confReader) read(name string, f *file) error {
	for i, line := range f.lines {
		if isBlankOrComment(line) {
			continue
		}
		a := assignment{where: place(name, i)}
		if f == r.top {
			a.first, a.end = i, i+1
		}
		words, err := splitWords(strings.TrimSpace(line))
		if err != nil {
			return fmt.Errorf("%s: %w", a.where, err)
		}
		a.name, words = words[0], words[1:]
		if config.Fold(a.name) == "include" && len(words) == 1 {
			if err := r.include(a.where, words[0]); err != nil {
				return err
			}
			continue
		}
		if config.Fold(a.name) == "user" {
			if password, ok := r.defaultUserPassword(words); ok {
				a.name, words = "requirepass", []string{password}
			}
		}
		a.text, err = joinWords(a.name, words)
		if err != nil {
			return fmt.Errorf("%s: %w", a.where, err)
		}
		if config.Fold(a.name) == "requirepass" {
			r.password = a.text
		}
		r.top.assignments = append(r.top.assignments, a)
	}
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
