// Package usage measures the CPU time, memory and descriptors of another process. It works on Linux only.
package usage

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// Supported returns an error on a system where this package cannot measure.
func Supported() error {
	if runtime.GOOS != "linux" {
		return errors.New("measuring a server's CPU time and memory needs Linux")
	}
	return nil
}

// CPU returns the user and system time of all the threads that a process has or had.
func CPU(pid int) (time.Duration, error) {
	// This is the clock that clock_getcpuclockid names. The ticks of /proc/PID/stat are too coarse for short runs.
	clock := int32(^pid<<3 | 2)
	var now unix.Timespec
	if err := unix.ClockGettime(clock, &now); err != nil {
		return 0, fmt.Errorf("CPU time of process %d: %w", pid, err)
	}
	return time.Duration(now.Nano()), nil
}

func readStatus(pid int) (procfs.ProcStatus, error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return procfs.ProcStatus{}, err
	}
	return process.NewStatus()
}

// Resident returns the bytes that a process has in memory.
func Resident(pid int) (float64, error) {
	status, err := readStatus(pid)
	return float64(status.VmRSS), err
}

// PeakResident returns the most that Resident has ever been.
func PeakResident(pid int) (float64, error) {
	status, err := readStatus(pid)
	return float64(status.VmHWM), err
}

// ResidentWithChildren adds to Resident the pages that forked children no longer share with the process.
func ResidentWithChildren(pid int, children []int) (float64, error) {
	total, err := Resident(pid)
	if err != nil {
		return 0, err
	}
	for _, child := range children {
		total += privateDirty(child)
	}
	return total, nil
}

// privateDirty returns the bytes that only this process has written to, or 0 if it has ended.
func privateDirty(pid int) float64 {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return 0
	}
	maps, err := process.ProcSMapsRollup()
	if err != nil {
		return 0
	}
	return float64(maps.PrivateDirty)
}

// Children returns the ids of a process's children. It is slow: it reads every process's parent, because not all
// kernels have /proc/PID/task/TID/children.
func Children(parent int) []int {
	var children []int
	processes, _ := procfs.AllProcs() // without /proc there are none to find
	for _, process := range processes {
		if stat, err := process.Stat(); err == nil && stat.PPID == parent {
			children = append(children, process.PID)
		}
	}
	return children
}

// Descriptors returns how many files and sockets a process has open.
func Descriptors(pid int) (int, error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return 0, err
	}
	return process.FileDescriptorsLen()
}

// Cores returns the CPUs that this process may run on.
func Cores() ([]int, error) {
	status, err := readStatus(os.Getpid())
	var cores []int
	for _, core := range status.CpusAllowedList {
		cores = append(cores, int(core))
	}
	return cores, err
}

// Machine describes the processor, the available cores and the system.
func Machine() string {
	description := fmt.Sprintf("%d cores, %s/%s", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	if model := processorModel(); model != "" {
		return model + ", " + description
	}
	return description
}
