package loader

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"ebb/internal/config"
)

func TestTOMLMeansTheSameHoweverItIsSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	const plain = "# café\nmaxmemory = \"100mb\"\nprotected-mode = false\nrequirepass = \"sésame€\"\n"
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(plain)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	with := func(old, replacement string) string { return strings.ReplaceAll(plain, old, replacement) }
	for name, text := range map[string]string{
		"plain":        plain,
		"BOM":          "\ufeff" + plain,
		"UTF-16LE":     encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":     encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"bare UTF-16":  encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"Windows-1252": encode(charmap.Windows1252),
		"CRLF":         with("\n", "\r\n"),
		"CR":           with("\n", "\r"),
		"case":         with("protected-mode", "Protected_MODE"),
		"quoted key":   with("maxmemory", `"maxmemory"`),
		"spaced unit":  with("100mb", " 100 MB "),
		"MiB":          with("100mb", "100MiB"),
		"bytes":        with(`"100mb"`, "104_857_600 # a comment"),
		"other name":   with(`maxmemory = "100mb"`, "maxmemory_mb=100"),
		"no":           with("false", `"no"`),
	} {
		t.Run(name, func(t *testing.T) {
			for _, file := range []string{"ebb.toml", "ebb.conf"} {
				want(t, load(t, write(t, file, text)),
					"maxmemory", "104857600", "protected-mode", "no", "requirepass", "sésame€")
			}
		})
	}
}

func TestGuessAtCodePageIsNotSilent(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, test := range [][4]string{
		{"a.toml", "# \xe9\nrequirepass = '\xe9'", "é",
			"a.toml:2: the line is not UTF-8, so it was read as Windows-1252"},
		{"a.conf", "# \xe9\nrequirepass \xe9", "\xe9",
			"a.conf:2: the line is not UTF-8, so its bytes were taken as they are"},
	} {
		c := load(t, write(t, test[0], test[1]))
		want(t, c, "requirepass", test[2])
		if len(c.Warnings) != 1 || !strings.HasPrefix(c.Warnings[0], test[3]) {
			t.Errorf("warnings: %q", c.Warnings)
		}
	}
}

func TestRefusalOfShiftJISNamesTheEncoding(t *testing.T) {
	t.Chdir(t.TempDir())
	const endsInBackslash, wideSpace = "\x95\x5c", "\x81\x40"
	write(t, "included.conf", `requirepass "`+endsInBackslash+`"`)
	for _, test := range [][3]string{
		{"a.toml", "port = 1\nrequirepass = \"" + endsInBackslash + `"`, "a.toml:2"},
		{"a.conf", `requirepass "` + endsInBackslash + `"`, "a.conf:1"},
		{"a.toml", "maxmemory = '1" + wideSpace + "gb'", "a.toml:1"},
		{"a.conf", wideSpace + "port 1", "a.conf:1"},
		{"a.conf", "include included.conf", "included.conf:1"},
	} {
		_, err := Load([]string{write(t, test[0], test[1])}, nil)
		wantError(t, err, test[2]+" is not UTF-8: save the file as UTF-8")
	}
}

func TestTOMLValues(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, test := range [][3]string{
		{"bind = [\n  '127.0.0.1', # here\n  '::1',\n]\nport = 1", "bind", "127.0.0.1 ::1"},
		{"save = [[60, 1], [10, 100]]", "save", "60 1 10 100"},
		{"save = []", "save", ""},
		{"latency-tracking-info-percentiles = [50, 99.9]", "latency-tracking-info-percentiles", "50 99.9"},
		{"unixsocketperm = 770", "unixsocketperm", "770"},
		{"unixsocketperm = 0o770 # not 504", "unixsocketperm", "770"},
		{"appendfsync = false", "appendfsync", "no"},
		{"maxkeys = 1_000_000", "maxkeys", "1000000"},
		{"requirepass = 'a # b' # c", "requirepass", "a # b"},
		{"requirepass = '''a \n# b\n[c]'''", "requirepass", "a \n# b\n[c]"},
		{"aof-use-rdb-preamble = true", "aof-use-rdb-preamble", "yes"},
	} {
		want(t, load(t, write(t, "a.toml", test[0])), test[1], test[2])
	}
}

func TestBadFileNamesLineAndCause(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, test := range [][3]string{
		{"a.toml", "\n\nmaxmemroy = 1", `a.toml:3: unknown setting "maxmemroy" (did you mean "maxmemory"?)`},
		{"a.toml", "save = [\n1, 1,\n]\nport = -1", `a.toml:4: bad value "-1" for port`},
		{"a.toml", "maxmemory-policy = 'lru'\nMAXMEMORY_POLICY = 'lfu'",
			`a.toml:2: maxmemory-policy is set twice: here as "MAXMEMORY_POLICY" and at a.toml:1`},
		{"a.toml", "maxmemory = 1\nmaxmemory_mb = 1", "a.toml:2: maxmemory is set twice"},
		{"a.toml", "[server]\nport = 1", `a.toml:1: the table header "[server]"`},
		{"a.toml", "server.port = 1", `a.toml:1: the dotted key "server.port"`},
		{"a.toml", "maxmemory = 100mb", "need straight quotes"},
		{"a.toml", "maxkeys = 1.000", `bad value "1.000" for maxkeys`},
		{"a.toml", "port = [1]", "one value, not an array"},
		{"a.toml", "port = 2020-01-01", "a date"},
		{"a.toml", "bind = ['::1',\nport = 1", "a.toml:1: bad value for bind"},
		{"a.toml", "hz = 100", "hz: only '10' is supported"},
		{"a.toml", "requirepass = hunter2", "a.toml:1: bad value for requirepass"},
		{"a.toml", "requirepass = false", "must be a string"},
		{"a.toml", "requirepass hunter2", "expected name = value"},
		{"a.toml", "requirepass hunter2==", "expected = after requirepass"},
		{"a.toml", "port = 1\n\x00", "not a text file"},
		{"a.toml", strings.Repeat("#\n", maxFileSize), "at most 1mb"},
		{"a.toml", "save = " + strings.Repeat("[", 100_000), "at most 16kb"},
		{"a.conf", "port 1\nmaxmemroy 1", `a.conf:2: unknown setting "maxmemroy" (did you mean "maxmemory"?)`},
		{"a.conf", "port 1 # one", "a.conf:1: port takes one value"},
		{"a.conf", `requirepass "hunter2`, "a.conf:1: unbalanced quotes"},
		{"a.conf", "requirepass my hunter2", "requirepass takes one value"},
		{"a.conf", "tls-port 6380", "a.conf:1: tls-port"},
		{"a.conf", "rename-command FLUSHALL", "a.conf:1: rename-command"},
		{"a.conf", "replicaof 127.0.0.1", "a.conf:1: bad value"},
		{"a.conf", "user", "a.conf:1: user needs a name"},
		{"a.toml", "[users]\nport = 1", "a.toml:2: the setting port is inside a table"},
		{"a.conf", "include absent.conf", "a.conf:1: include absent.conf: no such file"},
		{"a.conf", "*1 x", `unknown setting "*1"`},
		{"a.conf", "save" + strings.Repeat(" 1", 40_000), "a.conf:1: a line may be at most 64kb"},
		{"a.conf", "include a.conf", "include itself"},
	} {
		_, err := Load([]string{write(t, test[0], test[1])}, nil)
		wantError(t, err, test[2])
		if err != nil && strings.Contains(err.Error(), "hunter") {
			t.Errorf("the password is in %q", err)
		}
	}
}

func TestRedisConf(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "more-1.conf", "timeout 7\nport 2\n")
	c := load(t, write(t, "redis.conf", `
  # a comment with an "odd quote
PORT 1
save 900 1
save 300 10
daemonize yes
replicaof no one
include more-*.conf
client-output-buffer-limit normal 1mb 0 0
client-output-buffer-limit replica 1 2 3
dbfilename 'it\'s.rdb'
logfile "a b\x41\"\\"
requirepass secret
user default on #2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b ~* &* +@all
`))
	want(t, c, "port", "2", "timeout", "7", "save", "900 1 300 10", "dbfilename", "it's.rdb", "logfile", `a bA"\`,
		"requirepass", "secret",
		"client-output-buffer-limit", "normal 1048576 0 0 slave 1 2 3 pubsub 33554432 8388608 60")
	if !reflect.DeepEqual(c.Ignored, []Ignored{{"daemonize", "redis.conf:6", "ebb stays in the foreground"}}) {
		t.Errorf("ignored %+v", c.Ignored)
	}
	want(t, load(t, write(t, "redis.conf", "user default on >abc ~* &* +@all")), "requirepass", "abc")
	want(t, load(t, write(t, "redis.conf", "requirepass abc\nuser default on nopass ~* &* +@all")),
		"requirepass", "abc")
	want(t, load(t, write(t, "redis.conf", "requirepass =abc")), "requirepass", "=abc")
}

func TestDebiansRedisConf(t *testing.T) {
	const stock = "/etc/redis/redis.conf"
	if _, err := os.ReadFile(stock); os.IsNotExist(err) && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skipf("needs Debian's redis-server package, and the right to read its file: %v", err)
	}
	c := load(t, stock, "--dir", t.TempDir(), "--supervised", "systemd", "--daemonize", "no")
	want(t, c, "bind", "127.0.0.1 -::1", "pidfile", "/run/redis/redis-server.pid")
	if len(c.Ignored) == 0 {
		t.Error("no directive was ignored")
	}
}

func FuzzFile(f *testing.F) {
	f.Add([]byte("port = 1 # x\nbind = [\n'::1']\nmaxmemory = '1.5 GB'\nrequirepass = [255]\n"))
	f.Add([]byte("save 1 1\nsave \"\"\nlogfile 'a\\'b'\nrequirepass \"\\xff\"\nuser default on >a ~* &* +@all\n"))
	f.Add([]byte("\xff\xfep\x00o\x00r\x00t\x00 \x001\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		lines, err := splitFile("fuzz", data)
		if err == nil && strings.Contains(strings.Map(lettersOnly, strings.Join(lines.lines, "")), "include") {
			t.Skip("would read other files")
		}
		c := defaults()
		file, err := parseFile("fuzz", data)
		if err == nil {
			err = c.apply(file.assignments, file.source)
		}
		if err != nil {
			wantError(t, err, "fuzz:")
			return
		}
		for _, s := range config.Table {
			again := defaults()
			if err := s.Parse(&again.Settings, c.Display(s)); err != nil {
				t.Fatalf("%s: %v", s.Name, err)
			}
			want(t, again, s.Name, s.Format(&c.Settings))
		}
	})
}

func lettersOnly(r rune) rune {
	r |= ' '
	if r < 'a' || r > 'z' {
		return -1
	}
	return r
}

func FuzzCommandLine(f *testing.F) {
	f.Add("--port|1|--save||--bind|::1|-*|--maxmemory=1gb|--requirepass|--x")
	f.Fuzz(func(t *testing.T, args string) {
		line, err := parseCommandLine(strings.Split(args, "|"))
		if slices.ContainsFunc(line.flags, func(d directive) bool { return config.Fold(d.name) == "include" }) {
			t.Skip("would read other files")
		}
		if err == nil {
			err = defaults().applyFlags(line.flags)
		}
		if err != nil {
			wantError(t, err, "")
		}
	})
}
