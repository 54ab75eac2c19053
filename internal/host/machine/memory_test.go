package machine

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/prometheus/procfs"
)

func TestMemoryHighLowersTheLimit(t *testing.T) {
	const machine = 1000
	for name, test := range map[string]struct {
		mountRoot, group string
		high             map[string]string
		want             uint64
	}{
		"no file":            {"/", "/", nil, machine},
		"container":          {"/", "/", map[string]string{".": "500\n"}, 500},
		"unlimited":          {"/", "/", map[string]string{".": "max\n"}, machine},
		"above the machine":  {"/", "/", map[string]string{".": "2000\n"}, machine},
		"parent's limit":     {"/", "/a/b", map[string]string{"a/b": "700\n", "a": "300\n", "c": "1\n"}, 300},
		"own group mounted":  {"/docker/1", "/docker/1", map[string]string{".": "200\n"}, 200},
		"another's is shown": {"/docker/2", "/docker/1", map[string]string{".": "200\n"}, machine},
	} {
		mount := &procfs.MountInfo{FSType: "cgroup2", Root: test.mountRoot, MountPoint: t.TempDir()}
		for dir, text := range test.high {
			dir = filepath.Join(mount.MountPoint, dir)
			if err := os.MkdirAll(dir, 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(filepath.Join(dir, "memory.high"), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		groups := []procfs.Cgroup{{HierarchyID: 4, Path: "/c"}, {Path: test.group}}
		if got := lowerToMemoryHigh(machine, groups, []*procfs.MountInfo{mount}); got != test.want {
			t.Errorf("%s: got %d, want %d", name, got, test.want)
		}
	}
}
