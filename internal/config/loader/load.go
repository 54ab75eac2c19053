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
)

// Ignored is a directive of a redis.conf that has no effect on ebb.
type Ignored struct {
	Name   string
	Where  string // file:line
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

// An assignment gives text to a name, both as they were written.
type assignment struct {
	name, text string
	where      string // file:line, a variable or a flag

	// For an assignment in the file that Rewrite edits: the lines [first, end), counted from 0, and the
	// comment that follows the value.
	first, end int
	comment    string
}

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
		f, err := readFile(line.file)
		if err != nil {
			return nil, err
		}
		if err := c.apply(f.assignments, f.source); err != nil {
			return nil, err
		}
		c.Warnings = f.warnings
		c.WriteFile = rewrite
		c.File, err = filepath.Abs(line.file)
		if err != nil {
			return nil, err
		}
	}
	if err := c.apply(parseEnvironment(environ), fromEnvironment); err != nil {
		return nil, err
	}
	if err := c.apply(line.flags, fromFlags); err != nil {
		return nil, err
	}
	if err := c.checkWhole(); err != nil {
		return nil, err
	}
	return c, nil
}

// apply makes the assignments of one source. Flags and a redis.conf have an order, in which the last
// assignment to a setting wins and save points add up. The other sources have none, so may not repeat.
func (c *Result) apply(assignments []assignment, from source) error {
	ordered := from == fromFlags || from == fromRedisConf
	earlier := map[*config.Setting]assignment{}
	for _, a := range assignments {
		s, f := config.Lookup(a.name), config.LookupFixed(a.name)
		if s == nil && f == nil {
			return fmt.Errorf("%s: %w", a.where, unknownSetting(a.name, from))
		}
		a.text = tidy(s, a.text)
		if before, repeated := earlier[s]; repeated && s != nil {
			if !ordered {
				return fmt.Errorf("%s: %s is set twice: here as %q and at %s as %q (keep one)",
					a.where, s.Name, a.name, before.where, before.name)
			}
			if s.Name == "save" && a.text != "" {
				a.text = strings.TrimSpace(before.text + " " + a.text)
			}
		}
		earlier[s] = a

		origin := config.Origin{Where: a.where, Text: a.text, FromEnvironment: from == fromEnvironment}
		switch err := c.Assign(a.name, origin); {
		case err == nil:
		case s != nil:
			return fmt.Errorf("%s: bad value %.60q for %s: %w%s", a.where, a.text, config.Fold(a.name), err, hint(s))
		case from == fromRedisConf && !f.Vital:
			c.Ignored = append(c.Ignored, Ignored{Name: f.Name, Where: a.where, Reason: f.Reason})
		default:
			return fmt.Errorf("%s: %s: %w", a.where, f.Name, err)
		}
	}
	return nil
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

// checkWhole finds what is wrong only once every source has had its say.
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
	case c.Port == 0:
		return blame("port", "is 0 and there is no unixsocket, so no client could connect")
	case len(c.Bind) == 0:
		return blame("bind", "is empty and there is no unixsocket, so no client could connect")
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
