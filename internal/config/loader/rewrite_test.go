package loader

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"ebb/internal/config"
)

func wantRewritten(t *testing.T, c *Result, text string) {
	t.Helper()
	for range 2 { // the second time changes nothing
		if err := c.Clone().Rewrite(); err != nil {
			t.Fatal(err)
		}
		if got, err := os.ReadFile(c.File); err != nil || string(got) != text {
			t.Fatalf("the file is (%v)\n%s\nwant\n%s", err, got, text)
		}
	}
}

func TestRewriteKeepsCommentsOfTOML(t *testing.T) {
	t.Chdir(t.TempDir())
	c := load(t, write(t, "a.toml",
		"# top\r\nMaxMemory_MB = 1  # why\r\nTimeout=5\r\nsave = [\r\n 1, 1,\r\n]\r\n# end"))
	set(t, c, "maxmemory", "75%", "save", "", "appendonly", "yes")
	wantRewritten(t, c,
		"# top\r\nmaxmemory = \"75%\"  # why\r\nTimeout=5\r\nsave = \"\"\r\n# end\r\n\r\n"+
			"# Set by CONFIG REWRITE\r\nappendonly = true\r\n")
}

func TestRewriteKeepsRedisConfOne(t *testing.T) {
	t.Chdir(t.TempDir())
	c := load(t, write(t, "redis.conf",
		"save 1 1\n# between\nsave 2 2\ndaemonize yes\nuser default on >old ~* &* +@all\n"))
	set(t, c, "save", "3 3 4 4", "requirepass", "a b\n", "maxmemory", "2147483648")
	wantRewritten(t, c, "save 3 3\nsave 4 4\n# between\ndaemonize yes\nrequirepass \"a b\\x0a\"\n\n"+
		"# Set by CONFIG REWRITE\nmaxmemory 2gb\n")
}

func TestRewriteOverridesIncludes(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "more.conf", "timeout 2\nsave 2 2\n")
	c := load(t, write(t, "redis.conf", "timeout 1\ninclude more.conf\n"))
	set(t, c, "timeout", "3", "save", "3 3")
	wantRewritten(t, c, "include more.conf\n\n# Set by CONFIG REWRITE\ntimeout 3\nsave \"\"\nsave 3 3\n")
}

func TestRewriteLeavesEnvironmentOut(t *testing.T) {
	t.Chdir(t.TempDir())
	c, err := Load([]string{write(t, "a.toml", "port = 1\n"), "--port", "2"}, []string{"EBB_REQUIREPASS=hunter2"})
	if err != nil {
		t.Fatal(err)
	}
	wantRewritten(t, c, "port = 2\n")
}

func TestRewriteKeepsLinkAndPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "real.toml", "timeout = 1\n")
	if err := errors.Join(os.Symlink("real.toml", "link.toml"), os.Chmod("real.toml", 0o640)); err != nil {
		t.Fatal(err)
	}
	c := load(t, "link.toml")
	set(t, c, "timeout", "2")
	wantRewritten(t, c, "timeout = 2\n")
	target, _ := os.Readlink("link.toml")
	entries, _ := os.ReadDir(".")
	info, err := os.Stat("real.toml")
	if err != nil || info.Mode() != 0o640 || target != "real.toml" || len(entries) != 2 {
		t.Errorf("got %v, %v, a link to %q, and %v", info, err, target, entries)
	}
}

func TestFailedRewriteLeavesFileAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := defaults().Rewrite(); !errors.Is(err, config.ErrNoFile) {
		t.Errorf("without a file: %v", err)
	}
	c := load(t, write(t, "a.toml", "port = 1\n"))
	set(t, c, "requirepass", strings.Repeat("x", maxFileSize))
	wantError(t, c.Rewrite(), "would not load")
	want(t, load(t, "a.toml"), "port", "1", "requirepass", "")

	write(t, "a.toml", "half an edit")
	wantError(t, c.Rewrite(), "a.toml:1")
}

func FuzzRewriteReadsBack(f *testing.F) {
	for i, s := range config.Table {
		f.Add(uint8(i), s.Default)
		f.Add(uint8(i), "")
		if s.Shape == config.ShapeSecret {
			for _, text := range []string{
				"\"\nport = 1", "\xff\x00", " é\u2028\U000e0001 ", "#", `'\`, "true", "007", "= x", "=",
			} {
				f.Add(uint8(i), text)
			}
		}
	}
	f.Fuzz(func(t *testing.T, index uint8, text string) {
		c := defaults()
		if _, err := c.Set(config.Table[int(index)%len(config.Table)].Name, text); err != nil || len(text) > 1000 {
			return
		}
		for _, c.File = range []string{"a.toml", "a.conf"} {
			file, stored, err := c.parseStored(nil)
			if err != nil {
				t.Fatal(err)
			}
			data := c.edit(file, c.differences(stored))
			again := defaults()
			file, err = parseFile(c.File, data)
			if err == nil {
				err = again.apply(file.assignments, file.source)
			}
			if err != nil || !reflect.DeepEqual(again.Settings, c.Settings) {
				t.Fatalf("%q reads back from\n%s\nas %+v, %v", text, data, again.Settings, err)
			}
		}
	})
}
