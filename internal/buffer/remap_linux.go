package buffer

import "golang.org/x/sys/unix"

const canRemap = true

// remap grows a mapping without copying it.
func remap(mapping []byte, size int) ([]byte, error) {
	return unix.Mremap(mapping, size, unix.MREMAP_MAYMOVE)
}
