package loader

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"ebb/internal/config"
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
	f, stale, err := c.compareWith(data)
	if err != nil || len(stale) == 0 {
		return err
	}
	data = c.edit(f, stale)
	_, stale, err = c.compareWith(data)
	if err != nil {
		return fmt.Errorf("the new file would not load: %w", err)
	} else if len(stale) > 0 {
		return fmt.Errorf("%s would not read back as it is", stale[0].Name)
	}
	return replaceFile(c.File, data)
}

// compareWith parses a version of the file, and lists the settings to which it gives another value than c has.
func (c *Result) compareWith(data []byte) (f *file, stale []*config.Setting, err error) {
	f, err = parseFile(c.File, data)
	if err != nil {
		return nil, nil, err
	}
	stored := defaults()
	if err := stored.apply(f.assignments, f.source); err != nil {
		return nil, nil, err
	}
	for _, s := range config.Table {
		if !c.Origin(s).FromEnvironment && s.Format(&stored.Settings) != s.Format(&c.Settings) {
			stale = append(stale, s)
		}
	}
	return f, stale, nil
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
	lines = append(lines, f.lines[next:]...)
	for _, s := range stale {
		if placed[s] {
			continue
		}
		if !slices.Contains(lines, rewriteHeading) {
			lines = append(lines, "", rewriteHeading)
		}
		lines = append(lines, c.statements(s, f, "")...)
	}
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

// replaceFile keeps the file's permissions and owner, and a symbolic link that leads to it.
func replaceFile(name string, data []byte) error {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	old, err := os.Stat(name)
	if err == nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", printable(name))
	}
	temp, err := os.CreateTemp(filepath.Dir(name), "."+filepath.Base(name)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // gone already unless something failed
	var modeErr error
	if old != nil {
		if stat, ok := old.Sys().(*syscall.Stat_t); ok {
			_ = temp.Chown(int(stat.Uid), int(stat.Gid)) // only root may give a file away
		}
		modeErr = temp.Chmod(old.Mode().Perm())
	}
	_, writeErr := temp.Write(data)
	if err := cmp.Or(modeErr, writeErr, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), name); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(name))
	if err != nil {
		return err
	}
	return cmp.Or(dir.Sync(), dir.Close())
}
