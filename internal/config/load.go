package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A source is where assignments come from.
type source int

const (
	fromTOML source = iota + 1
	fromRedisConf
	fromEnvironment
	fromFlags
	fromClient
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
func Load(args, environ []string) (*Config, error) {
	c := Default()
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
		c.Doubts = f.doubts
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
func (c *Config) apply(assignments []assignment, from source) error {
	ordered := from == fromFlags || from == fromRedisConf
	earlier := map[*setting]assignment{}
	for _, a := range assignments {
		s, f := settingNamed[fold(a.name)], foreignNamed[fold(a.name)]
		if s == nil && f == nil {
			return fmt.Errorf("%s: %w", a.where, unknownSetting(a.name, from))
		}
		a.text = tidy(s, a.text)
		if before, repeated := earlier[s]; repeated && s != nil {
			if !ordered {
				return fmt.Errorf("%s: %s is set twice: here as %q and at %s as %q (keep one)",
					a.where, s.name, a.name, before.where, before.name)
			}
			if s.name == "save" && a.text != "" {
				a.text = strings.TrimSpace(before.text + " " + a.text)
			}
		}
		earlier[s] = a

		switch err := c.assign(a, from); {
		case err == nil:
		case s != nil:
			return fmt.Errorf("%s: bad value %.60q for %s: %w%s", a.where, a.text, fold(a.name), err, hint(s))
		case from == fromRedisConf && !f.vital:
			c.Ignored = append(c.Ignored, Ignored{Name: f.name, Where: a.where, Reason: f.reason})
		default:
			return fmt.Errorf("%s: %s: %w", a.where, f.name, err)
		}
	}
	return nil
}

// assign makes one assignment to a name that is known.
func (c *Config) assign(a assignment, from source) error {
	name := fold(a.name)
	s := settingNamed[name]
	if s == nil {
		return foreignNamed[name].check(a.text)
	}
	if name == maxMemoryInMiB {
		a.text += "mb"
		if _, err := parseSize(a.text); err != nil {
			return errors.New("argument must be a number of MiB, without a unit")
		}
	}
	if err := s.kind.parse(&c.Settings, a.text); err != nil {
		return err
	}
	c.origins[s] = origin{source: from, where: a.where, text: a.text}
	return nil
}

// tidy allows a person what Redis does not allow a client: spaces around a value, and other words for yes
// and no. s is nil for a foreigner.
func tidy(s *setting, text string) string {
	if s != nil && (s.kind.shape == shapeText || s.kind.shape == shapeSecret) {
		return text
	}
	text = strings.TrimSpace(text)
	if s == nil || s.kind.shape == shapeBoolean {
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
func hint(s *setting) string {
	switch s.kind.shape {
	case shapeSize:
		return ` (a size is written like 1048576, "512kb" or "1.5gb")`
	case shapeList:
		return fmt.Sprintf(" (the default is %q)", s.initial)
	default:
		return ""
	}
}

// checkWhole finds what is wrong only once every source has had its say.
func (c *Config) checkWhole() error {
	blame := func(name, cause string) error {
		return fmt.Errorf("%s: %s %s", c.where(settingNamed[name]), name, cause)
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

func (c *Config) where(s *setting) string {
	if o, given := c.origins[s]; given {
		return o.where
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
