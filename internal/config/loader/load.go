// Package loader reads ebb's settings from a TOML file or a redis.conf, the environment and the flags, and writes
// them back for CONFIG REWRITE. Each source is read into assignments of text to names, and the sources are applied
// weakest first.
package loader

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ebb/internal/config"
)

// A Result is what the command line asks for, with the settings that it leads to.
type Result struct {
	*config.Config
	Action     Action
	CPUProfile string // where to write a profile of the run, or ""
	Ignored    []Ignored
	Warnings   []string // about lines of the file that may not mean what their writer thinks

	saveAddsUp bool // a directive has set save, so further ones add to it
}

func defaults() *Result { return &Result{Config: config.Default()} }

// An Action is what the command line asks for.
type Action int

// The actions.
const (
	Serve Action = iota
	Help
	Version
	Check
	CheckHealth
)

// Ignored is a directive that has no effect on ebb.
type Ignored struct {
	Name   string
	Where  string // file:line, or a flag
	Reason string
}

// A source is where assignments come from.
type source int

const (
	fromTOML source = iota + 1
	fromRedisConf
	fromEnvironment
	fromFlags
)

// hasDirectives reports whether the source is read by Redis's rules.
func (s source) hasDirectives() bool { return s == fromRedisConf || s == fromFlags }

// An assignment gives text to a name, both as they were written.
type assignment struct {
	name, text string
	words      []string // what text was joined from, in a redis.conf or a flag
	where      string   // file:line, a variable or a flag

	// For an assignment in the file that CONFIG REWRITE edits: its lines, and the comment that follows the value.
	lineRange
	comment string
}

// A lineRange is the lines [first, end), counted from 0.
type lineRange struct{ first, end int }

// Load reads the file that args name, then the environment, then the flags. args do not include the
// program's name. An error is one line that names the place, the cause and, where it can, the way out.
func Load(args, environ []string) (*Result, error) {
	c := defaults()
	line, err := parseCommandLine(args)
	if err != nil {
		return nil, err
	}
	c.Action = line.action
	if c.Action == Help || c.Action == Version {
		return c, nil
	}
	c.CPUProfile = line.cpuProfile
	if line.file != "" {
		if err := c.applyFile(line.file); err != nil {
			return nil, err
		}
	}
	if err := c.apply(parseEnvironment(environ), fromEnvironment); err != nil {
		return nil, err
	}
	if err := c.applyFlags(line.flags); err != nil {
		return nil, err
	}
	if err := c.checkWhole(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Result) applyFile(name string) error {
	f, err := readFile(name)
	if err != nil {
		return err
	}
	if err := c.apply(f.assignments, f.source); err != nil {
		return f.blameEncoding(err)
	}
	c.Warnings = append(c.Warnings, f.warnings...)
	c.WriteFile = rewrite
	c.File, err = filepath.Abs(name)
	return err
}

func (c *Result) applyFlags(flags []directive) error {
	f, err := parseFlags(flags, c.RequirePass)
	if err != nil {
		return err
	}
	c.Warnings = append(c.Warnings, f.warnings...)
	return f.blameEncoding(c.apply(f.assignments, f.source))
}

// apply makes the assignments of one source. Among directives the last assignment to a setting wins. The other
// sources have no order, so they may not repeat a setting.
func (c *Result) apply(assignments []assignment, from source) error {
	earlier := map[*config.Setting]assignment{}
	for _, a := range assignments {
		if declared, err := c.declare(a); err != nil {
			return fmt.Errorf("%s: %w", a.where, err)
		} else if declared {
			continue
		}
		s := config.Lookup(a.name)
		a.text = tidy(s, a.text)
		if s == nil {
			if err := c.applyFixed(a, from); err != nil {
				return fmt.Errorf("%s: %w", a.where, err)
			}
			continue
		}
		if before, repeated := earlier[s]; repeated && !from.hasDirectives() {
			return fmt.Errorf("%s: %s is set twice: here as %q and at %s as %q (keep one)",
				a.where, s.Name, a.name, before.where, before.name)
		}
		earlier[s] = a
		if err := c.applySetting(s, a, from); err != nil {
			return fmt.Errorf("%s: bad value %s for %s: %w%s",
				a.where, shown(s, a.text), config.Fold(a.name), err, hint(s))
		}
	}
	return nil
}

func shown(s *config.Setting, text string) string {
	if s.Shape == config.ShapeSecret {
		return "(hidden)"
	}
	return fmt.Sprintf("%.60q", text)
}

func (c *Result) applySetting(s *config.Setting, a assignment, from source) error {
	if s.Name == "save" {
		if c.saveAddsUp && from.hasDirectives() {
			a.text = addSavePoints(s.Format(&c.Settings), a.text)
		}
		c.saveAddsUp = from.hasDirectives()
	}
	return c.Assign(a.name, config.Origin{Where: a.where, Text: a.text, FromEnvironment: from == fromEnvironment})
}

// addSavePoints adds to the points so far, unless more is empty, which clears them. It leaves out a point that is
// there already, or a flag's points would double with each CONFIG REWRITE and restart.
func addSavePoints(points, more string) string {
	if more == "" {
		return ""
	}
	for pair := range slices.Chunk(strings.Fields(more), 2) {
		isPair := func(old []string) bool { return slices.Equal(old, pair) }
		if !slices.ContainsFunc(slices.Collect(slices.Chunk(strings.Fields(points), 2)), isPair) {
			points += " " + strings.Join(pair, " ")
		}
	}
	return points
}

// applyFixed takes an assignment to a name that is not in the table.
func (c *Result) applyFixed(a assignment, from source) error {
	f, name := config.LookupFixed(a.name), config.Fold(a.name)
	if f == nil {
		return unknownSetting(a.name, from)
	}
	err := c.Assign(a.name, config.Origin{Text: a.text})
	if err == nil {
		return nil
	}
	if !from.hasDirectives() || f.Vital && !loadsBundledModule(a) {
		return fmt.Errorf("%s: %w", printable(name), err)
	}
	if !slices.ContainsFunc(c.Ignored, func(other Ignored) bool { return other.Name == name }) {
		c.Ignored = append(c.Ignored, Ignored{Name: name, Where: a.where, Reason: f.Reason})
	}
	return nil
}

// loadsBundledModule recognises the modules that the stock files of Redis 8 and Redis Stack load. None guards access,
// and a snapshot that holds their keys is refused when it is loaded, so skipping them loses nothing.
func loadsBundledModule(a assignment) bool {
	bundled := []string{"rejson.so", "redisbloom.so", "redisearch.so", "redistimeseries.so", "libjson.so"}
	return config.Fold(a.name) == "loadmodule" && len(a.words) > 0 &&
		slices.Contains(bundled, filepath.Base(a.words[0]))
}

// tidy allows a person what Redis does not allow a client: spaces around a value, and other words for yes
// and no. s is nil for a fixed setting.
func tidy(s *config.Setting, text string) string {
	if s != nil && (s.Shape == config.ShapeText || s.Shape == config.ShapeSecret) {
		return text
	}
	text = strings.TrimSpace(text)
	if s == nil || s.Shape == config.ShapeBoolean {
		switch strings.ToLower(text) {
		case "true", "on":
			return "yes"
		case "false", "off":
			return "no"
		}
	}
	return text
}

// hint adds the way out where Redis's wording of an error gives none.
func hint(s *config.Setting) string {
	switch s.Shape {
	case config.ShapeSize:
		return ` (a size is written like 1048576, "512kb" or "1.5gb")`
	case config.ShapeList:
		return fmt.Sprintf(" (the default is %q)", s.Default)
	default:
		return ""
	}
}

// checkWhole finds what is wrong only once every source has been applied.
func (c *Result) checkWhole() error {
	blame := func(name, cause string) error {
		return fmt.Errorf("%s: %s %s", c.where(config.Lookup(name)), name, cause)
	}
	if info, err := os.Stat(c.Dir); err != nil {
		return blame("dir", fmt.Sprintf("%q: %v", c.Dir, withoutPath(err)))
	} else if !info.IsDir() {
		return blame("dir", fmt.Sprintf("%q is not a directory", c.Dir))
	}
	switch {
	case c.UnixSocket != "":
	case c.Port == 0 && c.TLSPort == 0:
		return blame("port", "is 0 and there is no unixsocket or tls-port, so no client could connect")
	case len(c.Bind) == 0:
		return blame("bind", "is empty and there is no unixsocket, so no client could connect")
	}
	if c.TLSPort != 0 && c.TLSPort == c.Port {
		return blame("tls-port", `is the same as port (to serve only TLS, set "port 0")`)
	}
	if c.Action == CheckHealth {
		return nil // it may not be allowed to read the key
	}
	if fault, failed := errors.AsType[*config.SettingError](c.LoadTLS()); failed {
		return blame(fault.Name, fault.Cause.Error())
	}
	return nil
}

func (c *Result) where(s *config.Setting) string {
	if o := c.Origin(s); o.Where != "" {
		return o.Where
	}
	return "default"
}

// withoutPath strips the operation and the path from a file's error, for a message that names the file itself.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
