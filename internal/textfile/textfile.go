// Package textfile reads the small text files that people edit, in the forms that their editors save, and replaces
// them atomically.
package textfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxBytes bounds a file of settings. A file of users may take maxListBytes.
const (
	MaxBytes     = 1 << 20
	maxListBytes = 64 << 20
)

// Read returns up to one byte more of a file than limit.
func Read(name string, limit int64) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	return io.ReadAll(io.LimitReader(f, limit+1))
}

// ReadLines returns a file's lines.
func ReadLines(name string) ([]string, error) {
	data, err := Read(name, maxListBytes)
	if err != nil {
		return nil, err
	}
	if len(data) > maxListBytes {
		return nil, fmt.Errorf("%s: the file may be at most 64mb", name)
	}
	lines, _, err := Split(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return lines, nil
}

// Split returns a text's lines without their endings, and the ending that it uses.
func Split(data []byte) (lines []string, newline string, err error) {
	if wide := wideEncoding(data); wide != nil {
		data, _ = wide.NewDecoder().Bytes(data)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, "", errors.New("not a text file: it holds a NUL byte")
	}
	text, newline := string(data), "\n"
	if strings.Contains(text, "\r\n") {
		newline = "\r\n"
	} else if !strings.Contains(text, "\n") {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	for line := range strings.Lines(text) {
		// Files that were joined have byte-order marks in the middle too.
		lines = append(lines, strings.TrimLeft(strings.TrimRight(line, "\r\n"), "\ufeff"))
	}
	return lines, newline, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, or by the zeros in a first character
// that is ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	begins := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil
	case begins("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case begins("\xff\xfe"), data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case begins("\xfe\xff"), data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Replace gives a file new contents. It keeps the file's permissions and owner, and a symbolic link that leads to it.
func Replace(name string, data []byte) error {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	old, err := os.Stat(name)
	if err == nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%q is not a regular file", name)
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
