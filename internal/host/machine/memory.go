// Package machine reports the memory and the descriptors that the operating system gives the process.
package machine

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/prometheus/procfs"
)

// Memory returns the memory limit of the process's container, or else the machine's memory.
func Memory() (int64, error) {
	total, err := memlimit.FromSystem()
	if err != nil {
		return 0, err
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	if self, err := procfs.Self(); err == nil {
		// Where these cannot be read there are no control groups.
		groups, _ := self.Cgroups()
		mounts, _ := self.MountInfo()
		total = lowerToMemoryHigh(total, groups, mounts)
	}
	return int64(total), nil
}

// lowerToMemoryHigh lowers limit to the least memory.high of the process's control group and the groups above it.
// The kernel throttles a process that passes it. automemlimit reads only memory.max.
func lowerToMemoryHigh(limit uint64, groups []procfs.Cgroup, mounts []*procfs.MountInfo) uint64 {
	const unifiedHierarchy = 0
	for _, group := range groups {
		if group.HierarchyID != unifiedHierarchy {
			continue
		}
		for _, mount := range mounts {
			path, err := filepath.Rel(mount.Root, group.Path)
			if mount.FSType == "cgroup2" && err == nil && filepath.IsLocal(path) {
				limit = lowerAlongPath(limit, mount.MountPoint, path)
			}
		}
	}
	return limit
}

func lowerAlongPath(limit uint64, mountPoint, path string) uint64 {
	for ; ; path = filepath.Dir(path) {
		text, _ := os.ReadFile(filepath.Join(mountPoint, path, "memory.high")) // absent or "max" is no limit
		if high, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 63); err == nil && high > 0 {
			limit = min(limit, high)
		}
		if path == "." {
			return limit
		}
	}
}
