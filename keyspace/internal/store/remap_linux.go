package store

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// remap enlarges a mapping, moving its pages without copying them if it must, or returns nil if the system refuses.
func remap(base unsafe.Pointer, from, to int) unsafe.Pointer {
	moved, err := unix.MremapPtr(base, uintptr(from), nil, uintptr(to), unix.MREMAP_MAYMOVE)
	if err != nil {
		return nil
	}
	return moved
}
