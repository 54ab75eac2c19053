package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Root returns the top of the checkout that holds the working directory.
func Root() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "", errors.New("the working directory is outside ebb's checkout")
		}
		dir = parent
	}
}

// Build compiles ebb into dir with the given flags for go build, and returns the binary's path.
func Build(dir string, flags ...string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	binary := filepath.Join(dir, "ebb")
	build := exec.Command("go", append(append([]string{"build", "-o", binary}, flags...), ".")...)
	build.Dir = root
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building ebb: %w\n%s", err, output)
	}
	return binary, nil
}

var debianPackages = map[string]string{
	"redis-server":              "redis-server",
	"redis-cli":                 "redis-tools",
	"redis-benchmark":           "redis-tools",
	"redis-check-rdb":           "redis-tools",
	"redis-check-aof":           "redis-tools",
	"prometheus-redis-exporter": "prometheus-redis-exporter",
	"nutcracker":                "nutcracker",
	"taskset":                   "util-linux",
}

// Find returns the path of a program, or an error that says how to install it.
func Find(program string) (string, error) {
	// Debian keeps some daemons in /usr/sbin, which is not on an ordinary user's PATH.
	for _, candidate := range []string{program, filepath.Join("/usr/sbin", program)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(path)
		}
	}
	if name, ok := debianPackages[program]; ok {
		return "", fmt.Errorf("%s is not on the PATH (on Debian: sudo apt-get install %s)", program, name)
	}
	return "", fmt.Errorf("%s is not an executable file, and not on the PATH", program)
}
