package machine

import (
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	const machine = 1000
	for name, test := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no cgroups":      {nil, machine},
		"v2 container":    {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "500\n"}, 500},
		"v2 unlimited":    {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, machine},
		"v2 parent limit": {map[string]string{"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "700\n", "sys/fs/cgroup/a/memory.max": "300\n"}, 300},
		"v1 container":    {map[string]string{"proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/1\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "200\n"}, 200},
		"v1 unlimited":    {map[string]string{"proc/self/cgroup": "4:memory:/\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n"}, machine},
	} {
		root := fstest.MapFS{}
		for file, text := range test.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root, machine); got != test.want {
			t.Errorf("%s: got %d, want %d", name, got, test.want)
		}
	}
}
