package servertest

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ebb/internal/testkit/launch"
)

var buildDir string

// Main is the TestMain of a package that starts ebb. It removes the binary when the tests are over.
func Main(m *testing.M) {
	m.Run()
	if buildDir != "" {
		_ = os.RemoveAll(buildDir)
	}
}

// Binary returns the path of ebb, built once for this process in the way the test was.
func Binary(t testing.TB) string {
	t.Helper()
	binary, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return binary
}

var build = sync.OnceValues(func() (string, error) {
	if err := dependOnSources(); err != nil {
		return "", err
	}
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	// go test clears the directory of the test's own binary even after a panic or a time-out.
	buildDir, err = os.MkdirTemp(filepath.Dir(self), "ebb")
	if err != nil {
		return "", err
	}
	// Without a profile the packages that go test has compiled are reused.
	flags := []string{"-pgo=off", "-ldflags=-w"}
	if Race {
		flags = append(flags, "-race")
	}
	if StoreCheck {
		flags = append(flags, "-tags=storecheck")
	}
	return launch.Build(buildDir, flags...)
})

// dependOnSources lists every directory of the checkout. A black-box test does not import the server, but
// go test drops a cached result when a file in a directory that the test has listed changes.
func dependOnSources() error {
	root, err := launch.Root()
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
}

// Need returns the path of a program. Without it the test is skipped, or fails when CI=true.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := launch.Find(program)
	if err != nil {
		lacking(t, err)
	}
	return path
}

// Root returns the top of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	root, err := launch.Root()
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func lacking(t testing.TB, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(err)
	}
	t.Skip(err)
}

// FreePort returns a loopback port that nothing listens on.
func FreePort(t testing.TB) int {
	t.Helper()
	port, err := launch.FreePort()
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// Background runs another program, such as a proxy, until the test ends, and shows its output if the test fails.
func Background(t testing.TB, program string, args ...string) *launch.Process {
	t.Helper()
	process, err := launch.Spawn(launch.Command(append([]string{Need(t, program)}, args...)...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		process.Kill()
		showLogOnFailure(t, program, process.Log())
	})
	return process
}

// Run runs a program, such as Binary(t) or redis-cli, to its end. It returns the output and the exit status.
func Run(t testing.TB, program string, args ...string) (output string, status int) {
	t.Helper()
	process := Background(t, program, args...)
	status, err := process.Wait(waitTimeout)
	if err != nil {
		t.Fatal(err)
	}
	return process.Log(), status
}
