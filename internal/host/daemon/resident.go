package daemon

import (
	"os"
	"runtime/metrics"

	"github.com/prometheus/procfs"
)

// Resident returns the process's resident memory, where the system tells it without cgo.
func Resident() (bytes int64, known bool) {
	self, err := procfs.Self()
	if err != nil {
		return 0, false
	}
	statm, err := self.Statm()
	return int64(statm.Resident) * int64(os.Getpagesize()), err == nil
}

// RuntimeBytes returns the memory that the Go runtime holds: heap, stacks and its own tables.
func RuntimeBytes() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
