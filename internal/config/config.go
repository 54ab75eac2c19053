// Package config holds ebb's settings. Package loader reads them from files, the environment and the flags.
//
// One table gives each setting its name, its default, its explanation and its kind, which converts between the
// setting's text and its field in Settings. Each topic's fields and rows are in a file of their own, such as
// network.go. Settings of Redis's that ebb cannot vary are listed in fixed.go.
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
	"sync/atomic"
)

// A Config is the settings together with where they came from.
type Config struct {
	Settings
	File      string              // the file that was read, as an absolute path, or ""
	WriteFile func(*Config) error // writes settings to File; set by the loader

	MaxConnections int // the most that the descriptor limit allows maxclients to be, or 0 if that is unknown

	origins map[*Setting]Origin // absent for a setting at its default

	// Copies of the settings that other goroutines follow.
	level     *slog.LevelVar
	maxMemory *atomic.Int64
	tls       *atomic.Pointer[tlsConfigs]
}

// An Origin records the assignment that gave a setting its value.
type Origin struct {
	Where           string // file:line, a variable, a flag or "CONFIG SET"
	Text            string // as it was typed, such as "1gb"
	FromEnvironment bool
}

// Default returns every setting at its default.
func Default() *Config {
	c := &Config{origins: map[*Setting]Origin{}, level: new(slog.LevelVar), maxMemory: new(atomic.Int64)}
	c.tls = new(atomic.Pointer[tlsConfigs])
	c.tls.Store(&tlsConfigs{})
	for _, s := range Table {
		if err := s.Parse(&c.Settings, s.Default); err != nil {
			panic(fmt.Sprintf("config: default of %s: %v", s.Name, err))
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

// WatchMaxMemory returns a view of MaxMemory that follows Set, and that any goroutine may read.
func (c *Config) WatchMaxMemory() func() int64 {
	c.maxMemory.Store(c.MaxMemory)
	return c.maxMemory.Load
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
		for _, s := range Table {
			value := s.Format(&c.Settings)
			if !yield(s.Name, value) || s.OlderName != "" && !yield(s.OlderName, value) {
				return
			}
		}
		for _, f := range FixedSettings {
			if len(f.Values) > 0 && !yield(f.Name, f.Values[0]) {
				return
			}
		}
	}
}

// Get returns the value of the setting with that name, in any of its spellings, as CONFIG GET shows it.
func (c *Config) Get(name string) (value string, found bool) {
	name = Fold(name)
	if name == maxMemoryInMiB {
		return fmt.Sprint(c.MaxMemory >> 20), true
	}
	if s := Lookup(name); s != nil {
		return s.Format(&c.Settings), true
	}
	if f := LookupFixed(name); f != nil && len(f.Values) > 0 {
		return f.Values[0], true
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
	var changed []*Setting
	for i := 0; i < len(pairs); i += 2 {
		if err := trial.Assign(pairs[i], Origin{Where: "CONFIG SET", Text: pairs[i+1]}); err != nil {
			return nil, SetFailed(Fold(pairs[i]), err)
		}
		if s := Lookup(pairs[i]); s != nil {
			changed = append(changed, s)
		}
	}
	if c.MaxConnections > 0 && trial.MaxClients > c.MaxConnections {
		const cause = "The operating system is not able to handle the specified number of clients, try with %d"
		return nil, SetFailed("maxclients", fmt.Errorf(cause, c.MaxConnections))
	}
	newTLS, err := trial.reloadTLS(changed)
	if err != nil {
		return nil, err
	}
	oldTLS := c.tls.Swap(newTLS)
	c.adopt(trial, changed)
	return func() {
		c.tls.Store(oldTLS)
		c.adopt(before, changed)
	}, nil
}

// SetFailed words the refusal of a CONFIG SET because of the named setting.
func SetFailed(name string, cause error) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, cause)
}

func checkChangeable(pairs []string) error {
	seen := map[string]bool{}
	for i := 0; i < len(pairs); i += 2 {
		name := Fold(pairs[i])
		s := Lookup(name)
		switch {
		case s == nil && LookupFixed(name) == nil:
			return fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%.128s'", pairs[i])
		case s != nil && s.Access == Immutable:
			return SetFailed(pairs[i], errors.New("can't set immutable config"))
		case s != nil && s.Access == Protected:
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
func (c *Config) adopt(from *Config, which []*Setting) {
	for _, s := range which {
		s.copy(&c.Settings, &from.Settings)
	}
	c.origins = maps.Clone(from.origins)
	c.maxMemory.Store(c.MaxMemory)
	c.level.Set(c.LogLevel)
}

// Origin returns the assignment that gave a setting its value. Its Where is "" for a setting at its default.
func (c *Config) Origin(s *Setting) Origin { return c.origins[s] }

// Assign gives origin.Text to the setting with that name, which Lookup or LookupFixed must know.
func (c *Config) Assign(name string, origin Origin) error {
	s := Lookup(name)
	if s == nil {
		return LookupFixed(name).check(origin.Text)
	}
	if Fold(name) == maxMemoryInMiB {
		origin.Text += "mb"
		if _, err := parseSize(origin.Text); err != nil {
			return errors.New("argument must be a number of MiB, without a unit")
		}
	}
	if err := s.Parse(&c.Settings, origin.Text); err != nil {
		return err
	}
	c.origins[s] = origin
	return nil
}

// Display returns a setting's text for people: a size has a unit, and a percentage stays one.
func (c *Config) Display(s *Setting) string {
	text := s.Format(&c.Settings)
	if s.Shape != ShapeSize {
		return text
	}
	if share, _ := parseShare(c.origins[s].Text); share.Percent > 0 {
		return formatInteger(share.Percent) + "%"
	}
	bytes, _ := parseSize(text)
	return FormatSize(bytes)
}

// ErrNoFile is Rewrite's error when the server was started without a file.
var ErrNoFile = errors.New("The server is running without a config file")

// Rewrite makes File give the present settings. It waits for the disk, so call it on a Clone, and one at a time.
func (c *Config) Rewrite() error {
	if c.File == "" {
		return ErrNoFile
	}
	return c.WriteFile(c)
}
