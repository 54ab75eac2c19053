package loader

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"ebb/internal/config"
	"ebb/internal/textfile"
)

const maxFileSize = textfile.MaxBytes

// A file is a TOML file, a redis.conf, or the flags read as one.
type file struct {
	source      source
	lines       []string // without their endings
	newline     string
	assignments []assignment
	warnings    []string
	notUTF8     string // the place of the first statement that is not UTF-8
	firstTable  int    // of a TOML file: the line of its first table's header, or its number of lines
	includes    bool   // whether some assignments come from other files
}

func readFile(name string) (*file, error) {
	data, err := readBounded(name)
	if err != nil {
		return nil, err
	}
	return parseFile(name, data)
}

func readBounded(name string) ([]byte, error) {
	data, err := textfile.Read(name, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", printable(name), withoutPath(err))
	}
	return data, nil
}

func parseFile(name string, data []byte) (*file, error) {
	f, err := splitFile(name, data)
	if err != nil {
		return nil, err
	}
	if !isTOML(name, f.lines) {
		f.source = fromRedisConf
		f.noteLinesNotUTF8(name, f.lines, "its bytes were taken as they are")
		return f, f.blameEncoding(parseRedisConf(name, f))
	}
	// Redis takes the bytes of a redis.conf as they are, so only TOML has a code page.
	f.noteLinesNotUTF8(name, f.lines, "it was read as Windows-1252")
	for i, line := range f.lines {
		if !utf8.ValidString(line) {
			f.lines[i], _ = charmap.Windows1252.NewDecoder().String(line)
		}
	}
	f.source = fromTOML
	return f, f.blameEncoding(parseTOML(name, f))
}

// noteLinesNotUTF8 warns of the statements that are not UTF-8, since nothing in a file says which code page it has.
func (f *file) noteLinesNotUTF8(name string, lines []string, reading string) {
	for i, line := range lines {
		if isBlankOrComment(line) || utf8.ValidString(line) {
			continue
		}
		f.notUTF8 = cmp.Or(f.notUTF8, place(name, i))
		f.warnings = append(f.warnings,
			fmt.Sprintf("%s: the line is not UTF-8, so %s (save the file as UTF-8)", place(name, i), reading))
	}
}

// blameEncoding adds the likeliest cause to an error in a file that is not UTF-8. In Shift-JIS, GBK and Big5,
// the second byte of a character can be a backslash.
func (f *file) blameEncoding(err error) error {
	if err == nil || f.notUTF8 == "" {
		return err
	}
	return fmt.Errorf("%w; %s is not UTF-8: save the file as UTF-8 (in Notepad: Save As, Encoding; "+
		"or iconv -f SHIFT_JIS -t UTF-8, with the file's own encoding)", err, f.notUTF8)
}

func splitFile(name string, data []byte) (*file, error) {
	if len(data) > maxFileSize {
		limit := config.FormatSize(maxFileSize)
		return nil, fmt.Errorf("%s: a file of settings may be at most %s", printable(name), limit)
	}
	lines, newline, err := textfile.Split(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", printable(name), err)
	}
	return &file{lines: lines, newline: newline}, nil
}

var tomlStatement = regexp.MustCompile(`^(\[|["']?[\w.-]+["']?\s*(=\s|=$)|["']?[\w.-]+["']?=)`)

// isTOML goes by the file's name and, unless that ends in .toml, by its first statement.
func isTOML(name string, lines []string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	if extension == ".toml" {
		return true
	}
	for _, line := range lines {
		if !isBlankOrComment(line) {
			return tomlStatement.MatchString(strings.TrimSpace(line))
		}
	}
	return extension != ".conf"
}

func isBlankOrComment(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}

// place names a line, which is counted from 0.
func place(name string, line int) string { return fmt.Sprintf("%s:%d", printable(name), line+1) }
