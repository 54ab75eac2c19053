package loader

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"ebb/internal/config"
)

// write puts a file in the current directory, which each test makes its own with t.Chdir.
func write(t *testing.T, name, text string) string {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func load(t *testing.T, args ...string) *Result {
	t.Helper()
	c, err := Load(args, nil)
	if err != nil {
		t.Fatalf("Load(%q): %v", args, err)
	}
	return c
}

func want(t *testing.T, c *Result, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got, found := c.Get(pairs[i]); !found || got != pairs[i+1] {
			t.Errorf("%s = %q (found: %v), want %q", pairs[i], got, found, pairs[i+1])
		}
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.ContainsAny(err.Error(), "\r\n") {
		t.Errorf("got error %q, want one line with %q", err, part)
	}
}

func TestStrongerSourcesWin(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "a.toml", "port = 1\ntimeout = 1\nmaxkeys = 1\nsave = '1 1'\n")
	c, err := Load(strings.Fields("--port 3 --config a.toml --save 3 3"),
		[]string{"EBB_PORT=2", "EBB_TIMEOUT=2", "PORT=9"})
	if err != nil {
		t.Fatal(err)
	}
	if c.Port != 3 || c.Timeout != 2*time.Second || c.MaxKeys != 1 || c.Databases != 16 {
		t.Errorf("got %+v", c.Settings)
	}
	want(t, c, "save", "3 3")
	if !filepath.IsAbs(c.File) || filepath.Base(c.File) != "a.toml" {
		t.Errorf("File = %q", c.File)
	}
}

func TestFlagsAsRedisTakesThem(t *testing.T) {
	for _, test := range []struct{ args, pairs []string }{
		{[]string{"--save", "", "--appendonly", "yes"}, []string{"save", "", "appendonly", "yes"}},
		{[]string{"--save", "--port", "1"}, []string{"save", "", "port", "1"}},
		{[]string{"--save", "60 1", "--save", "10", "5"}, []string{"save", "60 1 10 5"}},
		{[]string{"--save", "60 1", "--save", ""}, []string{"save", ""}},
		{[]string{"--bind", "127.0.0.1", "-::1"}, []string{"bind", "127.0.0.1 -::1"}},
		{[]string{"--port=7000", "--maxmemory 1gb"}, []string{"port", "7000", "maxmemory", "1073741824"}},
		{[]string{"--port", "1", "--port", "2"}, []string{"port", "2"}},
		{[]string{"--slowlog-log-slower-than", "-1"}, []string{"slowlog-log-slower-than", "-1"}},
		{[]string{"--requirepass", "--a b "}, []string{"requirepass", "--a b "}},
		{[]string{"--maxmemory_mb", "3", "--eviction_policy", "ARC"},
			[]string{"maxmemory", "3145728", "maxmemory-policy", "arc"}},
		{[]string{`--save ""`, `--maxmemory '700mb'`}, []string{"save", "", "maxmemory", "734003200"}},
		{[]string{`--requirepass "a b\x41"`}, []string{"requirepass", "a bA"}},
		{[]string{`--requirepass it's`}, []string{"requirepass", "it's"}},
		{[]string{"--requirepass", `"abc"`}, []string{"requirepass", `"abc"`}},
		{[]string{`--requirepass="abc"`}, []string{"requirepass", `"abc"`}},
		{[]string{`--save "60" 1`, "10", "5"}, []string{"save", "60 1 10 5"}},
		{[]string{"--commandlog-execution-slower-than", "7"}, []string{"slowlog-log-slower-than", "7"}},
		{[]string{"--loglevel", "nothing"}, []string{"loglevel", "nothing"}},
		{[]string{"--supervised", "systemd", "--daemonize", "no"}, []string{"daemonize", "no"}},
	} {
		want(t, load(t, test.args...), test.pairs...)
	}
}

func TestFlagMeansWhatALineOfARedisConfMeans(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "more.conf", "timeout 7\n")
	for line, skipped := range map[string]int{
		"tcp-backlog 511": 1, "hz 10": 0, "hz 100": 1, "dynamic-hz yes": 1, "activedefrag no": 1, "supervised no": 1,
		"no-appendfsync-on-rewrite no": 0, "daemonize yes": 1, "include more.conf": 0, "search-workers 4": 1,
		"loadmodule ./modules/redisbloom/redisbloom.so": 1, "list-max-ziplist-entries 512": 1,
		"user default on >abc ~* &* +@all": 0, "save 60 1": 0,
	} {
		file := load(t, write(t, "redis.conf", line))
		for _, flags := range [][]string{{"--" + line}, strings.Fields("--" + line)} {
			c := load(t, flags...)
			same := reflect.DeepEqual(c.Settings, file.Settings)
			if !same || len(c.Ignored) != skipped || len(file.Ignored) != skipped {
				t.Errorf("%q skips %v, and the file %v; or they differ", flags, c.Ignored, file.Ignored)
			}
		}
	}
	if c := load(t, write(t, "redis.conf", "hz 20\nhz 30"), "--hz", "40"); len(c.Ignored) != 1 {
		t.Errorf("want one warning for a setting, got %v", c.Ignored)
	}
}

func TestDefaultsOfNewerServersAreAccepted(t *testing.T) {
	for _, flags := range [][]string{
		{"--tls-auth-clients-user", "off"}, {"--tls-auto-reload-interval", "0"},
		{"--cluster-config-save-behavior", "sync"},
	} {
		if _, err := Load(flags, nil); err != nil {
			t.Error(err)
		}
	}
}

func TestSavePointsOfRedisConfAndFlagsAddUp(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "redis.conf", "save 900 1\n")
	want(t, load(t, "redis.conf", "--save", "60", "1"), "save", "900 1 60 1")
	want(t, load(t, "redis.conf", "--save", "900 1 1 60"), "save", "900 1 1 60")
	want(t, load(t, "redis.conf", "--save", "", "--save", "60 1"), "save", "60 1")
}

func TestActions(t *testing.T) {
	for args, action := range map[string]Action{
		"": Serve, "-h": Help, "--port x --help": Help, "--version": Version, "-v": Version,
		"--port 1 --check-config": Check, "--check-config ../../../config.toml": Check,
	} {
		if got := load(t, strings.Fields(args)...).Action; got != action {
			t.Errorf("%q: action %d, want %d", args, got, action)
		}
	}
}

func TestBadCommandLineNamesTheCause(t *testing.T) {
	for args, part := range map[string]string{
		"--maxmemroy 1":          `--maxmemroy: unknown setting "maxmemroy" (did you mean "maxmemory"?)`,
		"--zzzzzzzz 1":           `unknown setting "zzzzzzzz" (ebb --help`,
		"--port 70000":           `--port: bad value "70000" for port: argument must be between 0 and 65535`,
		"--port":                 "port needs a value",
		"--requirepass --port 1": "requirepass needs a value",
		"--port 1 2":             "port takes one value, not 2",
		"-p 1":                   `unexpected argument "-p"`,
		"--port 0":               "no client could connect",
		"--config":               "give one file",
		"a.conf --config b.conf": "give one file",
		"absent.toml":            "absent.toml: no such file",
		"--config .":             "is a directory",
		"--dir absent":           `absent": no such file`,
		"--dir load.go":          "is not a directory",
		"--dbfilename a/b":       "not a path",
		"--bind 127.0.0.1:6379":  "without ports",
		"--databases 129":        "between 1 and 128",
		"--maxmemory_mb 1gb":     "a number of MiB",
		"--loadmodule a.so":      "loadmodule: not supported",
		"--loadmodule auth.so":   "loadmodule: not supported",
		"--preload-file a.rdb":   "preload-file: not supported",
	} {
		_, err := Load(strings.Fields(args), nil)
		wantError(t, err, part)
	}
}

func TestEnvironment(t *testing.T) {
	c, err := Load(nil, []string{
		"EBB_MAXMEMORY_POLICY=lru", "EBB_SAVE=", "EBB_APPENDONLY=True", "EBB_REQUIREPASS=a=b",
		"EBB_PORT=tcp://10.0.0.1:6379", "EBB_SERVICE_HOST=10.0.0.1", "EBB_SERVICE_PORT_REDIS=6379",
		"EBB_PORT_6379_TCP_ADDR=10.0.0.1", "EBB_CACHE_PORT=tcp://10.0.0.2:6379",
	})
	if err != nil {
		t.Fatal(err)
	}
	want(t, c, "maxmemory-policy", "lru", "save", "", "appendonly", "yes", "requirepass", "a=b", "port", "6379")

	_, err = Load(nil, []string{"EBB_MAXMEMROY=1"})
	wantError(t, err, `$EBB_MAXMEMROY: unknown setting "EBB_MAXMEMROY" (did you mean "EBB_MAXMEMORY"?)`)
	_, err = Load(nil, []string{"EBB_MAXMEMORY=1", "EBB_MAXMEMORY_MB=2"})
	wantError(t, err, "maxmemory is set twice")
}

func TestMaxMemoryAsShareOfMachine(t *testing.T) {
	whole, err := config.MachineMemory()
	if err != nil || whole < 64<<20 {
		t.Fatalf("config.MachineMemory() = %d, %v", whole, err)
	}
	if got := load(t, "--maxmemory", "75%").MaxMemory; got != whole*3/4 {
		t.Errorf("75%% of %d is %d", whole, got)
	}
}

func TestDescribeGivesOriginsAndHidesPasswords(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "redis.conf", "maxmemory 1gb\nrequirepass hunter2\nmasterauth hunter2\nhz 5\n")
	c, err := Load([]string{"redis.conf", "--port", "1"}, []string{"EBB_TIMEOUT=5"})
	if err != nil {
		t.Fatal(err)
	}
	var b strings.Builder
	if err := c.Describe(&b); err != nil {
		t.Fatal(err)
	}
	got := strings.Join(strings.Fields(b.String()), " ")
	for _, part := range []string{
		"maxmemory redis.conf:1 1gb (1073741824)", "requirepass redis.conf:2 (hidden)", "port --port 1",
		"timeout $EBB_TIMEOUT 5", "databases default 16", "masterauth redis.conf:3 (hidden)",
		"ignored: redis.conf:4: hz",
	} {
		if !strings.Contains(got, part) {
			t.Errorf("no %q in\n%s", part, &b)
		}
	}
	if strings.Contains(got, "hunter2") {
		t.Errorf("the password is shown in\n%s", &b)
	}
}

func set(t *testing.T, c *Result, pairs ...string) {
	t.Helper()
	if _, err := c.Set(pairs...); err != nil {
		t.Fatalf("Set(%q): %v", pairs, err)
	}
}
