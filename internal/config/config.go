// Package config holds ebb's settings.
//
// One table (table.go) gives each setting its name, its default, its explanation and its kind, which
// converts between the setting's text and its field in Settings. Everything else is driven by that table.
// A source (the file, the environment, the flags) is read into assignments of text to names, and the
// sources are applied weakest first. Names of Redis's that ebb has no use for are listed in foreign.go.
//
// A Config has no lock: once the server runs, it belongs to the keyspace goroutine.
package config

import (
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"maps"
	"path/filepath"
)

// A Config is the settings together with where they came from.
type Config struct {
	Settings
	File       string // the file that was read, as an absolute path, or ""
	Action     Action
	CPUProfile string // where to write a profile of the run, or ""
	Ignored    []Ignored
	Doubts     []string // lines of the file that may not mean what their writer thinks

	origins map[*setting]origin // absent for a setting at its default
	level   *slog.LevelVar
}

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

// An origin records the assignment that gave a setting its value.
type origin struct {
	source source
	where  string
	text   string // as it was typed, such as "1gb"
}

// Default returns every setting at its default.
func Default() *Config {
	c := &Config{origins: map[*setting]origin{}, level: new(slog.LevelVar)}
	for _, s := range settings {
		if err := s.kind.parse(&c.Settings, s.initial); err != nil {
			panic(fmt.Sprintf("config: default of %s: %v", s.name, err))
		}
	}
	return c
}

// Clone returns a copy that another goroutine may read while c changes. The two share their slices, which
// are only ever replaced whole.
func (c *Config) Clone() *Config {
	clone := *c
	clone.origins = maps.Clone(c.origins)
	return &clone
}

// Leveler returns a view of LogLevel that follows Set, and that any goroutine may read.
func (c *Config) Leveler() slog.Leveler {
	c.level.Set(c.LogLevel)
	return c.level
}

// Path returns the place of a file that a setting names. As in Redis, a relative name is taken from Dir.
func (s *Settings) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.Dir, name)
}

// All yields the names and values that a CONFIG GET pattern is matched against, Redis's older names included.
func (c *Config) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, s := range settings {
			value := s.kind.format(&c.Settings)
			if !yield(s.name, value) || s.older != "" && !yield(s.older, value) {
				return
			}
		}
		for _, f := range foreigners {
			if len(f.values) > 0 && !yield(f.name, f.values[0]) {
				return
			}
		}
	}
}

// Get returns the value of the setting with that name, in any of its spellings, as CONFIG GET shows it.
func (c *Config) Get(name string) (value string, found bool) {
	name = fold(name)
	if name == maxMemoryInMiB {
		return fmt.Sprint(c.MaxMemory >> 20), true
	}
	if s := settingNamed[name]; s != nil {
		return s.kind.format(&c.Settings), true
	}
	if f := foreignNamed[name]; f != nil && len(f.values) > 0 {
		return f.values[0], true
	}
	return "", false
}

// Set changes settings for a client, given as name, value, name, value. It changes all or none, and writes
// only the fields that are named. The error is the text of Redis's reply, less its "ERR ". Calling undo
// restores what was there before.
func (c *Config) Set(pairs ...string) (undo func(), err error) {
	if len(pairs)%2 != 0 {
		return nil, errors.New("syntax error")
	}
	if err := checkChangeable(pairs); err != nil {
		return nil, err
	}
	before, trial := c.Clone(), c.Clone()
	var changed []*setting
	for i := 0; i < len(pairs); i += 2 {
		a := assignment{name: pairs[i], text: pairs[i+1], where: "CONFIG SET"}
		if err := trial.assign(a, fromClient); err != nil {
			return nil, SetFailed(fold(a.name), err)
		}
		if s := settingNamed[fold(a.name)]; s != nil {
			changed = append(changed, s)
		}
	}
	c.adopt(trial, changed)
	return func() { c.adopt(before, changed) }, nil
}

// SetFailed words the refusal of a CONFIG SET because of the named setting.
func SetFailed(name string, cause error) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, cause)
}

func checkChangeable(pairs []string) error {
	seen := map[string]bool{}
	for i := 0; i < len(pairs); i += 2 {
		name := fold(pairs[i])
		s := settingNamed[name]
		switch {
		case s == nil && foreignNamed[name] == nil:
			return fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%.128s'", pairs[i])
		case s != nil && s.access == immutable:
			return SetFailed(pairs[i], errors.New("can't set immutable config"))
		case s != nil && s.access == protected:
			return SetFailed(pairs[i], errors.New("can't set protected config"))
		case seen[name]:
			return SetFailed(pairs[i], errors.New("duplicate parameter"))
		}
		seen[name] = true
	}
	return nil
}

// adopt takes some settings from another Config. It leaves the other fields unwritten, because other
// goroutines read those that cannot change.
func (c *Config) adopt(from *Config, which []*setting) {
	for _, s := range which {
		s.kind.copy(&c.Settings, &from.Settings)
	}
	c.origins = maps.Clone(from.origins)
	c.level.Set(c.LogLevel)
}
