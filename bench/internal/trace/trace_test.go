package trace

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"
)

const sample = "b\na\r\n\nb"

// The standard library cannot write bzip2.
const sampleInBzip2 = "425a6839314159265359c4d0aa3b000002c100001230002000219a68334d072638bb9229c28486268551d8"

func TestReadsEveryCompressionAndRefusesItCutShort(t *testing.T) {
	var gzipped, xzipped bytes.Buffer
	xzWriter, _ := xz.NewWriter(&xzipped)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gzipped), xzWriter} {
		if _, err := io.WriteString(w, sample); err != nil || w.Close() != nil {
			t.Fatal("cannot compress", err)
		}
	}
	bzipped, _ := hex.DecodeString(sampleInBzip2)
	for name, data := range map[string][]byte{
		"plain": []byte(sample), "gzip": gzipped.Bytes(), "xz": xzipped.Bytes(), "bzip2": bzipped,
	} {
		got, err := read(name, bytes.NewReader(data))
		if err != nil || !slices.Equal(got.Keys, []string{"b", "a"}) || !slices.Equal(got.Requests, []uint32{0, 1, 0}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		if _, err := read(name, bytes.NewReader(data[:len(data)-6])); err == nil && name != "plain" {
			t.Errorf("%s: accepted a file cut short", name)
		}
	}
}

func TestDirectoryFollowsItsReference(t *testing.T) {
	load := func(reference string) ([]*Trace, error) {
		dir := t.TempDir()
		for name, text := range map[string]string{"t.txt": sample, "reference.tsv": reference} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		return Load(dir)
	}
	const heading = "trace\trequests\tcapacity\tlru\n"
	traces, err := load(heading + "t\t3\t1\t0\nt\t3\t2\t33.3\n")
	if err != nil || len(traces) != 1 || len(traces[0].Sizes) != 2 ||
		traces[0].Sizes[1].Capacity != 2 || traces[0].Sizes[1].Reference["lru"] != 33.3 {
		t.Fatalf("got %v, %v", traces, err)
	}
	for reference, want := range map[string]string{
		"":                    "tsv:1: the heading",
		heading + "t 3 1":     "tsv:2: 3 columns",
		heading + "t 3 0 1":   "tsv:2: requests and capacity",
		heading + "t 3 1 x":   `tsv:2: lru is "x"`,
		heading + "t 4 1 1":   "should have 4 requests",
		heading + "own 3 1 1": `no file for the trace "own"`,
	} {
		if _, err := load(reference); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want an error with %q, got %v", reference, want, err)
		}
	}
}

func TestGeneratedWorkloadsRepeatAndDiffer(t *testing.T) {
	first, second := Generate(10_000), Generate(10_000)
	for i := range first {
		if len(first[i].Requests) != 10_000 || !slices.Equal(first[i].Requests, second[i].Requests) {
			t.Errorf("%s does not repeat", first[i].Name)
		}
	}
	zipf, scan, shifting := len(first[0].Keys), len(first[1].Keys), len(first[2].Keys)
	if zipf > 1000 || scan < 2500 || shifting < 2000 {
		t.Errorf("distinct keys: zipf %d, scan %d, shifting %d", zipf, scan, shifting)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Add("trace requests capacity lru\nt 3 1 0.5")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = parseReference(text)
		got, err := read("", strings.NewReader(text))
		if err == nil && int(slices.Max(got.Requests)) != len(got.Keys)-1 {
			t.Errorf("requests %v for keys %q", got.Requests, got.Keys)
		}
	})
}
