package machine

import "golang.org/x/sys/unix"

// Memory returns the machine's memory.
func Memory() (int64, error) {
	n, err := unix.SysctlUint64("hw.memsize")
	return int64(n), err
}
