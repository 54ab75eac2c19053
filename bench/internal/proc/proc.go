// Package proc measures another process from outside, through Linux's /proc and CPU clocks.
package proc

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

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

// Resident returns the bytes that a process has in memory.
func Resident(pid int) (float64, error) { return size(pid, "status", "VmRSS") }

// PeakResident returns the most that Resident has ever been.
func PeakResident(pid int) (float64, error) { return size(pid, "status", "VmHWM") }

// ResidentWithChildren adds to Resident the pages that forked children no longer share with the process.
func ResidentWithChildren(pid int, children []int) (float64, error) {
	total, err := Resident(pid)
	if err != nil {
		return 0, err
	}
	for _, child := range children {
		if private, err := size(child, "smaps_rollup", "Private_Dirty"); err == nil { // else it has just ended
			total += private
		}
	}
	return total, nil
}

// Children is slow: it reads every process's parent, because not all kernels have /proc/PID/task/TID/children.
func Children(parent int) []int {
	var found []int
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			if ppid, _ := field(pid, "status", "PPid"); ppid == strconv.Itoa(parent) {
				found = append(found, pid)
			}
		}
	}
	return found
}

// Descriptors returns how many files and sockets a process has open.
func Descriptors(pid int) (int, error) {
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	return len(entries), err
}

// Cores returns the CPUs that this process may run on.
func Cores() ([]int, error) {
	list, err := field(os.Getpid(), "status", "Cpus_allowed_list")
	if err != nil {
		return nil, err
	}
	return parseCoreList(list)
}

func parseCoreList(list string) ([]int, error) {
	var cores []int
	for span := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if firstErr != nil || lastErr != nil {
			return nil, fmt.Errorf("%q is not a list of CPUs", list)
		}
		for core := first; core <= last; core++ {
			cores = append(cores, core)
		}
	}
	return cores, nil
}

// Machine describes the processor, the cores in reach and the system.
func Machine() string {
	description := fmt.Sprintf("%d cores, %s/%s", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	text, _ := os.ReadFile("/proc/cpuinfo")
	if model, ok := findField(string(text), "model name"); ok {
		return model + ", " + description
	}
	return description
}

func size(pid int, file, name string) (float64, error) {
	value, err := field(pid, file, name)
	if err != nil {
		return 0, err
	}
	kilobytes, err := strconv.ParseFloat(strings.TrimSuffix(value, " kB"), 64)
	return kilobytes * 1024, err
}

func field(pid int, file, name string) (string, error) {
	path := fmt.Sprintf("/proc/%d/%s", pid, file)
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	value, ok := findField(string(text), name)
	if !ok {
		return "", fmt.Errorf("%s has no %s", path, name)
	}
	return value, nil
}

func findField(text, name string) (string, bool) {
	for line := range strings.Lines(text) {
		if label, value, _ := strings.Cut(line, ":"); strings.TrimSpace(label) == name {
			return strings.TrimSpace(value), true
		}
	}
	return "", false
}
