// Package trace reads and generates sequences of cache requests.
package trace

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/ulikunitz/xz"
)

// A Trace is a sequence of requests for keys.
type Trace struct {
	Name     string
	Keys     []string // the distinct keys, in order of first use
	Requests []uint32 // indexes into Keys
	Sizes    []Size   // the cache sizes to replay it at
}

// A Size is a cache's capacity in keys, with the hit ratios in percent that are known for it, by policy.
type Size struct {
	Capacity  int
	Reference map[string]float64
}

type builder struct {
	Trace
	ids map[string]uint32
}

func newBuilder(name string) *builder {
	return &builder{Trace: Trace{Name: name}, ids: map[string]uint32{}}
}

func (b *builder) request(key string) {
	id, known := b.ids[key]
	if !known {
		id = uint32(len(b.Keys))
		b.ids[key], b.Keys = id, append(b.Keys, key)
	}
	b.Requests = append(b.Requests, id)
}

func (b *builder) finish() *Trace {
	for _, percent := range []int{3, 10, 30} {
		b.Sizes = append(b.Sizes, Size{Capacity: max(1, len(b.Keys)*percent/100)})
	}
	finished := b.Trace
	return &finished
}

// Load reads a trace file, or each trace that the reference.tsv in a directory names.
func Load(path string) ([]*Trace, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return loadDirectory(path)
	}
	t, err := loadFile(path)
	return []*Trace{t}, err
}

func traceName(path string) string {
	name := filepath.Base(path)
	for _, suffix := range []string{".gz", ".xz", ".bz2", ".txt"} {
		name = strings.TrimSuffix(name, suffix)
	}
	return name
}

func loadFile(path string) (*Trace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	t, err := read(traceName(path), file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func read(name string, source io.Reader) (*Trace, error) {
	plain, err := decompress(bufio.NewReader(source))
	if err != nil {
		return nil, err
	}
	b := newBuilder(name)
	lines := bufio.NewScanner(plain)
	for lines.Scan() {
		if key := lines.Text(); key != "" {
			b.request(key)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("request %d is longer than 64 KB: a trace has one key a line", len(b.Requests)+1)
	case err != nil:
		return nil, err
	case len(b.Requests) == 0:
		return nil, errors.New("no requests")
	}
	return b.finish(), nil
}

func decompress(source *bufio.Reader) (io.Reader, error) {
	magic, _ := source.Peek(10) // a shorter file is plain text
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		return gzip.NewReader(source)
	case bytes.HasPrefix(magic, []byte("\xfd7zXZ\x00")):
		return xz.NewReader(source)
	case bytes.HasPrefix(magic, []byte("BZh")) && bytes.HasSuffix(magic, []byte("1AY&SY")):
		return bzip2.NewReader(source), nil
	case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")):
		return nil, errors.New("zstd is not supported: unpack the file first")
	}
	return source, nil
}

func loadDirectory(dir string) ([]*Trace, error) {
	path := filepath.Join(dir, "reference.tsv")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w (without one, name the trace files themselves)", err)
	}
	rows, err := parseReference(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s:%w", path, err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for _, entry := range entries {
		files[traceName(entry.Name())] = filepath.Join(dir, entry.Name())
	}
	var traces []*Trace
	loaded := map[string]*Trace{}
	for _, row := range rows {
		t := loaded[row.trace]
		if t == nil {
			if files[row.trace] == "" {
				return nil, fmt.Errorf("%s: there is no file for the trace %q", path, row.trace)
			}
			t, err = loadFile(files[row.trace])
			if err != nil {
				return nil, err
			}
			t.Sizes, loaded[row.trace], traces = nil, t, append(traces, t)
		}
		if len(t.Requests) != row.requests {
			return nil, fmt.Errorf("%s: %s should have %d requests, but has %d",
				path, t.Name, row.requests, len(t.Requests))
		}
		t.Sizes = append(t.Sizes, row.size)
	}
	return traces, nil
}

type referenceRow struct {
	trace    string
	requests int
	size     Size
}

// parseReference reads the columns trace, requests and capacity, and then a hit ratio for each policy in the heading.
func parseReference(text string) ([]referenceRow, error) {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	heading := strings.Fields(lines[0])
	if len(heading) < 3 || strings.Join(heading[:3], " ") != "trace requests capacity" {
		return nil, errors.New("1: the heading must begin with trace, requests and capacity")
	}
	var rows []referenceRow
	for i, line := range lines[1:] {
		fields := strings.Fields(line)
		if len(fields) != len(heading) {
			return nil, fmt.Errorf("%d: %d columns under a heading of %d", i+2, len(fields), len(heading))
		}
		requests, requestsErr := strconv.Atoi(fields[1])
		capacity, capacityErr := strconv.Atoi(fields[2])
		if requestsErr != nil || capacityErr != nil || capacity < 1 {
			return nil, fmt.Errorf("%d: requests and capacity must be positive integers", i+2)
		}
		size := Size{Capacity: capacity, Reference: map[string]float64{}}
		for column := 3; column < len(fields); column++ {
			ratio, err := strconv.ParseFloat(fields[column], 64)
			if err != nil {
				return nil, fmt.Errorf("%d: %s is %q, not a number", i+2, heading[column], fields[column])
			}
			size.Reference[heading[column]] = ratio
		}
		rows = append(rows, referenceRow{fields[0], requests, size})
	}
	return rows, nil
}
