package usage

import (
	"errors"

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

// PinThread keeps the calling thread on one core, until it calls unpin.
func PinThread(core int) (unpin func() error, err error) {
	var before, one unix.CPUSet
	one.Set(core)
	err = errors.Join(unix.SchedGetaffinity(0, &before), unix.SchedSetaffinity(0, &one))
	return func() error { return unix.SchedSetaffinity(0, &before) }, err
}
