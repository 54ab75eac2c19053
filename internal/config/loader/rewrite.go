package loader

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"ebb/internal/config"
	"ebb/internal/textfile"
)

const rewriteHeading = "# Set by CONFIG REWRITE"

// rewrite makes the file give the present settings, and replaces it atomically. Only the lines of settings
// that differ are touched. A value from the environment stays out of the file, since it may be a secret
// that was put there for that reason.
func rewrite(settings *config.Config) error {
	c := &Result{Config: settings}
	data, err := readBounded(c.File)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	f, stored, err := c.parseStored(data)
	if err != nil {
		return err
	}
	stale, staleUsers := c.differences(stored), !sameUsers(stored.Users, c.Users)
	if len(stale) == 0 && !staleUsers {
		return nil
	}
	data = c.edit(f, stale)
	f, stored, err = c.parseStored(data)
	if err == nil && staleUsers {
		data = c.replaceUsers(f)
		_, stored, err = c.parseStored(data)
	}
	if err != nil {
		return fmt.Errorf("the new file would not load: %w", err)
	} else if stale := c.differences(stored); len(stale) > 0 {
		return fmt.Errorf("%s would not read back as it is", stale[0].Name)
	}
	return textfile.Replace(c.File, data)
}

// edit puts each stale setting where the file first sets it, or else at the end. In a file with includes
// it goes to the end in any case, where it overrides them.
func (c *Result) edit(f *file, stale []*config.Setting) []byte {
	var lines []string
	placed := map[*config.Setting]bool{}
	next := 0
	for _, a := range f.assignments {
		s := config.Lookup(a.name)
		if a.first == a.end || !slices.Contains(stale, s) {
			continue
		}
		lines, next = append(lines, f.lines[next:a.first]...), a.end
		if !placed[s] && !f.includes {
			lines = append(lines, c.statements(s, f, a.comment)...)
			placed[s] = true
		}
	}
	end := len(f.lines)
	if f.source == fromTOML {
		end = f.firstTable // a setting after that would be in the table
	}
	lines = append(lines, f.lines[next:end]...)
	for _, s := range stale {
		if placed[s] {
			continue
		}
		if !slices.Contains(lines, rewriteHeading) {
			lines = append(lines, "", rewriteHeading)
		}
		lines = append(lines, c.statements(s, f, "")...)
	}
	lines = append(lines, f.lines[end:]...)
	return []byte(strings.Join(lines, f.newline) + f.newline)
}

// statements writes a setting in the file's syntax. A redis.conf stays one that Redis would read, as long
// as the setting and its value are Redis's too.
func (c *Result) statements(s *config.Setting, f *file, comment string) (lines []string) {
	text := c.Display(s)
	if f.source == fromTOML {
		return []string{s.Name + " = " + tomlLiteral(s.Shape, text) + comment}
	}
	words := strings.Fields(text)
	if s.Shape != config.ShapeList || len(words) == 0 {
		return []string{s.Name + " " + confWord(text)}
	}
	perLine := len(words)
	switch s.Name {
	case "client-output-buffer-limit":
		perLine = 4
	case "save":
		perLine = 2
		if f.includes {
			lines = append(lines, `save ""`)
		}
	}
	for group := range slices.Chunk(words, perLine) {
		for i, word := range group {
			group[i] = confWord(word)
		}
		lines = append(lines, s.Name+" "+strings.Join(group, " "))
	}
	return lines
}

// parseStored parses a version of the file, and returns the settings that it gives.
func (c *Result) parseStored(data []byte) (f *file, stored *Result, err error) {
	f, err = parseFile(c.File, data)
	if err != nil {
		return nil, nil, err
	}
	stored = defaults()
	return f, stored, stored.apply(f.assignments, f.source)
}

// differences lists the settings to which stored gives another value than c has.
func (c *Result) differences(stored *Result) (stale []*config.Setting) {
	for _, s := range config.Table {
		if !c.Origin(s).FromEnvironment && s.Format(&stored.Settings) != s.Format(&c.Settings) {
			stale = append(stale, s)
		}
	}
	return stale
}
