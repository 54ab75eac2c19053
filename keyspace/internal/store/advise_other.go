//go:build !linux

package store

import "golang.org/x/sys/unix"

// discard gives the system the memory behind b by mapping over it, since advice would leave it counted
// as resident. Failure only leaves it so.
func discard(b []byte) {
	_, _ = unix.MmapPtr(-1, 0, pointerTo(&b[0]), uintptr(len(b)), unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_FIXED)
}

func populate([]byte) {}

func adviseHugePages([]byte, bool) {}
