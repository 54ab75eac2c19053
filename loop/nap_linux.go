package loop

import (
	"reflect"
	"time"

	"golang.org/x/sys/unix"
)

// A sleepTimer holds a duration where the kernel can read it. Its use with reflect makes it escape to the heap,
// where it does not move.
type sleepTimer struct{ length unix.Timespec }

// sleep does not tell the runtime, which would give the processor to another thread and take it back.
func (t *sleepTimer) sleep(length time.Duration) {
	t.length = unix.NsecToTimespec(int64(length))
	// The only error is a signal, which shortens the sleep.
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, reflect.ValueOf(&t.length).Pointer(), 0, 0)
}
