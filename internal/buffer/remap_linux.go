package buffer

import "golang.org/x/sys/unix"

// remap grows a mapping without copying it.
func remap(mapping []byte, size int) ([]byte, bool) {
	grown, err := unix.Mremap(mapping, size, unix.MREMAP_MAYMOVE)
	return grown, err == nil
}
