package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A kind converts between a setting's text and its field. A parse that fails leaves the field alone, and
// its error is worded as Redis words it.
type kind struct {
	Shape  Shape
	Parse  func(s *Settings, text string) error
	Format func(s *Settings) string
	copy   func(dst, src *Settings)
}

// A Shape says how a setting's text is written in a file.
type Shape int

// The shapes.
const (
	ShapeWord    Shape = iota // one word
	ShapeInteger              // a TOML integer
	ShapeBoolean              // a TOML boolean
	ShapeSize                 // a number and a unit
	ShapeMode                 // octal digits
	ShapeList                 // words with spaces between them
	ShapeText                 // any bytes, taken exactly
	ShapeSecret               // text that is never printed
)

// A field finds a setting's place in Settings.
type field[T any] = func(*Settings) *T

func newKind[T any](shape Shape, at field[T], parse func(string) (T, error), format func(T) string) kind {
	return kind{
		Shape: shape,
		Parse: func(s *Settings, text string) error {
			value, err := parse(text)
			if err == nil {
				*at(s) = value
			}
			return err
		},
		Format: func(s *Settings) string { return format(*at(s)) },
		copy:   func(dst, src *Settings) { *at(dst) = *at(src) },
	}
}

func parseInteger(text string, low, high int64) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || strconv.FormatInt(n, 10) != text {
		return 0, errors.New("argument couldn't be parsed into an integer")
	}
	return n, checkRange(n, low, high)
}

func checkRange(n, low, high int64) error {
	if n < low || n > high {
		return fmt.Errorf("argument must be between %d and %d inclusive", low, high)
	}
	return nil
}

func formatInteger[T int | int64](n T) string { return strconv.FormatInt(int64(n), 10) }

func integer[T int | int64](low, high int64, at field[T]) kind {
	return newKind(ShapeInteger, at, func(text string) (T, error) {
		n, err := parseInteger(text, low, high)
		return T(n), err
	}, formatInteger)
}

// longest bounds every duration, so that adding one to the present cannot overflow.
const longest = math.MaxInt32 * time.Second

// duration is a whole number of units.
func duration(unit time.Duration, low int64, at field[time.Duration]) kind {
	return durationUpTo(unit, low, int64(longest/unit), at)
}

func durationUpTo(unit time.Duration, low, high int64, at field[time.Duration]) kind {
	return newKind(ShapeInteger, at, func(text string) (time.Duration, error) {
		n, err := parseInteger(text, low, high)
		return time.Duration(n) * unit, err
	}, func(d time.Duration) string { return formatInteger(int64(d / unit)) })
}

func boolean(at field[bool]) kind {
	return newKind(ShapeBoolean, at, func(text string) (bool, error) {
		text = strings.ToLower(text)
		if text != "yes" && text != "no" {
			return false, errors.New("argument must be 'yes' or 'no'")
		}
		return text == "yes", nil
	}, YesOrNo)
}

// YesOrNo writes a boolean as Redis does.
func YesOrNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}

func parseChoice(text string, names []string) (int, error) {
	i := slices.Index(names, Fold(text))
	if i < 0 {
		return 0, fmt.Errorf("argument(s) must be one of the following: %s", strings.Join(names, ", "))
	}
	return i, nil
}

func choice(names []string, at field[string]) kind {
	return newKind(ShapeWord, at, func(text string) (string, error) {
		i, err := parseChoice(text, names)
		return names[i], err
	}, verbatim)
}

// LevelVerbose is the log level between debug and notice, which is slog's Info.
const LevelVerbose = slog.LevelDebug + 2

const levelNothing = slog.LevelError + 4

func logLevel(at field[slog.Level]) kind {
	names := []string{"debug", "verbose", "notice", "warning", "nothing"}
	levels := []slog.Level{slog.LevelDebug, LevelVerbose, slog.LevelInfo, slog.LevelWarn, levelNothing}
	return newKind(ShapeWord, at, func(text string) (slog.Level, error) {
		if Fold(text) == "nothing" {
			return levelNothing, nil
		}
		i, err := parseChoice(text, names[:len(names)-1]) // the refusal is Redis 7.0's, which lacks "nothing"
		return levels[i], err
	}, func(level slog.Level) string { return names[slices.Index(levels, level)] })
}

func verbatim(text string) string { return text }

func secret(at field[string]) kind {
	return newKind(ShapeSecret, at, func(text string) (string, error) { return text, nil }, verbatim)
}

func parsePath(text string) (string, error) {
	if strings.ContainsAny(text, "\x00\r\n") {
		return "", errors.New("a path cannot hold a NUL or a line break")
	}
	return text, nil
}

func path(at field[string]) kind { return newKind(ShapeText, at, parsePath, verbatim) }

func directory(at field[string]) kind {
	return newKind(ShapeText, at, func(text string) (string, error) {
		if text == "" {
			return "", errors.New(`the path is empty (the current directory is ".")`)
		}
		if absolute, err := filepath.Abs(text); err == nil {
			text = absolute
		}
		return parsePath(text)
	}, verbatim)
}

// fileName is a name inside dir.
func fileName(at field[string]) kind {
	return newKind(ShapeText, at, func(text string) (string, error) {
		if text == "" || text == "." || text == ".." || strings.ContainsAny(text, `/\`) {
			return "", errors.New("argument must be a name inside dir, not a path")
		}
		return parsePath(text)
	}, verbatim)
}

func permissions(at field[fs.FileMode]) kind {
	return newKind(ShapeMode, at, func(text string) (fs.FileMode, error) {
		n, err := strconv.ParseUint(strings.TrimPrefix(text, "0o"), 8, 9)
		if err != nil {
			return 0, errors.New("argument must be an octal number between 0 and 777")
		}
		return fs.FileMode(n), nil
	}, func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) })
}
