// Package aof reads and writes the log: Redis 7's multi-part append-only file.
//
// The log is a directory of parts. The base is the data at one instant, as a snapshot or as commands. Each increment
// holds the commands that came next. The manifest lists the parts in order, and replacing it is the one step that
// changes which parts count. A rewrite starts a new increment at some instant, saves that instant as a new base, and
// then lists those two alone.
package aof

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"ebb/keyspace/internal/persist/disk"
)

// A Layout says where a log lives.
type Layout struct {
	Dir  string // dir joined with appenddirname
	Name string // appendfilename
}

func (l Layout) path(name string) string { return filepath.Join(l.Dir, name) }

// ManifestPath returns the path of the manifest, whose lock stands for the whole log.
func (l Layout) ManifestPath() string { return l.path(l.Name + ".manifest") }

// BasePath returns the path to give to [disk.CreateTemp] for a new base.
func (l Layout) BasePath() string { return l.path(l.Name + ".base.rdb") }

// singlePath is where Redis before 7.0 kept the whole log.
func (l Layout) singlePath() string { return filepath.Join(filepath.Dir(l.Dir), l.Name) }

// The roles of a part, as the manifest spells them.
const (
	roleBase      = "b"
	roleIncrement = "i"
	roleHistory   = "h" // replaced, and waiting to be deleted
)

type part struct {
	name string
	seq  int64
	role string
}

// A manifest lists the base first, if there is one, and the increments in order.
type manifest []part

func (m manifest) nextSeq(role string) int64 {
	var seq int64
	for _, p := range m {
		if p.role == role {
			seq = p.seq
		}
	}
	return seq + 1
}

func (m manifest) with(p part) manifest { return append(m[:len(m):len(m)], p) }

func (m manifest) text() []byte {
	var text []byte
	for _, p := range m {
		text = fmt.Appendf(text, "file %s seq %d type %s\n", quote(p.name), p.seq, p.role)
	}
	return text
}

// quote escapes a name where Redis's parser needs it to be.
func quote(name string) string {
	var quoted []byte
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || c == '"' || c == '\'' || c == '\\' {
			quoted = fmt.Appendf(quoted, `\x%02x`, c)
		} else {
			quoted = append(quoted, c)
		}
	}
	if len(quoted) == len(name) {
		return name
	}
	return `"` + string(quoted) + `"`
}

func parseManifest(text string) (manifest, error) {
	var m manifest
	number, seen := 0, map[string]bool{}
	var lastSeq int64
	for line := range strings.Lines(text) {
		number++
		if strings.HasPrefix(line, "#") {
			continue
		}
		p, err := parsePart(line)
		switch {
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", number, err)
		case seen[p.name]:
			return nil, fmt.Errorf("line %d: %q is listed twice", number, p.name)
		case p.role == roleBase && len(m) > 0 && m[0].role == roleBase:
			return nil, fmt.Errorf("line %d: a second base file", number)
		case p.role == roleIncrement && p.seq <= lastSeq:
			return nil, fmt.Errorf("line %d: the increments are out of order", number)
		case p.role == roleBase:
			m = append(manifest{p}, m...)
		case p.role == roleIncrement:
			lastSeq = p.seq
			fallthrough
		default:
			m = append(m, p)
		}
		seen[p.name] = true
	}
	if len(m) == 0 {
		return nil, errors.New("it lists no file")
	}
	return m, nil
}

func parsePart(line string) (part, error) {
	var p part
	if !strings.HasSuffix(line, "\n") {
		return p, errors.New("the line is cut off")
	}
	for line = strings.TrimSpace(line); line != ""; {
		var key, value string
		key, line = cutWord(line)
		value, line = cutWord(line)
		switch strings.ToLower(key) { // later releases of Redis add keys, which mean nothing here
		case "file":
			p.name = value
		case "seq":
			p.seq, _ = strconv.ParseInt(value, 10, 63)
		case "type":
			p.role = value
		}
	}
	knownRole := p.role == roleBase || p.role == roleIncrement || p.role == roleHistory
	if p.name != filepath.Base(p.name) || p.seq <= 0 || !knownRole {
		return p, errors.New(`expected "file NAME seq NUMBER type b|i|h", with no directory in NAME`)
	}
	return p, nil
}

func cutWord(line string) (word, rest string) {
	if quoted, err := strconv.QuotedPrefix(line); err == nil && quoted[0] == '"' {
		word, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it
		rest = line[len(quoted):]
	} else {
		word, rest, _ = strings.Cut(line, " ")
	}
	return word, strings.TrimLeft(rest, " ")
}

// read returns the manifest, which is empty if there is none.
func (l Layout) read() (manifest, error) {
	text, err := os.ReadFile(l.ManifestPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	m, err := parseManifest(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", l.ManifestPath(), err)
	}
	return m, nil
}

// unadopted reports whether the log is a single file that has not been moved into the directory.
func (l Layout) unadopted(m manifest) bool {
	exists := func(path string) bool {
		_, err := os.Stat(path)
		return !errors.Is(err, fs.ErrNotExist)
	}
	interrupted := len(m) == 1 && m[0].name == l.Name && !exists(l.path(l.Name))
	return (len(m) == 0 || interrupted) && exists(l.singlePath())
}

// Parts returns the paths of the files to load, in order. There are none if there is no log. It changes nothing.
func (l Layout) Parts() ([]string, error) {
	m, err := l.read()
	if err != nil {
		return nil, err
	}
	if l.unadopted(m) {
		return []string{l.singlePath()}, nil
	}
	var paths []string
	for _, p := range m {
		if p.role != roleHistory {
			paths = append(paths, l.path(p.name))
		}
	}
	if len(m) == 0 {
		return nil, l.checkNoOrphans()
	}
	return paths, nil
}

// checkNoOrphans keeps a server whose manifest has been lost from starting empty and overwriting the parts.
func (l Layout) checkNoOrphans() error {
	if _, err := os.Stat(disk.TempPath(l.ManifestPath())); err == nil {
		return nil // a crash came before the first manifest, so the parts never counted
	}
	entries, _ := os.ReadDir(l.Dir) // without a directory there are no parts
	for _, entry := range entries {
		if l.isPart(entry.Name()) {
			return fmt.Errorf("%s is missing, though %s is there: "+
				"restore it, or remove the directory to start without the log",
				l.ManifestPath(), entry.Name())
		}
	}
	return nil
}

func (l Layout) baseName(seq int64) string { return fmt.Sprintf("%s.%d.base.rdb", l.Name, seq) }

func (l Layout) incrementName(seq int64) string { return fmt.Sprintf("%s.%d.incr.aof", l.Name, seq) }

func (l Layout) isPart(name string) bool {
	rest, ours := strings.CutPrefix(name, l.Name+".")
	seq, kind, _ := strings.Cut(rest, ".")
	_, err := strconv.ParseUint(seq, 10, 64)
	return ours && err == nil && (kind == "base.rdb" || kind == "base.aof" || kind == "incr.aof")
}

// adopt returns the manifest, after making a single file the base. The manifest is written first, so that a crash
// in between leaves a state that unadopted knows.
func (l Layout) adopt() (manifest, error) {
	m, err := l.read()
	if err != nil || !l.unadopted(m) {
		return m, err
	}
	m = manifest{{l.Name, 1, roleBase}}
	if err := disk.Replace(l.ManifestPath(), m.text()); err != nil {
		return nil, err
	}
	if err := os.Rename(l.singlePath(), l.path(l.Name)); err != nil {
		return nil, err
	}
	return m, errors.Join(disk.SyncDir(l.Dir), disk.SyncDir(filepath.Dir(l.Dir)))
}
