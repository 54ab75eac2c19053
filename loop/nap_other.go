//go:build !linux

package loop

import (
	"time"

	"golang.org/x/sys/unix"
)

type sleepTimer struct{}

func (*sleepTimer) sleep(length time.Duration) {
	timeout := unix.NsecToTimeval(int64(length))
	_, _ = unix.Select(0, nil, nil, nil, &timeout) // a signal only shortens it
}
