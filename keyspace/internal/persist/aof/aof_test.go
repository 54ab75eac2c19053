package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ebb/keyspace/internal/persist/disk"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func words(line string) [][]byte { return bytes.Fields([]byte(line)) }

func encode(lines ...string) string {
	var buf []byte
	for _, line := range lines {
		buf = AppendCommand(buf, words(line))
	}
	return string(buf)
}

func readAll(text string) (lines []string, offset int64, err error) {
	r := NewReader(strings.NewReader(text), 0, int64(len(text)))
	for {
		args, err := r.Next()
		if errors.Is(err, io.EOF) {
			return lines, r.Offset(), nil
		} else if err != nil {
			return lines, r.Offset(), err
		}
		lines = append(lines, string(bytes.Join(args, []byte(" "))))
	}
}

func TestCutLogYieldsOnlyWholeTransactions(t *testing.T) {
	first, note, second := encode("SET a 1"), "#TS:1\r\n", encode("MULTI", "INCR a", "INCR b", "EXEC")
	text := first + note + second
	whole := map[int]int{0: 0, len(first): 1, len(first + note): 1, len(text): 3}
	last := 0
	for cut := range len(text) + 1 {
		want := ErrTruncated
		if _, ok := whole[cut]; ok {
			last, want = cut, nil
		}
		lines, offset, err := readAll(text[:cut])
		if len(lines) != whole[last] || offset != int64(last) || !errors.Is(err, want) {
			t.Errorf("cut at %d: %q, offset %d, %v", cut, lines, offset, err)
		}
	}
}

func TestTransactionLargerThanTheWindow(t *testing.T) {
	want := []string{
		"SET a " + strings.Repeat("x", 3*windowSize), "RPUSH l" + strings.Repeat(" y", windowSize), "DEL a",
	}
	got, _, err := readAll(encode("MULTI", want[0], want[1], "EXEC", want[2]))
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d commands, %v", len(got), err)
	}
}

func TestDamageIsNotTakenForTruncation(t *testing.T) {
	good := encode("SET a 1")
	for _, bad := range []string{
		"x", "*0\r\n", "*-1\r\n", "*1\r\n$1\r\nab\r\n", "*1\n", "*1\r\n$99999999999999999999\r\n", encode("EXEC"),
	} {
		_, offset, err := readAll(good + bad + good)
		if err == nil || errors.Is(err, ErrTruncated) || offset != int64(len(good)) {
			t.Errorf("%q: offset %d, %v", bad, offset, err)
		}
	}
}

func TestBadManifestIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "file a seq 1 type b", "file ../a seq 1 type b\n", "file a seq x type b\n", "file a seq 1 type z\n",
		"file a seq 1 type b\nfile b seq 2 type b\n", "file a seq 2 type i\nfile b seq 1 type i\n",
	} {
		if _, err := parseManifest(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func contents(t *testing.T, layout Layout) string {
	t.Helper()
	paths, err := layout.Parts()
	must(t, err)
	var all []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		lines, _, err := readAll(string(text))
		must(t, err)
		all = append(all, fmt.Sprintf("%s%q", filepath.Base(path), lines))
	}
	return strings.Join(all, " ")
}

func TestLogLoadsAtEveryStepOfItsLife(t *testing.T) {
	layout := Layout{filepath.Join(t.TempDir(), "log"), "a b"}
	must(t, os.WriteFile(layout.singlePath(), []byte(encode("old")), 0o600))
	must(t, layout.Create())
	l := NewLog(layout, func() {})
	defer l.Close()
	want := func(text string) {
		t.Helper()
		must(t, l.Sync())
		if got := contents(t, layout); got != text {
			t.Fatalf("got  %s\nwant %s", got, text)
		}
	}
	commit := func(r *Rewrite) {
		base, err := disk.CreateTemp(layout.BasePath())
		must(t, err)
		must(t, r.Commit(base))
	}
	want(`a b["old"]`)
	must(t, l.Open())
	l.Append(2, words("one"))
	l.Commit()
	rewrite := l.BeginRewrite(true)
	l.Append(2, words("two"))
	l.Commit()
	want(`a b["old"] a b.1.incr.aof["SELECT 2" "one"] a b.2.incr.aof["SELECT 2" "two"]`)
	commit(rewrite)
	l.Stop()
	rewrite = l.BeginRewrite(true)
	l.Append(0, words("three"))
	l.Commit()
	want(`a b.2.base.rdb[] a b.2.incr.aof["SELECT 2" "two"]`)
	commit(rewrite)
	want(`a b.3.base.rdb[] a b.3.incr.aof["SELECT 0" "three"]`)
	if left, _ := os.ReadDir(layout.Dir); len(left) != 3 || l.Written() != l.Position() {
		t.Errorf("left %v, settled %d of %d", left, l.Written(), l.Position())
	}
	must(t, os.Remove(layout.ManifestPath()))
	if _, err := layout.Parts(); err == nil {
		t.Error("parts without a manifest were taken for no log")
	}
	must(t, os.WriteFile(disk.TempPath(layout.ManifestPath()), nil, 0o600))
	want("")
}

func FuzzReader(f *testing.F) {
	f.Add(encode("SET a 1", "MULTI", "DEL a", "EXEC") + "#TS:1\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		lines, offset, _ := readAll(text)
		again, _, err := readAll(text[:offset])
		if !slices.Equal(again, lines) || err != nil && !errors.Is(err, ErrTruncated) {
			t.Errorf("cut at %d, the log gives %q and %v, not %q", offset, again, err, lines)
		}
	})
}

func FuzzManifest(f *testing.F) {
	f.Add("# note\nfile \"a b\\n\" seq 1 type b\nfile c seq 2 type i startoffset 0\n")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := parseManifest(text); err == nil {
			if again, err := parseManifest(string(m.text())); err != nil || !slices.Equal(again, m) {
				t.Errorf("%v reads back as %v, %v", m, again, err)
			}
		}
	})
}
