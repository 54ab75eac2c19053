// Package servertest tests ebb from outside: it runs the real binary, talks to it through sockets, and compares
// its replies with redis-server's.
//
//	c := servertest.Start(t, "--maxmemory", "1mb").Client()
//	c.Want(1, "RPUSH", "jobs", "a")
//	c.WantError("WRONGTYPE", "GET", "jobs")
//
// Whatever a test starts ends with the test. A crash or a race report fails it, and a failed test shows the log.
package servertest

import (
	"cmp"
	"errors"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ebb/internal/testkit/launch"
)

// waitTimeout bounds every wait. It is long because only a failing test waits it out.
const waitTimeout = 30 * time.Second

var crashReport = regexp.MustCompile(`(?m)^(WARNING: DATA RACE|panic: |fatal error: |goroutine \d+ .*\[running\])`)

// A Server is ebb or redis-server, on a loopback port and in a directory of its own.
type Server struct {
	t       testing.TB
	name    string
	spec    launch.Spec
	current *launch.Server
	ended   bool   // the test has stopped the current process, or has seen it end
	oldLogs string // of the processes before the current one
}

// Options are the less usual ways to run a server.
type Options struct {
	Redis   bool     // run redis-server instead of ebb
	Program string   // with Redis, run this in place of the redis-server on the PATH
	Env     []string // NAME=value
	Wrapper []string // a command that execs its arguments, such as sh -c 'ulimit -n 64; exec "$@"' sh
}

// Start runs ebb and waits until it answers. Unless flags say otherwise it has a free port, a temporary
// directory and no save points.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	return StartWith(t, Options{}, flags...)
}

// StartRedis is Start for redis-server, which it needs as Need does.
func StartRedis(t testing.TB, flags ...string) *Server {
	t.Helper()
	return StartWith(t, Options{Redis: true}, flags...)
}

// StartWith is Start with options.
func StartWith(t testing.TB, options Options, flags ...string) *Server {
	t.Helper()
	s := newServer(t, options, flags)
	if err := s.launch(); err != nil {
		t.Fatalf("%s: %v", s.name, err)
	}
	return s
}

// StartFails runs ebb as Start does, wants it to refuse to start with a non-zero status, and returns its output.
func StartFails(t testing.TB, flags ...string) string {
	t.Helper()
	s := newServer(t, Options{}, flags)
	if err := s.launch(); !errors.Is(err, launch.ErrExited) {
		t.Fatalf("ebb %q: want a refusal to start, got error %v", flags, err)
	}
	if s.Wait() == 0 {
		t.Fatalf("ebb %q: want a non-zero status", flags)
	}
	return s.Log()
}

func newServer(t testing.TB, options Options, flags []string) *Server {
	t.Helper()
	s := &Server{t: t, name: "ebb"}
	var binary string
	if options.Redis {
		s.name = "redis-server"
		binary = Need(t, cmp.Or(options.Program, s.name))
	} else {
		binary = Binary(t)
		if forcesCompression(t) {
			options.Env = append([]string{"EBB_COMPRESSION=yes"}, options.Env...)
		}
	}
	s.spec = launch.Spec{
		Command: slices.Concat(options.Wrapper, []string{binary}),
		Flags:   flags,
		Dir:     t.TempDir(),
		// By default the race detector holds up every exit for a second.
		Env: append([]string{"GORACE=atexit_sleep_ms=0"}, options.Env...),
	}
	t.Cleanup(s.finish)
	return s
}

// In some tests a storecheck build keeps every string compressed, unless there is a maxmemory: in the comparisons with
// Redis, in those of persistence, and in all of a package that sets CompressAll.
var (
	CompressAll     bool
	compressedTests = regexp.MustCompile(`/RESP[23]$|^TestPersist`)
)

func forcesCompression(t testing.TB) bool {
	return StoreCheck && (CompressAll || compressedTests.MatchString(t.Name()))
}

func (s *Server) launch() error {
	started, err := launch.Start(s.spec)
	if started != nil {
		if s.current != nil {
			s.oldLogs += s.current.Log()
		}
		s.current, s.ended = started, err != nil
	}
	return err
}

func (s *Server) finish() {
	if s.current == nil {
		return
	}
	if !s.ended && s.current.Exited() {
		if status, _ := s.current.Wait(waitTimeout); status != 0 {
			s.t.Errorf("%s ended by itself with status %d", s.name, status)
		}
	}
	if s.t.Failed() {
		_, _ = s.current.Wait(200 * time.Millisecond) // lets a crash finish its report
	}
	s.current.Kill()
	log := s.oldLogs + s.Log()
	if report := crashReport.FindString(log); report != "" {
		s.t.Errorf("%s reported %q", s.name, report)
	}
	showLogOnFailure(s.t, s.name, log)
}

func showLogOnFailure(t testing.TB, name, log string) {
	const limit = 8 << 10
	if !t.Failed() || log == "" {
		return
	}
	start := max(0, len(log)-limit)
	if crash := crashReport.FindStringIndex(log); crash != nil {
		start = max(0, crash[0]-limit/8)
	}
	t.Logf("output of %s:\n%s", name, log[start:min(len(log), start+limit)])
}

// Addr returns host:port, or the Unix socket's path under --port 0.
func (s *Server) Addr() string { return s.current.Addr }

// Port returns the TCP port, in the form that a flag takes.
func (s *Server) Port() string {
	_, port, _ := net.SplitHostPort(s.Addr())
	return port
}

// Dir returns the directory of the server's files.
func (s *Server) Dir() string {
	dir, _ := launch.FlagValue(s.current.Flags, "--dir")
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(s.spec.Dir, dir)
	}
	return dir
}

// Pid returns the process id.
func (s *Server) Pid() int { return s.current.Pid() }

// Log returns the server's output since it last started.
func (s *Server) Log() string { return s.current.Log() }

// WantLog waits until the server's output contains text.
func (s *Server) WantLog(text string) {
	s.t.Helper()
	Eventually(s.t, "the log says "+text, func() bool { return strings.Contains(s.Log(), text) })
}

// Signal sends the server a signal.
func (s *Server) Signal(signal syscall.Signal) { s.current.Signal(signal) }

// Wait waits for the server to end, as after SHUTDOWN, and returns its exit status.
func (s *Server) Wait() int {
	s.t.Helper()
	s.ended = true
	status, err := s.current.Wait(waitTimeout)
	if err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
	return status
}

// Stop sends SIGTERM and wants the server to end with status 0.
func (s *Server) Stop() {
	s.t.Helper()
	s.ended = true
	if err := s.current.Stop(waitTimeout); err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
}

// Kill ends the server as kill -9 does.
func (s *Server) Kill() {
	s.ended = true
	s.current.Kill()
}

// Restart stops the server unless it has been stopped, and runs it again on the same port, in the same
// directory and with the same flags, except for those given. Clients must connect anew.
func (s *Server) Restart(flags ...string) *Server {
	s.t.Helper()
	if !s.ended {
		s.Stop()
	}
	s.spec.Flags = launch.WithDefaults(flags, s.current.Flags)
	if err := s.launch(); err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
	return s
}

// Eventually waits until condition holds, and fails the test, saying what it waited for, if it never does.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	if !poll(condition) {
		t.Fatalf("waited %v in vain until %s", waitTimeout, what)
	}
}

func poll(condition func() bool) bool {
	for begun := time.Now(); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Since(begun) > waitTimeout {
			return false
		}
	}
	return true
}
