package blackbox

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"ebb/internal/testkit/servertest"
)

func startupWantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestStartupErrorIsOneLineThatNamesTheCause(t *testing.T) {
	t.Parallel()
	taken := servertest.Start(t).Port()
	absent := filepath.Join(t.TempDir(), "absent", "file")
	for _, test := range []struct{ flags, parts []string }{
		{[]string{"--port", taken}, []string{taken, "already in use"}},
		{[]string{"--config", absent}, []string{absent, "no such file"}},
		{[]string{"--logfile", absent}, []string{"logfile", absent}},
		{[]string{"--dir", absent}, []string{"dir", absent}},
		{[]string{"--maxmemory", "lots"}, []string{"--maxmemory", `"lots"`}},
		{[]string{servertest.TempFile(t, "a.toml", "\nmaxmemroy = 1")},
			[]string{`a.toml:2: unknown setting "maxmemroy" (did you mean "maxmemory"?)`}},
		{[]string{servertest.TempFile(t, "redis.conf", "tls-port 1")}, []string{"redis.conf:1: tls-port"}},
	} {
		flags := test.flags
		var output string
		if flags[0] == "--port" {
			// StartFails would take the first server's answer for this one's.
			var status int
			output, status = servertest.Run(t, servertest.Binary(t), append(flags, "--dir", t.TempDir())...)
			if status == 0 {
				t.Errorf("%q: status 0", flags)
			}
		} else {
			output = servertest.StartFails(t, flags...)
		}
		if !strings.HasPrefix(output, "ebb: ") || strings.Count(output, "\n") != 1 {
			t.Errorf("%q: want one line, got:\n%s", flags, output)
		}
		startupWantParts(t, output, test.parts...)
	}
}

func TestStartupHelpVersionAndCheckExit(t *testing.T) {
	t.Parallel()
	file := servertest.TempFile(t, "a.toml", "maxmemory = '1 GB'\nrequirepass = 'hunter2'")
	for pattern, flags := range map[string][]string{
		`--maxmemory-policy noeviction`: {"--help"},
		`^ebb \S+ \(commit .+\)\n$`:     {"--version"},
		`maxmemory +\S+a.toml:1 +1gb`:   {"--config", file, "--check-config"},
	} {
		output, status := servertest.Run(t, servertest.Binary(t), flags...)
		if status != 0 || !regexp.MustCompile(pattern).MatchString(output) || strings.Contains(output, "hunter2") {
			t.Errorf("%q: status %d, want %s in:\n%s", flags, status, pattern, output)
		}
	}
}

func TestStartupTakesFileThenEnvironmentThenFlags(t *testing.T) {
	t.Parallel()
	file := servertest.TempFile(t, "redis.conf",
		"maxmemory 64mb\nmaxkeys 1\nmaxmemory-policy lru\ntcp-backlog 511\nrequirepass hunter2\n")
	s := servertest.StartWith(t, servertest.Options{Env: []string{"EBB_MAXKEYS=2", "EBB_MAXMEMORY_POLICY=lfu"}},
		file, "--maxmemory-policy", "arc", "--loglevel", "debug")
	c := s.Client()
	c.Want("OK", "AUTH", "hunter2")
	c.Want(map[string]string{"maxmemory": "67108864", "maxkeys": "2", "maxmemory-policy": "arc"},
		"CONFIG", "GET", "maxmemory", "maxkeys", "maxmemory-policy")
	for _, part := range []string{s.Addr(), "arc", file, "name=tcp-backlog"} {
		s.WantLog(part)
	}
	s.Stop()
	if strings.Contains(s.Log(), "hunter2") {
		t.Error("the password is in the log")
	}
}

func TestStartupSignals(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		s := servertest.Start(t, "--pidfile", "ebb.pid")
		pidFile := filepath.Join(s.Dir(), "ebb.pid")
		servertest.Eventually(t, "the pidfile is written", func() bool {
			return servertest.FileText(pidFile) == fmt.Sprintln(s.Pid())
		})
		c := s.Client()
		s.Signal(syscall.SIGHUP)
		c.Want("PONG", "PING")
		s.Signal(signal)
		if status := s.Wait(); status != 0 || servertest.FileText(pidFile) != "" {
			t.Errorf("after %v: status %d, pidfile %q", signal, status, servertest.FileText(pidFile))
		}
		c.WantClosed()
	}
}

func TestStartupLogFileFollowsRotationAndLevel(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--logfile", "ebb.log")
	file := filepath.Join(s.Dir(), "ebb.log")
	servertest.Eventually(t, "the address is logged", func() bool {
		return strings.Contains(servertest.FileText(file), s.Addr())
	})
	if err := os.Rename(file, file+".1"); err != nil {
		t.Fatal(err)
	}
	s.Stop()
	startupWantParts(t, servertest.FileText(file), "level=INFO")
	if s.Log() != "" {
		t.Errorf("standard output has:\n%s", s.Log())
	}

	for level, wantLines := range map[string]bool{"warning": false, "notice": true} {
		s := servertest.Start(t, "--loglevel", "warning")
		s.Client().Want("OK", "CONFIG", "SET", "loglevel", level)
		s.Stop()
		if strings.Contains(s.Log(), "level=INFO") != wantLines {
			t.Errorf("at %s the log is:\n%s", level, s.Log())
		}
	}
}

func TestStartupWritesCPUProfile(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "cpu.pprof")
	servertest.Start(t, "--cpuprofile", file).Stop()
	if got := servertest.FileText(file); !strings.HasPrefix(got, "\x1f\x8b") {
		t.Errorf("the profile is not gzip: %.20q", got)
	}
}

func TestStartupNotifiesSystemd(t *testing.T) {
	t.Parallel()
	socket, err := net.ListenPacket("unixgram", accessSocketPath(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	wantNotice := func(state string) {
		t.Helper()
		notice := make([]byte, 256)
		_ = socket.SetReadDeadline(time.Now().Add(30 * time.Second))
		if n, _, err := socket.ReadFrom(notice); err != nil || !strings.HasPrefix(string(notice[:n]), state) {
			t.Fatalf("got %q, %v; want %s", notice[:n], err, state)
		}
	}
	s := servertest.StartWith(t, servertest.Options{Env: []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String()}},
		"--save", "3600 1")
	wantNotice("READY=1")
	// The notice comes before the final save, so it comes even if that fails.
	obstacle := filepath.Join(s.Dir(), "dump.rdb")
	persistMust(t, os.MkdirAll(filepath.Join(obstacle, "in-the-way"), 0o700))
	s.Signal(syscall.SIGTERM)
	wantNotice("STOPPING=1")
	s.WantLog("not shutting down")
	persistMust(t, os.RemoveAll(obstacle))
	s.Stop()
}

// startUnder runs ebb under the shell's ulimit commands.
func startUnder(t *testing.T, limits string, flags ...string) *servertest.Server {
	t.Helper()
	wrapper := []string{"sh", "-c", limits + `; exec "$@"`, "sh"}
	return servertest.StartWith(t, servertest.Options{Wrapper: wrapper}, flags...)
}

func TestStartupFitsMaxClientsToTheDescriptorLimit(t *testing.T) {
	t.Parallel()
	raised := startUnder(t, "ulimit -S -n 64; ulimit -H -n 512", "--maxclients", "200")
	raised.Client().Want([]string{"maxclients", "200"}, "CONFIG", "GET", "maxclients")

	s := startUnder(t, "ulimit -n 64", "--maxclients", "200")
	s.WantLog("maxclients is lowered")
	c := s.Client()
	allowed := c.InfoInt("maxclients")
	c.WantError(fmt.Sprint("try with ", allowed), "CONFIG", "SET", "maxclients", allowed+1)
	c.EventuallyInfo("connected_clients", 1)
	for range allowed - 1 {
		s.Client().Want("PONG", "PING")
	}
	c.Want("OK", "SAVE")
}

func TestHealthCheckFollowsTheServer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, "--requirepass", "sesame", "--busy-reply-threshold", "1")
	check := func() (string, int) {
		return servertest.Run(t, servertest.Binary(t), "--port", s.Port(), "--health-check")
	}
	if output, status := check(); status != 0 {
		t.Errorf("a running server: status %d, %s", status, output)
	}
	c := s.Client()
	c.Want("OK", "AUTH", "sesame")
	c.Want("OK", "CONFIG", "SET", "requirepass", "")
	c.Send("EVAL", "while true do end", 0)
	servertest.Eventually(t, "a busy server fails the check", func() bool {
		output, status := check()
		return status == 1 && strings.Contains(output, "BUSY")
	})
	s.Kill()
	if output, status := check(); status != 1 || !strings.Contains(output, "refused") {
		t.Errorf("a stopped server: status %d, %s", status, output)
	}
}
