package config

import "golang.org/x/sys/unix"

// MachineMemory returns the machine's memory.
func MachineMemory() (int64, error) {
	n, err := unix.SysctlUint64("hw.memsize")
	return int64(n), err
}
