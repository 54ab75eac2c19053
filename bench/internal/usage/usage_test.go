package usage

import (
	"os"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"
)

func TestCoresAgreeWithTheRuntime(t *testing.T) {
	if err := Supported(); err != nil {
		t.Skip(err)
	}
	if cores, err := Cores(); err != nil || len(cores) != runtime.NumCPU() || !slices.IsSorted(cores) {
		t.Errorf("got %v, %v, want %d cores", cores, err, runtime.NumCPU())
	}
}

func TestFiguresAgreeWithGetrusage(t *testing.T) {
	if err := Supported(); err != nil {
		t.Skip(err)
	}
	rusage := func() (cpu time.Duration, peak float64) {
		var u syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
			t.Fatal(err)
		}
		return time.Duration(u.Utime.Nano() + u.Stime.Nano()), float64(u.Maxrss) * 1024
	}
	before, _ := rusage()
	cpu, cpuErr := CPU(os.Getpid())
	resident, residentErr := Resident(os.Getpid())
	after, peak := rusage()
	const tick = 10 * time.Millisecond
	if cpuErr != nil || cpu <= 0 || cpu < before-tick || cpu > after+tick {
		t.Errorf("CPU time %v (error %v) is not between %v and %v", cpu, cpuErr, before, after)
	}
	if residentErr != nil || resident < 1<<20 || resident > 2*peak {
		t.Errorf("resident %v (error %v), with a peak of %v", resident, residentErr, peak)
	}
	if siblings := Children(os.Getppid()); !slices.Contains(siblings, os.Getpid()) {
		t.Errorf("the parent's children are %v", siblings)
	}
}
