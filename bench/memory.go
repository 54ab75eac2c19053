package main

import (
	"flag"
	"time"
)

func init() {
	register("memory", "resident memory a key, at the limit under many loads, and after deletes", defineMemory)
}

// settleTime is how long a server is left alone before its memory is read.
const settleTime = 500 * time.Millisecond

func megabytes(bytes float64) float64 { return bytes / (1 << 20) }

func (s *server) settledResident() (float64, error) {
	time.Sleep(settleTime)
	return s.resident()
}

func defineMemory(flags *flag.FlagSet) func(*harness) error {
	defragBinary := flags.String("defrag-redis", "",
		"the Redis `binary` to run with activedefrag, which needs Redis's own jemalloc (default: that of -redis)")
	return func(h *harness) error {
		if err := h.prepare(); err != nil {
			return err
		}
		if err := h.memoryPerKey(); err != nil {
			return err
		}
		if err := h.memoryUnderChurn(*defragBinary); err != nil {
			return err
		}
		h.fieldTTLs()
		h.peakMemory("64mb", 64<<20, 1.10)
		h.peakMemory("1gb", 1<<30, 1.03)
		return nil
	}
}
