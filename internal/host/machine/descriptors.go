package machine

import (
	"math"

	"golang.org/x/sys/unix"
)

const (
	// reservedDescriptors are kept from clients, for files, listeners and connections being handed to a loop.
	reservedDescriptors = 32
	descriptorsPerLoop  = 4 // its poller and its run queue
)

// MaxConnections returns how many clients the descriptor limit has room for, beside so many event loops.
// The Go runtime has already raised the soft limit to the hard one.
func MaxConnections(loops int) int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil || limit.Cur >= math.MaxInt32 {
		return math.MaxInt32
	}
	return max(1, int(limit.Cur)-reservedDescriptors-descriptorsPerLoop*loops)
}
