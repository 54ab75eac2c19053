package loop

import (
	"reflect"
	"time"

	"golang.org/x/sys/unix"
)

// A bed holds the length of a nap where the kernel can read it: reflect makes it escape to the heap, which does not move.
type bed struct{ length unix.Timespec }

// nap sleeps without telling the runtime, which would give the processor to another thread and take it back.
func (b *bed) nap(length time.Duration) {
	b.length = unix.NsecToTimespec(int64(length))
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, reflect.ValueOf(&b.length).Pointer(), 0, 0) // a signal only shortens it
}
