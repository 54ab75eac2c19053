package usage

import (
	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// processorModel returns the processor's name, or "" if the system does not give one.
func processorModel() string {
	fs, err := procfs.NewDefaultFS()
	if err != nil {
		return ""
	}
	processors, err := fs.CPUInfo()
	if err != nil || len(processors) == 0 {
		return ""
	}
	return processors[0].ModelName
}

// PinThread keeps the calling thread on one core.
func PinThread(core int) error {
	var cores unix.CPUSet
	cores.Set(core)
	return unix.SchedSetaffinity(0, &cores)
}
